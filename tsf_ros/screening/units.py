"""Names a wrong unit, by holding the readings against gravity and the Earth's field."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple, lengths
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.fusion.journal import Journal
from tsf_ros.lie import so3

WINDOW_S = 1.0
MIN_WINDOW, MAX_WINDOW = 5, 2000  # samples
DEGREE = math.pi / 180
STEADY_SPREAD, LOOSE_SPREAD = 0.1, 0.3
FASTEST_MEAN_RATE = 10.0  # above it, the gyro may well be in °/s
WINDOWS_TO_NAME_UNIT = 3
# The widest range of most gyros, 2000 °/s.
USUAL_RATE_RANGE = 35.0
# A direction must turn this far in a window for its turn to be told from noise.
TELLING_TURN = 0.15
TURN_TOLERANCE = 0.3
# No body tumbles this fast for this long while gravity stays put on its axes.
PHANTOM_TURN = 0.2
PHANTOM_WINDOWS = 3
MIN_TESLA, MAX_TESLA = 1e-8, 2e-3
_DO_WITHOUT = "else set use_accel and use_mag to false"
_GOES_ON = "meanwhile the filter assumes level ground"


class Unit(NamedTuple):
    name: str
    factor: float
    low: float
    high: float
    """The readings that suggest it."""


SI = Unit("m/s²", 1.0, 7.0, 14.0)
# Hard shaking reaches 32 m/s² too, so only steady readings suggest feet.
FEET = Unit("ft/s²", 0.3048, 30.5, 34.0)
G = Unit("g", STANDARD_GRAVITY, 0.75, 2.0)
FORCE_UNITS = (SI, FEET, G, Unit("mg", STANDARD_GRAVITY / 1000, 750.0, 2000.0))
FIELD_UNITS = (
    Unit("mT", 1e-3, 0.015, 0.1),
    Unit("gauss", 1e-4, 0.15, 0.9),
    Unit("µT", 1e-6, 15.0, 100.0),
    Unit("milligauss", 1e-7, 150.0, 1000.0),
    Unit("nT", 1e-9, 15e3, 1e5),
)


def field_advice(strength: float, mag_scale: float, sensor: str) -> str:
    """What to say of a field of this strength; nothing if it may be in tesla."""
    if MIN_TESLA < strength < MAX_TESLA:
        return ""
    unit = _suggested(FIELD_UNITS, strength)
    likely = f"likely {unit.name}" if unit else "perhaps normalised or raw"
    scale = mag_scale * (unit.factor if unit else 5e-5 / strength)
    name = "mag_scale" if sensor == "mag" else f"sensors.{sensor}.scale"
    return f"a field of {strength:.3g} is not in tesla, but {likely}: set {name} to {scale:.3g}"


class ImuUnits:
    """Judges the samples window by window, until both sensors have shown that they are in SI.

    A wrong unit of acceleration is also corrected, as gravity shows it clearly.
    """

    def __init__(
        self, gyro_scale: float, accel_scale: float, journal: Journal, *, needs_gravity: bool
    ) -> None:
        self._needs_gravity = needs_gravity
        self.watching = True
        self.force_factor = 1.0
        self.lacks_gravity = False
        """The driver has removed it, so the acceleration is of no use."""
        self.field: Triple = (0.0, 0.0, 0.0)
        """The newest, in the IMU's frame."""
        self._gyro_scale, self._accel_scale, self._journal = gyro_scale, accel_scale, journal
        self._is_first = self._is_guess = True
        self._force_is_si = self._rate_is_si = False
        self._phantoms = self._windows_with = self._windows_without = 0
        self._rows: list[float] = []
        self._count, self._start_s = 0, 0.0

    @property
    def leaves_force_alone(self) -> bool:
        """Now and from now on."""
        return self._force_is_si or not self.watching

    def passes_over(self, speed: float) -> bool:
        """Whether samples that turn no faster have nothing to tell, and need not be observed."""
        if is_idle := self._force_is_si and not self._count and speed * WINDOW_S < TELLING_TURN:
            self._phantoms = 0
        return is_idle

    def observe(self, t: float, rate: Triple, force: Triple, size: float) -> None:
        """`size` is the length of `force`, which is not yet corrected."""
        if self._is_guess:
            self._guess(size)
        if not self._count:
            if self.passes_over(math.hypot(*rate)):
                return
            self._start_s = t
        self._rows += rate + force + self.field
        self._count += 1
        span_s = abs(t - self._start_s)
        if (span_s >= WINDOW_S and self._count >= MIN_WINDOW) or self._count >= MAX_WINDOW:
            rates, forces, fields = np.array(self._rows).reshape(-1, 3, 3).swapaxes(0, 1)
            if not self._force_is_si:
                self._judge_force(t, rates, forces, span_s / (self._count - 1))
            if not (self._rate_is_si or self.lacks_gravity) and span_s < 2 * WINDOW_S:
                self._judge_rate(t, rates, forces, fields, span_s / (self._count - 1))
            self._rows, self._count = [], 0
            self.watching = not (self._force_is_si and self._rate_is_si)

    def _guess(self, size: float) -> None:
        """Go by the first sample until a window is full, so that nothing falls meanwhile."""
        if SI.low < size < SI.high:
            self.force_factor, self._is_guess, self.lacks_gravity = 1.0, False, False
        elif self._is_first:
            self.force_factor = (_suggested(FORCE_UNITS, size) or SI).factor
            self.lacks_gravity = size < G.low
        self._is_first = False

    def _judge_force(self, t: float, rates: Array, forces: Array, dt: float) -> None:
        low, size, high = np.quantile(lengths(forces), (0.1, 0.5, 0.9)).tolist()
        speed = lengths(rates).mean()
        steady = high - low < STEADY_SPREAD * size and speed < math.pi
        unit = _suggested(FORCE_UNITS, size)
        if unit is FEET and not steady:
            unit = None
        # Gravity stays put in the world, where other forces come and go.
        is_told = high - low < LOOSE_SPREAD * size or speed > FASTEST_MEAN_RATE
        lasting = size if is_told else _lasting_force(rates, forces, dt)
        is_in_g = unit is G and abs(lasting - 1) < (STEADY_SPREAD if steady else LOOSE_SPREAD)
        if lasting < SI.low / 2 and not is_in_g:
            self._windows_without += size < SI.low  # hard shaking clips, and so shows nothing
        elif unit:
            self._windows_with += 1
        self.lacks_gravity = self._windows_without > self._windows_with
        if unit is SI and lasting > SI.low and (steady or not self.lacks_gravity):
            self._force_is_si, self.lacks_gravity = True, False
        if self.lacks_gravity:
            self.force_factor = 1.0
        elif (unit and (unit is not G or is_in_g)) or self._is_guess:
            self.force_factor = (unit or SI).factor
        self._is_guess = False
        self._advise_on_force(t, unit, size, steady=steady)

    def _advise_on_force(self, t: float, unit: Unit | None, size: float, *, steady: bool) -> None:
        if self.lacks_gravity:
            text = "the acceleration has no gravity in it, so it seems that the driver has removed "
            text += "gravity: switch that off, read its raw topic, or check accel_scale; "
            text += _DO_WITHOUT if self._needs_gravity else _GOES_ON
            self._journal.notice_once("imu", t, "no gravity", text)
            return
        if unit and unit.factor == self.force_factor != 1:
            if self._windows_with < WINDOWS_TO_NAME_UNIT:  # a car accelerates at 1 m/s² too
                return
            scale = self._accel_scale * unit.factor
            text = f"is likely in {unit.name}, and is taken as such: set accel_scale to {scale:.6g}"
        elif not unit and self.force_factor == 1 and steady:
            scale = self._accel_scale * STANDARD_GRAVITY / size
            text = f"is {size:.3g}, but gravity alone gives 9.81: try accel_scale {scale:.3g}"
        else:
            return
        self._journal.notice_once("imu", t, "acceleration unit", f"the acceleration {text}")

    def _judge_rate(self, t: float, rates: Array, forces: Array, fields: Array, dt: float) -> None:
        speed, sizes = lengths(rates).mean(), lengths(forces)
        claimed, seen = _turns(rates, forces / sizes[:, None], dt)
        turns = [(claimed, seen)]
        if fields[0].any():
            turns.append(_turns(rates, fields / lengths(fields)[:, None], dt))
        if any(_agree(*pair) for pair in turns):
            self._rate_is_si = True
            return
        # In a steady turn the force leans off the axis too, but it then exceeds gravity.
        is_phantom = (
            math.hypot(*claimed) > max(PHANTOM_TURN, 10 * math.hypot(*seen))
            and math.hypot(*claimed) > 0.5 * speed * dt * len(rates)
            and np.abs(sizes * self.force_factor / STANDARD_GRAVITY - 1).mean() < 0.05
        )
        self._phantoms = self._phantoms + 1 if is_phantom else 0
        if (
            speed > USUAL_RATE_RANGE
            or self._phantoms >= PHANTOM_WINDOWS
            or any(_agree(DEGREE * claimed, seen) for claimed, seen in turns)
        ):
            scale = self._gyro_scale * DEGREE
            text = f"the angular velocity is likely in °/s: if so, set gyro_scale to {scale:.6g}"
            self._journal.notice_once("imu", t, "angular velocity unit", text)


def _suggested(units: tuple[Unit, ...], size: float) -> Unit | None:
    return next((unit for unit in units if unit.low < size < unit.high), None)


def _lasting_force(rates: Array, forces: Array, dt: float) -> float:
    """The length of the mean force, on axes that do not turn."""
    total, stride = np.zeros(3), 1 + len(rates) // 50
    for start in range(0, len(rates), stride):
        half_back = so3.exp(-dt / 2 * rates[start : start + stride].sum(axis=0))
        total = half_back @ (half_back @ total + forces[start : start + stride].sum(axis=0))
    return math.hypot(*total) / len(forces)


def _turns(rates: Array, directions: Array, dt: float) -> tuple[Array, Array]:
    """How a direction that is fixed in the world moved: by the gyro, and as it was seen."""
    claimed = np.cross(directions[1:] + directions[:-1], rates[1:]).sum(axis=0) * dt / 2
    return claimed, directions[-1] - directions[0]


def _agree(claimed: Array, seen: Array) -> bool:
    turn = math.hypot(*seen)
    return turn > TELLING_TURN and math.dist(claimed, seen) < TURN_TOLERANCE * turn
