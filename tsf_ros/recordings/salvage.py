"""The messages of a bag that rosbags cannot read, and what is missing from it."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings.bag_scans import SCANS, Channel, Note, Record, unpacked, zstd

_SORTING_WINDOW = 4096  # messages; a recorder writes them only nearly in order
_MOST_DISORDER_NS = 10**9
# rosbag2 names the parts run_0.mcap, or in newer releases 0_run_2026_06_01-10_00_07.mcap.
_PART_NAMES = (
    r"(?P<number>\d+)_(?P<run>.*?)_?\d{4}([-_]?\d\d){2}([-_T]?\d\d([-_:]?\d\d){2})?",
    r"(?P<run>.*)_(?P<number>\d+)",
)


def storage_files(folder: Path) -> list[Path]:
    """The files of a rosbag2 folder in the order of recording: _2 comes before _10."""
    files = [f for f in folder.iterdir() if re.search(r"\.(mcap|db3)(\.zstd)?$", f.name)]
    # A recorder that died while compressing leaves both, and the plain one is whole.
    files = [f for f in files if f.suffix != ".zstd" or f.with_suffix("") not in files]
    return sorted(files, key=lambda file: (_run_and_number(file), file.name))


def _run_and_number(file: Path) -> tuple[str, int]:
    for pattern in _PART_NAMES:
        if found := re.fullmatch(rf"{pattern}\.(mcap|db3)(\.zstd)?", file.name):
            return found["run"], int(found["number"])
    return file.name, 0


def _refuse_several_runs(files: list[Path]) -> None:
    for one, other in pairwise(files):
        (run, number), (other_run, other_number) = map(_run_and_number, (one, other))
        if run != other_run or number == other_number:
            raise ValueError(
                f"it holds several recordings, as {one.name} and {other.name} show; "
                "name one file, or give each recording a folder of its own"
            )


class Salvage:
    """Streams the files twice: at once to count and to find the damage, then for `records`."""

    def __init__(self, path: Path, ros2_store: Typestore) -> None:
        self.warnings: list[str] = []
        self.counts: Counter[str] = Counter()
        self.channels: dict[str, Channel] = {}
        self._ros2_store = ros2_store
        self._ros1_stores: dict[str, Typestore] = {}
        self._files = storage_files(path) if path.is_dir() else [path]
        _refuse_several_runs(self._files)
        self._is_by_topic = False
        expected = self._check_folder(path) if path.is_dir() else 0
        for file in self._files:
            self._survey(file)
        if (lost := expected - self.counts.total()) > 0:
            self.warnings.append(f"{path}: {lost} of its {expected} messages are missing")

    def _check_folder(self, folder: Path) -> int:
        """Warn of missing files, and return how many messages the metadata promise."""
        try:
            about = yaml.safe_load((folder / "metadata.yaml").read_bytes())
            about = about["rosbag2_bagfile_information"]
            listed = [Path(name).name for name in about["relative_file_paths"]]
            expected = int(about["message_count"])
        except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError) as error:
            state = "missing" if isinstance(error, FileNotFoundError) else "damaged"
            self.warnings.append(f"{folder}: metadata.yaml is {state}; reading the files there")
            previous = -1
            for file in self._files:
                if (number := _run_and_number(file)[1]) > previous + 1:
                    self.warnings.append(f"{folder}: the part before {file.name} is missing")
                previous = number
            return 0
        if absent := [name for name in listed if not (folder / name).exists()]:
            self.warnings.append(f"{folder} is missing {', '.join(absent)}")
        return expected

    def _survey(self, file: Path) -> None:
        faults: dict[str, None] = {}
        count = first_ns = last_ns = 0
        for channel, time_ns, _ in _scan(file, faults.setdefault):
            self.counts[absolute(channel.topic)] += 1
            self.channels[absolute(channel.topic)] = channel
            self._is_by_topic |= time_ns < last_ns - _MOST_DISORDER_NS
            first_ns, last_ns = min(first_ns, time_ns) if count else time_ns, max(last_ns, time_ns)
            count += 1
        if not count:
            self.warnings.append(f"{file} has no readable message")
        elif faults:
            self.warnings.append(
                f"{file} {' and '.join(faults)}: {count} messages are readable, over "
                f"{(last_ns - first_ns) / 1e9:.1f} s up to the time {last_ns / 1e9:.3f}"
            )

    def records(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        if not self._is_by_topic:
            return self._sorted(topics)
        # Converters may write one topic after another, which takes a pass for each.
        return heapq.merge(*(self._sorted([topic]) for topic in topics), key=itemgetter(1))

    def _sorted(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        waiting: list[tuple[int, int, str, bytes]] = []
        scanned = (record for file in self._files for record in _scan(file, lambda _: None))
        for order, (channel, time_ns, raw) in enumerate(scanned):
            if (topic := absolute(channel.topic)) in topics:
                heapq.heappush(waiting, (time_ns, order, topic, raw))
            if len(waiting) > _SORTING_WINDOW:
                time_ns, _, topic, raw = heapq.heappop(waiting)
                yield topic, time_ns, raw
        yield from ((topic, time_ns, raw) for time_ns, _, topic, raw in sorted(waiting))

    def decode(self, topic: str, raw: bytes) -> Message:
        _, message_type, definition = self.channels[topic]
        if definition is None:
            return self._ros2_store.deserialize_cdr(unpacked(raw), message_type)
        if topic not in self._ros1_stores:
            self._ros1_stores[topic] = get_typestore(Stores.EMPTY)
            self._ros1_stores[topic].register(get_types_from_msg(definition, message_type))
        return self._ros1_stores[topic].deserialize_ros1(raw, message_type)


def _scan(file: Path, note: Note) -> Iterator[Record]:
    if file.suffix != ".zstd":
        yield from SCANS[file.suffix](file, note)
        return
    with TemporaryDirectory() as scratch:
        plain = Path(scratch, file.stem)
        with zstd.open(file) as source, plain.open("wb") as target:
            try:
                while block := source.read1(2**16):
                    target.write(block)
            except (EOFError, zstd.ZstdError):
                note("cannot be unpacked to its end")
        yield from _scan(plain, note)
