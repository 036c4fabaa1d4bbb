"""An IMU that lacks an instrument, or falls silent."""
