"""What the headings of a CSV log mean: which column is which, and in what unit."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1},
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180},
    "accel": {"m/s2": 1.0, "g": 9.80665, "mg": 9.80665e-3},
    "mag": {"T": 1.0, "mT": 1e-3, "uT": 1e-6, "nT": 1e-9, "G": 1e-4, "mG": 1e-7},
}
"""The size of each unit: in ns for time, else in SI."""

SENSORS = {
    "gyro": ("gx", "gy", "gz"),
    "accel": ("ax", "ay", "az"),
    "mag": ("mx", "my", "mz"),
    "fix": ("lat", "lon", "alt"),
}

# Both tables match headings in lower case, with all but letters and digits taken out.
_NAMES = {
    "stamp": "headerstamp",
    "time": "t|ts|time|timestamp|stamp|datetime|elapsedtime|unixtime",
    "lat": "lat|latitude",
    "lon": "lon|lng|long|longitude",
    "alt": "alt|altitude|height",
    **{
        name: f"(?:{words}){axis}|{axis}(?:{words})"
        for sensor, words in {
            "gyro": "g|w|gyr|gyro|gyroscope|omega|angularvelocity|angvel|angularrate|wrss",
            "accel": "a|acc|accel|accelerometer|acceleration|linearacceleration|arss",
            "mag": "m|b|mag|magn|magnetometer|magneticfield",
        }.items()
        for name, axis in zip(SENSORS[sensor], "xyz", strict=True)
    },
}
_SPELLINGS = {
    "time": {
        "s": "s|secs?|seconds?",
        "ms": "ms|msecs?|millis|milliseconds?",
        "us": "us|usecs?|micros|microseconds?",
        "ns": "ns|nsecs?|nanos|nanoseconds?",
    },
    "gyro": {"rad/s": "rad(ians)?(per|p)?s(ec)?1?", "deg/s": "dps|deg(rees)?(per|p)?s(ec)?1?"},
    "accel": {"m/s2": "m(per|p)?s(ec)?2|mss", "g": "g", "mg": "mg"},
    "mag": {
        "T": "t|tesla",
        "mT": "mt",
        "uT": "ut|microtesla",
        "nT": "nt|nanotesla",
        "G": "g|gs|gauss",
        "mG": "mg|mgauss|milligauss",
    },
    "fix": {"": "deg|degrees?|m|meters?|metres?"},
}
_QUANTITIES = {"stamp": "time", "time": "time"} | {
    name: sensor for sensor, names in SENSORS.items() for name in names
}


class Heading(NamedTuple):
    name: str
    """`time`, `stamp` or one of SENSORS' names."""
    unit: str
    """As written; empty if there is none."""


def read_heading(text: str) -> Heading | None:
    """The meaning of a heading such as `Gyro X (°/s)` or `time_ms`, if it has one here."""
    bracketed = re.fullmatch(r"([^([]*)[([](.*)[)\]]\s*", text)
    label, unit = bracketed.groups() if bracketed else (text, "")
    label = re.sub(r"(?i)^t[\W_]", "time", label)  # t_s has a unit, which ts has not
    label = re.sub("^(field|imu|gps|gnss)", "", _plain(label))
    if not label[:1].isalpha():
        return None
    for name, pattern in _NAMES.items():
        if re.fullmatch(pattern, label):
            return Heading(name, unit.strip())
    for name, pattern in _NAMES.items():
        units = "|".join(_SPELLINGS[_QUANTITIES[name]].values())
        if suffixed := re.fullmatch(f"(?:{pattern})(?:in)?({units})", label):
            return Heading(name, suffixed[1])
    return None


def read_unit(quantity: str, text: str) -> str | None:
    """The key in UNITS for a unit as people spell it; None if it is not one of this quantity."""
    spellings = _SPELLINGS[quantity].items()
    return next((unit for unit, pattern in spellings if re.fullmatch(pattern, _plain(text))), None)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub(r"[\W_]", "", text.replace("μ", "u").replace("°", "deg"))
