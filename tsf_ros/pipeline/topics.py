"""The declared names of the topics."""

IMU = "imu/data_raw"
MAG = "imu/mag"
MAG_REFERENCE = "imu/mag_reference"
TRUE_ODOMETRY = "ground_truth/odometry"
TRUE_GYRO_BIAS = "ground_truth/gyro_bias"

ODOMETRY = "odometry/filtered"
IMU_FILTERED = "imu/data"
GYRO_BIAS = "imu/gyro_bias"
CHI2_STATE = "chi2/state"
DIAGNOSTICS = "/diagnostics"

TF = "/tf"
TF_STATIC = "/tf_static"
