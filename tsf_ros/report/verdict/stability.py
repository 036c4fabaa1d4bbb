"""Divergence and jumps. They are judged from the estimates, so any bag shows them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tsf_ros.pipeline.diagnostics.health import OVERALL, SILENT
from tsf_ros.report.motion import Jump
from tsf_ros.report.run import Run
from tsf_ros.report.verdict.finding import Finding, Grade, length, sentence
from tsf_ros.sensors.constraints import runaway

_LASTING_S = 3
# Corrections shrink the covariance. Steps of this much a second that widen it are no corrections.
_WILD_STEPS_M = 3.0
# Multipath seldom moves fixes this far, and a filter that holds out against it gives way sooner.
_FAR_FROM_FIXES_M, _FAR_FOR_S, _LATENCY_S = 50.0, 10.0, 0.5
_UNEXPECTED_SIGMAS = 4.0
_START_S, _AFTER_FIRST_UPDATE_S = 2.5, 1.0
_MANY_JUMPS, _LARGE_JUMP_M, _LARGE_JUMP_DEG = 5, 20.0, 45.0
_NOTABLE_CORRECTION_M, _LARGE_CORRECTION_M = 1.0, 10.0
_SWITCHES = {"gps": "use_gps", "wheel": "use_wheels", "baro": "use_baro", "mag": "use_mag"}
_FOR_CONTROL = "For control, use odometry/local, which never jumps, or try world_frame:=odom."


def divergence(run: Run) -> Iterator[Finding]:
    signs = _not_a_number(run), _wild_steps(run), _runaway_speed(run), _far_from_fixes(run)
    if text := " ".join(sentence(sign) for sign in signs if sign):
        yield Finding(Grade.BAD, "the estimate diverged", text, _against_divergence(run))


def _not_a_number(run: Run) -> str:
    t = run.not_finite_t
    return "" if math.isnan(t) else f"it was NaN or infinite at {t:.0f} s"


def _wild_steps(run: Run) -> str:
    s = run.motion.seconds
    is_wild = np.diff(s.jumped_m) > _WILD_STEPS_M + 2 * s.speed[1:]
    is_wild &= np.diff(s.position_sigma_m) > 0
    if is_wild.sum() < _LASTING_S:
        return ""
    places = run.motion.position.arrays()[1][:, :3]
    reach_m = np.nanmax(np.linalg.norm(places - places[0], axis=1))
    return (
        f"from {s.t[:-1][is_wild][0]:.0f} s on, the position moved in steps that its velocity does "
        f"not explain, and got {length(reach_m)} from the start"
    )


def _runaway_speed(run: Run) -> str:
    s = run.motion.seconds
    is_aided = np.diff(s.speed_sigma, prepend=np.inf) <= 0
    top = np.maximum.accumulate(np.where(is_aided, s.speed, 0))
    is_runaway = (s.speed > 2 * top + runaway.MARGIN) & (s.t > _START_S)
    if is_runaway.sum() >= _LASTING_S:
        first = np.flatnonzero(is_runaway)[0]
        return (
            f"after {s.t[:first][is_aided[:first]].max(initial=0):.0f} s no sensor held the "
            f"velocity, and it grew from at most {top[first]:.2g} m/s to "
            f"{np.nanmax(s.speed):.3g} m/s"
        )
    # The filter's own guard knows which sensors it has, and so notices sooner.
    alarms = run.events.of_kind(runaway.KIND)
    return f"at {alarms[0].first_t:.0f} s the filter reported that it runs away" if alarms else ""


def _far_from_fixes(run: Run) -> str:
    if not run.fixes.series.count or (earth := run.earth) is None:
        return ""
    (t, fixes, estimates), s = run.fixes.placed(earth), run.motion.seconds
    off_m = np.abs(fixes - estimates)
    is_far = off_m > _FAR_FROM_FIXES_M + _LATENCY_S * np.interp(t, s.t, s.speed)
    steps = np.diff(t, prepend=t[0])
    if np.minimum(steps, 2 * np.median(steps))[is_far].sum() < _FAR_FOR_S:  # outages do not count
        return ""
    farthest = length(off_m[is_far].max())
    return f"from {t[is_far][0]:.0f} s on, it was up to {farthest} from the GPS fixes"


def _against_divergence(run: Run) -> str:
    silent = [each.source for each in run.events.of_kind(SILENT) if each.first_t < run.duration]
    checks = run.events.checks
    if silent and _runaway_speed(run):
        return f"An IMU alone cannot hold a position: find out why {silent[0]} went silent."
    if any(check.stated and OVERALL not in check.stated for check in checks.values()):
        return "An earlier version of the filter made this bag: replay its inputs with this one."
    used = [f"{switch}:=false" for name, switch in _SWITCHES.items() if name in checks]
    advice = "Check imu_mounting, gyro_scale and accel_scale"
    return advice + (f"; to find a faulty sensor, try {', or '.join(used)}." if used[1:] else ".")


def unexpected(run: Run, jumps: list[Jump]) -> list[Jump]:
    """Those that the covariance did not allow for."""
    later = _after_start(run, jumps)
    return [jump for jump in later if jump.size > _UNEXPECTED_SIGMAS * jump.sigma]


def _after_start(run: Run, jumps: list[Jump]) -> list[Jump]:
    """A sensor's first reading may set the position or the heading, just before its first χ²."""
    firsts = [check.first_t for check in run.events.checks.values()]
    return [
        jump
        for jump in jumps
        if jump.t > _START_S
        if not any(-_START_S < jump.t - first < _AFTER_FIRST_UPDATE_S for first in firsts)
    ]


