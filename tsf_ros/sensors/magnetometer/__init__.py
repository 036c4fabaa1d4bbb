"""The magnetometer: on the ground, and where a model gives the field."""
