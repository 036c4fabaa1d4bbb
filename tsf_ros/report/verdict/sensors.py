"""How each sensor agreed with the filter, in the words of the diagnostics."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tsf_ros.pipeline.diagnostics.consistency import AT_REST, TOLERATED_FACTOR, Kind
from tsf_ros.report.events import Check
from tsf_ros.report.run import Run
from tsf_ros.report.verdict.finding import Finding, Grade, sentence

_NOTABLE_SHARE = 0.1  # of the reports that judged a sensor
_NOTABLE_REJECTIONS = 0.1  # of its updates
_FEWEST_UPDATES = 20


def is_judged(run: Run) -> bool:
    return any(check.kind is not Kind.UNJUDGED for check in run.events.checks.values())


def wrong_noise(run: Run) -> Iterator[Finding]:
    for _, check in sorted(run.events.checks.items()):
        if _has_wrong_noise(check):
            yield _finding(Grade.BAD, check)
        elif not check.stated and check.values.count > _FEWEST_UPDATES:
            yield from _without_diagnostics(check)


def _has_wrong_noise(check: Check) -> bool:
    return check.kind is Kind.OVERCONFIDENT and check.name not in (*AT_REST, "state")


def _finding(grade: Grade, check: Check) -> Finding:
    evidence, _, advice = check.overall.partition(": ")[2].partition("; ")
    title = f"chi2/{check.name} was {check.kind.value}"
    return Finding(grade, title, sentence(evidence), sentence(advice))


def consistency(run: Run) -> Iterator[Finding]:
    checks = [c for _, c in sorted(run.events.checks.items()) if not _has_wrong_noise(c)]
    if run.attitude_errors.series.count:  # then the errors themselves are judged
        checks = [c for c in checks if c.name != "state" or c.kind is Kind.OVERCONFIDENT]
    low = []
    for check in checks:
        if check.kind.is_fault:
            is_brief = check.kind is Kind.AT_TIMES and check.history.high_share <= _NOTABLE_SHARE
            yield _finding(Grade.GOOD if is_brief else Grade.FAIR, check)
        elif "; try " in check.overall:
            yield _finding(Grade.GOOD, check)
        elif check.kind is Kind.CONSERVATIVE:
            low.append(check)
    if fitting := [check for check in checks if check.kind is Kind.CONSISTENT]:
        yield Finding(Grade.GOOD, "χ² was within its bounds", f"{_means(fitting)}; 1 is expected.")
    if low:
        text = f"{_means(low)}. That noise is learnt or only an upper bound: there is nothing "
        text += "to set, and such a χ² does not show whether the covariance is right."
        yield Finding(Grade.GOOD, "χ² was well below 1", text)


def _means(checks: list[Check]) -> str:
    return "The mean was " + ", ".join(f"{check.mean:.3g} for {check.name}" for check in checks)


def _without_diagnostics(check: Check) -> Iterator[Finding]:
    if (median := float(np.median(check.values.arrays()[1]))) > 2 * TOLERATED_FACTOR:
        title = f"chi2/{check.name} was {Kind.OVERCONFIDENT.value}"
        text = f"Its median was about {median:.2g}, and 1 is expected."
        advice = "Record /diagnostics too, which name the parameter and a value to try."
        yield Finding(Grade.BAD, title, text, advice)


def rejections(run: Run) -> Iterator[Finding]:
    checks = sorted(run.events.checks.items())
    if gated := [check for name, check in checks if check.rejected and name not in AT_REST]:
        text = ", ".join(f"{c.rejected} of {c.updates} for {c.name}" for c in gated) + "."
        if any(check.rejected > _NOTABLE_REJECTIONS * check.updates for check in gated):
            advice = "Check that sensor's covariance, stamps and mounting."
            yield Finding(Grade.FAIR, "many measurements were rejected as outliers", text, advice)
        else:
            yield Finding(Grade.GOOD, "some measurements were rejected as outliers", text)
