"""A command that cannot write says so with the user's path, and changes nothing."""

import errno
import os
import resource
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from cli.conftest import contents

from tsf_ros.cli.main import main
from tsf_ros.errors import CommandError
from tsf_ros.recordings.bag_scans import zstd
from tsf_ros.recordings.drafts import check_writable, drafting, write_files


@pytest.fixture(autouse=True)
def _no_bytecode(monkeypatch):
    """Python would cache a module that it imports meanwhile, cut short."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


@contextmanager
def room_for(size):
    """No file may grow beyond this, so a write fails part of the way, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["out", "out.csv", "out.tum"])
def test_replay(make_bag, replay, tmp_path, name):
    bag = make_bag()
    assert replay(bag, output=tmp_path / name)[0] == 0
    before = contents(tmp_path)
    for output in (tmp_path / name, tmp_path / "new" / "folder" / name):
        with room_for(5000):
            status, _, errors = replay(bag, "--force", output=output)
        assert status == 1
        assert errors.startswith(f"tsf replay: cannot write {output}: the file is larger")
        assert contents(tmp_path) == before


@pytest.mark.parametrize(("room", "name"), [(100, "summary.json"), (5000, "chi2.png")])
def test_study(tmp_path, capsys, room, name):
    pytest.importorskip("matplotlib.figure")  # which may write its cache of fonts
    (tmp_path / "curves.csv").write_text("earlier")
    options = "--runs 2 --hours 0.001 --filters usque --jobs 1 --force --output"
    with room_for(room):
        assert main(["study", *options.split(), str(tmp_path)]) == 1
    table, errors = capsys.readouterr()
    assert errors.startswith(f"tsf study: cannot write {tmp_path / name}: ")
    assert ("usque" in table) == (room > 100)  # With no room at all, it stops before the work.
    assert contents(tmp_path) == {tmp_path / "curves.csv": b"earlier"}


def test_calibrate(tmp_path, capsys):
    pytest.importorskip("allantools")
    pytest.importorskip("matplotlib.figure")
    readings = np.random.default_rng(0).normal([0, 0, 0, 0, 0, 9.81], 1e-3, (7000, 6))
    np.savetxt(tmp_path / "still.txt", readings, header="gx gy gz ax ay az", comments="")
    (output := tmp_path / "noise.yaml").write_text("earlier")
    before = contents(tmp_path)
    options = f"noise {tmp_path}/still.txt --rate 50 --force --output {output}"
    with room_for(5000):
        assert main(["calibrate", *options.split()]) == 1
    assert f"cannot write {tmp_path}/noise.png: " in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_no_room_to_unpack_the_input(make_bag, replay, tmp_path):
    packed = tmp_path / "in.mcap.zstd"
    packed.write_bytes(zstd.compress((make_bag() / "in.mcap").read_bytes()))
    with room_for(5000):
        errors = replay(packed)[2]
    assert f"cannot unpack {packed}" in errors
    assert "TMPDIR" in errors


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    small, large = tmp_path / "noise.yaml", tmp_path / "noise.png"
    small.write_text("earlier")
    with room_for(5000), pytest.raises(CommandError, match=r"noise\.png"):
        write_files({small: b"new", large: bytes(9000)})
    assert contents(tmp_path) == {small: b"earlier"}


def test_a_device_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as end:
        write_files({pipe: b"new"})
        assert end.read() == b"new"


@pytest.mark.parametrize(
    ("number", "cause"), [(errno.ENOSPC, "the disk is full"), (errno.EROFS, "is read-only")]
)
def test_the_earlier_bag_returns_if_the_last_move_fails(tmp_path, monkeypatch, number, cause):
    def fail(path, _):
        raise OSError(number, os.strerror(number), str(path))

    write_files({tmp_path / "out" / "metadata.yaml": b"earlier"})
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(CommandError, match=cause) as error, drafting(tmp_path / "out") as draft:
        draft.mkdir()
    assert ".tsf-" not in str(error.value)
    assert contents(tmp_path) == before


def test_a_folder_that_may_not_be_written():
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as folder:  # Others may not enter tmp_path's parents.
        Path(folder).chmod(0o555)
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            with pytest.raises(CommandError, match=f"write {folder}/a/b: you have no permission"):
                check_writable(Path(folder, "a/b"))
        finally:
            os.seteuid(user)


def test_a_file_in_the_way_of_a_folder(make_bag, replay, tmp_path):
    (tmp_path / "file").touch()
    errors = replay(make_bag(), output=tmp_path / "file" / "out")[2]
    assert f"cannot write {tmp_path}/file/out: a part of the path is not a folder" in errors
