"""Judge a filter by the recent mean of a normalised χ²."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from tsf_ros.filter.chi_square import quantile
from tsf_ros.fusion.journal import Innovation

_WINDOW = 100
_FEWEST = 20
_TAIL = 5e-4
# No real sensor's noise is known better than this, so a smaller mismatch is no news.
_TOLERATED_FACTOR = 2.0


class Verdict(NamedTuple):
    kind: str
    """Empty when all is well."""
    text: str
    values: dict[str, object]


class Chi2Window:
    """The last updates of one sensor.

    With `correlated`, the values are so alike that their mean is no surer than one of them.
    """

    def __init__(self, *, correlated: bool = False) -> None:
        self._correlated = correlated
        self._recent: deque[Innovation] = deque(maxlen=_WINDOW)
        self._sum = 0.0
        self.accepted = 0
        self.rejected = 0

    @property
    def overall_mean(self) -> float:
        """Over every accepted update since the start."""
        return self._sum / self.accepted if self.accepted else float("nan")

    @property
    def newest_t(self) -> float:
        return self._recent[-1].t if self._recent else float("nan")

    def add(self, innovation: Innovation) -> None:
        self._recent.append(innovation)
        if innovation.accepted:
            self.accepted += 1
            self._sum += innovation.chi2
        else:
            self.rejected += 1

    def restart(self) -> None:
        self._recent.clear()

    def verdict(self) -> Verdict:
        used = [item for item in self._recent if item.accepted]
        values: dict[str, object] = {"accepted": self.accepted, "rejected": self.rejected}
        if len(self._recent) >= _FEWEST and 2 * len(used) < len(self._recent):
            share = 1 - len(used) / len(self._recent)
            text = f"overconfident or disturbed: {share:.0%} of recent measurements were rejected"
            return Verdict("rejecting", text, values)
        if not used:
            return Verdict("", "too few updates to judge", values)
        dof = sum(item.dof for item in used)
        mean = sum(item.chi2 * item.dof for item in used) / dof
        free = round(dof / len(used)) if self._correlated else dof
        low = min(quantile(_TAIL, free) / free, 1 / _TOLERATED_FACTOR)
        high = max(quantile(1 - _TAIL, free) / free, _TOLERATED_FACTOR)
        values |= {"mean": mean, "lower bound": low, "upper bound": high, "window": len(used)}
        found = f"mean χ² is {mean:.3g}"
        if len(used) < _FEWEST:
            return Verdict("", "too few updates to judge", values)
        if mean > high:
            text = f"overconfident: {found}, above {high:.3g}; the noise is set too low"
            return Verdict("overconfident", text + ", or the model misses something", values)
        if mean >= low:
            return Verdict("", f"consistent: {found}, within {low:.3g} to {high:.3g}", values)
        if any(item.noise_is_bound for item in used):
            text = f"consistent: {found}, and the noise is an upper bound"
            times = f", about {mean**-0.5:.2g} times the observed" if mean > 1e-4 else ""
            return Verdict("", text + times, values)
        text = f"too cautious: {found}, below {low:.3g}; the noise is set too high"
        return Verdict("cautious", text, values)
