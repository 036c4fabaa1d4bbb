"""Decide which topic of a bag feeds which input of a pipeline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from tsf_ros.errors import CommandError
from tsf_ros.pipeline.imu.split import split_pair
from tsf_ros.pipeline.port import Input
from tsf_ros.pipeline.topics import (
    ACCEL,
    IMU_TYPE,
    TF,
    TF_STATIC,
    TF_TYPE,
    absolute,
    in_namespace_of,
)

ROOT_TF_STATIC = "root tf_static"
"""Among the chosen: `/tf_static` itself, which is read beside that of the robot's namespace."""


def choose_topics(
    inputs: Sequence[Input], types: Mapping[str, str], remaps: Mapping[str, str]
) -> dict[str, str]:
    """The bag's topic for each input that has one: by remapping, else by name, else by type.

    `types` gives the type of each topic in the bag. Names in it and in `remaps` are absolute.
    """
    chosen = {}
    for row in inputs:
        topic = remaps.get(absolute(row.topic), absolute(row.topic))
        if types.get(topic) == row.type:
            chosen[row.topic] = topic
        elif absolute(row.topic) in remaps and row.topic != TF:  # which is an output too
            raise CommandError(f"the bag has no {row.type} on {topic}; {_contents(types)}")
    _join_split_imu(inputs, types, chosen)

    # Names in a namespace go first, so that a reference field is never taken for a magnetometer.
    for by_type in (False, True):
        for row in inputs:
            if row.topic in chosen or row.topic.startswith("/"):
                continue
            free = [t for t, kind in types.items() if kind == row.type and t not in chosen.values()]
            candidates = [topic for topic in free if row.may_be(topic, by_type=by_type)]
            if len(candidates) > 1 and not row.like:
                raise CommandError(
                    f"{row.topic} could be {' or '.join(sorted(candidates))}; "
                    f"choose with --remap {row.topic}:={_likeliest(candidates)}"
                )
            if len(candidates) == 1:
                chosen[row.topic] = candidates[0]

    for row in inputs:
        if row.required and row.topic not in chosen:
            raise CommandError(f"the bag has no {row.type} for {row.topic}; {_contents(types)}")
    sensors = [row.topic for row in inputs if row.sensor or row.handler == "on_imu"]
    if not chosen.keys() & sensors:
        raise CommandError(f"the bag has nothing for {' or '.join(sensors)}; {_contents(types)}")
    heard = [chosen[topic] for topic in sensors if topic in chosen]
    _find_transforms(inputs, types, remaps, chosen, heard[-1])
    return chosen


def _find_transforms(
    inputs: Sequence[Input],
    types: Mapping[str, str],
    remaps: Mapping[str, str],
    chosen: dict[str, str],
    sensor_topic: str,
) -> None:
    """Those of the robot's own namespace, or else the only ones."""
    for row in inputs:
        if row.type == TF_TYPE and row.topic not in remaps:
            found = [t for t, kind in types.items() if kind == TF_TYPE and t.endswith(row.topic)]
            if own := in_namespace_of(sensor_topic, row.topic, found):
                chosen[row.topic] = own
            elif len(found) == 1:
                chosen[row.topic] = found[0]
            if row.topic == TF_STATIC and own not in ("", TF_STATIC) and TF_STATIC in found:
                chosen[ROOT_TF_STATIC] = TF_STATIC


def _join_split_imu(
    inputs: Sequence[Input], types: Mapping[str, str], chosen: dict[str, str]
) -> None:
    imu = next((row.topic for row in inputs if row.handler == "on_imu"), None)
    imus = [topic for topic, kind in types.items() if kind == IMU_TYPE]
    if imu and (pair := split_pair(imus, chosen.get(imu, ""))):
        chosen.setdefault(imu, pair[0])
        if any(row.topic == ACCEL for row in inputs):
            chosen.setdefault(ACCEL, pair[1])


def _likeliest(topics: Sequence[str]) -> str:
    return min(topics, key=lambda topic: ("accel" in topic, topic))


def _contents(types: Mapping[str, str]) -> str:
    listed = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(types.items()))
    return f"it holds {listed}" if types else "it is empty"
