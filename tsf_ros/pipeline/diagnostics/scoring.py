"""Publish each update's χ², and score the estimates by the ground truth where there is one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from tsf_ros.estimators import Estimate, Innovation, NavigationEstimate
from tsf_ros.pipeline import messages, topics, wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.diagnostics.observer import Observer
from tsf_ros.pipeline.diagnostics.truth import Truth, TruthMatcher
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.messages import Vector
from tsf_ros.pipeline.port import Message, Port

_LARGEST_TRUTH = 1e8
_SHOW_THE_SCORE = topics.CHI2_STATE, topics.DIAGNOSTICS


class Scorer:
    def __init__(
        self, port: Port, health: Health, sensor_topics: Mapping[str, str], world: str
    ) -> None:
        self._port, self._health, self._sensor_topics = port, health, sensor_topics
        self._world = world
        self._truth: TruthMatcher[Estimate, Truth] = TruthMatcher()
        self.has_truth = False
        self.observer: Observer | None = None

    def add_innovations(self, innovations: Iterable[Innovation]) -> None:
        for innovation in innovations:
            self._publish(innovation, self._sensor_topics[innovation.sensor])
            if self.observer:
                self.observer.on_innovation(innovation)

    def add_estimate(self, estimate: Estimate) -> None:
        # Kept for a subscriber even before any truth has come, as the first may be late.
        if self.has_truth or self._port.wanted(topics.CHI2_STATE):
            self._truth.add_estimate(estimate.t, estimate)
            self.score()

    def add_true_odometry(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        self._health.heard(topics.TRUE_ODOMETRY, t)
        orientation = messages.unit_xyzw(message.pose.pose.orientation)
        if orientation is None:
            text = "a pose is dropped: its orientation is not a unit quaternion"
            self._health.drop(topics.TRUE_ODOMETRY, "invalid", text)
            return
        self.has_truth = True
        pose, twist = message.pose, message.twist
        position = _stated(pose.pose.position, pose.covariance)
        velocity = _stated(twist.twist.linear, twist.covariance)
        frame = frame_name(message.header.frame_id)
        self._truth.add_state(t, Truth(frame, orientation, position, velocity))
        self.score()

    def add_true_gyro_bias(self, message: Message) -> None:
        t, bias = messages.seconds(message.header.stamp), messages.xyz(message.vector)
        self._health.heard(topics.TRUE_GYRO_BIAS, t)
        if not math.isfinite(math.hypot(*bias)):
            self._health.drop(topics.TRUE_GYRO_BIAS, "invalid", "a non-finite bias is dropped")
            return
        self._truth.add_gyro_bias(t, bias)
        self.score()

    def restart(self) -> None:
        self._truth.restart()

    def score(self, *, last: bool = False) -> None:
        """Publish χ²_G for each truth that has its estimate; with `last`, even without a bias."""
        if not self._truth.waiting:
            return
        for estimate, truth, bias in self._truth.take(last=last):
            if self.observer:
                self.observer.on_truth(estimate, truth)
            if self.observer or any(map(self._port.wanted, _SHOW_THE_SCORE)):
                known = self._true_motion(estimate, truth)
                chi2 = estimate.chi2(truth.orientation_xyzw, bias, **known)
                dof = 3 * (1 + (bias is not None) + len(known))
                score = Innovation("state", estimate.t, chi2, dof, accepted=True)
                self._publish(score, topics.TRUE_ODOMETRY)

    def _true_motion(self, estimate: Estimate, truth: Truth) -> dict[str, Vector]:
        if not (isinstance(estimate, NavigationEstimate) and estimate.located):
            return {}
        position = truth.position if truth.frame == self._world else None
        stated = {"velocity": truth.velocity, "position": position}
        return {name: vector for name, vector in stated.items() if vector}

    def _publish(self, innovation: Innovation, fed_by: str) -> None:
        topic = "chi2/" + innovation.sensor
        if topic not in self._health.windows:
            self._health.watch(topic, fed_by, correlated=topic == topics.CHI2_STATE)
        self._health.windows[topic].add(innovation)
        if self._port.wanted(topic):
            self._port.publish(topic, wire.float64(innovation.chi2))


def _stated(vector: Message, covariance: Message) -> Vector | None:
    xyz = messages.xyz(vector)
    return xyz if math.hypot(*xyz) < _LARGEST_TRUTH and not messages.is_absent(covariance) else None
