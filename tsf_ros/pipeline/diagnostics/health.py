"""Warnings and /diagnostics: what came in, what was dropped, and whether the filter is honest.

The only clock here is the count of reports, which the pipeline's owner asks for once a second.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tsf_ros.pipeline.diagnostics.advice import Adviser
from tsf_ros.pipeline.diagnostics.consistency import AT_REST, Chi2Window, Kind
from tsf_ros.pipeline.port import Message, Port
from tsf_ros.pipeline.topics import DIAGNOSTICS_TYPE

NO_RECENT_UPDATES = "no recent updates"
# Keys of a status's values. They hold what replay's summary prints, and `tsf report` reads them.
WARNING, OVERALL, OVERALL_MEAN = "warning: ", "overall", "overall mean"
SILENT = "silent"
_REPORTS_BETWEEN_LOGS = 60
_REPORTS_SHOWING_A_WARNING = 5


class Status(NamedTuple):
    """One DiagnosticStatus."""

    name: str
    level: str
    """OK, WARN or ERROR, by name: rclpy has these constants as bytes, and rosbags as integers."""
    text: str
    values: Mapping[str, object]


@dataclass
class Complaint:
    """Every warning of one kind about one topic."""

    text: str
    fullest_text: str
    """The first of those with the most words, as advice may come only once a fault has lasted."""
    is_error: bool = False
    count: int = 0
    episodes: int = 0
    """A warning that is raised in every second is one episode."""
    raised_at: float = -math.inf
    logged_at: float = -math.inf


class Health:
    def __init__(self, port: Port, timeout_s: float, pacers: Sequence[str]) -> None:
        """The `pacers` are the topics that time moves on by, so no stamp can show their silence."""
        self._port, self._timeout_s = port, timeout_s
        self._pacers = dict.fromkeys(pacers, (0, 0))  # a count of messages, and of reports by then
        self.received: Counter[str] = Counter()
        self.dropped: Counter[tuple[str, str]] = Counter()
        self.complaints: dict[tuple[str, str], Complaint] = {}
        self.windows: dict[str, Chi2Window] = {}
        self.adviser = Adviser.generic()
        self.now = math.nan
        """The stamp of the newest estimate."""
        self._expected: dict[str, str] = {}
        self._awaited: set[str] = set()
        self._fed_by: dict[str, str] = {}
        self._heard_t: defaultdict[str, float] = defaultdict(lambda: -math.inf)
        self._all_dropped: Mapping[tuple[str, str], int] = {}
        self._start_t = math.nan
        self._reports = 0
        self._reported_t = math.nan

    @property
    def has_begun(self) -> bool:
        return any(self.received[topic] for topic in self._pacers)

    def keep_waiting(self) -> None:
        """Count the wait for the first message from the next report on."""
        self._pacers = dict.fromkeys(self._pacers, (0, self._reports + 1))

    def expect(self, topic: str, advice: str, *, starts_filter: bool = False) -> None:
        """Warn, with this advice, whenever the topic is silent. The first advice stands."""
        self._expected.setdefault(topic, advice)
        if starts_filter:
            self._awaited.add(topic)

    def watch(self, chi2_topic: str, fed_by: str, *, correlated: bool = False) -> None:
        detects = chi2_topic.removeprefix("chi2/") in AT_REST
        self.windows[chi2_topic] = Chi2Window(correlated=correlated, detects=detects)
        self._fed_by[chi2_topic] = fed_by

    def heard(self, topic: str, t: float) -> None:
        self.received[topic] += 1
        if self.received[topic] == 1:  # Its driver only started later.
            self.complaints.pop((topic, SILENT), None)
        # A topic with old stamps is late, not silent.
        self._heard_t[topic] = self.now if self.now > t else t

    def restart(self, t: float) -> None:
        self._start_t = t
        self._heard_t.clear()
        for window in self.windows.values():
            window.restart()

    def drop(self, topic: str, reason: str, text: str, count: int = 1) -> None:
        self.dropped[topic, reason] += count
        self.warn(topic, reason, text)

    def drop_unreadable(self, topic: str) -> None:
        self.drop(topic, "unreadable", "a damaged message is dropped")

    def warn(self, topic: str, kind: str, text: str, *, is_error: bool = False) -> None:
        complaint = self.complaints.get((topic, kind))
        if complaint is None:
            complaint = self.complaints[topic, kind] = Complaint(text, text, is_error)
        complaint.episodes += self._reports - complaint.raised_at > 1
        complaint.text, complaint.raised_at = text, self._reports
        complaint.count += 1
        says_more = text.count(" ") > complaint.fullest_text.count(" ")
        if says_more:
            complaint.fullest_text = text
        if says_more or self._reports - complaint.logged_at >= _REPORTS_BETWEEN_LOGS:
            complaint.logged_at = self._reports
            times = self._times(topic, kind)
            repeats = f" ({times} times so far)" if times > 1 else ""
            self._port.warn(f"{self._port.resolve(topic)}: {text}{repeats}")

    def warn_once(self, topic: str, kind: str, text: str) -> None:
        if (topic, kind) not in self.complaints:
            self.warn(topic, kind, text)

    def withdraw(self, topic: str, kind: str) -> None:
        """The warning has turned out to be wrong."""
        self.complaints.pop((topic, kind), None)

    def warnings(self) -> Iterator[tuple[str, str, bool]]:
        """Topic, text and whether it is an error, for the run up to the last report."""
        for (topic, kind), complaint in self.complaints.items():
            if topic not in self.windows:
                yield topic, self._summed_up(topic, kind), complaint.is_error
        for topic, window in self.windows.items():
            if window.overall.kind.is_fault:
                yield topic, window.overall.text(self._advice(topic)), False

    def report(self, dropped: Mapping[tuple[str, str], int]) -> dict[str, Status]:
        """Let one second pass, and judge every topic. `dropped` is keyed by (topic, reason)."""
        self._reports, self._all_dropped = self._reports + 1, dropped
        for topic, (count, _) in self._pacers.items():
            if self.received[topic] != count:
                self._pacers[topic] = self.received[topic], self._reports
        silent = [topic for topic in self._expected if self._is_silent(topic)]
        goes_on, self._reported_t = abs(self.now - self._reported_t) > 0, self.now
        stalling = [] if goes_on else list(self._pacers)
        for topic in silent:
            what = "has gone silent" if self.received[topic] else "no message has arrived"
            self.warn(topic, SILENT, f"{what}; {self._expected[topic]}")
        complained = [topic for topic, _ in self.complaints if topic not in self.windows]
        topics = dict.fromkeys([*self._expected, *self.received, *complained])
        inputs = {topic: self._input_status(topic, silent=topic in silent) for topic in topics}
        return inputs | {
            topic: self._chi2_status(topic, silent, stalling) for topic in self.windows
        }

    def _is_silent(self, topic: str) -> bool:
        if topic in self._pacers:
            return self._reports - self._pacers[topic][1] >= self._timeout_s
        if topic in self._awaited and math.isnan(self.now):  # there is no estimate to time it by
            return self.has_begun and self._reports >= self._timeout_s and not self.received[topic]
        return self.now - max(self._start_t, self._heard_t[topic]) > self._timeout_s

    def _times(self, topic: str, kind: str) -> int:
        """Drops and outliers are counted one by one, as everywhere else; the rest by episodes."""
        sensor, _, reason = kind.rpartition(": ")
        rejected = sum(
            window.rejected
            for name, window in self.windows.items()
            if reason == "rejected" and self._fed_by[name] == topic
            if not sensor or name == f"chi2/{sensor}"
        )
        complaint = self.complaints[topic, kind]
        if dropped := self._all_dropped.get((topic, reason)):
            return max(dropped, complaint.count)  # the former is as of the last report
        return rejected or complaint.episodes

    def _summed_up(self, topic: str, kind: str) -> str:
        text, times = self.complaints[topic, kind].fullest_text, self._times(topic, kind)
        return f"{text} ({times} times)" if times > 1 else text

    def _advice(self, topic: str) -> str:
        return self.adviser.advice(topic.removeprefix("chi2/"), self.windows[topic].overall)

    def _input_status(self, topic: str, *, silent: bool) -> Status:
        values: dict[str, object] = {"received": self.received[topic]}
        for (name, reason), count in self._all_dropped.items():
            if name == topic:
                values[f"dropped: {reason}"] = count
        for name, kind in self.complaints:
            if name == topic:
                values[WARNING + kind] = self._summed_up(topic, kind)
        recent = [
            complaint
            for (name, kind), complaint in self.complaints.items()
            if name == topic
            and self._reports - complaint.raised_at <= _REPORTS_SHOWING_A_WARNING
            and (silent or kind != SILENT)
        ]
        is_error = any(complaint.is_error for complaint in recent)
        is_error |= silent and topic in self._pacers and all(map(self._is_silent, self._pacers))
        level = "ERROR" if is_error else "WARN" if recent else "OK"
        text = " | ".join(complaint.text for complaint in recent)
        text = text or ("receiving" if self.received[topic] else "waiting")
        return Status(self._port.resolve(topic), level, text, values)

    def _chi2_status(self, topic: str, silent: list[str], stalling: list[str]) -> Status:
        window, name = self.windows[topic], self._port.resolve(topic)
        recent, values = window.verdict()
        starving = [source for source in (*stalling, self._fed_by[topic]) if source in silent]
        is_current = not starving and self.now - window.newest_t <= self._timeout_s
        if is_current:
            window.history.add(recent)
        overall, advice = window.overall, self._advice(topic)
        values |= {OVERALL_MEAN: f"{window.overall_mean:.3g}", OVERALL: overall.text(advice)}
        if starving:
            return Status(name, "WARN", f"starved of {self._port.resolve(starving[0])}", values)
        if not is_current:
            return Status(name, "OK", NO_RECENT_UPDATES, values)
        if recent.kind is Kind.CAUTIOUS and overall.kind is not Kind.CAUTIOUS:
            recent = recent._replace(kind=Kind.CONSERVATIVE)  # the noise is needed at other times
        # Advice on the noise must hold for the whole run, and not just for now.
        text = recent.text(advice if recent.kind.is_fault or recent.kind is overall.kind else "")
        if recent.kind.is_fault:
            self.warn(topic, recent.kind.value, text)
        return Status(name, "WARN" if recent.kind.is_fault else "OK", text, values)


def diagnostic_array(port: Port, stamp_ns: int, statuses: list[Status]) -> Message:
    array = port.blank(DIAGNOSTICS_TYPE)
    array.header.stamp.sec, array.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    for name, level, text, values in statuses:
        status = port.blank("diagnostic_msgs/msg/DiagnosticStatus")
        status.name, status.hardware_id = f"{port.name}: {name}", port.name
        status.level, status.message = getattr(status, level), text
        for key, value in values.items():
            pair = port.blank("diagnostic_msgs/msg/KeyValue")
            pair.key, pair.value = key, f"{value:.4g}" if isinstance(value, float) else str(value)
            status.values.append(pair)
        array.status.append(status)
    return array
