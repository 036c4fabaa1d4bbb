"""Reads the samples of one topic as arrays."""

from __future__ import annotations

from array import array
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from tsf_ros.arrays import Array
from tsf_ros.errors import CommandError
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import topics
from tsf_ros.pipeline.frames.tree import StaticTree, frame_name
from tsf_ros.pipeline.messages import is_absent, seconds, xyz
from tsf_ros.recordings.sources import Recording

MAX_VALUE = 1e10  # beyond any sensor's raw counts
_QUANTITIES = {
    topics.IMU_TYPE: {"gyro": "angular_velocity", "accel": "linear_acceleration"},
    topics.FIELD_TYPE: {"mag": "magnetic_field"},
}


class Samples(NamedTuple):
    topic: str
    frame: str
    t: Array
    """The stamps, unless the driver sets none."""
    recorded_s: Array
    """On the recorder's clock, which all topics share."""
    vectors: dict[str, Array]
    """By "gyro", "accel" or "mag". One that the topic never carries is left out."""
    dropped: int
    """Messages in which one of those is absent, NaN or out of range."""


def topics_of(recording: Recording, kind: str) -> list[str]:
    return sorted(topic for topic, found in recording.types.items() if found == kind)


def choose_topic(recording: Recording, path: Path, kind: str, given: str | None) -> str:
    found = topics_of(recording, kind)
    if not found:
        raise CommandError(f"{path} has no {kind} topic; record the sensor's raw topic")
    wanted = map(topics.absolute, [given] if given else [topics.IMU, topics.MAG])
    chosen = set(wanted).intersection(found) or set(() if given else found)
    if len(chosen) != 1:
        raise CommandError(f"choose the {kind} topic with --topic: {' or '.join(found)}")
    return chosen.pop()


def read_samples(recording: Recording, topic: str) -> Samples:
    quantities, numbers, frame = _QUANTITIES[recording.types[topic]], array("d"), ""
    records = recording.records([topic])
    for _, time_ns, raw in tqdm(records, total=recording.count([topic]), disable=None, leave=False):
        if (message := recording.decode(topic, raw)) is None:
            continue
        frame = message.header.frame_id
        numbers.extend((seconds(message.header.stamp), time_ns * 1e-9))
        for field in quantities.values():
            absent = is_absent(getattr(message, f"{field}_covariance"))
            numbers.extend((np.nan,) * 3 if absent else xyz(getattr(message, field)))

    rows = np.array(numbers).reshape(-1, 2 + 3 * len(quantities))
    vectors, whole = {}, np.ones(len(rows), dtype=bool)
    for name, values in zip(quantities, np.hsplit(rows[:, 2:], len(quantities)), strict=True):
        if values[finite := (np.abs(values) < MAX_VALUE).all(axis=1)].any():
            vectors[name], whole = values, whole & finite
    vectors = {name: values[whole] for name, values in vectors.items()}
    stamps_s, recorded_s = rows[whole, :2].T
    t = stamps_s if np.diff(stamps_s).any() else recorded_s
    return Samples(topic, frame_name(frame), t, recorded_s, vectors, int(np.sum(~whole)))


def static_pose(recording: Recording, frame: str, within: str) -> Pose:
    """By the recording's static transforms. Without them, the axes are taken as alike."""
    tree = StaticTree()
    static = [t for t in topics_of(recording, topics.TF_TYPE) if t.endswith(topics.TF_STATIC)]
    for topic, _, raw in recording.records(static if frame != within else []):
        message = recording.decode(topic, raw)
        for transform in message.transforms if message else ():
            with suppress(ValueError):
                tree.add(transform)
    return tree.pose(frame, within) or Pose()
