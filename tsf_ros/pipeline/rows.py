"""The inputs and outputs that both filters have."""

from tsf_ros.pipeline import topics
from tsf_ros.pipeline.port import Input, Output

TF_INPUTS = (
    Input(topics.TF_STATIC, topics.TF_TYPE, "on_tf_static", latched=True),
    Input(topics.TF, topics.TF_TYPE, "on_tf", switch="publish_tf"),
)
INERTIAL_INPUTS = (
    Input(
        topics.MAG,
        topics.FIELD_TYPE,
        "on_mag",
        "use_mag",
        by_type=True,
        serialized=True,
        unlike=("mag_reference",),
    ),
    Input(topics.IMU, topics.IMU_TYPE, "on_imu", required=True, by_type=True, serialized=True),
    Input(topics.TRUE_GYRO_BIAS, topics.VECTOR_TYPE, "on_true_gyro_bias"),
    Input(topics.TRUE_ODOMETRY, topics.ODOMETRY_TYPE, "on_true_odometry"),
)
ESTIMATE_OUTPUTS = (
    Output(topics.ODOMETRY, topics.ODOMETRY_TYPE),
    Output(topics.IMU_FILTERED, topics.IMU_TYPE),
    Output(topics.GYRO_BIAS, topics.VECTOR_TYPE),
)
HEALTH_OUTPUTS = (
    Output("chi2/mag", topics.FLOAT_TYPE, switch="use_mag"),
    Output("chi2/rest", topics.FLOAT_TYPE),
    Output(topics.CHI2_STATE, topics.FLOAT_TYPE),
    Output(topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE),
    Output(topics.TF, topics.TF_TYPE, switch="publish_tf"),
    Output(topics.TF_STATIC, topics.TF_TYPE, switch="publish_tf"),
)


def needs_estimates(topic: str) -> bool:
    """Whether every sample's does. The scores of the truth do, as the first truth may be late."""
    if topic.startswith("chi2/"):
        return topic == topics.CHI2_STATE
    return topic not in (topics.DIAGNOSTICS, topics.TF_STATIC)
