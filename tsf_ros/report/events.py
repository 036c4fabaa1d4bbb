"""What happened when: gaps in the estimates, and all that the filter's diagnostics said."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from tsf_ros.pipeline.port import Message
from tsf_ros.report.series import Series

MOST_KINDS = 40  # of lanes, of warnings and of sensors; the filters have far fewer
_LONGEST_TEXT = 400


@dataclass
class Incident:
    """Every report of one warning, whatever numbers its text held."""

    source: str
    text: str
    first_t: float
    last_t: float
    reports: int = 0


@dataclass
class Check:
    """One χ² topic, and what the filter made of it."""

    values: Series = field(default_factory=Series)
    window: Series = field(default_factory=Series)
    """The recent mean, and its lower and upper bound."""
    verdicts: Counter[str] = field(default_factory=Counter)
    rejected: int = 0

    def share(self, verdict: str) -> float:
        return self.verdicts[verdict] / max(1, self.verdicts.total())


def number(values: Mapping[str, str], key: str) -> float:
    try:
        return float(values[key])
    except (KeyError, ValueError):
        return math.nan


class Events:
    def __init__(self) -> None:
        self.lanes: defaultdict[tuple[str, str], Series] = defaultdict(Series)
        """Durations, by (kind, source)."""
        self.incidents: dict[tuple[str, str], Incident] = {}
        self.checks: dict[str, Check] = {}
        self.totals: Counter[tuple[str, str]] = Counter()
        """How much each lane stands for: messages, reports or gaps."""
        self.overflowed = False
        self._counters: dict[tuple[str, str], float] = {}

    def mark(self, kind: str, source: str, t: float, duration: float = 0.0, count: int = 1) -> None:
        if self._has_room(self.lanes, (kind, source)):
            self.lanes[kind, source].add(t, [duration])
            self.totals[kind, source] += count

    def check(self, topic: str) -> Check | None:
        name = topic.rpartition("chi2/")[2][:_LONGEST_TEXT]
        if name not in self.checks and self._has_room(self.checks, name):
            self.checks[name] = Check()
        return self.checks.get(name)

    def add_status(self, t: float, status: Message, values: Mapping[str, str]) -> None:
        source, text = status.name.partition(": ")[2][:_LONGEST_TEXT], status.message
        dropped = sum(number(values, key) for key in values if key.startswith("dropped"))
        self._count("dropped", source, t, dropped)
        self._count("restart", source, t, number(values, "restarts"))
        if "rejected" in values and (check := self.check(source)):
            check.rejected += self._count("rejected", source, t, number(values, "rejected"))
            if judged := re.match("consistent|overconfident|too cautious", text):
                check.verdicts[judged[0]] += 1
                keys = ("mean", "lower bound", "upper bound")
                check.window.add(t, [number(values, key) for key in keys])
        # Waiting to align is how every run begins.
        if status.level and source != "filter":
            self.mark("warning", source, t)
            for part in text.split(" | "):
                self._note(t, source, part[:_LONGEST_TEXT])

    def _note(self, t: float, source: str, text: str) -> None:
        key = source, re.sub(r"-?\d[\d.e+-]*", "", text)
        if self._has_room(self.incidents, key):
            incident = self.incidents.setdefault(key, Incident(source, text, t, t))
            incident.last_t = t
            incident.reports += 1

    def _count(self, kind: str, source: str, t: float, total: float) -> int:
        """Mark, and return, what a running total has grown by."""
        if not 0 < total < 1e15 or not self._has_room(self.lanes, (kind, source)):
            return 0
        before = self._counters.get((kind, source), 0)
        growth = int(total - before if total >= before else total)  # less: a new node
        if growth:
            self._counters[kind, source] = total
            self.mark(kind, source, t, count=growth)
        return growth

    def _has_room(self, table: Collection[object], key: object) -> bool:
        has_room = key in table or len(table) < MOST_KINDS
        self.overflowed |= not has_room
        return has_room
