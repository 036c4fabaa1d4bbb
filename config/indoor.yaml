# Wheel odometry and an IMU, for Nav2 with AMCL or slam_toolbox. See docs/navigation.md.
/**/navigation_node:
  ros__parameters:
    # Publish odom -> base_link, and leave map -> odom to the localiser.
    world_frame: odom
    odom_frame: odom
    base_link_frame: base_link

    # Publish z, roll and pitch as zero. Set it to false if the robot climbs ramps.
    two_d_mode: true

    # Steel and motors distort the magnetic field indoors.
    use_mag: false
    use_gps: false

    # If /tf_static does not place the IMU on base_link: x y z roll pitch yaw.
    # imu_mounting: [0.1, 0.0, 0.15, 0.0, 0.0, 0.0]

# Only for indoor.launch.py: the simulated robot.
/**/robot_node:
  ros__parameters:
    drive: differential  # or skid, or holonomic
    slip: 0.8  # the wheels slip now and then, so expect warnings

    # At a high time_scale, wait for the filter. Keep this below its max_delay of 1 s.
    max_lead: 0.5
