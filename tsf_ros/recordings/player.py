"""Run a pipeline over a bag, as its node would have run live."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from tsf_ros.errors import CommandError
from tsf_ros.pipeline import Pipeline, topics
from tsf_ros.pipeline.port import Input, Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings import bags, outputs
from tsf_ros.recordings.topic_choice import ROOT_TF_STATIC, choose_topics

if TYPE_CHECKING:
    from tsf_ros.recordings.sources import Recording

COPIED_INPUTS = "/inputs/"
"""Before a sensor's name. Under their own topics, copies would double the input bag's messages."""
_SECOND_NS = 10**9
_TRUTH = (topics.TRUE_ODOMETRY, topics.TRUE_GYRO_BIAS)

_Taker = tuple[Input, Callable[[Message], None]]


class _BagPort:
    """Records every output at the recording time of the input that caused it."""

    writer: outputs.OutputWriter | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self.kinds: dict[str, str] = {}
        self.now_ns = 0
        self.sources: dict[str, str] = {}
        self.destinations: dict[str, str] = {}
        self.written: Counter[str] = Counter()

    def resolve(self, topic: str) -> str:
        return self.sources.get(topic) or self.destinations.get(topic) or absolute(topic)

    def blank(self, message_type: str) -> Message:
        return bags.blank(message_type)

    def wanted(self, topic: str) -> bool:
        return topic in self.destinations

    def publish(self, topic: str, message: Message | bytes) -> None:
        assert self.writer is not None
        data = message if type(message) is bytes else bags.serialize(message)
        self.writer.write_cdr(self.destinations[topic], self.kinds[topic], self.now_ns, data)
        self.written[topic] += 1

    def warn(self, text: str) -> None:
        """The summary lists the warnings, unthrottled."""


def play(
    model: type[Pipeline],
    values: Mapping[str, Any],
    source: Path,
    output: Path,
    *,
    open_source: Callable[[], Recording],
    form: str,
    remaps: Mapping[str, str],
    force: bool,
    smooth: bool,
    warnings: Sequence[str],
) -> None:
    """Write the output as a bag, csv or tum, and print the summary, which `warnings` joins."""
    port = _BagPort(model.NODE_NAME)
    pipeline = model(port, values)
    remaps = _checked_remaps(remaps, pipeline)
    for row in pipeline.outputs:
        port.kinds[row.topic] = row.type
        port.destinations[row.topic] = remaps.get(absolute(row.topic), absolute(row.topic))
    if len(set(port.destinations.values())) < len(port.destinations):
        raise CommandError("--remap gives two outputs the same name")
    outputs.check_output(output, form, source, force=force)
    with closing(open_source()) as reader:
        port.sources = choose_topics(pipeline.inputs, reader.types, remaps)
        warnings = [*warnings, *_idle_remaps(remaps, pipeline, reader.types)]
        if smooth:
            _look_ahead(pipeline, values, port.sources, open_source)
        for topic in _unneeded(form, port.sources):
            port.destinations.pop(topic, None)
        destinations = port.destinations
        writing = outputs.writing(output, form, source, destinations, force=force, smoothed=smooth)
        with writing as port.writer:
            _feed(pipeline, port, reader)
            notes = [*warnings, *reader.warnings, *pipeline.notices]
            summary = "\n".join(_summary(pipeline, port, notes))
            if not pipeline.estimates:
                print(summary)
                raise CommandError("the filter gave no estimate, so nothing was written")
    print(f"{summary}\nWrote {output}")  # only now, so that a closed pipe cannot cost the output


def _look_ahead(
    pipeline: Pipeline,
    values: Mapping[str, Any],
    sources: dict[str, str],
    open_source: Callable[[], Recording],
) -> None:
    """Play the recording to a twin that publishes nothing, and smooth what that estimates."""
    port = _BagPort(pipeline.NODE_NAME)
    port.sources, twin = sources, type(pipeline)(port, values)
    with closing(open_source()) as reader:
        try:
            samples = reader.count([sources.get(pipeline.imu_topic, "")])
            with twin.estimator._recording(samples) as courses:
                _feed(twin, port, reader)
        except MemoryError as error:
            raise CommandError(str(error) or "there is too little memory for --smooth") from None
    pipeline.estimator._retrace(twin.estimator, courses)


def _unneeded(form: str, sources: Collection[str]) -> Iterator[str]:
    if topics.TRUE_ODOMETRY not in sources:
        yield topics.CHI2_STATE
    if form != "bag":
        yield from (topics.IMU_FILTERED, topics.RPY_FILTERED, topics.RPY_RAW)
        yield from (topics.LOCAL_ODOMETRY, topics.GLOBAL_ODOMETRY, topics.ACCELERATION)
        yield from (topics.TF, topics.TF_STATIC)


def _checked_remaps(remaps: Mapping[str, str], pipeline: Pipeline) -> dict[str, str]:
    known = [row.topic for row in (*pipeline.INPUTS, *pipeline.inputs)]
    known += [row.topic for row in (*pipeline.OUTPUTS, *pipeline.outputs)]
    for name, target in remaps.items():
        if absolute(name) not in map(absolute, known):
            listed = ", ".join(dict.fromkeys(known))
            raise CommandError(f"cannot remap {name}: the node's topics are {listed}")
        if not target.strip("/"):
            raise CommandError(f"cannot remap {name} to an empty name")
    return {absolute(name): absolute(target) for name, target in remaps.items()}


def _idle_remaps(
    remaps: Mapping[str, str], pipeline: Pipeline, recorded: Collection[str]
) -> Iterator[str]:
    """A warning for each remapped input that the parameters leave unused."""
    used = [absolute(row.topic) for row in pipeline.inputs]
    used += [absolute(row.topic) for row in pipeline.OUTPUTS]
    for row in pipeline.INPUTS:
        if (name := absolute(row.topic)) in remaps and name not in used:
            if remaps[name] not in recorded:
                raise CommandError(f"cannot remap {row.topic}: the bag has no {remaps[name]}")
            switch = f" (see {row.switch})" if row.switch else ""
            yield f"{remaps[name]} is not read, as the parameters leave {row.topic} unused{switch}"


def _takers(pipeline: Pipeline, sources: Mapping[str, str]) -> dict[str, list[_Taker]]:
    """For each topic of the bag, the inputs that it feeds. Only attached sensors may share one."""
    takers: dict[str, list[_Taker]] = {}
    for row in pipeline.inputs:
        if row.topic in sources:
            takers.setdefault(sources[row.topic], []).append((row, pipeline.handler(row)))
        if row.topic == topics.TF_STATIC and ROOT_TF_STATIC in sources:
            takers[sources[ROOT_TF_STATIC]] = [(row, pipeline.handler(row))]
    if any(sum(row in pipeline.INPUTS for row, _ in each) > 1 for each in takers.values()):
        raise CommandError("--remap gives two inputs the same topic")
    return takers


def _copies(pipeline: Pipeline) -> Iterator[tuple[Input, str]]:
    """The inputs that an output bag keeps for `tsf report`, and their topics there."""
    for row in pipeline.inputs:
        if row.topic in _TRUTH:
            yield row, absolute(row.topic)
        elif row.sensor and row.type in (topics.FIX_TYPE, topics.ODOMETRY_TYPE):
            yield row, COPIED_INPUTS + row.sensor


def _feed(pipeline: Pipeline, port: _BagPort, reader: Recording) -> None:
    inputs, report_ns = _takers(pipeline, port.sources), None
    # A gap needs only enough reports to show the silence; a clock step would ask for millions.
    longest_gap_ns = math.ceil(min(pipeline.parameters.topic_timeout, 3600) + 60) * _SECOND_NS
    copies = dict(_copies(pipeline))
    records, total = reader.records(inputs), reader.count(inputs)
    for source, time_ns, raw in tqdm(records, total=total, unit=" msg", leave=False, disable=None):
        if (
            report_ns is None and inputs[source][0][0].type != topics.TF_TYPE
        ):  # TF may be latched long before
            report_ns = time_ns + _SECOND_NS
        if report_ns is not None and time_ns >= report_ns:
            for port.now_ns in range(
                report_ns, min(time_ns, report_ns + longest_gap_ns) + 1, _SECOND_NS
            ):
                pipeline.report(port.now_ns)
            report_ns = time_ns + _SECOND_NS - (time_ns - report_ns) % _SECOND_NS
        port.now_ns = time_ns
        for row, handler in inputs[source]:
            read = reader.as_cdr if row.serialized else reader.decode
            if (message := read(source, raw)) is None:
                pipeline.health.drop_unreadable(row.topic)
                continue
            handler(message)
            if row in copies and isinstance(port.writer, bags.BagWriter):
                data = reader.as_cdr(source, raw) or bags.serialize(message)
                port.writer.write_cdr(copies[row], row.type, time_ns, data)
    pipeline.finish(port.now_ns)


def _summary(pipeline: Pipeline, port: _BagPort, warnings: Sequence[str]) -> Iterator[str]:
    health = pipeline.health
    width = max(map(len, [*port.sources.values(), *port.destinations.values()]))
    if pipeline.sources:
        yield from ("Sources", *(f"  {source}" for source in pipeline.sources))
    yield "Read"
    for topic, count in health.received.items():
        notes = [f"as {topic}"] if port.resolve(topic) != absolute(topic) else []
        drops = pipeline.dropped.items()
        notes += [f"{n} dropped ({reason})" for (name, reason), n in drops if name == topic]
        yield f"  {port.resolve(topic):{width}} {count:9}  {', '.join(notes)}".rstrip()
    if pipeline.estimates:
        how = ", smoothed" if pipeline.estimator._is_smoothing else ""
        yield f"Published ({pipeline.body_frame} in {pipeline.world}{how})"
        for topic in filter(port.written.get, port.destinations):
            line = f"  {port.destinations[topic]:{width}} {port.written[topic]:9}"
            if (window := health.windows.get(topic)) is not None:
                mean = f"mean {window.overall_mean:.3g}, " if window.accepted else ""
                line += f"  {mean}{window.rejected} rejected; {window.overall.kind.value}"
            yield line
    errors, lines = list[str](), [f"  {warning}" for warning in warnings]
    for topic, text, is_error in health.warnings():
        (errors if is_error else lines).append(f"  {port.resolve(topic)}: {text}")
    if lines or not errors:
        yield "Warnings" if lines else "No warnings"
    yield from lines
    if errors:
        yield from ("Errors", *errors)
