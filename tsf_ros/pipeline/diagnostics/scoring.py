"""Publish each update's χ², and score the estimates by the ground truth where there is one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from tsf_ros.estimators import Estimate, Innovation, NavigationEstimate
from tsf_ros.pipeline import messages, topics, wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.diagnostics.truth import TruthMatcher
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.messages import Quaternion, Vector
from tsf_ros.pipeline.port import Message, Port

_LARGEST_TRUTH = 1e8


class Scorer:
    def __init__(
        self, port: Port, health: Health, sensor_topics: Mapping[str, str], world: str
    ) -> None:
        self._port, self._health, self._sensor_topics = port, health, sensor_topics
        self._world = world
        self._truth: TruthMatcher[Estimate, tuple[Quaternion, dict[str, Any]]] = TruthMatcher()
        self.has_truth = False

    def add_innovations(self, innovations: Iterable[Innovation]) -> None:
        for innovation in innovations:
            self._publish(innovation, self._sensor_topics[innovation.sensor])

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
        self._truth.add_state(t, (orientation, self._true_motion(message)))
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
        for estimate, (orientation, motion), bias in self._truth.take(last=last):
            if self._port.wanted(topics.CHI2_STATE) or self._port.wanted(topics.DIAGNOSTICS):
                moves = isinstance(estimate, NavigationEstimate) and estimate.located
                known = motion if moves else {}
                chi2 = estimate.chi2(orientation, bias, **known)
                dof = 3 * (1 + (bias is not None) + len(known))
                score = Innovation("state", estimate.t, chi2, dof, accepted=True)
                self._publish(score, topics.TRUE_ODOMETRY)

    def _true_motion(self, odometry: Message) -> dict[str, Vector]:
        stated = {"velocity": (odometry.twist.twist.linear, odometry.twist.covariance)}
        if frame_name(odometry.header.frame_id) == self._world:
            stated["position"] = odometry.pose.pose.position, odometry.pose.covariance
        return {
            name: messages.xyz(vector)
            for name, (vector, covariance) in stated.items()
            if math.hypot(*messages.xyz(vector)) < _LARGEST_TRUTH
            and not messages.is_absent(covariance)
        }

    def _publish(self, innovation: Innovation, fed_by: str) -> None:
        topic = "chi2/" + innovation.sensor
        if topic not in self._health.windows:
            self._health.watch(topic, fed_by, correlated=topic == topics.CHI2_STATE)
        self._health.windows[topic].add(innovation)
        if self._port.wanted(topic):
            self._port.publish(topic, wire.float64(innovation.chi2))
