"""The names that are robot_localization's alone. Those that we share are declared as ours."""

from __future__ import annotations

import re

# The parameters of a file's other sections reach the node under these.
LOCAL, NAVSAT = "local_filter.", "navsat_transform."
LOCAL_MAY_RUN = LOCAL + "may_run"

SOURCE = re.compile(r"(odom|pose|twist|imu)(0|[1-9][0-9]{0,2})")
_NAVSAT_ONLY = """
    magnetic_declination_radians zero_altitude publish_filtered_gps use_odometry_yaw wait_for_datum
    use_local_cartesian broadcast_utm_transform broadcast_utm_transform_as_parent_frame
    broadcast_utm_transform_as_parent_frame_ broadcast_cartesian_transform
    broadcast_cartesian_transform_as_parent_frame
"""
_OF_THE_FILTER = """
    acceleration_gains acceleration_limits alpha beta clear_params control_config control_timeout
    debug debug_out_file deceleration_gains deceleration_limits delay disabled_at_startup
    dynamic_process_noise_covariance filter_type gravitational_acceleration history_length
    initial_estimate_covariance kappa permit_corrected_publication predict_to_current_time
    print_diagnostics process_noise_covariance reset_on_time_jump sensor_timeout smooth_lagged_data
    stamped_control tf_prefix transform_timeout use_control yaw_offset
"""
_OF_A_SOURCE = re.compile(
    SOURCE.pattern + "(_config|_differential|_relative|_queue_size|_nodelay|_pose_use_child_frame"
    "|(_remove)?_gravitational_acceleration"
    "|(_pose|_twist|_linear_acceleration|_angular_velocity)?_rejection_threshold)?"
)
NAVSAT_ONLY = frozenset(_NAVSAT_ONLY.split())
NAVSAT_OWN = NAVSAT_ONLY | {"datum", "yaw_offset", "delay"}
_FIXED = NAVSAT_ONLY | frozenset(_OF_THE_FILTER.split())


def is_ekf_name(name: str) -> bool:
    return name in _FIXED or name.startswith((LOCAL, NAVSAT)) or bool(_OF_A_SOURCE.fullmatch(name))
