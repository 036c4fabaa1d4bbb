"""Parameters, each declared once as a field of a frozen dataclass.

The declaration feeds the Python API, the ROS descriptors, `-p`, validation and the reference page.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

_P = TypeVar("_P", bound="Parameters")
_KINDS = {"bool": bool, "int": int, "float": float, "str": str}
_NUMBERS = re.compile(r"(?:\w+\.)*(?:tuple|list|sequence)\[(float(?:, float)*)(, \.\.\.)?\]", re.I)


class ParameterError(ValueError):
    """A parameter is unknown or has a bad value. The message is one line and names it."""


@dataclass(frozen=True)
class Declaration:
    """All there is to know about one parameter. A default of None means that it may stay unset.

    A `kind` of `object` is not checked, and nor is a `length` of 0.
    """

    name: str
    kind: type
    default: Any
    unit: str = ""
    meaning: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    length: int = 0

    @classmethod
    def of(cls, field: dataclasses.Field[Any]) -> Declaration:
        """Of any dataclass's field, be it made by `parameter` or not."""
        hint = next((name for name, kind in _KINDS.items() if kind is field.type), str(field.type))
        hint = hint.removesuffix(" | None")
        facts = {key: field.metadata[key] for key in cls.__annotations__ if key in field.metadata}
        if numbers := _NUMBERS.fullmatch(hint):
            count = numbers[1].count("float")
            facts.setdefault("length", count if count > 1 else 0)
        return cls(
            field.name, tuple if numbers else _KINDS.get(hint, object), field.default, **facts
        )

    @property
    def allowed(self) -> str:
        """The legal values, in words."""
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return " or ".join(self.choices) or "text"
        if self.kind is object:
            return "anything"
        numbers = f"a list of {self.length} numbers" if self.length else "a list of numbers"
        noun = {int: "an integer", float: "a number", tuple: numbers}
        if math.isfinite(self.high):
            return f"{noun[self.kind]} from {self.low:g} to {self.high:g}"
        return noun[self.kind] + (f" of at least {self.low:g}" if math.isfinite(self.low) else "")

    def checked(self, value: Any) -> Any:
        """The value as the declared type. 1 serves for 1.0, and so does YAML's string '1e-3'."""
        if self.kind is object or (value is None and self.default is None):
            return value
        try:
            return self._converted(value)
        except (TypeError, ValueError, OverflowError):
            shown = " ".join(repr(value).split())[:80]
            raise ParameterError(
                f"parameter {self.name} must be {self.allowed}, not {shown}"
            ) from None

    def _converted(self, value: Any) -> Any:
        if self.kind is bool and isinstance(value, bool | np.bool_):
            return bool(value)
        if self.kind is str and isinstance(value, str) and not self.choices:
            return value
        if self.kind is str and isinstance(value, str) and value.lower() in self.choices:
            return value.lower()
        if self.kind is float:
            return self._number(value)
        if self.kind is int and self._number(value).is_integer():
            return value if isinstance(value, int) else int(float(value))
        if self.kind is tuple and not isinstance(value, str) and self.length in (0, len(value)):
            return tuple(self._number(item) for item in value)
        raise ValueError

    def _number(self, value: Any) -> float:
        number = float(value)
        if isinstance(value, bool) or not math.isfinite(number):
            raise ValueError
        if not self.low <= number <= self.high:
            raise ValueError
        return number


def parameter(
    default: Any,
    unit: str,
    meaning: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    length: int = 0,
) -> Any:
    """Declare a field of a `Parameters` dataclass; the annotation gives its type."""
    facts = {"unit": unit, "meaning": meaning, "low": low, "high": high}
    return dataclasses.field(
        default=default, metadata={**facts, "choices": choices, "length": length}
    )


def with_default(base: Any, name: str, default: Any) -> Any:
    """Declare an inherited parameter again, with another default."""
    return dataclasses.field(default=default, metadata=base.__dataclass_fields__[name].metadata)


def same_as(base: Any, name: str) -> Any:
    """Declare another dataclass's parameter under a name of one's own."""
    return with_default(base, name, base.__dataclass_fields__[name].default)


def with_defaults(declared: Iterable[Declaration], values: Mapping[str, Any]) -> list[Declaration]:
    """These declarations, with any of the values as their defaults."""
    return [
        each
        if values.get(each.name) is None or each.kind is object
        else dataclasses.replace(each, default=each.checked(values[each.name]))
        for each in declared
    ]


def unknown_parameter(name: str, known: Iterable[str]) -> str:
    """One line on a name that is not declared, with one that is, if that is close."""
    known = list(known)
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    nearest += [other for other in known if sorted(other) == sorted(name)]
    return f"unknown parameter {name}" + (f"; did you mean {nearest[0]}?" if nearest else "")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Base of every set of parameters. An instance holds checked values only."""

    def __post_init__(self) -> None:
        for declaration in self.declarations():
            value = declaration.checked(getattr(self, declaration.name))
            object.__setattr__(self, declaration.name, value)

    @classmethod
    def declarations(cls) -> list[Declaration]:
        return [Declaration.of(field) for field in dataclasses.fields(cls)]

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def from_mapping(cls: type[_P], values: Mapping[str, Any]) -> _P:
        """Build from names and values, refusing a name that is not declared."""
        known = cls.names()
        for name in values:
            if name not in known:
                raise ParameterError(unknown_parameter(name, known))
        return cls(**values)
