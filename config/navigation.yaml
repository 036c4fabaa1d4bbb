# navigation_node on a robot. It needs no initial state, and fuses whichever of GPS, wheel
# odometry, poses and a magnetometer are published. See docs/gps.md and docs/parameters.md.
/**/navigation_node:
  ros__parameters:
    # True for a car or a differential drive: base_link moves only along its x axis.
    ground_vehicle: false

    # Publish z, roll and pitch as zero, for planar planners.
    two_d_mode: false

    # With a magnetometer: how far magnetic north lies east of true north, in radians.
    declination: 0.0

    # The map's origin as latitude, longitude and altitude. If unset, it is the first GPS fix.
    # datum: [48.0, 6.0, 100.0]

    # If /tf_static does not place the sensors on base_link: x y z roll pitch yaw.
    # imu_mounting: [0.0, 0.0, 0.3, 0.0, 0.0, 0.0]
    # gps_mounting: [-0.2, 0.0, 0.8, 0.0, 0.0, 0.0]
