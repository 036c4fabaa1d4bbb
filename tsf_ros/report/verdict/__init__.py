"""Say how a run went: what matters most comes first, and each finding says what to try."""

from __future__ import annotations

from typing import NamedTuple

from tsf_ros.report.run import Run
from tsf_ros.report.verdict import sensors, setup, stability, uncertainty
from tsf_ros.report.verdict.finding import Finding, Grade

_EFFECTS = (
    stability.position_jumps,
    stability.attitude_jumps,
    uncertainty.unknown_states,
    uncertainty.against_truth,
    sensors.consistency,
    sensors.rejections,
)


class Verdict(NamedTuple):
    grade: Grade
    headline: str
    findings: list[Finding]


def judge(run: Run) -> Verdict:
    """Within a grade, divergence comes first, then causes, and then what may be their effects."""
    causes = [*setup.mounting(run), *setup.faults(run)]
    # To tune the filter to a wrong set-up would only hide it.
    causes += [each._replace(advice="") if causes else each for each in sensors.wrong_noise(run)]
    divergence = list(stability.divergence(run))
    effects = [finding for find in _EFFECTS for finding in find(run)]
    if causes:
        divergence = [each._replace(advice="The likely cause follows.") for each in divergence]
        effects = [each._replace(advice="") for each in effects]
    rest = [*setup.other_warnings(run), *setup.recording(run)]
    findings = sorted(divergence + causes + effects + rest, key=lambda each: each.grade)
    if findings and (first := findings[0]).grade is not Grade.GOOD:
        opening = "Serious" if first.grade is Grade.BAD else "Needs a look"
        return Verdict(first.grade, f"{opening}: {first.title}.", findings)
    if not (run.attitude_errors.series.count or sensors.is_judged(run)):
        return Verdict(
            Grade.FAIR, "No fault shows, but the bag holds too little to judge.", findings
        )
    return Verdict(Grade.GOOD, "No fault was found.", findings)
