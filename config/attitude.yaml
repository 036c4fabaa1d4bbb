# attitude_node on a robot. The defaults suit a consumer MEMS IMU at any rate, so most users set
# only the declination. docs/parameters.md lists everything.
/**/attitude_node:
  ros__parameters:
    # How far magnetic north lies east of true north, in radians.
    declination: 0.0

    # Set to false without a magnetometer, or near motors. Yaw is then relative to the start.
    use_mag: true

    # The world's axes in the outputs: enu, ned or nwu.
    world_frame: enu

    # For drivers that do not publish SI units.
    gyro_scale: 1.0   # 0.0174533 for degrees per second
    accel_scale: 1.0  # 9.80665 for g
    mag_scale: 1.0    # 1.0e-4 for gauss, 1.0e-6 for microtesla

    # If unset, the noise comes from the messages' covariances, or else from the defaults.
    # gyro_noise_density: 1.0e-3   # rad/s/sqrt(Hz)
    # accel_noise_density: 1.0e-2  # m/s^2/sqrt(Hz)
