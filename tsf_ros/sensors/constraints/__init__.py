"""What the filter assumes of the motion. Each needs no message but the IMU's."""
