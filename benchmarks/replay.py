"""`tsf replay` beside rosbags alone, and on a bag ten times the size.

The input is a simulated drive at 200 Hz in MCAP, and the output a bag of every topic. Each figure
is of a whole process, its imports included. It needs Linux.
"""

from __future__ import annotations

import argparse
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from benchmarks.traffic import MODELS, records
from tsf_ros.recordings.bags import typestore

_IMU_HZ = 200
# The child reports on itself, because the peak that wait4 gives starts from its parent's.
_METERED = """
import atexit, re, runpy, sys, time
peak_kib = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(time.process_time(), peak_kib()))
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


class Cost(NamedTuple):
    cpu_s: float
    peak_mib: float


def _cost(module: str, *arguments: object) -> Cost:
    command = [sys.executable, "-c", _METERED, module, *map(str, arguments)]
    cpu_s, peak_kib = subprocess.check_output(command, text=True).split()[-2:]
    return Cost(float(cpu_s), int(peak_kib) / 1024)


def _replay(model: str, seconds: float, source: Path, output: Path) -> Cost:
    with Writer(source, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        connections = {}
        for stamp_ns, topic, kind, data in records(model, _IMU_HZ, seconds):
            if topic not in connections:
                connections[topic] = writer.add_connection("/" + topic, kind, typestore=typestore())
            writer.write(connections[topic], stamp_ns, data)
    return _cost("tsf_ros.cli", "replay", source, "--model", model, "--output", output)


def _examples(bag: Path) -> list[tuple[str, str, int, bytes]]:
    with AnyReader([bag]) as reader:
        return [
            (c.topic, c.msgtype, c.msgcount, bytes(next(reader.messages([c]))[2]))
            for c in reader.connections
        ]


def _rows(model: str, seconds: float, folder: Path) -> Iterator[tuple[str, ...]]:
    short = _replay(model, seconds, folder / "short", folder / "short_out")
    long = _replay(model, 10 * seconds, folder / "long", folder / "long_out")
    (folder / "examples").write_bytes(pickle.dumps(_examples(folder / "long_out")))
    bare = _cost("benchmarks.bare_replay", *(folder / n for n in ("long", "examples", "bare_out")))
    options = "--model", model, "--output", folder / "smoothed", "--smooth"
    smoothed = _cost("tsf_ros.cli", "replay", folder / "long", *options)
    work, tenth = f"`tsf replay`, {model}, {10 * seconds:g} s of data", "a tenth of the data"
    for what, unit, ours, beside, other in (
        ("CPU", "s", long.cpu_s, "rosbags alone", bare.cpu_s),
        ("CPU", "s", long.cpu_s, tenth, short.cpu_s),
        ("CPU with --smooth", "s", smoothed.cpu_s, "without", long.cpu_s),
        ("peak memory", "MiB", long.peak_mib, tenth, short.peak_mib),
    ):
        figures = f"{ours:.3g} {unit}", f"{beside}, {other:.3g} {unit}", f"{ours / other:.2f}"
        yield f"{work}, {what}", *figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0, help="the length of the short bag")
    seconds = parser.parse_args().seconds
    for model in MODELS:
        with TemporaryDirectory() as folder:
            for row in _rows(model, seconds, Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
