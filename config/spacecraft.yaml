# The experiment of Kieffer and Wall: a satellite with a gyro and a magnetometer.
/**/attitude_node:
  ros__parameters:
    # Six states, attitude and gyro bias. An accelerometer in free fall shows no vertical, and the
    # field is known from imu/mag_reference.
    use_accel: false
    gyro_gain_stddev: 0.0
    mag_gate: 1.0
    stamp_stddev: 0.0

    # The paper's steps, on every sample.
    group_law: semidirect
    propagation: unscented
    whitening: unscented
    whitening_tolerance: 1.0e-15
    sigma_spread: 0.0  # lambda = 0
    update_period: 0.0

    # The paper has 1. Without initial_orientation, the filter starts several attitude hypotheses
    # about the first measured field.
    update_iterations: 6

    # The paper's sensor noise and priors.
    gyro_noise_density: 3.1623e-7         # rad/s/sqrt(Hz)
    gyro_bias_walk: 3.1623e-10            # rad/s/sqrt(s)
    gyro_bias_stddev: 9.6963e-5           # 20 degrees an hour
    mag_noise_stddev: 5.0e-8              # T
    initial_orientation_stddev: 0.174533  # 10 degrees, if initial_orientation is given

    # Faster than real time, a moment's delay in DDS is many simulated seconds.
    max_delay: 30.0

/**/spacecraft_node:
  ros__parameters:
    # Every other value defaults to the paper's.
    seed: 0
