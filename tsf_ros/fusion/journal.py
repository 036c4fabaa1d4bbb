"""What an estimator reports beside its estimate."""

from __future__ import annotations

import math
from collections import Counter, OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Innovation:
    """How well one measurement agreed with its prediction."""

    sensor: str
    t: float
    chi2: float
    """Divided by `dof`, so 1 is expected."""
    dof: int
    accepted: bool
    noise_is_bound: bool = False
    """The noise is only an upper bound, so a low χ² is no fault."""

    def __init__(
        self,
        sensor: str,
        t: float,
        chi2: float,
        dof: int,
        accepted: bool,
        noise_is_bound: bool = False,
    ) -> None:
        # A frozen dataclass's own takes three times as long, and there is one for every update.
        members = self.__dict__
        members["sensor"], members["t"], members["chi2"], members["dof"] = sensor, t, chi2, dof
        members["accepted"], members["noise_is_bound"] = accepted, noise_is_bound


@dataclass(frozen=True)
class Notice:
    """Something that the user should hear of. The text says what to change, if anything."""

    sensor: str
    t: float
    kind: str
    """The same for repeats, so that they can be throttled. A release may reword it."""
    text: str


class Journal:
    """Collects the reports until they are taken. A rewound filter does not report twice."""

    CAPACITY = 1000

    def __init__(self) -> None:
        self.dropped: Counter[tuple[str, str]] = Counter()
        self.variances: dict[str, Sequence[float]] = {}
        """Of each sensor's newest reading, in the unit of its `noise_stddev`."""
        self._innovations: dict[tuple[str, float], Innovation] = {}
        self._taken_until: dict[str, float] = {}
        self._notices: dict[tuple[str, str], Notice] = {}
        self._announced_until: dict[tuple[str, str], float] = {}
        self._said: set[tuple[str, str]] = set()
        self._dropped_in_play: OrderedDict[tuple[str, float], None] = OrderedDict()

    def drop(self, sensor: str, t: float, reason: str, advice: str = "") -> None:
        self.dropped[sensor, reason] += 1
        self.explain_drop(sensor, t, reason, advice)

    def explain_drop(self, sensor: str, t: float, reason: str, advice: str) -> None:
        text = f"dropped a sample: {reason}" + (f"; {advice}" if advice else "")
        self._notices[sensor, reason] = Notice(sensor, t, reason, text)

    def drop_once(self, sensor: str, t: float, reason: str, advice: str) -> None:
        """For a sample that is in the timeline, and may be played again."""
        if (sensor, t) not in self._dropped_in_play:
            self._dropped_in_play[sensor, t] = None
            if len(self._dropped_in_play) > 10 * self.CAPACITY:
                self._dropped_in_play.popitem(last=False)
            self.drop(sensor, t, reason, advice)

    def notice(self, sensor: str, t: float, kind: str, text: str) -> None:
        if t > self._announced_until.get((sensor, kind), -math.inf):
            self._announced_until[sensor, kind] = t
            self._notices[sensor, kind] = Notice(sensor, t, kind, text)

    def notice_once(self, sensor: str, t: float, kind: str, text: str) -> None:
        """For a fault of the set-up, which no later sample will change."""
        if (sensor, kind) not in self._said:
            self._said.add((sensor, kind))
            self._notices[sensor, kind] = Notice(sensor, t, kind, text)

    def record(self, innovation: Innovation) -> None:
        if innovation.t > self._taken_until.get(innovation.sensor, -math.inf):
            if len(self._innovations) >= 2 * self.CAPACITY:
                self._innovations = dict(list(self._innovations.items())[self.CAPACITY :])
            self._innovations[innovation.sensor, innovation.t] = innovation

    def restart_time(self) -> None:
        self._taken_until.clear()
        self._announced_until.clear()
        self._dropped_in_play.clear()

    def take_innovations(self) -> list[Innovation]:
        if not self._innovations:
            return []
        taken = list(self._innovations.values())
        self._innovations.clear()
        for innovation in taken:
            self._taken_until[innovation.sensor] = innovation.t
        return taken

    def take_notices(self) -> list[Notice]:
        if not self._notices:
            return []
        taken = list(self._notices.values())
        self._notices.clear()
        return taken
