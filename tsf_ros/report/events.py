"""What happened when: gaps in the estimates, and all that the filter's diagnostics said."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from tsf_ros.pipeline.diagnostics import health
from tsf_ros.pipeline.diagnostics.advice import Adviser
from tsf_ros.pipeline.diagnostics.consistency import History, Kind, Verdict
from tsf_ros.pipeline.port import Message
from tsf_ros.report.series import Series

MOST_KINDS = 40  # of lanes, of warnings and of sensors; the filters have far fewer
_LONGEST_TEXT = 600
_ERROR = 2
_BOUNDED_NOISE = ("gps", "wheel")
_SILENCE = re.compile("gone silent|no message has arrived")
# The first release gave the text of a warning, and not its kind.
_KINDS_BY_TEXT = {
    "has gone silent": health.SILENT,
    "nothing usable has come": "unaided",
    "rejected a measurement": "rejected",
    "accepted a lasting shift": "shifted",
    "north": "realigned",
    "see accel_scale": "acceleration unit",
    "set gyro_scale to": "angular velocity unit",
}


@dataclass
class Incident:
    """Every report of one warning, whatever numbers its text held."""

    source: str
    kind: str
    text: str
    first_t: float
    last_t: float
    """When its count last grew."""
    is_error: bool = False


@dataclass
class Check:
    """One χ² topic, and what the filter made of it."""

    name: str
    values: Series = field(default_factory=Series)
    window: Series = field(default_factory=Series)
    """The recent mean, and its lower and upper bound."""
    history: History = field(default_factory=History)
    first_t: float = math.inf
    """Of an update."""
    stated: Mapping[str, str] = field(default_factory=dict)
    """The values of its newest status. Like replay's summary, they cover the whole run."""
    _recent_sum: float = 0.0
    _recent_count: int = 0

    @property
    def rejected(self) -> int:
        return _count(self.stated, "rejected")

    @property
    def updates(self) -> int:
        return _count(self.stated, "accepted") + self.rejected or self.values.count

    @property
    def mean(self) -> float:
        """Of the accepted updates. The first release stated only the recent means."""
        if health.OVERALL_MEAN in self.stated or not self._recent_count:
            return number(self.stated, health.OVERALL_MEAN)
        return self._recent_sum / self._recent_count

    @property
    def overall(self) -> str:
        """The verdict on the whole run, with its advice."""
        if text := self.stated.get(health.OVERALL):
            return text[:_LONGEST_TEXT]
        verdict = self.history.verdict(self.mean)
        return verdict.text(Adviser.generic().advice(self.name, verdict))

    @property
    def kind(self) -> Kind:
        return Kind.of(self.overall)

    def add_status(self, t: float, text: str, values: Mapping[str, str]) -> None:
        self.stated, kind = values, Kind.of(text)
        if self.updates:
            self.first_t = min(self.first_t, t)
        if kind is Kind.UNJUDGED:
            return
        mean, low, high = (number(values, key) for key in ("mean", "lower bound", "upper bound"))
        if mean < low and (kind is Kind.CONSISTENT or self.name in _BOUNDED_NOISE):
            kind = Kind.CONSERVATIVE  # which the first release had no word for
        self.history.add(Verdict(kind, excess=mean))
        self.window.add(t, [mean, low, high])
        if math.isfinite(mean):
            self._recent_sum, self._recent_count = self._recent_sum + mean, self._recent_count + 1


def number(values: Mapping[str, str], key: str) -> float:
    try:
        return float(values[key])
    except (KeyError, ValueError):
        return math.nan


def _count(values: Mapping[str, str], key: str) -> int:
    return int(total) if 0 < (total := number(values, key)) < 1e15 else 0


def _unlisted(status: Message) -> dict[str, str]:
    """The recent warnings in a status of the first release, by kind."""
    kinds = {}
    for text in status.message.split(" | ") if status.level else ():
        known = [kind for words, kind in _KINDS_BY_TEXT.items() if words in text]
        kinds[known[0] if known else re.sub(r"-?\d[\d.e+-]*", "", text)] = text
    return kinds


