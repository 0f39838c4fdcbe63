"""Reachable Predictive Control: drive a car-like robot along a path without a model of it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rpc_ros.api import *  # noqa: F403

__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a node can catch Ctrl-C before numpy and scipy are imported.
    if name[0].isupper() or name in ("__all__", "guaranteed_set", "load_map", "load_path", "plan"):
        return getattr(importlib.import_module("rpc_ros.api"), name)
    raise AttributeError(f"module 'rpc_ros' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__getattr__("__all__")]
