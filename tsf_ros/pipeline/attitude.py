"""The attitude filter's topics."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from tsf_ros.estimators import AttitudeEstimator, AttitudeParameters
from tsf_ros.pipeline import messages, topics
from tsf_ros.pipeline.base import Pipeline, PipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port

_FIELD = "sensor_msgs/msg/MagneticField"
_FLOAT = "std_msgs/msg/Float64"
_IMU = "sensor_msgs/msg/Imu"
_ODOMETRY = "nav_msgs/msg/Odometry"
_TF = "tf2_msgs/msg/TFMessage"
_VECTOR = "geometry_msgs/msg/Vector3Stamped"


class AttitudePipeline(Pipeline):
    NODE_NAME = "attitude_node"
    ESTIMATOR = AttitudeEstimator
    PARAMETERS = (AttitudeParameters, PipelineParameters)
    INPUTS = (
        Input(topics.TF_STATIC, _TF, "on_tf_static", latched=True),
        Input(topics.TF, _TF, "on_tf", switch="publish_tf"),
        Input(topics.MAG_REFERENCE, _FIELD, "on_mag_reference", switch="use_mag"),
        Input(topics.MAG, _FIELD, "on_mag", switch="use_mag", by_type=True),
        Input(topics.IMU, _IMU, "on_imu", required=True, by_type=True),
        Input(topics.TRUE_GYRO_BIAS, _VECTOR, "on_true_gyro_bias"),
        Input(topics.TRUE_ODOMETRY, _ODOMETRY, "on_true_odometry"),
    )
    OUTPUTS = (
        Output(topics.ODOMETRY, _ODOMETRY),
        Output(topics.IMU_FILTERED, _IMU),
        Output(topics.GYRO_BIAS, _VECTOR),
        Output("chi2/mag", _FLOAT, switch="use_mag"),
        Output("chi2/accel", _FLOAT, switch="use_accel"),
        Output("chi2/rest", _FLOAT),
        Output(topics.CHI2_STATE, _FLOAT),
        Output(topics.DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray"),
        Output(topics.TF, _TF, switch="publish_tf"),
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
