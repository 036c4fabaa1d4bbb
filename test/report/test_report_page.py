"""`tsf report`, on bags whose right answers are known."""

from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("matplotlib", reason="the report needs matplotlib")

from tsf_ros.cli.main import main
from tsf_ros.pipeline.messages import set_xyzw
from tsf_ros.recordings import bags
from tsf_ros.report import page, reading, verdict
from tsf_ros.report.series import Series
from tsf_ros.report.verdict.finding import Grade

MARKUP = r"<script>$\nocommand{$</script>"


def odometry(t, yaw_deg=0.0, frame="map"):
    message = bags.blank("nav_msgs/msg/Odometry")
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(t * 1e9), 10**9)
    message.header.frame_id = frame
    set_xyzw(message.pose.pose.orientation, Rotation.from_euler("z", yaw_deg, True).as_quat())
    message.pose.covariance[::7] = [1e6] * 3 + np.square(np.radians([1, 2, 1])).tolist()
    return message


def diagnostics(node, name, text, **values):
    def status(name, level, text, values):
        types = bags.typestore().types
        pairs = [types["diagnostic_msgs/msg/KeyValue"](k, str(v)) for k, v in values.items()]
        return types["diagnostic_msgs/msg/DiagnosticStatus"](level, name, text, node, pairs)

    array = bags.blank("diagnostic_msgs/msg/DiagnosticArray")
    array.status = [
        status(f"{node}: filter", 0, "aligned", {"estimates": 1}),
        status(f"{node}: {name}", 1, text, values),
    ]
    return array


def test_a_long_series_stays_small_and_keeps_every_spike():
    values = np.random.default_rng(0).normal(size=100_000)
    spikes = np.arange(7, len(values), 997)
    values[spikes] = 50 * (-1) ** np.arange(len(spikes))
    series = Series()
    for k, value in enumerate(values.tolist()):
        series.add(k / 100, [value])
    t, kept = series.arrays()
    assert len(t) <= 8004
    assert np.array_equal(t[np.abs(kept[:, 0]) == 50], spikes / 100)


@pytest.mark.parametrize(("error_deg", "grade"), [(2, Grade.GOOD), (4, Grade.BAD)])
def test_truth_decides_the_verdict(bag_of, error_deg, grade):
    yaws = {"/r1/ground_truth/odometry": 90, "/r1/odometry/filtered": 90 + error_deg}
    run = reading.read(bag_of((n, odometry(k / 10, yaws[n])) for k in range(20) for n in yaws))
    assert run.attitude_errors.rms == pytest.approx(error_deg)
    assert verdict.judge(run).grade == grade
    # Facing along y, roll is about the world's y.
    assert run.motion.attitude.arrays()[1][0, 3:] == pytest.approx([6, 3, 3], abs=0.05)


def test_gaps_and_clock_jumps_are_told_apart(bag_of):
    stamps = [10, 10.1, 10.2, 15.2, 15.3, 1, 1.1, 1e9, 1e9 + 0.1]
    run = reading.read(bag_of(("/odometry/filtered", odometry(t)) for t in stamps))
    assert {kind: n for (kind, _), n in run.events.totals.items()} == {"gap": 1, "clock jump": 2}
    assert run.duration == pytest.approx(5.5)
    assert "gaps" in verdict.judge(run).headline


def test_two_filters_are_kept_apart(bag_of, tmp_path, capsys):
    bag = bag_of(
        [
            ("/a/odometry/filtered", odometry(0)),
            ("/b/odometry/filtered", odometry(0)),
            ("/diagnostics", diagnostics("n", "/a/chi2/mag", "overconfident", rejected=3)),
            ("/diagnostics", diagnostics("n", "/b/chi2/mag", "too cautious", rejected=5)),
        ]
    )
    assert main(["report", str(bag), "--output", str(tmp_path / "r.html")]) == 1
    assert "--topic" in capsys.readouterr().err
    for name, rejected in (("a", 3), ("b", 5)):
        run = reading.read(bag, f"{name}/odometry/filtered")
        assert run.events.checks["mag"].rejected == rejected


def test_text_from_the_bag_stays_text(bag_of):
    warning = diagnostics("n", f"/{MARKUP}", MARKUP, received=1)
    check = diagnostics("n", f"/chi2/{MARKUP}", MARKUP, rejected=1, overall=MARKUP)
    bag = bag_of(
        [
            ("/odometry/filtered", odometry(0, frame=MARKUP)),
            ("/diagnostics", warning),
            ("/diagnostics", check),
        ]
    )
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    run = reading.read(bag)
    parser.feed(page.render(run, verdict.judge(run)))
    assert MARKUP in texts
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert {attributes["src"][:5] for tag, attributes in tags if tag == "img"} == {"data:"}


def test_a_replay_is_reported_and_no_file_is_lost(make_bag, replay, tmp_path, capsys):
    def report(bag, output, *options):
        return main(["report", str(tmp_path / bag), "--output", str(tmp_path / output), *options])

    replay(make_bag())
    (tmp_path / "r.html").write_text("mine")
    assert report("out", "r.html") == report("out", "out/metadata.yaml", "--force") == 1
    assert report("in", "r.html", "--force") == 1
    assert "tsf replay" in capsys.readouterr().err
    assert (tmp_path / "r.html").read_text() == "mine"
    assert report("out", "r.html", "--force") == 0
    assert "Gyro bias" in (tmp_path / "r.html").read_text()


def test_replay_passes_truth_and_bias_bounds_on(bag_of, replay, tmp_path):
    def messages():
        for k in range(150):
            truth, imu = odometry(k / 50), bags.blank("sensor_msgs/msg/Imu")
            imu.header.stamp, imu.header.frame_id = truth.header.stamp, "imu"
            imu.linear_acceleration.z = 9.81
            yield from (("/imu/data_raw", imu), ("/ground_truth/odometry", truth))

    bag = bag_of(messages())
    assert replay(bag, output=tmp_path / "out.csv")[0] == 0
    assert (tmp_path / "out.csv").is_file()
    assert replay(bag, "--model", "navigation")[0] == 0
    run = reading.read(tmp_path / "out")
    assert run.attitude_errors.series.count == run.motion.count
    assert run.gyro_bias_bound.arrays()[1].min() > 0
    assert run.accel_bias.arrays()[1][:, 3:].min() > 0
