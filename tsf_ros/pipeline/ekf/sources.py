"""The numbered inputs of one filter: `odomN`, `poseN`, `twistN` and `imuN`."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, cast

from tsf_ros.parameters import Declaration, ParameterError
from tsf_ros.pipeline.ekf.names import SOURCE
from tsf_ros.pipeline.topics import is_topic_name
from tsf_ros.sensors.fields import POSE, TWIST

ACCEL = ("ax", "ay", "az")
ANGLES, RATES = POSE[3:], TWIST[3:]
_FIELDS = POSE + TWIST + ACCEL
_CARRIED = {"odom": POSE + TWIST, "pose": POSE, "twist": TWIST, "imu": ANGLES + RATES + ACCEL}
_OFF_THE_PLANE = ("z", "roll", "pitch")


class Source(NamedTuple):
    name: str
    kind: str
    topic: str
    fields: tuple[str, ...]
    """Those that are marked, and that its message has."""
    differential: bool
    relative: bool
    pose_threshold: float | None
    twist_threshold: float | None

    def marked(self, among: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(field for field in self.fields if field in among)


class Values:
    """Notes which names were read, as all the others have no effect."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = {name: value for name, value in given.items() if value is not None}
        self.used: set[str] = set()

    def take(self, name: str, kind: type, default: Any = None, **limits: Any) -> Any:
        self.used.add(name)
        return Declaration(name, kind, default, **limits).checked(self.given.get(name, default))


def read_sources(values: Values, prefix: str, notices: list[str], *, flat: bool) -> list[Source]:
    return [
        _read(values, prefix, kind, name, notices, flat=flat)
        for kind in _CARRIED
        for name in _numbered(values, prefix, kind, notices)
    ]


def _numbered(values: Values, prefix: str, kind: str, notices: list[str]) -> Iterator[str]:
    """As in robot_localization, a gap ends the list: people switch sources off that way."""
    for number in itertools.count():
        if not values.take(f"{prefix}{kind}{number}", str):
            break
        yield f"{kind}{number}"
    for key in values.given:
        found = key.startswith(prefix) and SOURCE.fullmatch(key.removeprefix(prefix))
        if found and found[1] == kind and int(found[2]) > number:
            notices.append(f"{key} is not read, as there is no {kind}{number} before it")


def _read(
    values: Values, prefix: str, kind: str, name: str, notices: list[str], *, flat: bool
) -> Source:
    key = prefix + name
    if not is_topic_name(topic := values.take(key, str)):
        raise ParameterError(f"parameter {key} is no valid topic name: {topic!r}")
    marks = _marks(values, f"{key}_config", notices)
    fields = [field for field, on in zip(_FIELDS, marks, strict=False) if on]
    differential = values.take(f"{key}_differential", bool, False)
    values.take(f"{key}_remove_gravitational_acceleration", bool, False)  # the data tell
    pose, twist = (
        _threshold(values, f"{key}{'' if part[1:] == kind else part}_rejection_threshold")
        for part in ("_pose", "_twist")
    )
    return Source(
        name,
        kind,
        topic,
        tuple(f for f in fields if f in _CARRIED[kind] and not (flat and f in _OFF_THE_PLANE)),
        differential,
        values.take(f"{key}_relative", bool, False) and not differential,
        pose,
        twist,
    )


def _threshold(values: Values, key: str) -> float | None:
    if values.given.get(key) == math.inf:
        values.given[key] = sys.float_info.max
    return cast("float | None", values.take(key, float, low=0))


def _marks(values: Values, key: str, notices: list[str]) -> list[Any]:
    marks = values.take(key, object, ())
    if (
        isinstance(marks, str)
        or not hasattr(marks, "__len__")
        or any(m not in (0, 1) for m in marks)
    ):
        raise ParameterError(f"parameter {key} must be a list of {len(_FIELDS)} true or false")
    if len(marks) not in (0, len(_FIELDS)):
        text = f"{key} has {len(marks)} entries, not {len(_FIELDS)}; they are taken in the order"
        notices.append(f"{text} {' '.join(_FIELDS)}")
    return list(marks)
