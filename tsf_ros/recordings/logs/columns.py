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
    "mag": {"T": 1.0, "mT": 1e-3, "uT": 1e-6, "nT": 1e-9, "G": 1e-4, "mG": 1e-7, "au": 50e-6},
}
"""The size of each unit: in ns for time, else in SI. In arbitrary units, the Earth's field is 1."""

SENSORS = {
    "gyro": ("gx", "gy", "gz"),
    "accel": ("ax", "ay", "az"),
    "gravity": ("gravity_x", "gravity_y", "gravity_z"),
    "mag": ("mx", "my", "mz"),
    "fix": ("lat", "lon", "alt"),
}
CLOCKS = ("stamp", "chip_time", "time", "ticks", "elapsed", "counter")
"""The columns that give the time, best first: a sensor's own clock beats that of its recorder."""

QUANTITIES = {
    **dict.fromkeys(CLOCKS, "time"),
    **{name: sensor for sensor, names in SENSORS.items() for name in names},
    **dict.fromkeys(SENSORS["gravity"], "accel"),
}
"""Whose units a column has."""

# Of several columns or files for one sensor, that of the lowest rank is taken.
BEST, USUAL, UNCALIBRATED, LINEAR, UNNAMED, UNKNOWN_UNIT = range(6)

# These tables match text in lower case, with all but letters and digits taken out.
_ACCEL = "acc|accel|accelerometer|acceleration"
_GYRO = "gyr|gyro|gyroscope|omega|angularvelocity|angvel|angularrate"
_MAG = "mag|magn|magnetometer|magneticfield"
_SENSOR_WORDS = (
    ("accel", BEST, f"total(?:{_ACCEL})|(?:{_ACCEL})(?:with|including)g(?:ravity)?"),
    # Phones call it linear when gravity is removed. ROS does so too when it is not.
    ("accel", LINEAR, f"(?:lin|linear|user)(?:{_ACCEL})|(?:{_ACCEL})withoutg(?:ravity)?"),
    *(
        (sensor, UNCALIBRATED, f"(?:{words})(?:uncalibrated|raw)|raw(?:{words})")
        for sensor, words in (("gyro", _GYRO), ("accel", _ACCEL), ("mag", _MAG))
    ),
    ("gyro", USUAL, _GYRO),
    ("accel", USUAL, _ACCEL),
    ("mag", USUAL, _MAG),
    ("gravity", USUAL, "grav|gravity"),
)
_LETTERS = (("gyro", USUAL, "g|w|as|wrss"), ("accel", USUAL, "a|arss"), ("mag", USUAL, "m|b"))
_NAMES = (
    ("stamp", USUAL, "headerstamp"),
    ("chip_time", USUAL, "chiptime"),
    ("time", USUAL, "t|ts|time|timestamp|stamp|datetime|elapsedtime|unixtime"),
    ("ticks", USUAL, "sampletimefine"),
    ("elapsed", USUAL, "secondselapsed"),
    ("counter", BEST, "(?:packet|sample|frame)?counter"),
    ("counter", USUAL, "(?:packet|sample|frame)?(?:count|index|number)|sample|(?:header)?seq"),
    ("lat", USUAL, "lat|latitude"),
    ("lon", USUAL, "lon|lng|long|longitude"),
    ("alt", BEST, "(?:altitude|height)wgs84|(?:gps|gnss)(?:alt|altitude|height)"),
    ("alt", USUAL, "alt|altitude|height"),
    *(
        (name, rank, f"(?:{words}){axis}|{axis}(?:{words})")
        for sensor, rank, words in (*_SENSOR_WORDS, *_LETTERS)
        for name, axis in zip(SENSORS[sensor], "xyz", strict=True)
    ),
)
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
        "au": "au",
    },
    "fix": {"": "deg|degrees?|m|meters?|metres?"},
}
# What becomes of ° and µ in a Chinese code page, or in one that lacks them.
_GARBLED = {"°": "º|¡ã|[?\ufffd]+(?=/s)", "µ": "¦Ì|ʯ|[?\ufffd]+(?=[tT]$)"}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")