class Events:
    def __init__(self) -> None:
        self.lanes: defaultdict[tuple[str, str], Series] = defaultdict(Series)
        """Durations, by (kind, source)."""
        self.incidents: dict[tuple[str, str], Incident] = {}
        self.checks: dict[str, Check] = {}
        self.received: Counter[str] = Counter()
        """By the filter, on each of its input topics."""
        self.totals: Counter[tuple[str, str]] = Counter()
        """How much each lane stands for: messages, reports or gaps."""
        self.overflowed = False
        self._listed: dict[str, set[str]] = {}
        self._counters: dict[tuple[str, str], int] = {}

    def mark(self, kind: str, source: str, t: float, duration: float = 0.0, count: int = 1) -> None:
        if self._has_room(self.lanes, (kind, source)):
            self.lanes[kind, source].add(t, [duration])
            self.totals[kind, source] += count

    def check(self, topic: str) -> Check | None:
        name = topic.rpartition("chi2/")[2][:_LONGEST_TEXT]
        if name not in self.checks and self._has_room(self.checks, name):
            self.checks[name] = Check(name)
        return self.checks.get(name)

    def add_status(self, t: float, status: Message, values: Mapping[str, str]) -> None:
        source = status.name.partition(": ")[2][:_LONGEST_TEXT]
        dropped = sum(_count(values, key) for key in values if key.startswith("dropped"))
        self._mark_growth("dropped", source, t, dropped)
        self._mark_growth("restart", source, t, _count(values, "restarts"))
        if status.level and source != "filter":  # Waiting to align is how every run begins.
            self.mark("warning", source, t)
        if "rejected" in values and (check := self.check(source)):
            check.add_status(t, status.message, values)
            self._mark_growth("rejected", source, t, check.rejected)
        elif "received" in values and self._has_room(self.received, source):
            self._add_warnings(t, source, status, values)

    def of_kind(self, kind: str) -> list[Incident]:
        return [incident for incident in self.incidents.values() if incident.kind == kind]

    def _add_warnings(
        self, t: float, source: str, status: Message, values: Mapping[str, str]
    ) -> None:
        """A status lists every warning so far, with its count, unless the filter took it back."""
        listed = {
            key.removeprefix(health.WARNING): text
            for key, text in values.items()
            if key.startswith(health.WARNING)
        }
        if (received := _count(values, "received")) >= self.received[source]:  # else a new node
            for kind in self._listed.get(source, set()) - listed.keys():
                self.incidents.pop((source, kind), None)
        self.received[source], self._listed[source] = received, set(listed)
        is_silent = bool(_SILENCE.search(status.message))
        for kind, text in (listed or _unlisted(status)).items():
            is_wait = not t and _SILENCE.search(text)  # for a driver to start
            if is_wait or not self._has_room(self.incidents, (source, kind)):
                continue
            new = Incident(source, kind.rpartition(": ")[2], text[:_LONGEST_TEXT], t, t)
            incident = self.incidents.setdefault((source, kind), new)
            if not listed:
                incident.last_t = t
            elif incident.text != new.text:
                incident.text, incident.last_t = new.text, t
            incident.is_error |= status.level == _ERROR and incident.last_t == t and not is_silent

    def _mark_growth(self, kind: str, source: str, t: float, total: int) -> None:
        if not total or not self._has_room(self.lanes, (kind, source)):
            return
        before = self._counters.get((kind, source), 0)
        if growth := total - before if total >= before else total:  # less: a new node
            self._counters[kind, source] = total
            self.mark(kind, source, t, count=growth)

    def _has_room(self, table: Collection[object], key: object) -> bool:
        has_room = key in table or len(table) < MOST_KINDS
        self.overflowed |= not has_room
        return has_room
