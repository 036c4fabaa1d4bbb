"""State that can be saved cheaply, so that a late measurement can rewind it."""

from __future__ import annotations

from typing import ClassVar, TypeVar

_R = TypeVar("_R", bound="Rewindable")


class Rewindable:
    """Attributes named in `MUTABLE` are copied with the object; all others are only replaced."""

    MUTABLE: ClassVar[tuple[str, ...]] = ()

    def __copy__(self: _R) -> _R:
        twin = object.__new__(type(self))
        state = twin.__dict__ = self.__dict__.copy()
        for name in self.MUTABLE:
            state[name] = state[name].__copy__()
        return twin

    def copy(self: _R) -> _R:
        return self.__copy__()
