"""Prints docs/parameters.md from the dataclasses that declare the parameters."""

from __future__ import annotations

import dataclasses
import typing
from typing import Any

from rpc_ros.bench.tables import markdown
from rpc_ros.bringup.vehicles import VehicleFile
from rpc_ros.nodes.settings import NODES
from rpc_ros.params import REQUIRED, describe
from rpc_ros.sim.schema import Scenario

INTRO = """\
# Parameters

Made by `python docs/make_parameters.py > docs/parameters.md`; a test keeps it current.

Numbers may be written as `3` or `3.0`, and ranges include their ends. An unknown name is an error.
ROS parameters are read once, but for [four](ros.md#parameters). The members of a group have
dotted names there, such as `limits.max_steer`. In Python the groups are `rpc_ros.Limits`,
`Footprint`, `Safety` and `Tuning`.
"""


def group_of(kind: Any) -> Any:
    """Return the value class inside a type, if there is one."""
    return next((k for k in (kind, *typing.get_args(kind)) if dataclasses.is_dataclass(k)), None)


def shown(default: Any) -> str:
    """Return a default as a file would give it."""
    if default is REQUIRED:
        return "required"
    if default is None or default in ("", ()) or dataclasses.is_dataclass(default):
        return ""
    if isinstance(default, tuple):
        return "`[" + ", ".join(f"{value:g}" for value in default) + "]`"
    return f"`{default:g}`" if isinstance(default, float) else f"`{str(default).lower()}`"


def table(cls: Any, groups: dict[str, Any]) -> str:
    """Return one class's table, and add the groups that it refers to."""
    rows = []
    for name, (kind, spec, default) in describe(cls).items():
        rule = spec.rule
        if (group := group_of(kind)) is not None:
            groups[name] = group
            rule = f"{'a list of' if default == () else 'group'} [{name}](#group-{name})"
        rows.append((f"`{name}`", shown(default), spec.unit, rule, spec.doc))
    return markdown(["Name", "Default", "Unit", "Allowed", "Meaning"], rows)


def page() -> str:
    """Return the whole page."""
    groups: dict[str, Any] = {}
    tops = {f"Node `{name}`": cls for name, cls in NODES.items()}
    tops |= {"Vehicle file": VehicleFile, "Scenario file": Scenario}
    parts = [f"## {title}\n\n{table(cls, groups)}" for title, cls in tops.items()]
    parts += [f"## Group `{name}`\n\n{table(cls, {})}" for name, cls in groups.items()]
    return "\n".join([INTRO, *parts])


if __name__ == "__main__":
    print(page(), end="")
