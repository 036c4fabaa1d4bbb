"""`tsf study`: its files, its refusals, and one result however the runs are spread."""

import csv
import json
import multiprocessing
import sys
import time

import pytest

from tsf_ros.cli.main import main
from tsf_ros.study.contenders import CONTENDERS
from tsf_ros.study.monte_carlo import Study
from tsf_ros.study.workers import local_workers

TINY = ("--runs", 7, "--hours", 12 / 3600, "--seed", 3)


def study(output, *options):
    return main(["study", "--output", str(output), *map(str, options)])


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    output = tmp_path_factory.mktemp("study") / "new" / "folder"
    assert study(output, *TINY, "--jobs", 2) == 0
    return output


def test_writes_figures_and_numbers(local):
    names = {"chi2.png", "attitude.png", "bias.png", "curves.csv", "summary.json"}
    assert {path.name for path in local.iterdir()} == names
    summary = summary_in(local)
    assert (summary["format_version"], summary["runs"], summary["seed"]) == (1, 7, 3)
    assert list(summary["filters"]) == list(CONTENDERS)
    rows = list(csv.DictReader((local / "curves.csv").read_text().splitlines()))
    for name, numbers in summary["filters"].items():
        assert [point["t_s"] for point in numbers["checkpoints"]] == [0, 10, 12]
        *_, last = (dict(row) for row in rows if row["filter"] == name)
        del last["filter"]
        assert {k: float(v) for k, v in last.items()} == pytest.approx(numbers["checkpoints"][-1])


def test_workers_give_what_one_process_gives(local):
    alone = Study(tuple(CONTENDERS), runs=7, duration_s=12, seed=3).run()
    for name, numbers in summary_in(local)["filters"].items():
        assert numbers["mean_chi2"] == alone[name].time_average_chi2


def test_a_dask_cluster_gives_the_same_result(local, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        assert study(tmp_path, *TINY, "--scheduler", cluster.scheduler_address) == 0
        assert cluster.scheduler.n_tasks == len(Study(tuple(CONTENDERS), 7, 12).batches())
    assert summary_in(tmp_path) == summary_in(local)


def test_replaces_results_only_when_forced(local, tmp_path, capsys):
    for name in ("summary.json", "notes.txt"):
        (tmp_path / name).write_text("mine")
    assert study(tmp_path, *TINY) == 1
    assert "--force" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]

    assert study(tmp_path, *TINY, "--force", "--filters", "usque", "--jobs", 1) == 0
    assert summary_in(tmp_path)["filters"] == {"usque": summary_in(local)["filters"]["usque"]}
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("option", "value"),
    [("--runs", 0), ("--hours", 0), ("--hours", "nan"), ("--seed", -1), ("--jobs", 0)],
)
def test_names_a_bad_option(tmp_path, capsys, option, value):
    assert study(tmp_path / "out", option, value) == 1
    assert option in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_says_how_to_get_dask(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert study(tmp_path, "--scheduler", "unused") == 1
    assert "pip install" in capsys.readouterr().err


def test_an_interrupt_ends_busy_workers():
    before, started = set(multiprocessing.active_children()), []

    def interrupted():
        with local_workers(1) as executor:
            executor.submit(time.sleep, 20)
            started.extend(set(multiprocessing.active_children()) - before)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [worker.exitcode for worker in started] == [-15]
