"""The `ros2 bag play` command that feeds a filter without speaking on its outputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from tsf_ros.pipeline import Pipeline, topics
from tsf_ros.pipeline.imu.split import split_pair
from tsf_ros.pipeline.port import Input

_ASIDE = "/recorded"
# Before each pass, so that the last one has been taken in. Well below the usual topic_timeout.
_DELAY_S = 1


def resolve_topic(topic: str, names: Mapping[str, str], namespace: str, node: str) -> str:
    """Its absolute name, after the remappings in `names`."""
    name = names.get(topic, topic).replace("~", node)
    return name if name.startswith("/") else topics.absolute(f"{namespace.strip('/')}/{name}")


def plan_playback(
    bag: Path,
    pipeline: type[Pipeline],
    names: Mapping[str, str],
    *,
    namespace: str = "",
    rate: float = 1.0,
    loop: bool = False,
    only: Sequence[str] = (),
    recorded_tf: bool = False,
    names_its_inputs: bool = False,
    values: Mapping[str, Any] | None = None,
    warn: Callable[[str], None] = print,
) -> tuple[list[str], dict[str, str]]:
    """The command line of a paused player, and new names for the inputs that it moves aside.

    `names` holds the user's remappings, and `values` the filter's parameters. The flags are those
    that Humble has too. A filter that `names_its_inputs`, as robot_localization's files do, needs
    no IMU and leaves `imu/data` alone.
    """
    if not 0 < rate < math.inf:
        raise ValueError(f"rate must be above 0, not {rate:g}")
    resolve = partial(resolve_topic, names=names, namespace=namespace, node=pipeline.NODE_NAME)
    only = [topics.absolute(topic) for topic in only]
    played = _recorded_types(bag)
    if played is not None:
        if absent := [topic for topic in only if topic not in played]:
            raise ValueError(f"the bag has no {', '.join(absent)}; it holds {', '.join(played)}")
        played = {topic: kind for topic, kind in played.items() if topic in only or not only}
        rows = _rows_in_use(pipeline, values or {}, needs_imu=not names_its_inputs)
        _check_topics(rows, resolve, played, warn)

    # On /tf_static, the filter only repeats the mountings that it needs from the bag.
    outputs = {row.topic for row in pipeline.OUTPUTS} - {topics.TF_STATIC} | {topics.MARKERS}
    if names_its_inputs:
        outputs = outputs - {topics.IMU_FILTERED} | {topics.GLOBAL_ODOMETRY}
    ours = {resolve(topic) for topic in outputs if not (recorded_tf and topic == topics.TF)}
    ours |= {topic for topic in played or () if topic.startswith(resolve("chi2/"))}
    aside = {topic: _ASIDE + topic for topic in sorted(ours) if played is None or topic in played}

    # The path goes first: the options that take lists would swallow it.
    command = ["ros2", "bag", "play", str(bag), "--rate", str(rate)]
    command += ["--delay", str(_DELAY_S), "--start-paused", "--disable-keyboard-controls"]
    if "/clock" not in (played or only):  # a recorded clock is the one that the stamps follow
        command += ["--clock", "100"]
    if loop:
        command += ["--loop"]
    if only:
        command += ["--topics", *only]
    if aside:
        command += ["--remap", *(f"{old}:={new}" for old, new in aside.items())]
    # Many drivers publish on imu/data, which is then an input and an output at once.
    sensors = [row.topic for row in pipeline.INPUTS if row.topic not in outputs]
    return command, {topic: aside[resolve(topic)] for topic in sensors if resolve(topic) in aside}


def lacks_fixes(bag: Path) -> bool:
    played = _recorded_types(bag)
    return played is not None and topics.FIX_TYPE not in played.values()


def _recorded_types(bag: Path) -> dict[str, str] | None:
    """Each topic's type; None for a lone storage file, which only the player can read."""
    if bag.is_file():
        if bag.suffix == ".bag":
            raise ValueError(f"{bag} is a ROS 1 bag; use rosbags-convert first, or tsf replay")
        return None
    metadata = bag / "metadata.yaml"
    if not metadata.is_file():
        cause = "has no metadata.yaml; try ros2 bag reindex" if bag.is_dir() else "does not exist"
        raise FileNotFoundError(f"bag {bag} {cause}")
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        rows = [row["topic_metadata"] for row in information["topics_with_message_count"]]
        return {topics.absolute(row["name"]): row["type"] for row in rows}
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{metadata} does not list a bag's topics; try ros2 bag reindex") from None


def _rows_in_use(
    pipeline: type[Pipeline], values: Mapping[str, Any], *, needs_imu: bool
) -> list[Input]:
    """The IMU, and the other inputs that any topic of their type may be."""
    needs_imu &= any(values.get(switch) is not False for switch in ("use_gyro", "use_accel"))
    rows = [row for row in pipeline.INPUTS if row.by_type and values.get(row.switch) is not False]
    return [row for row in rows if needs_imu or not row.required]


def _check_topics(
    rows: Sequence[Input],
    resolve: Callable[[str], str],
    played: Mapping[str, str],
    warn: Callable[[str], None],
) -> None:
    """Names the arguments for the sensors that the bag has elsewhere. Raises for the IMU."""
    unfed = [row for row in rows if played.get(resolve(row.topic)) != row.type]
    arguments = {}
    for row in sorted(unfed, key=lambda row: not row.required):
        found = [
            t for t, kind in played.items() if kind == row.type and row.may_be(t, by_type=True)
        ]
        if row.required and (pair := split_pair(found)):
            arguments[row.topic] = f"{row.topic}:={pair[0]} {topics.ACCEL}:={pair[1]}"
        elif found:
            choices = " or ".join(f"{row.topic}:={topic}" for topic in found)
            arguments[row.topic] = f"({choices})" if len(found) > 1 else choices
    advice = f"give {' '.join(arguments.values())}"
    if any(row.required for row in unfed):
        advice = advice if topics.IMU in arguments else "nor on any other topic"
        raise ValueError(f"no IMU would be played on {resolve(topics.IMU)}; {advice}")
    if arguments:
        unplayed = " or ".join(map(resolve, arguments))
        warn(f"nothing is played on {unplayed}; to use the bag's sensors, {advice}")