def position_jumps(run: Run) -> Iterator[Finding]:
    if _wild_steps(run):
        return  # They are its divergence.
    jumps = run.motion.position_jumps
    later = _after_start(run, jumps)
    placings = [jump for jump in set(jumps) - set(later) if jump.t > _START_S]
    if placings and (largest := _largest(placings)).size > _LARGE_CORRECTION_M:
        text = f"It moved by {length(largest.size)} at {largest.t:.1f} s."
        yield Finding(Grade.GOOD, "a sensor's first reading set the position", text)
    if found := unexpected(run, jumps):
        largest = _largest(found)
        text = _describe(found, length(largest.size), length(largest.sigma))
        advice = f"{_remedy(run, largest)} {_FOR_CONTROL}".strip()
        yield Finding(_grade(found, _LARGE_JUMP_M), "the position jumped", text, advice)
    elif later and (largest := _largest(later)).size > _NOTABLE_CORRECTION_M:
        text = (
            f"The largest was {length(largest.size)} at {largest.t:.1f} s, within its covariance."
        )
        grade = Grade.FAIR if largest.size > _LARGE_CORRECTION_M else Grade.GOOD
        yield Finding(grade, "the position was corrected in steps", text, _FOR_CONTROL)


def attitude_jumps(run: Run) -> Iterator[Finding]:
    if found := unexpected(run, run.motion.attitude_jumps):
        largest = _largest(found)
        text = _describe(found, f"{largest.size:.0f}°", f"{largest.sigma:.2g}°")
        advice = _remedy(run, largest) or "Check imu_mounting and gyro_scale."
        yield Finding(_grade(found, _LARGE_JUMP_DEG), "the attitude jumped", text, advice)


def _largest(jumps: list[Jump]) -> Jump:
    return max(jumps, key=lambda jump: jump.size)


def _grade(jumps: list[Jump], large: float) -> Grade:
    return Grade.BAD if len(jumps) >= _MANY_JUMPS or _largest(jumps).size > large else Grade.FAIR


def _describe(jumps: list[Jump], size: str, sigma: str) -> str:
    how = f"{len(jumps)} times, at most by" if jumps[1:] else "once, by"
    return f"It jumped {how} {size} at {_largest(jumps).t:.1f} s, where σ was {sigma}."


def _remedy(run: Run, jump: Jump) -> str:
    """From what the filter said around that time."""
    for incident in run.events.incidents.values():
        if not incident.first_t - _START_S < jump.t < incident.last_t + _START_S:
            continue
        if incident.kind == "shifted":
            return (
                f"The filter gave way to {incident.source} after gate_timeout; if such shifts "
                "pass by themselves, as multipath does, try gate_timeout:=15."
            )
        if incident.kind == "realigned":
            return (
                f"The heading was realigned to {incident.source}; set hard_iron from `tsf "
                "calibrate mag`, or try use_mag:=false for a relative heading."
            )
    return ""
