"""The `ros2 bag play` command that feeds a filter without speaking on its outputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from tsf_ros.pipeline import Pipeline, topics

_ASIDE = "/recorded"
_START_DELAY_S = 3  # for the filter to start and be discovered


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
) -> tuple[list[str], dict[str, str]]:
    """The player's command line, and new names for the inputs that it moves aside.

    `names` holds the user's remappings. The flags are those that Humble has too. A filter that
    `names_its_inputs`, as robot_localization's files do, needs no IMU and leaves `imu/data` alone.
    """
    if not 0 < rate < math.inf:
        raise ValueError(f"rate must be above 0, not {rate:g}")

    def resolve(topic: str) -> str:
        name = names.get(topic, topic)
        return name if name.startswith("/") else topics.absolute(f"{namespace.strip('/')}/{name}")

    only = [topics.absolute(topic) for topic in only]
    played = _recorded_types(bag)
    if played is not None:
        if absent := [topic for topic in only if topic not in played]:
            raise ValueError(f"the bag has no {', '.join(absent)}; it holds {', '.join(played)}")
        played = {topic: kind for topic, kind in played.items() if topic in only or not only}
        if not names_its_inputs:
            _check_imu(resolve(topics.IMU), played)

    # On /tf_static, the filter only repeats the mountings that it needs from the bag.
    outputs = {row.topic for row in pipeline.OUTPUTS} - {topics.TF_STATIC} | {topics.MARKERS}
    if names_its_inputs:
        outputs = outputs - {topics.IMU_FILTERED} | {topics.GLOBAL_ODOMETRY}
    ours = {resolve(topic) for topic in outputs if not (recorded_tf and topic == topics.TF)}
    ours |= {topic for topic in played or () if topic.startswith(resolve("chi2/"))}
    aside = {topic: _ASIDE + topic for topic in sorted(ours) if played is None or topic in played}

    # The path goes first: the options that take lists would swallow it.
    command = ["ros2", "bag", "play", str(bag), "--rate", str(rate)]
    command += ["--delay", str(_START_DELAY_S), "--disable-keyboard-controls"]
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


def _check_imu(topic: str, played: Mapping[str, str]) -> None:
    imus = [name for name, kind in played.items() if kind == topics.IMU_TYPE]
    if topic not in imus:
        choices = " or ".join(f"{topics.IMU}:={name}" for name in imus)
        advice = f"give {choices}" if imus else "nor on any other topic"
        raise ValueError(f"no IMU would be played on {topic}; {advice}")
