"""A mounting that looks wrong, the filter's own warnings, and the state of the recording."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation
from transforms3d.euler import euler2mat, mat2euler

from tsf_ros.arrays import Array
from tsf_ros.pipeline.diagnostics.health import SILENT
from tsf_ros.recordings.player import COPIED_INPUTS
from tsf_ros.report.events import Incident
from tsf_ros.report.mounting import Fit
from tsf_ros.report.run import Run
from tsf_ros.report.verdict.finding import Finding, Grade, sentence
from tsf_ros.sensors.constraints import runaway

_WRONG_ANGLE, _SQUARE_ANGLE = math.radians(30), math.radians(15)
# Kinds of warning. With these, an input is wrong all the time.
_OF_MOUNTING = ("not upright", "backward", "opposed")
_FAULTS = (
    *_OF_MOUNTING,
    "axes",
    "dead gyro",
    "no gravity",
    "acceleration unit",
    "angular velocity unit",
)
_TOLD_ELSEWHERE = ("rejected", "unaided", runaway.KIND)
_TROUBLES = {
    "gap": ("the estimates have gaps", "Check that the IMU's driver keeps its rate."),
    "clock jump": ("the clock jumped", "The time axis leaves the jumps out."),
    "restart": ("the filter restarted", "It forgets all that it has learnt each time."),
    "unreadable": ("the bag has damaged messages", "They are left out."),
}


def mounting(run: Run) -> Iterator[Finding]:
    """Only for a robot on wheels, which is known to be upright and to drive forward."""
    given = run.numbers("imu mounting", 6) or [0.0] * 6
    R_given = euler2mat(*given[3:])
    fit = _fit_to_wheels(run)
    if fit is None and (wheels := run.events.checks.get("wheel")) and wheels.updates:
        fit = Fit(R_given.T @ run.motion.up_sum, None)
        if np.linalg.norm(fit.up_imu) < 0.9 * run.motion.count:
            return  # no steady tilt
    if fit is None:
        return
    up_body = R_given @ fit.up_imu
    tilt = math.atan2(math.hypot(*up_body[:2]), up_body[2])
    x, y, z = fit.up_imu
    upright = math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), given[5]
    found = euler2mat(*upright) if fit.R_body_imu is None else fit.R_body_imu
    angle = tilt if fit.R_body_imu is None else _angle(found, R_given)
    if angle < _WRONG_ANGLE:
        return
    if tilt > _WRONG_ANGLE:
        text = f"By its IMU, the robot is tilted by {math.degrees(tilt):.0f}° all the time."
    else:
        text = (
            f"The IMU feels each acceleration {math.degrees(angle):.0f}° away from the direction "
        )
        text += "that the wheels give."
    numbers = [round(float(each), 4) + 0.0 for each in (*given[:3], *mat2euler(_squared(found)))]
    advice = f"Try imu_mounting:=[{','.join(map(str, numbers))}], or mend the IMU's link in TF."
    if fit.R_body_imu is None:
        advice += " The data do not show the yaw in that, so check it on the robot"
        advice += "; an accelerometer with the wrong sign looks the same." if tilt > 2.5 else "."
    elif tilt < _WRONG_ANGLE and angle > math.pi - _WRONG_ANGLE:
        advice += " A wheel speed with the wrong sign looks the same."
    yield Finding(Grade.BAD, "the IMU's mounting looks wrong", text, advice)


def _fit_to_wheels(run: Run) -> Fit | None:
    """An odometry that the filter did not read, or one of a camera, says nothing of the body."""
    if (wheels := run.wheels) is None or "imu mounting" not in run.filter_values:
        return None
    was_read = wheels.topic.startswith(COPIED_INPUTS) or wheels.topic in run.events.received
    is_of_body = wheels.frame in ("", run.body_frame) or "base" in wheels.frame
    return run.mounting_fit.solve() if was_read and is_of_body else None


def _angle(R_first: Array, R_second: Array) -> float:
    return float(Rotation.from_matrix(R_first @ R_second.T).magnitude())


def _squared(R: Array) -> Array:
    """Most IMUs are mounted at right angles, and the fit is no better than some degrees."""
    right_angles = Rotation.create_group("O").as_matrix().round()
    nearest = min(right_angles, key=lambda each: _angle(R, each))
    return np.asarray(nearest + 0.0) if _angle(R, nearest) < _SQUARE_ANGLE else R


def faults(run: Run) -> Iterator[Finding]:
    is_mounting_told = any(mounting(run))
    for incident in filter(_is_fault, _warnings(run)):
        if not (is_mounting_told and incident.kind in _OF_MOUNTING):
            yield _finding(Grade.BAD, incident)


def other_warnings(run: Run) -> Iterator[Finding]:
    return (_finding(Grade.FAIR, each) for each in _warnings(run) if not _is_fault(each))


def _is_fault(incident: Incident) -> bool:
    return incident.is_error or incident.kind in _FAULTS


def _warnings(run: Run) -> Iterator[Incident]:
    """A live node goes on after its sensors have stopped, and warns of that."""
    for incident in run.events.incidents.values():
        is_afterwards = incident.first_t > run.duration + 1 and incident.kind == SILENT
        if not (is_afterwards or incident.kind in _TOLD_ELSEWHERE):
            yield incident


def _finding(grade: Grade, incident: Incident) -> Finding:
    """A warning gives the cause first, and then the remedy."""
    text, *times = re.split(r" \((\d+ times)\)$", incident.text)
    cause, *remedy = re.split(r"; |(?<=.{30}): ", text, maxsplit=1)
    evidence = f"{times[0]}, first at" if times else "At"
    evidence += f" {incident.first_t:.0f} s."
    return Finding(grade, f"{incident.source}: {cause}", evidence, sentence("".join(remedy)))


def recording(run: Run) -> Iterator[Finding]:
    totals: Counter[str] = Counter()
    for (kind, _), count in run.events.totals.items():
        totals[kind] += count
    for kind, (title, text) in _TROUBLES.items():
        if totals[kind]:
            yield Finding(Grade.FAIR, title, f"{totals[kind]} in all. {text}")
    for warning in run.bag_warnings:
        yield Finding(Grade.FAIR, "the bag is damaged", sentence(warning))
    if not run.reports:
        text = "Record /diagnostics too: they hold its warnings and its verdict on each sensor."
        yield Finding(Grade.GOOD, "the bag has no diagnostics of this filter", text)
