"""Fly the paper's spacecraft and filter it live, in two processes that talk over DDS."""

from __future__ import annotations

import argparse
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions
from tqdm import tqdm

from tsf_ros.demo.recorder import Count, Recorder
from tsf_ros.errors import CommandError
from tsf_ros.nodes import runner
from tsf_ros.nodes.simulators.spacecraft_messages import TOPICS
from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.files.gather import gather_parameters
from tsf_ros.recordings import outputs
from tsf_ros.report import figures, page, reading
from tsf_ros.report.run import Run
from tsf_ros.report.verdict import judge
from tsf_ros.sim import Spacecraft, SpacecraftParameters

_MAX_LEAD_S = 20.0  # far less than the filter's queues hold, and enough to keep both nodes busy
_BAR = "flying {percentage:3.0f}%|{bar}| {n} of {total} s [{elapsed}<{remaining}]"
_START_TIMEOUT_S = 60.0
_SILENCE_TIMEOUT_S = 15.0
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


class _Child:
    """A node in a process of its own, with its output in a log file."""

    def __init__(self, module: str, parameters: Mapping[str, Any], output: Path) -> None:
        self.name, self.log = f"{module}_node", output / f"{module}_node.log"
        command = [sys.executable, "-m", f"tsf_ros.nodes.{module}", "--ros-args"]
        command += ["--params-file", str(_config()), "--disable-external-lib-logs"]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={value}"]
        # On matrices this small, OpenBLAS's threads only spin, on the core of the other node.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        with self.log.open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)

    def check(self) -> None:
        if code := self._process.poll():
            last_line = self.log.read_text().strip().rpartition("\n")[2]
            raise CommandError(f"{self.name} ended with code {code}: {last_line} (see {self.log})")

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(5.0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _config() -> Path:
    """config/spacecraft.yaml of the checkout, or of the prefix that this package lies in."""
    for folder in Path(__file__).resolve().parents[2:]:
        for base in (folder, folder / "share" / "tsf_ros"):
            if (path := base / "config" / "spacecraft.yaml").is_file():
                return path
    raise CommandError("config/spacecraft.yaml is not installed")


@contextmanager
def _private_domain() -> Iterator[None]:
    """ROS for this process and its children, on localhost and clear of a robot's domain 0."""
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.try_shutdown()


def _fly(scenario: SpacecraftParameters, duration: float, output: Path) -> Recorder:
    craft = Spacecraft(scenario)
    filter_parameters = {
        "initial_orientation": craft.initial_guess_xyzw().tolist(),
        "use_sim_time": "false",  # its last report comes after /clock has stopped
        **{f"qos_overrides./{topic}.subscription.reliability": "reliable" for topic in TOPICS},
    }
    flight_parameters = {
        "seed": scenario.seed,
        "duration": duration,
        "time_scale": 1e6,
        "max_lead": _MAX_LEAD_S,
        "wait_for_subscribers": 2,  # the filter and the recorder
    }
    with _private_domain(), ExitStack() as cleanup:
        bag = cleanup.enter_context(
            outputs.writing(output / "bag", "bag", _config(), {}, force=True)
        )
        recorder = Recorder(craft.fly_until(duration), bag)
        cleanup.callback(recorder.destroy_node)
        executor = runner.Executor()
        executor.add_node(recorder)
        cleanup.callback(executor.shutdown)
        children: list[_Child] = []

        def start(module: str, parameters: Mapping[str, Any]) -> None:
            children.append(_Child(module, parameters, output))
            cleanup.callback(children[-1].stop)

        def spin_until(done: Callable[[], bool], timeout: float) -> bool:
            deadline = time.monotonic() + timeout
            while not done() and time.monotonic() < deadline:
                runner.spin_slice(executor)
                for child in children:
                    child.check()
            return done()

        # The filter first, so that the recorder hears it from its first estimate.
        start("attitude", filter_parameters)
        if not spin_until(recorder.hears_filter, _START_TIMEOUT_S):
            raise CommandError(f"attitude_node did not appear; see {children[-1].log}")
        start("spacecraft", flight_parameters)
        if not spin_until(lambda: recorder.t >= 0, _START_TIMEOUT_S):
            raise CommandError(f"no estimate has arrived; see the logs in {output}")
        recorder.destroy_subscription(recorder.presence)

        with tqdm(total=round(duration), bar_format=_BAR, mininterval=0.5) as bar:

            def moved_on() -> bool:
                return round(recorder.t) > bar.n or recorder.complete

            while not recorder.complete and spin_until(moved_on, _SILENCE_TIMEOUT_S):
                bar.update(round(recorder.t) - bar.n)
        return recorder


def _demo(minutes: float, seed: int, output: Path) -> int:
    started = time.monotonic()
    values, _ = gather_parameters([_config()], [], "spacecraft_node", SpacecraftParameters.names())
    scenario = replace(SpacecraftParameters(**values), seed=seed)
    output.mkdir(parents=True, exist_ok=True)
    picture, report = output / "demo.png", output / "report.html"
    for path in (picture, report):
        path.unlink(missing_ok=True)  # an earlier run's must not pass for this one's

    print("Starting attitude_node and spacecraft_node on localhost.", flush=True)
    recorder = _fly(scenario, 60 * minutes, output)
    print(f"\nFlew {recorder.t / 60:g} minutes in {time.monotonic() - started:.0f} s.\n")
    for row in [Count._fields, *recorder.counts()]:
        print("  {:<24}{:>8}{:>9}".format(*row))
    if not recorder.complete:
        raise CommandError(f"messages were lost or dropped; see the logs in {output}")
    run = reading.read(output / "bag")
    run.name = "The simulated spacecraft"
    figures.errors(run, "attitude", run.attitude_errors).savefig(picture)
    page.save(page.render(run, verdict := judge(run)), report)
    print(f"\nNo message was lost.\n\n{_summary(run, recorder.mean_chi2)}\n")
    print(f"{verdict.headline}\n\nPicture: {picture}\nReport:  {report.resolve().as_uri()}")
    return 0


def _summary(run: Run, mean_chi2: float) -> str:
    errors = run.attitude_errors
    rows = {
        "error at the start": f"{errors.first:.3g}°",
        "error at the end": f"{errors.last:.3g}° (σ {errors.last_sigma:.3g}°)",
        "errors within 3σ": f"{errors.share_inside:.1%}",
        "mean χ²_G": f"{mean_chi2:.2f} (1 is expected over many runs; one run scatters)",
    }
    return "\n".join(f"  {name:<24}{text}" for name, text in rows.items())


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tsf_ros.nodes.demo", description=__doc__)
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="DIR", help="for the report, bag and logs")
    add("--minutes", type=float, default=30.0, help="of simulated flight (default 30)")
    add("--seed", type=int, default=0, help="of the noise and the initial error (default 0)")
    arguments = parser.parse_args()
    if not 0.1 <= arguments.minutes <= 1440:
        parser.error("--minutes must be from 0.1 to 1440")
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt)
    try:
        return _demo(arguments.minutes, arguments.seed, arguments.output)
    except (CommandError, ParameterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def _interrupt(*_: object) -> None:
    """Interrupt once only, so that a second Ctrl-C cannot leave a node running."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
