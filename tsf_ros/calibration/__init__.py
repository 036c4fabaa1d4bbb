"""Sensor calibration from recordings: arrays in, parameters out. `tsf calibrate` is its front."""


class CalibrationError(ValueError):
    """The recording does not determine what was asked. The message says why."""
