"""From a sensor's message to a reading in the estimator, whatever the sensor does with it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from tsf_ros.errors import one_line
from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.pipeline import messages, wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.diagnostics.observer import Observer
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.port import Input, Message
from tsf_ros.sensors import Orientation, Reading
from tsf_ros.sensors.base import UnusableMessage
from tsf_ros.sensors.reading import describe

GOES_ON = "the filter continues without it"

_Situate = Callable[[Input, Message, Reading], Reading | None]


class Feed:
    """Before a reading goes to the estimator, `name_frame` is told its sensor's frame."""

    def __init__(
        self,
        estimator: InertialEstimator,
        health: Health,
        inputs: Sequence[Input],
        world: str,
        name_frame: Callable[[str, str], None],
    ) -> None:
        self._estimator, self._health, self._world = estimator, health, world
        self._name_frame = name_frame
        # A topic that feeds several sensors is counted by the first.
        self._counting = {row.topic: row for row in reversed(inputs)}
        self._early: deque[Callable[[], None]] = deque(maxlen=100)
        self._imu_t = math.nan
        self.observer: Observer | None = None

    def note_imu(self, t: float) -> None:
        self._imu_t = t
        while self._early:
            self._early.popleft()()

    def once_mounted(self, add: Callable[..., None], *arguments: Any) -> None:
        """No mounting is known until an IMU sample has named its frame."""
        if math.isnan(self._imu_t):
            self._early.append(partial(add, *arguments))
        else:
            add(*arguments)

    def take(self, row: Input, message: Message, situate: _Situate | None = None) -> None:
        """A message without a header counts as of the newest IMU sample."""
        sensor, health = self._estimator.sensors[row.sensor], self._health
        t = messages.seconds(message.header.stamp) if hasattr(message, "header") else self._imu_t
        if self._counting[row.topic] is row:
            health.heard(row.topic, t)
        health.expect(row.topic, GOES_ON)
        if math.isnan(t) or (sensor._is_in_map and not self.is_in_world(row.topic, message)):
            return
        try:
            reading = sensor.read(message)
        except UnusableMessage as fault:
            health.drop(row.topic, *fault.args)
        except Exception as error:  # noqa: BLE001 (a user's sensor may raise anything)
            self._drop_faulty(row, f"read raised {describe(error)}")
        else:
            if situate and isinstance(reading, Reading):
                reading = situate(row, message, reading)
            if reading is not None:
                frame = sensor._frame_of(message)
                self._name_frame(row.sensor, "" if frame_name(frame) == self._world else frame)
                self.once_mounted(self._add, row, t, reading)
                if self.observer:
                    self.observer.on_message(sensor, t, message)

    def take_orientation(self, row: Input, t: float, sample: wire.Imu) -> None:
        """From the IMU's own message, which is read once for both."""
        self._name_frame(row.sensor, sample.frame_id)
        try:
            self._add(row, t, Orientation._reading(sample.xyzw, sample.orientation_covariance))
        except UnusableMessage as fault:
            self._health.drop(row.topic, *fault.args)

    def is_in_world(self, topic: str, message: Message) -> bool:
        """Drops the message if it is not."""
        frame = frame_name(message.header.frame_id)
        if frame not in (self._world, ""):
            text = f"a pose in {frame} is dropped: not in {self._world}"
            self._health.drop(topic, "wrong frame", text)
        return frame in (self._world, "")

    def _add(self, row: Input, t: float, reading: Any) -> None:
        if not isinstance(reading, Reading):
            self._drop_faulty(row, f"read gave a {type(reading).__name__}, not a Reading")
            return
        try:
            self._estimator.add(row.sensor, t, *reading)
        except (TypeError, ValueError, OverflowError) as error:
            self._drop_faulty(row, f"read gave a malformed Reading: {one_line(error)}")

    def _drop_faulty(self, row: Input, fault: str) -> None:
        text = f"{row.sensor}: dropped a sample: faulty sensor; {fault}"
        self._health.drop(row.topic, "faulty sensor", text)
