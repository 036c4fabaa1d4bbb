"""What drivers get wrong: an IMU that lacks an instrument, falls silent, or is badly stamped."""
