"""Say in plain words how a run went."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from tsf_ros.report.run import Run

_NOTABLE_SHARE = 0.1  # of the reports that judged a sensor
_LEAST_INSIDE = 0.9  # 99.7 % is expected, but the errors of one run are far from independent
_TROUBLES = {
    "gap": "Gaps in the estimates",
    "clock jump": "Jumps of the clock, which the time axis leaves out",
    "restart": "Restarts of the filter",
    "dropped": "Messages that the filter dropped",
    "unreadable": "Damaged messages in the bag",
}


class Verdict(NamedTuple):
    grade: str
    """good, fair or bad."""
    headline: str
    findings: list[str]


def _evidence(run: Run) -> tuple[list[str], list[str], list[str]]:
    """What truth and χ² say of the filter's uncertainty: the bad, the fair and the good."""
    bad: list[str] = []
    fair: list[str] = []
    good: list[str] = []
    for name, errors in (("attitude", run.attitude_errors), ("position", run.position_errors)):
        if errors.series.count:
            (good if errors.share_inside >= _LEAST_INSIDE else bad).append(
                f"Against the truth, the {name} is off by {errors.rms:.3g}{errors.unit} RMS, and "
                f"{errors.share_inside:.1%} of its errors lie within the filter's 3σ."
            )
    consistent = []
    for name, check in sorted(run.events.checks.items()):
        if (share := check.share("overconfident")) > _NOTABLE_SHARE:
            bad.append(
                f"{name} disagreed with the filter by more than the noise allows, {share:.0%} of "
                "the time: it is disturbed, its noise is set too low, or the model is wrong."
            )
        elif (share := check.share("too cautious")) > _NOTABLE_SHARE:
            fair.append(f"{name} was better than its noise setting says, {share:.0%} of the time.")
        elif check.verdicts:
            consistent.append(name)
    if consistent:
        good.append(f"χ² was as expected for {', '.join(consistent)}.")
    return bad, fair, good


def judge(run: Run) -> Verdict:
    bad, fair, good = _evidence(run)
    is_judged = bool(bad or fair or good)

    totals: Counter[str] = Counter()
    for (kind, _), count in run.events.totals.items():
        totals[kind] += count
    fair += [f"{text}: {totals[kind]}." for kind, text in _TROUBLES.items() if totals[kind]]
    if sources := dict.fromkeys(incident.source for incident in run.events.incidents.values()):
        fair.append(f"The filter warned about {', '.join(sources)}; see the warnings below.")
    fair += run.bag_warnings
    findings = [*bad, *fair, *good]
    if totals["rejected"]:
        findings.append(f"Measurements rejected as outliers: {totals['rejected']}.")
    if not run.reports:
        findings.append("The bag has no /diagnostics of this filter, so its warnings are unknown.")

    if bad:
        return Verdict("bad", "Take care: the filter was surer than the data allow.", findings)
    if not is_judged:
        return Verdict("fair", "The bag holds too little to judge the filter.", findings)
    if fair:
        return Verdict("fair", "No lasting overconfidence, but some things need a look.", findings)
    return Verdict("good", "The filter was consistent: its uncertainty fits the data.", findings)
