"""`tsf calibrate mag`: the whole iron from a tumble, or else what flat turns show of it."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.flat_iron import FlatFit, fit_flat_iron
from tsf_ros.calibration.iron import MAX_RESIDUAL, fit_iron
from tsf_ros.calibration.normalised import normalised_length
from tsf_ros.calibration.turns import Turns, find_turns
from tsf_ros.cli.calibrator.result import Result
from tsf_ros.cli.calibrator.samples import Samples, read_samples, static_pose, topics_of
from tsf_ros.pipeline.topics import IMU_TYPE
from tsf_ros.recordings.sources import Recording

MIN_SAMPLES = 100
# The Earth's field is steeper only in the Arctic and the Antarctic.
STEEPEST_DEG = 80.0
_REMEDY = (
    "turn the robot through two full circles on level ground, or tumble it through all "
    "orientations, away from steel"
)
_NO_IMU = "the recording has no IMU", "Record the IMU's topic too."
_AXES_DIFFER = (
    "the IMU does not show level turns that match the field's",
    "Keep the robot level. If the magnetometer's axes are not the IMU's, record a /tf_static that "
    "links their frames.",
)


def calibrate_mag(
    recording: Recording, mag: Samples, inclination_deg: float | None, result: Result
) -> None:
    readings = mag.vectors.get("mag", np.zeros((len(mag.t), 3)))
    is_alive = readings.any(axis=1)
    readings, recorded_s = readings[is_alive], mag.recorded_s[is_alive]
    if len(readings) < MIN_SAMPLES:
        raise CalibrationError(
            f"{mag.topic} has {len(readings)} samples that are finite and not zero, and "
            f"{MIN_SAMPLES} are needed; check the driver, and record for longer"
        )
    if length := normalised_length(readings):
        result.warnings.append(
            f"every reading has the length {length:.4g}, so the driver has normalised the field. "
            "That hides the iron, and no calibration of this topic is reliable. Turn the driver's "
            "normalisation off, or record its raw field."
        )
    try:
        iron = fit_iron(readings)
        result.notes.append("Hard and soft iron on all three axes, from a tumble.")
    except CalibrationError as no_tumble:
        turns = _turns_of_imu(recording, mag, recorded_s)
        try:
            flat = fit_flat_iron(readings, turns, inclination_deg and math.radians(inclination_deg))
        except CalibrationError as no_turns:
            raise CalibrationError(
                f"the recording holds neither flat turns ({no_turns}) nor a tumble ({no_tumble}); "
                f"{_REMEDY}"
            ) from None
        iron = flat.iron
        has_imu = bool(topics_of(recording, IMU_TYPE))
        _describe(flat, has_imu, inclination_deg is not None, result)
    result.notes.append(
        f"In the units of {mag.topic}, the corrected field has a strength of {iron.strength:.4g}. "
        f"The readings scatter about the fit by {iron.residual:.1%}."
    )
    if iron.residual > MAX_RESIDUAL:
        result.warnings.append(
            "the readings scatter so much that the heading may be several degrees off. Record "
            "again on a smoother floor, further from steel, and with more turns."
        )
    result.values = {"hard_iron": iron.hard_iron, "soft_iron": iron.soft_iron.ravel()}


def _turns_of_imu(recording: Recording, mag: Samples, recorded_s: Array) -> Turns | None:
    """On the magnetometer's axes and at its times, from the IMU of its namespace if any."""
    found, namespace = topics_of(recording, IMU_TYPE), mag.topic.rpartition("/")[0]
    for topic in sorted(found, key=lambda topic: not topic.startswith(f"{namespace}/")):
        imu = read_samples(recording, topic)
        if len(imu.vectors) == 2 and (turns := find_turns(imu.t, **imu.vectors)):
            up = static_pose(recording, imu.frame, mag.frame).turn(turns.up.tolist())
            return Turns(np.array(up), np.interp(recorded_s, imu.recorded_s, turns.yaw))
    return None


def _describe(flat: FlatFit, has_imu: bool, has_inclination: bool, result: Result) -> None:
    """Say what the turns could not show, and what would settle it."""
    axis = ", ".join(f"{round(each, 2) + 0:.2f}" for each in flat.up)
    result.notes += [
        f"Horizontal hard and soft iron, from flat turns about the sensor's axis ({axis}).",
        "Flat turns cannot show the vertical hard iron or the vertical gain. The gain is taken to "
        "equal the horizontal one.",
    ]
    degrees = math.degrees(flat.apparent_inclination)
    if flat.is_levelled and has_inclination:
        result.notes.append(
            f"The vertical hard iron is set from --inclination. The readings show {degrees:.0f}°."
        )
        return
    result.notes.append(
        "The vertical hard iron is left in the readings, so the heading is less accurate on slopes."
    )
    if not flat.is_levelled:
        cause, remedy = _AXES_DIFFER if has_imu else _NO_IMU
        unused = ", and --inclination is not used" * has_inclination
        result.warnings.append(
            f"{cause}, so the vertical is taken from the field alone{unused}. Soft iron can then "
            f"leave several degrees of heading error. {remedy}"
        )
        return
    advice = "run this again with the local value, as in --inclination 65."
    if abs(degrees) > STEEPEST_DEG:
        result.warnings.append(
            f"the corrected field has an inclination of {degrees:.0f}°, which points to a large "
            f"vertical hard iron. The filter will hardly use so steep a field: {advice}"
        )
    else:
        result.notes.append(
            f"The magnetic inclination now reads {degrees:.0f}°. To remove that iron, {advice}"
        )
