"""Each node beside a bare rclpy node, over real DDS: CPU, loss, latency and start.

Both take the same simulated drive in real time, and publish odometry/filtered and /tf for each
IMU sample. CPU is that of the whole process, DDS's threads included, for each IMU
sample answered. Latency runs from publishing a sample to the arrival of its odometry in this
process's DDS. It needs Jazzy or later, on Linux.
"""

from __future__ import annotations

import argparse
import importlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from benchmarks.traffic import MODELS, Record, records
from tsf_ros.pipeline import topics

_RATES_HZ = (200, 1000)
_WARM_UP_S = 2.0
_PATIENCE_S = 30.0
_STRETCH = 2400  # messages; a reader of Fast DDS holds no more than 5000


class Run(NamedTuple):
    cpu_us: float
    samples: int
    lost: int
    p50_ms: float
    p99_ms: float
    start_s: float


def _cpu_s(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # what clock_getcpuclockid gives; Python lacks it


@contextmanager
def _running(arguments: Sequence[str], namespace: str) -> Iterator[int]:
    command = [sys.executable, "-m", *arguments, "--ros-args", "-r", f"__ns:={namespace}"]
    process = subprocess.Popen([*command, "--log-level", "error"])
    try:
        yield process.pid
    finally:
        process.kill()
        process.wait()


def _publishers(node: Node, traffic: Sequence[Record]) -> dict[str, Any]:
    publishers = {}
    for topic, kind in {record.topic: record.type for record in traffic}.items():
        module, _, name = kind.replace("/", ".").rpartition(".")
        message_class = getattr(importlib.import_module(module), name)
        publishers[topic] = node.create_publisher(message_class, topic, 4000)
    return publishers


def _send(publishers: dict[str, Any], traffic: Sequence[Record]) -> dict[int, int]:
    """Publish in real time, and return when each IMU sample left, by its stamp."""
    sent_ns, offset_ns = {}, time.time_ns() - traffic[0].stamp_ns
    for stamp_ns, topic, _, data in traffic:
        if (wait_ns := stamp_ns + offset_ns - time.time_ns()) > 0:
            time.sleep(wait_ns * 1e-9)
        if topic == topics.IMU:
            sent_ns[stamp_ns] = time.time_ns()
        publishers[topic].publish(data)
    return sent_ns


def _measure(arguments: Sequence[str], traffic: Sequence[Record]) -> Run:
    namespace = f"/bench_{time.time_ns()}"
    node = Node("driver", namespace=namespace)
    arrived_ns: dict[int, int] = {}

    def note(odometry: Odometry, info: Any) -> None:
        stamp = odometry.header.stamp
        arrived_ns[stamp.sec * 10**9 + stamp.nanosec] = info["received_timestamp"]

    # The answers wait in this queue between stretches, so that reading them disturbs nothing.
    node.create_subscription(Odometry, topics.ODOMETRY, note, 2 * _STRETCH)
    transforms: list[bytes] = []
    node.create_subscription(
        TFMessage, topics.TF, lambda data: transforms.append(data), 2 * _STRETCH, raw=True
    )
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def drain() -> None:
        count = -1
        while count < len(arrived_ns) + len(transforms):
            count = len(arrived_ns) + len(transforms)
            executor.spin_once(timeout_sec=0.2)

    publishers = _publishers(node, traffic)
    warm = sum(record.stamp_ns < traffic[0].stamp_ns + _WARM_UP_S * 1e9 for record in traffic)
    started_ns = time.time_ns()
    with _running(arguments, namespace) as pid:
        while not publishers[topics.IMU].get_subscription_count():
            if time.time_ns() - started_ns > _PATIENCE_S * 1e9:
                raise SystemExit(f"{arguments[0]} did not subscribe to {topics.IMU}")
            time.sleep(0.005)
        _send(publishers, traffic[:warm])
        drain()
        sent_ns, cpu_s, served = {}, 0.0, 0
        for first in range(warm, len(traffic), _STRETCH):
            before_s, first_ns = _cpu_s(pid), time.time_ns()
            sent_ns |= _send(publishers, traffic[first : first + _STRETCH])
            cpu_s, last_ns = cpu_s + _cpu_s(pid) - before_s, time.time_ns()
            drain()
            # Not by the samples sent, which would flatter a node that has fallen behind.
            served += sum(first_ns <= t <= last_ns for t in arrived_ns.values())
    executor.shutdown()
    node.destroy_node()
    delays_ms = [(arrived_ns[t] - sent) * 1e-6 for t, sent in sent_ns.items() if t in arrived_ns]
    if not delays_ms:
        raise SystemExit(f"{arguments[0]} published nothing")
    p50, p99 = np.percentile(delays_ms, [50, 99])
    start_s = (min(arrived_ns.values()) - started_ns) * 1e-9
    samples = len(sent_ns)
    return Run(cpu_s / max(served, 1) * 1e6, samples, samples - len(delays_ms), p50, p99, start_s)


def _rows(model: str, rate_hz: int, seconds: float) -> Iterator[tuple[str, ...]]:
    traffic = records(model, rate_hz, _WARM_UP_S + seconds)
    ours = _measure([f"tsf_ros.nodes.{model}"], traffic)
    bare = _measure(["benchmarks.bare_node", model], traffic)
    work = f"`{model}_node` at {rate_hz} Hz"
    cpu = f"{ours.cpu_us:.0f} µs", f"bare node, {bare.cpu_us:.0f} µs"
    yield f"{work}, CPU a sample", *cpu, f"{ours.cpu_us / bare.cpu_us:.2f}"
    delays = (f"{run.p50_ms:.2f}, {run.p99_ms:.2f} ms" for run in (ours, bare))
    yield f"{work}, latency p50, p99", *delays, ""
    if rate_hz == max(_RATES_HZ):
        yield f"{work}, lost", *(f"{r.lost} of {r.samples}" for r in (ours, bare)), ""
    else:
        starts = (f"{run.start_s:.2f} s" for run in (ours, bare))
        more = f"{ours.start_s - bare.start_s:+.2f} s"
        yield f"`{model}_node`, start to first estimate", *starts, more


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10.0, help="the length of each run")
    seconds = parser.parse_args().seconds
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)
    os.environ.pop("ROS_STATIC_PEERS", None)
    rclpy.init()
    for model in MODELS:
        for rate_hz in _RATES_HZ:
            for row in _rows(model, rate_hz, seconds):
                print(f"| {' | '.join(row)} |", flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
