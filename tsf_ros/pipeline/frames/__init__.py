"""Frames: where the sensors are, and what goes out on /tf."""
