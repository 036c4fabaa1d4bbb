import math
import os
import pty
import signal
import subprocess
import sys
import time

import pytest
from cli.conftest import contents


def test_an_output_is_replaced_only_with_force(make_bag, replay, published, tmp_path):
    bag = make_bag()
    assert replay(bag)[0] == 0
    before = contents(tmp_path)
    status, _, errors = replay(bag, "-p", "fixed_frame:=world")
    assert status == 1
    assert "--force" in errors
    assert contents(tmp_path) == before
    assert replay(bag, "-p", "fixed_frame:=world", "--force")[0] == 0
    assert published("/odometry/filtered")[0][0].header.frame_id == "world"
    assert contents(tmp_path).keys() == before.keys()


def test_force_spares_the_input_and_other_files(make_bag, replay, tmp_path):
    bag = make_bag()
    replay(bag)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for output in (bag, bag / "in.mcap", tmp_path, tmp_path / "out", tmp_path / "out/notes.txt"):
        assert replay(bag, "--force", output=output)[0] == 1
    assert contents(tmp_path) == before


def test_an_empty_folder_will_do(make_bag, replay, tmp_path):
    (tmp_path / "out").mkdir()
    assert replay(make_bag())[0] == 0
    assert (tmp_path / "out" / "out.mcap").exists()


def test_no_estimate_is_a_failure_with_its_reasons(make_bag, replay, tmp_path):
    bag = make_bag(gyro=(math.nan, 0.0, 0.0))
    status, summary, errors = replay(bag)
    assert status == 1
    assert "175 dropped" in summary
    assert "no estimate" in errors
    assert list(tmp_path.iterdir()) == [bag]


@pytest.fixture
def start_replay(make_bag, tmp_path):
    """Starts the command over an earlier output, and returns it in the middle of its run."""
    bag = make_bag(times=[k / 50 for k in range(10_000)])
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "metadata.yaml").write_text("earlier")

    def start(on_sighup=signal.SIG_DFL, **streams):
        command = [sys.executable, "-m", "tsf_ros.cli", "replay", bag, "--model", "attitude"]
        command += ["--output", tmp_path / "out", "--force"]
        own = signal.signal(signal.SIGHUP, on_sighup)  # The child inherits it, as from nohup.
        process = subprocess.Popen(command, text=True, **streams)
        signal.signal(signal.SIGHUP, own)
        # Well into the run: a progress bar that is interrupted half built prints a traceback.
        while process.poll() is None and not any(
            file.stat().st_size > 100_000 for file in tmp_path.glob(".tsf-*/**/*.mcap")
        ):
            time.sleep(0.005)
        return process

    return start


def test_an_interrupted_run_leaves_the_earlier_output(start_replay, tmp_path):
    before = contents(tmp_path)
    with start_replay(stderr=subprocess.PIPE) as process:
        process.send_signal(signal.SIGTERM)
        assert process.communicate()[1] == "tsf replay: interrupted\n"
    assert process.returncode == 130
    assert contents(tmp_path) == before


def test_so_does_a_closed_terminal(start_replay, tmp_path):
    before, (window, terminal) = contents(tmp_path), pty.openpty()
    with start_replay(stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        os.close(window)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 130
    assert contents(tmp_path) == before


def test_under_nohup_the_run_goes_on(start_replay, tmp_path):
    with start_replay(signal.SIG_IGN, stdout=subprocess.DEVNULL) as process:
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 0
    assert (tmp_path / "out" / "out.mcap").exists()
