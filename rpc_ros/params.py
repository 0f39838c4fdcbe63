"""Parameters declared once: one dataclass field serves Python, YAML, ROS and the docs."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import numbers
import re
import types
import typing
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from rpc_ros.errors import InputError

T = TypeVar("T")
REQUIRED: Any = dataclasses.MISSING
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Automatic(float):
    """A default that the program may adapt. The same number, set by the user, is kept to."""


@dataclasses.dataclass(frozen=True)
class Spec:
    """What a field means and which values it takes."""

    doc: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def rule(self) -> str:
        """The allowed values in words; empty where any value will do."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        return "" if self.low is None else f"{self.low:g} to {self.high:g}"


def param(
    default: Any,
    doc: str,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    *,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a field with its default, description, unit and inclusive range."""
    spec = Spec(doc, unit, low, high, choices)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclasses.dataclass(frozen=True)
class Checked:
    """Base of value classes: converts each field to its declared type and checks its range."""

    def __post_init__(self) -> None:
        for name, (kind, spec, _) in describe(typing.cast(Any, type(self))).items():
            object.__setattr__(self, name, convert(getattr(self, name), kind, spec, name))
        self.check()

    def check(self) -> None:
        """Raise `InputError` where fields contradict each other."""


@functools.cache
def describe(cls: Any) -> dict[str, tuple[Any, Spec, Any]]:
    """Map each field's name to its type, spec and default."""
    kinds = typing.get_type_hints(cls)
    return {f.name: (kinds[f.name], f.metadata["spec"], f.default) for f in dataclasses.fields(cls)}


def unknown(what: str, name: object, known: Collection[str]) -> InputError:
    """Build the error for a name that is not known, with the likeliest correction."""
    close = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean '{close[0]}'?" if close else "known: " + ", ".join(known)
    return InputError(f"unknown {what} {name!r:.60}; {hint}")


def near_miss(name: str, known: Collection[str]) -> bool:
    """Tell whether a name is a slip of the pen from a known one: a letter, or two in a long one."""
    for other in difflib.get_close_matches(name.lower(), known):
        edits = difflib.SequenceMatcher(None, name.lower(), other).get_opcodes()
        slips = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
        if slips <= 1 + (len(other) > 5):
            return True
    return False


def from_mapping(cls: type[T], data: object, where: str = "") -> T:
    """Build a `Checked` class from nested plain data, refusing unknown and missing keys."""
    try:
        if not isinstance(data, Mapping):
            raise InputError(f"expected 'key: value' pairs, got {data!r:.60}")
        fields = describe(typing.cast(Any, cls))
        for key in data:
            if key not in fields:
                raise unknown("key", key, fields)
        for name, (_, spec, default) in fields.items():
            if default is REQUIRED and name not in data:
                raise InputError(f"'{name}' is missing ({spec.doc})")
        return cls(**data)
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def convert(value: Any, kind: Any, spec: Spec, name: str) -> Any:
    """Convert `value` to the type `kind`. Text is accepted for numbers, as files supply it."""
    if isinstance(kind, types.UnionType):
        return None if value is None else convert(value, typing.get_args(kind)[0], spec, name)
    if typing.get_origin(kind) is tuple:
        return _sequence(value, typing.get_args(kind), spec, name)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return value if isinstance(value, kind) else from_mapping(kind, value, name)
    if kind is bool:
        if str(value).lower() not in _BOOLEANS:
            raise InputError(f"{name} must be true or false, got {value!r:.60}")
        return _BOOLEANS[str(value).lower()]
    if kind is str:
        if not isinstance(value, str) or (spec.choices and value not in spec.choices):
            raise InputError(f"{name} must be {spec.rule or 'text'}, got {value!r:.60}")
        return value
    return _number(value, kind, spec, name)


def _sequence(value: Any, kinds: tuple[Any, ...], spec: Spec, name: str) -> tuple[Any, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        raise InputError(f"{name} must be a list, got {value!r:.60}")
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(value)
    elif len(value) != len(kinds):
        raise InputError(f"{name} must hold {len(kinds)} values, got {len(value)}: {value!r:.60}")
    pairs = enumerate(zip(value, kinds, strict=True))
    return tuple(convert(item, kind, spec, f"{name}[{i}]") for i, (item, kind) in pairs)


def _number(value: Any, kind: Any, spec: Spec, name: str) -> float | int:
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        hint = " (write decimals with a point)" if isinstance(value, str) and "," in value else ""
        raise InputError(f"{name} must be a finite number, got {value!r:.60}{hint}")
    number = value if isinstance(value, Automatic) else float(value)
    if kind is int and not number.is_integer():
        raise InputError(f"{name} must be a whole number, got {number:g}")
    if spec.low is not None and spec.high is not None and not spec.low <= number <= spec.high:
        raise InputError(f"{name} is {number:g}, but must be from {spec.rule} {spec.unit}".strip())
    return int(number) if kind is int else number


def checked(value: Any, name: str, low: float = 0.0, high: float = 1e12) -> float:
    """Check one function argument in the way that fields are checked."""
    return _number(value, float, Spec("", "", low, high), name)
