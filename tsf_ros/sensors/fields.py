"""Which fields of a message are trusted, by robot_localization's names for them."""

from __future__ import annotations

from collections.abc import Sequence

from tsf_ros.parameters import ParameterError

POSE = ("x", "y", "z", "roll", "pitch", "yaw")
TWIST = ("vx", "vy", "vz", "vroll", "vpitch", "vyaw")


def parse_fields(text: str, allowed: Sequence[str]) -> frozenset[str]:
    named = frozenset(text.replace(",", " ").split())
    if not named or not named <= set(allowed):
        raise ParameterError(f"parameter fields must be some of {' '.join(allowed)}, not {text!r}")
    return named
