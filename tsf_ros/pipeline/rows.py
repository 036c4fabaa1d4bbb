"""The tables of inputs and outputs: those that both filters have, and then the navigation's."""

from types import MappingProxyType

from tsf_ros.pipeline import topics
from tsf_ros.pipeline.port import Input, Output

TF_INPUTS = (
    Input(topics.TF_STATIC, topics.TF_TYPE, "on_tf_static", latched=True),
    Input(topics.TF, topics.TF_TYPE, "on_tf", switch="publish_tf", serialized=True),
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
    Input(topics.ACCEL, topics.IMU_TYPE, "on_accel", "use_accel", serialized=True),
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

_NOT_A_SENSOR = ("filtered", "truth")
_NOT_WHEELS = (*_NOT_A_SENSOR, "gps", "gnss", "odometry/global", "odometry/local")
NAVIGATION_INPUTS = (
    # Even without publish_tf, as /tf tells whether another node owns the map.
    *(row._replace(switch="") for row in TF_INPUTS),
    Input(topics.SET_POSE, topics.POSE_TYPE, "on_set_pose", is_command=True),
    Input(
        topics.FIX,
        topics.FIX_TYPE,
        "on_fix",
        "use_gps",
        by_type=True,
        unlike=_NOT_A_SENSOR,
        sensor="gps",
    ),
    Input(
        topics.GPS_VELOCITY,
        topics.TWIST_TYPE,
        "on_reading",
        "use_gps_velocity",
        like=("gps", "gnss", "fix"),
        unlike=_NOT_A_SENSOR,
        sensor="gps_velocity",
    ),
    Input(
        topics.PRESSURE,
        topics.PRESSURE_TYPE,
        "on_reading",
        "use_baro",
        like=("baro", "air", "atm", "static"),
        unlike=("airspeed", "diff"),
        sensor="baro",
    ),
    Input(topics.POSE, topics.POSE_TYPE, "on_reading", unlike=_NOT_A_SENSOR, sensor="pose"),
    Input(
        topics.WHEELS,
        topics.ODOMETRY_TYPE,
        "on_reading",
        "use_wheels",
        by_type=True,
        unlike=_NOT_WHEELS,
        sensor="wheel",
    ),
    *INERTIAL_INPUTS,
)
NAVIGATION_OUTPUTS = (
    *ESTIMATE_OUTPUTS,
    Output(topics.LOCAL_ODOMETRY, topics.ODOMETRY_TYPE),
    Output(topics.ACCELERATION, topics.ACCELERATION_TYPE, switch="publish_acceleration"),
    Output(topics.FIX_FILTERED, topics.FIX_TYPE),
    Output("chi2/gps", topics.FLOAT_TYPE, switch="use_gps"),
    Output("chi2/gps_velocity", topics.FLOAT_TYPE, switch="use_gps_velocity"),
    Output("chi2/baro", topics.FLOAT_TYPE, switch="use_baro"),
    Output("chi2/wheel", topics.FLOAT_TYPE, switch="use_wheels"),
    Output("chi2/pose", topics.FLOAT_TYPE),
    Output("chi2/zero_velocity", topics.FLOAT_TYPE),
    Output("chi2/sideslip", topics.FLOAT_TYPE, switch="ground_vehicle"),
    *HEALTH_OUTPUTS,
)
NAVIGATION_SENSOR_TOPICS = MappingProxyType(
    {
        **dict.fromkeys(("imu", "accel", "rest", "zero_velocity", "sideslip"), topics.IMU),
        "mag": topics.MAG,
        "gps": topics.FIX,
        "gps_velocity": topics.GPS_VELOCITY,
        "baro": topics.PRESSURE,
        "wheel": topics.WHEELS,
        "pose": topics.POSE,
    }
)


def needs_estimates(topic: str) -> bool:
    """Whether every sample's does. The scores of the truth do, as the first truth may be late."""
    if topic.startswith("chi2/"):
        return topic == topics.CHI2_STATE
    return topic not in (topics.DIAGNOSTICS, topics.TF_STATIC)
