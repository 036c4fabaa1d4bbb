"""Judge a filter by a normalised χ²: by its recent mean, and over the whole run."""

from __future__ import annotations

import enum
import math
import statistics
from collections import Counter, deque
from typing import NamedTuple

from tsf_ros.filter.chi_square import quantile
from tsf_ros.fusion.journal import Innovation

AT_REST = ("rest", "zero_velocity")
"""Updates whose rejection only means that the body was moving after all."""
_WINDOW = 100
_FEWEST = 20
_TAIL = 5e-4
# No real sensor's noise is known better than this, so a smaller mismatch is no news.
TOLERATED_FACTOR = 2.0
# An excess in fewer reports than these is a disturbance, and not a wrong noise.
_LASTING_REPORTS, _LASTING_SHARE = 5, 1 / 3


class Kind(enum.Enum):
    """The value is how its text begins."""

    UNJUDGED = "too few updates to judge"
    CONSISTENT = "consistent"
    CONSERVATIVE = "conservative"
    """χ² is low, and that is no fault."""
    CAUTIOUS = "too cautious"
    OVERCONFIDENT = "overconfident"
    REJECTING = "overconfident or disturbed"
    AT_TIMES = "overconfident at times"

    @classmethod
    def of(cls, text: str) -> Kind:
        word = text.partition(":")[0]
        return next((kind for kind in cls if kind.value == word), cls.UNJUDGED)

    @property
    def is_fault(self) -> bool:
        return self not in (Kind.UNJUDGED, Kind.CONSISTENT, Kind.CONSERVATIVE)


class Verdict(NamedTuple):
    kind: Kind
    evidence: str = ""
    excess: float = math.nan
    """The observed variance over the expected one."""

    def text(self, advice: str = "") -> str:
        return (
            self.kind.value
            + f": {self.evidence}" * bool(self.evidence)
            + f"; {advice}" * bool(advice)
        )


class History:
    """Makes one verdict of those of all reports, so no noise is both too high and too low."""

    def __init__(self) -> None:
        self._kinds: Counter[Kind] = Counter()
        self._log_excess = 0.0

    def add(self, verdict: Verdict) -> None:
        if verdict.kind is not Kind.UNJUDGED:
            self._kinds[verdict.kind] += 1
        if verdict.kind in (Kind.OVERCONFIDENT, Kind.REJECTING):
            self._log_excess += math.log(min(max(1.0, verdict.excess), 1e12))

    @property
    def high_share(self) -> float:
        return self._high / max(1, self._kinds.total())

    @property
    def _high(self) -> int:
        return self._kinds[Kind.OVERCONFIDENT] + self._kinds[Kind.REJECTING]

    def verdict(self, mean: float) -> Verdict:
        """`mean` is that of all accepted updates."""
        kinds, high = self._kinds, self._high
        if not kinds:
            return Verdict(Kind.UNJUDGED)
        if high:
            evidence = f"χ² was too high in {high} of {kinds.total()} reports"
            is_lasting = high >= _LASTING_REPORTS and self.high_share >= _LASTING_SHARE
            kind = Kind.OVERCONFIDENT if is_lasting else Kind.AT_TIMES
            return Verdict(kind, evidence, math.exp(self._log_excess / high))
        kind = Kind.CONSISTENT
        if mean < 1 / TOLERATED_FACTOR and kinds[kind] < kinds.total():
            kind = Kind.CAUTIOUS if 2 * kinds[Kind.CAUTIOUS] > kinds.total() else Kind.CONSERVATIVE
        return Verdict(kind, f"mean χ² is {mean:.3g}", mean)


class Chi2Window:
    """The last updates of one sensor.

    With `correlated`, the values are so alike that their mean is no surer than one of them. With
    `detects`, the gate is how the filter tells whether the update applies, so it may reject any.
    """

    def __init__(self, *, correlated: bool = False, detects: bool = False) -> None:
        self._correlated, self._detects = correlated, detects
        self._recent: deque[Innovation] = deque(maxlen=_WINDOW)
        self._sum = 0.0
        self.accepted = 0
        self.rejected = 0
        self.history = History()

    @property
    def overall_mean(self) -> float:
        """Over every accepted update since the start."""
        return self._sum / self.accepted if self.accepted else math.nan

    @property
    def overall(self) -> Verdict:
        return self.history.verdict(self.overall_mean)

    @property
    def newest_t(self) -> float:
        return self._recent[-1].t if self._recent else math.nan

    def add(self, innovation: Innovation) -> None:
        if innovation.accepted or not self._detects:
            self._recent.append(innovation)
        if innovation.accepted:
            self.accepted += 1
            self._sum += innovation.chi2
        else:
            self.rejected += 1

    def restart(self) -> None:
        self._recent.clear()

    def verdict(self) -> tuple[Verdict, dict[str, object]]:
        """Of the recent updates, with the numbers behind it."""
        used = [item for item in self._recent if item.accepted]
        values: dict[str, object] = {"accepted": self.accepted, "rejected": self.rejected}
        if len(self._recent) >= _FEWEST and 2 * len(used) < len(self._recent):
            evidence = (
                f"{1 - len(used) / len(self._recent):.0%} of recent measurements were rejected"
            )
            return Verdict(Kind.REJECTING, evidence, self._median_excess()), values
        if not used:
            return Verdict(Kind.UNJUDGED), values
        dof = sum(item.dof for item in used)
        mean = sum(item.chi2 * item.dof for item in used) / dof
        free = round(dof / len(used)) if self._correlated else dof
        low = min(quantile(_TAIL, free) / free, 1 / TOLERATED_FACTOR)
        high = max(quantile(1 - _TAIL, free) / free, TOLERATED_FACTOR)
        values |= {"mean": mean, "lower bound": low, "upper bound": high, "window": len(used)}
        found = f"mean χ² is {mean:.3g}"
        if len(used) < _FEWEST:
            return Verdict(Kind.UNJUDGED), values
        if mean > high:
            excess = max(mean, self._median_excess())
            return Verdict(Kind.OVERCONFIDENT, f"{found}, above {high:.3g}", excess), values
        if mean >= low:
            return Verdict(
                Kind.CONSISTENT, f"{found}, within {low:.3g} to {high:.3g}", mean
            ), values
        is_bound = any(item.noise_is_bound for item in used)
        kind = Kind.CONSERVATIVE if is_bound else Kind.CAUTIOUS
        return Verdict(kind, f"{found}, below {low:.3g}", mean), values

    def _median_excess(self) -> float:
        """The gate cuts off the mean, but not the median of all updates, rejected or not."""
        return statistics.median(
            item.chi2 * item.dof / quantile(0.5, item.dof) for item in self._recent
        )
