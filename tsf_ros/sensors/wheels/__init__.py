"""Wheel odometry: the sensor, and what it takes to trust a real one."""
