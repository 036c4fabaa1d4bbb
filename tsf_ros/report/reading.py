"""Find one filter's topics in a bag, and stream them into a `Run`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path

from tqdm import tqdm

from tsf_ros.errors import CommandError
from tsf_ros.pipeline import rows, topics
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings.bags import BagReader
from tsf_ros.recordings.player import COPIED_INPUTS
from tsf_ros.report.inputs import Wheels
from tsf_ros.report.run import Run


def read(path: Path, topic: str | None = None) -> Run:
    with closing(BagReader(path)) as reader:
        run = Run(path.resolve().name, _estimate_topic(reader.types, topic))
        handlers = _handlers(run, reader.types)
        records, total = reader.records(handlers), reader.count(handlers)
        for name, time_ns, raw in tqdm(
            records, total=total, unit=" msg", leave=False, disable=None
        ):
            run.recorded_t = time_ns * 1e-9
            if (message := reader.decode(name, raw)) is None:
                run.events.mark("unreadable", name, run.now)
            else:
                handlers[name](message)
        run.bag_warnings = reader.warnings
    run.motion.flush()
    if not run.motion.count:
        raise CommandError(f"{path} has no valid estimate on {run.topic}")
    return run


def _named(types: Mapping[str, str], name: str, kind: str) -> list[str]:
    """The topics of this name and type, in any namespace."""
    return sorted(t for t in types if types[t] == kind and t.endswith(absolute(name)))


def _estimate_topic(types: Mapping[str, str], wanted: str | None) -> str:
    found = [absolute(wanted)] if wanted else _named(types, topics.ODOMETRY, topics.ODOMETRY_TYPE)
    if len(found) > 1:
        raise CommandError(f"the estimate could be {' or '.join(found)}; choose with --topic")
    if not found or types.get(found[0]) != topics.ODOMETRY_TYPE:
        advice = "run tsf replay on it first, or record that topic"
        if others := sorted(topic for topic, kind in types.items() if kind == topics.ODOMETRY_TYPE):
            advice += f", or choose with --topic from {', '.join(others)}"
        raise CommandError(f"the bag has no Odometry on {wanted or topics.ODOMETRY}; {advice}")
    return found[0]


def _raw_input(types: Mapping[str, str], name: str, namespace: str, *, is_alone: bool) -> str:
    """Replay's copy of this input; or else, in a live recording, the topic that fits it."""
    row = next(row for row in rows.NAVIGATION_INPUTS if row.topic == name)
    topics_of_type = sorted(topic for topic, kind in types.items() if kind == row.type)
    if copies := [topic for topic in topics_of_type if topic.startswith(COPIED_INPUTS)]:
        return copies[0]
    ours = [topic for topic in topics_of_type if is_alone or topic.startswith(f"{namespace}/")]
    for by_type in (False, True):
        if len(fitting := [topic for topic in ours if row.may_be(topic, by_type=by_type)]) == 1:
            return fitting[0]
    return ""


def _handlers(run: Run, types: Mapping[str, str]) -> dict[str, Callable[[Message], None]]:
    handlers: dict[str, Callable[[Message], None]] = {run.topic: run.on_estimate}
    is_alone = set(_named(types, topics.ODOMETRY, topics.ODOMETRY_TYPE)) <= {run.topic}
    is_remapped = not run.topic.endswith(absolute(topics.ODOMETRY))
    namespace = "" if is_remapped else run.topic.removesuffix(absolute(topics.ODOMETRY))

    others = {topic: kind for topic, kind in types.items() if topic != run.topic}
    if fixes := _raw_input(others, topics.FIX, namespace, is_alone=is_alone):
        handlers[fixes] = run.on_fix
    if wheels := _raw_input(others, topics.WHEELS, namespace, is_alone=is_alone):
        handlers[wheels] = run.on_wheels
        is_copy = wheels.startswith(COPIED_INPUTS)
        run.wheels = Wheels(wheels, wheels.removeprefix(COPIED_INPUTS) if is_copy else "wheel")
    imu = [(topics.IMU_FILTERED, topics.IMU_TYPE, run.on_imu)] * bool(wheels)
    for name, kind, handler in (
        *imu,
        (topics.GYRO_BIAS, topics.VECTOR_TYPE, run.on_gyro_bias),
        (topics.TRUE_GYRO_BIAS, topics.VECTOR_TYPE, run.on_true_gyro_bias),
        (topics.TRUE_ODOMETRY, topics.ODOMETRY_TYPE, run.on_true_odometry),
    ):
        found = _named(types, name, kind)
        if f"{namespace}/{name}" in found:
            handlers.setdefault(f"{namespace}/{name}", handler)
        elif is_alone and len(found) == 1:
            handlers.setdefault(found[0], handler)

    def is_our_chi2(topic: str) -> bool:
        return "/chi2/" in topic if is_alone else topic.startswith(f"{namespace}/chi2/")

    def on_diagnostics(array: Message) -> None:
        """Every node of a robot shares the topic, and each sends arrays of its own."""
        names = [status.name.partition(": ")[2] for status in array.status]
        if "filter" in names and (is_alone or any(map(is_our_chi2, names))):
            keys = [pair.key for pair in array.status[names.index("filter")].values]
            if "estimates" in keys:
                run.on_diagnostics(array)

    for topic, kind in types.items():
        if kind == topics.FLOAT_TYPE and is_our_chi2(topic):
            handlers[topic] = partial(run.on_chi2, topic)
    handlers.update(
        dict.fromkeys(_named(types, topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE), on_diagnostics)
    )
    return handlers