class Heading(NamedTuple):
    name: str
    """One of CLOCKS, or of SENSORS' names."""
    unit: str
    """As written; empty if there is none."""
    rank: int


def read_heading(text: str, file_sensor: str | None = None) -> Heading | None:
    """The meaning of a heading such as `Gyro X (°/s)` or `time_ms`, if it has one here.

    `file_sensor` is the sensor that the file is named after, which gives a bare `x` its meaning.
    """
    text = text.translate(_WIDE_BRACKETS)
    bracketed = re.fullmatch(r"([^([]*)[([](.*)[)\]]\s*", text)
    label, unit = (bracketed[1], bracketed[2].strip()) if bracketed else (text, "")
    label = _plain(re.sub(r"(?i)^t[\W_]", "time", label))  # t_s has a unit, which ts has not
    if not label[:1].isalpha():
        return None
    heading = _named(label, unit) or _named(re.sub("^(field|imu|gps|gnss)", "", label), unit)
    if heading is None:
        return _bare_axis(label, unit, file_sensor)
    if heading.unit and read_unit(QUANTITIES[heading.name], heading.unit) is None:
        return heading._replace(rank=UNKNOWN_UNIT)  # such as T (°C), which is no time
    if file_sensor == "gravity" and heading.name in SENSORS["accel"]:
        return heading._replace(name=f"gravity_{heading.name[1]}")
    return heading


def _named(label: str, unit: str) -> Heading | None:
    for name, rank, pattern in _NAMES:
        if re.fullmatch(pattern, label):
            return Heading(name, unit or "s" * (name == "elapsed"), rank)
    for name, rank, pattern in _NAMES:
        units = "|".join(_SPELLINGS[QUANTITIES[name]].values())
        if name != "counter" and (found := re.fullmatch(f"(?:{pattern})(?:in)?({units})", label)):
            return Heading(name, found[1], rank)
    return None


def _bare_axis(label: str, unit: str, file_sensor: str | None) -> Heading | None:
    """Such as `X (rad/s)` or `HX (µT)`, which only the file's name or the unit explains."""
    if not (found := re.fullmatch("(h?)([xyz])", label)):
        return None
    fitting = [q for q in (["mag"] if found[1] else ["gyro", "accel", "mag"]) if read_unit(q, unit)]
    sensor = file_sensor if file_sensor and not found[1] else next(iter(fitting), None)
    if sensor is None or sensor == "fix":
        return None
    return Heading(SENSORS[sensor]["xyz".index(found[2])], unit, UNNAMED)


def read_file_name(name: str) -> tuple[str | None, int]:
    """The sensor that a file such as `Gyroscope.csv` or `run3_acc.txt` holds, and its rank."""
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name.rpartition(".")[0])]
    phrases = ["".join(words[i : i + n]) for n in (1, 2, 3) for i in range(len(words))]
    named = [
        (sensor, rank)
        for sensor, rank, pattern in (*_SENSOR_WORDS, ("fix", USUAL, "location|gps|gnss"))
        if any(re.fullmatch(pattern, phrase) for phrase in phrases)
    ]
    if len({sensor for sensor, _ in named} - {"gravity"}) > 1:
        return None, UNNAMED
    return named[0] if named else (None, UNNAMED)


def read_unit(quantity: str, text: str) -> str | None:
    """The key in UNITS for a unit as people spell it; None if it is not one of this quantity."""
    for sign, garbled in _GARBLED.items():
        text = re.sub(garbled, sign, text)
    spellings = _SPELLINGS[quantity].items()
    return next((unit for unit, pattern in spellings if re.fullmatch(pattern, _plain(text))), None)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]", "", text.replace("μ", "u").replace("°", "deg"))
