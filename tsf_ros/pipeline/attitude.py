"""The attitude filter's topics."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from tsf_ros.estimators import AttitudeEstimator, AttitudeParameters
from tsf_ros.pipeline import messages, topics
from tsf_ros.pipeline.base import FIELD, FLOAT, Pipeline
from tsf_ros.pipeline.broadcaster import Broadcaster
from tsf_ros.pipeline.parameters import AttitudePipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port


class AttitudePipeline(Pipeline):
    NODE_NAME = "attitude_node"
    ESTIMATOR = AttitudeEstimator
    PARAMETERS = (AttitudeParameters, AttitudePipelineParameters)
    INPUTS = (
        *Pipeline.TF_INPUTS,
        Input(topics.MAG_REFERENCE, FIELD, "on_mag_reference", switch="use_mag"),
        *Pipeline.INERTIAL_INPUTS,
    )
    OUTPUTS = (
        *Pipeline.ESTIMATE_OUTPUTS,
        Output("chi2/accel", FLOAT, switch="use_accel"),
        *Pipeline.HEALTH_OUTPUTS,
    )
    SENSOR_TOPICS = MappingProxyType(
        {
            "imu": topics.IMU,
            "accel": topics.IMU,
            "rest": topics.IMU,
            "mag": topics.MAG,
            "mag_reference": topics.MAG_REFERENCE,
        }
    )
    RESTARTING_MOUNTS = ("imu", "mag")

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        super().__init__(port, values)
        if self.estimator.parameters.use_mag:
            advice = "nothing corrects the heading; check the topic's name, or set use_mag to false"
            self.health.expect(topics.MAG, advice)
            self.health.watch("chi2/mag", topics.MAG)

    def on_mag_reference(self, message: Message) -> None:
        t = messages.seconds(message.header.stamp)
        self.health.heard(topics.MAG_REFERENCE, t)
        self.estimator.add_mag_reference(t, messages.xyz(message.magnetic_field))

    def _new_broadcaster(self) -> Broadcaster:
        return Broadcaster(self._port, self.health, self._rig.tree, self.parameters.world)
