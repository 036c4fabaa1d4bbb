"""The declared names of the topics, and of their types."""

import re
from collections.abc import Iterable

IMU = "imu/data_raw"
ACCEL = "imu/accel_raw"
MAG = "imu/mag"
MAG_REFERENCE = "imu/mag_reference"
FIX = "gps/fix"
GPS_VELOCITY = "gps/velocity"
PRESSURE = "baro/pressure"
WHEELS = "wheel/odometry"
POSE = "pose"
SET_POSE = "set_pose"
TRUE_ODOMETRY = "ground_truth/odometry"
TRUE_GYRO_BIAS = "ground_truth/gyro_bias"

ODOMETRY = "odometry/filtered"
LOCAL_ODOMETRY = "odometry/local"
GLOBAL_ODOMETRY = "odometry/global"
ACCELERATION = "accel/filtered"
IMU_FILTERED = "imu/data"
GYRO_BIAS = "imu/gyro_bias"
RPY_FILTERED = "imu/rpy/filtered"
RPY_RAW = "imu/rpy/raw"
FIX_FILTERED = "gps/filtered"
CHI2_STATE = "chi2/state"
MARKERS = "markers"
TRUE_MARKERS = "ground_truth/markers"
DIAGNOSTICS = "/diagnostics"

TF = "/tf"
TF_STATIC = "/tf_static"

ACCELERATION_TYPE = "geometry_msgs/msg/AccelWithCovarianceStamped"
DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"
FIELD_TYPE = "sensor_msgs/msg/MagneticField"
FIX_TYPE = "sensor_msgs/msg/NavSatFix"
FLOAT_TYPE = "std_msgs/msg/Float64"
IMU_TYPE = "sensor_msgs/msg/Imu"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
POSE_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
PRESSURE_TYPE = "sensor_msgs/msg/FluidPressure"
TF_TYPE = "tf2_msgs/msg/TFMessage"
TWIST_TYPE = "geometry_msgs/msg/TwistWithCovarianceStamped"
VECTOR_TYPE = "geometry_msgs/msg/Vector3Stamped"


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def in_namespace_of(topic: str, name: str, topics: Iterable[str]) -> str:
    """Of those called `name`, the one in the nearest namespace around `topic`; empty if none."""
    around = (t for t in topics if t.endswith(name) and topic.startswith(t[: -len(name)] + "/"))
    return max(around, key=len, default="")


def is_topic_name(text: str) -> bool:
    return re.fullmatch(r"(/|~/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", text, re.ASCII) is not None
