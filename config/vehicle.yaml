# A simulated car with an IMU, a GPS receiver and wheel odometry. The filter is told neither the
# heading nor the sensors' errors, and takes their mountings from /tf_static.
/**/navigation_node:
  ros__parameters:
    datum: [48.0, 11.0, 500.0]  # the vehicle's, so that estimate and truth share the map frame
    ground_vehicle: true
    use_mag: false

/**/vehicle_node:
  ros__parameters:
    seed: 0
    datum: [48.0, 11.0, 500.0]
    imu_position: [0.8, -0.2, 0.4]
    imu_rpy: [3.141593, 0.0, 1.570796]  # upside down, and facing left
    gps_position: [-0.3, 0.0, 1.5]

    # At a high time_scale, wait for the filter. Keep this below its max_delay of 1 s.
    max_lead: 0.5
