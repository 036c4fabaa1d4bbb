"""Which frame is the body, and where each sensor is on it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.frames.tree import StaticTree, frame_name
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import TF_STATIC

LARGEST_BODY_M = 1000.0
_PLACED_BY_PARAMETER = ("imu", "mag", "gps", "wheel")


class Rig:
    """Mountings from parameters (`given`) first, else from /tf_static and the sensors' frames."""

    def __init__(
        self,
        health: Health,
        topics: Mapping[str, str],
        base_link: str,
        given: Mapping[str, Pose],
        at_body: Collection[str],
    ) -> None:
        """A sensor that nothing places is at the IMU, unless it is among those `at_body`.

        An IMU that nothing places is the body, with the same exception.
        """
        self._health, self._topics, self._base_link, self._given = health, topics, base_link, given
        self._at_body = at_body
        self.tree = StaticTree()
        self.body_frame = ""
        """Empty until an IMU sample has named its frame."""
        self.imu_frame = ""
        self.mountings: dict[str, Pose] = {"imu": Pose()}
        self._frames: dict[str, str] = {}
        self._unlinked: list[str] = []
        self._waits_for_imu = True

    def add_static(self, message: Message) -> None:
        for transform in message.transforms:
            try:
                self.tree.add(transform)
            except ValueError as fault:
                self._health.drop(TF_STATIC, "invalid", f"{fault}, and is ignored")
        self._survey()

    def name_frame(self, sensor: str, frame_id: str) -> bool:
        """Take the frame of a sensor's message; True if that is news."""
        before = self._frames.get(sensor)
        if frame_id == before:
            return False
        if before is not None:
            text = f"the frame changed from '{before}' to '{frame_id}'"
            text += "; do two sensors share this topic?"
            self._health.warn(self._topics[sensor], "frame_changed", text)
        self._frames[sensor] = frame_id
        self._survey()
        return True

    def do_without_imu(self) -> None:
        """Until an IMU message arrives, the filter's own frame is base_link."""
        self._waits_for_imu = False
        self._survey()

    def warn_of_unlinked(self) -> None:
        """Left to the next report, by when /tf_static may have mended it."""
        while self._unlinked:
            sensor = self._unlinked.pop()
            frame = frame_name(self._frames[sensor])
            guess = "they coincide" if sensor in self._at_body else "the IMU's position and axes"
            text = f"/tf_static does not link {frame} to {self.body_frame}; assuming {guess}"
            if frame == self._base_link != self.body_frame:
                text += f", and the estimate and TF are of {self.body_frame}"
                text += ": publish that link, or set imu_mounting"
            elif sensor in _PLACED_BY_PARAMETER:
                text += f": publish that link, or set {sensor}_mounting"
            self._health.warn(self._topics[sensor], "unlinked", text)

    def _survey(self) -> None:
        if "imu" not in self._frames and self._waits_for_imu:
            return
        self._unlinked.clear()
        self.imu_frame = frame_name(self._frames.get("imu", "")) or self._base_link
        imu = self._given.get("imu") or self._pose_on_board(self.imu_frame, self._base_link)
        if imu is None and "imu" in self._at_body:
            imu = Pose()
            self._unlinked.append("imu")
        self.body_frame = self.imu_frame if imu is None else self._base_link
        self.mountings = {"imu": imu or Pose()}
        for sensor in sorted(self._frames.keys() - {"imu"}):
            self.mountings[sensor] = self._place(sensor)

    def _place(self, sensor: str) -> Pose:
        if sensor in self._given:
            # Without a base_link, mag_mounting is the way to turn the axes within an IMU.
            if self.body_frame != self._base_link and sensor != "mag":
                text = f"{sensor}'s mounting is taken from {self.body_frame}, because nothing"
                text += f" places the IMU on {self._base_link}; set imu_mounting"
                self._health.warn(self._topics[sensor], "no_base_link", text)
            return self._given[sensor]
        imu, frame = self.mountings["imu"], frame_name(self._frames[sensor])
        guess = Pose() if sensor in self._at_body else imu
        if not frame:
            return guess
        if frame == self.imu_frame and sensor not in self._at_body:
            return imu
        if pose := self._pose_on_board(frame, self.body_frame):
            return pose
        if pose := self._pose_on_board(frame, self.imu_frame):
            return imu.then(pose)
        self._unlinked.append(sensor)
        return guess

    def _pose_on_board(self, frame: str, body: str) -> Pose | None:
        pose = self.tree.pose(frame, body)
        if pose is None or math.hypot(*pose.translation_m) < LARGEST_BODY_M:
            return pose
        text = f"{frame} is over {LARGEST_BODY_M:g} m from {body}, so that link is ignored"
        self._health.warn(TF_STATIC, "far", text + "; are its units metres?")
        return None
