"""States that were not known, and whether the covariance held the true error."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tsf_ros.estimators.estimate import KNOWN_HEADING_STDDEV
from tsf_ros.pipeline.diagnostics.consistency import AT_REST
from tsf_ros.report.run import Run
from tsf_ros.report.verdict.finding import Finding, Grade, length

_KNOWN_DEG = math.degrees(KNOWN_HEADING_STDDEV)
_LOST_HEADING_DEG = 30.0
_TIME_TO_FIND_S, _TURNED_DEG = 30.0, 90.0
_WITHOUT_NORTH = {*AT_REST, "accel", "state", "wheel"}
_LOST_POSITION_M, _LASTING_S = 10.0, 5
_UNLEARNT_BIAS = 0.003  # rad/s, which is 10° a minute
_LEAST_INSIDE = 0.9  # 99.7 % is expected, but the errors of one run are far from independent
_CONSTANT_SHARE = 0.8  # of the RMS error


def unknown_states(run: Run) -> Iterator[Finding]:
    yield from _position(run)
    yield from _absolute_heading(run) if _has_north(run) else _relative_heading(run)
    if (tilt_deg := np.median(run.motion.seconds.tilt_sigma_deg)) > _KNOWN_DEG:
        text = f"Their σ was {tilt_deg:.0f}° or more for half of the time."
        advice = "Check accel_scale, and that the accelerometer's readings include gravity."
        yield Finding(Grade.BAD, "roll and pitch were unknown", text, advice)


def _is_navigation(run: Run) -> bool:
    return "heading known" in run.filter_values


def _position(run: Run) -> Iterator[Finding]:
    s = run.motion.seconds
    if not (located := np.isfinite(s.x)).any():
        if _is_navigation(run) and not run.motion.position.count:
            text = "No GPS fix, wheel odometry or pose was usable."
            advice = "Remap gps/fix, wheel/odometry or pose to the sensor's topic. For an IMU "
            advice += "alone, use the attitude filter."
            yield Finding(Grade.BAD, "the position was unknown throughout", text, advice)
        return
    if located.mean() < 0.5:
        text = f"The first usable GPS fix, odometry or pose came at {s.t[located][0]:.0f} s."
        yield Finding(Grade.FAIR, "the position was unknown most of the time", text)
    extent_m = math.hypot(np.ptp(s.x[located]), np.ptp(s.y[located]))
    if (is_lost := s.position_sigma_m > max(_LOST_POSITION_M, extent_m)).sum() > _LASTING_S:
        widest = length(np.nanmax(s.position_sigma_m))
        text = f"From {s.t[is_lost][0]:.0f} s on, its σ of up to {widest} exceeded the whole "
        text += f"track, which spans {length(extent_m)}."
        advice = "Only GPS fixes or a localiser's poses bound it."
        yield Finding(Grade.FAIR, "the position became unknown", text, advice)


def _updated(run: Run) -> set[str]:
    return {name for name, check in run.events.checks.items() if check.updates}


def _has_north(run: Run) -> bool:
    """Whether some sensor ties the heading to the world. A bag that does not tell counts as yes."""
    names = _updated(run)
    if _is_navigation(run):
        return run.had_heading or bool(names & {"gps", "mag"}) or "datum" in run.filter_values
    return not (names or run.reports) or not names <= _WITHOUT_NORTH


def _absolute_heading(run: Run) -> Iterator[Finding]:
    s, names = run.motion.seconds, _updated(run)
    is_unknown = s.heading_sigma_deg > _KNOWN_DEG
    if is_unknown.mean() <= 0.5 or not (is_unknown[-1] or s.t[is_unknown][-1] > _TIME_TO_FIND_S):
        if is_unknown.sum() > _LASTING_S:
            text = f"Its σ was over {_KNOWN_DEG:g}° for {is_unknown.sum()} s in all, last at "
            text += f"{s.t[is_unknown][-1]:.0f} s."
            yield Finding(Grade.GOOD, "the heading was unknown for a while", text)
        return
    text = f"Its σ was over {_KNOWN_DEG:g}° for {is_unknown.mean():.0%} of the time, and "
    text += f"{s.heading_sigma_deg[-1]:.0f}° at the end."
    advice = ""
    if "mag" in names and np.ptp(run.motion.attitude.arrays()[1][:, 2]) < _TURNED_DEG:
        advice = "The magnetometer's hard iron is unknown until the body has turned: set hard_iron "
        advice += "from `tsf calibrate mag`, or try hard_iron_stddev:=0.02 if its driver does that."
    elif "mag" in names:
        advice = "The field is disturbed or the magnetometer uncalibrated: move it away from steel "
        advice += "and motors, and set hard_iron and soft_iron from `tsf calibrate mag`."
    elif run.motion.position.count:
        advice = "Positions show the heading only while the vehicle accelerates or turns: drive a "
        advice += "few curves, or add a magnetometer."
        if not names & {"wheel", "sideslip"}:
            advice += " For a vehicle that does not slide sideways, try ground_vehicle:=true."
    grade = Grade.BAD if s.heading_sigma_deg.min() > _LOST_HEADING_DEG else Grade.FAIR
    when = "throughout" if is_unknown.all() else "most of the time"
    yield Finding(grade, f"the heading was unknown {when}", text, advice)


def _relative_heading(run: Run) -> Iterator[Finding]:
    sigma_deg = run.motion.seconds.heading_sigma_deg[-1]
    text = "No sensor gave north, so it counts from the start and drifts: its σ was "
    text += f"{sigma_deg:.3g}° at the end."
    if not sigma_deg > _LOST_HEADING_DEG:
        yield Finding(Grade.GOOD, "the heading is relative", text)
        return
    advice = "Only a magnetometer, GPS fixes or a localiser's poses bound it."
    bounds = run.gyro_bias_bound.arrays()[1]
    if bounds.size and math.radians(np.median(bounds.max(axis=1))) / 3 > _UNLEARNT_BIAS:
        advice = "The gyro's bias was not learnt: stand still for a few seconds after the start, "
        advice += f"or try gyro_bias_stddev:={_UNLEARNT_BIAS:g} if the driver calibrates the gyro."
    yield Finding(Grade.FAIR, "the heading became unknown", text, advice)


def against_truth(run: Run) -> Iterator[Finding]:
    for name, errors, against_offset in (
        ("attitude", run.attitude_errors, "Check declination and imu_mounting."),
        ("position", run.position_errors, "With GPS, set datum to the origin of the ground truth."),
    ):
        if not errors.series.count:
            continue
        text = (
            f"It was off by {errors.rms:.3g}{errors.unit} RMS and {errors.last:.3g}{errors.unit} "
        )
        text += f"at the end, and {errors.share_inside:.1%} of its errors lay within 3σ."
        if errors.share_inside >= _LEAST_INSIDE:
            yield Finding(Grade.GOOD, f"the covariance of the {name} covered the true error", text)
            continue
        advice = "Check imu_mounting, and that the truth is of the same body frame."
        if np.linalg.norm(errors.mean) > _CONSTANT_SHARE * errors.rms:
            offset = ", ".join(f"{part:.2g}" for part in errors.mean)
            text += f" Most of that is a constant offset of ({offset}){errors.unit}."
            advice = against_offset
        title = f"the {name} was further from the truth than its covariance says"
        yield Finding(Grade.BAD, title, text, advice)
