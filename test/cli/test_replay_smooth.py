import csv

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from tsf_ros import NavigationEstimator
from tsf_ros.cli.main import main
from tsf_ros.estimators.batch import memory
from tsf_ros.pipeline.messages import set_xyz, xyz
from tsf_ros.recordings import bags
from tsf_ros.sim import Vehicle, VehicleParameters


def test_every_output_says_that_it_is_smoothed_and_so_does_the_report(make_bag, replay, tmp_path):
    source = make_bag()
    for options in ([], ["--smooth"]):
        out = tmp_path / str(len(options))
        said = [
            replay(source, *options, output=out / name)[1] for name in ("bag", "a.csv", "a.tum")
        ]
        assert main(["report", str(out / "bag"), "--output", str(out / "a.html")]) == 0
        said += [(out / name).read_text().split("<img")[0] for name in ("a.csv", "a.tum", "a.html")]
        assert ["smoothed" in text.replace(str(out), "") for text in said] == [bool(options)] * 6
    with (out / "a.csv").open() as file:
        assert {row["smoothed"] for row in csv.DictReader(file)} == {"1"}
    assert np.loadtxt(out / "a.tum").shape == (175, 8)
    assert replay(source, "--force", output=out / "a.tum")[0] == 0


def test_it_gives_what_run_gives_even_if_the_fixes_come_late(tmp_path, published):
    d = Vehicle(VehicleParameters(imu_rate=50, gps_rate=2, standing_time=1)).drive_until(20)
    imu, fix = bags.blank("sensor_msgs/msg/Imu"), bags.blank("sensor_msgs/msg/NavSatFix")
    imu.header.frame_id, fix.header = "base_link", imu.header
    kept = d.fix_t < 19.5
    rows = [(t, t, gyro, accel) for t, gyro, accel in zip(d.imu_t, d.gyro, d.accel, strict=True)]
    rows += [(t + 0.21, t, lla, None) for t, lla in zip(d.fix_t[kept], d.fix_lla, strict=False)]
    with Writer(tmp_path / "in", version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        bag = bags.BagWriter(writer)
        for arrival, t, first, second in sorted(rows, key=lambda row: row[0]):
            imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(round((100 + t) * 1e9), 10**9)
            if second is None:
                fix.latitude, fix.longitude, fix.altitude = first
                bag.write("/gps/fix", round(arrival * 1e9), fix)
            else:
                set_xyz(imu.angular_velocity, first)
                set_xyz(imu.linear_acceleration, second)
                bag.write("/imu/data_raw", round(arrival * 1e9), imu)
    command = ["replay", tmp_path / "in", "--model", "navigation", "--output", tmp_path / "out"]
    assert main([*map(str, command), "--smooth"]) == 0

    arrays = {"imu": (d.imu_t, d.gyro, d.accel), "gps": (d.fix_t[kept], d.fix_lla[kept])}
    track = NavigationEstimator().run(**arrays, smooth=True)
    messages, local = published("/odometry/filtered", "/odometry/local")
    positions, in_odom = (
        [xyz(m.pose.pose.position) for m in each[-900:]] for each in (messages, local)
    )
    np.testing.assert_allclose(positions, track.position[-900:], atol=1e-4)
    lengths = [np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (in_odom, positions)]
    np.testing.assert_allclose(*lengths, atol=1e-9)
    assert np.abs(xyz(local[0].pose.pose.position)).max() < 1e-9
    covariances = [each.pose.covariance.reshape(6, 6) for each in messages[-900:]]
    np.testing.assert_allclose(covariances, track.pose_covariance[-900:], rtol=1e-3, atol=1e-6)


def test_too_little_memory_is_one_clear_error_and_no_output(
    make_bag, replay, tmp_path, monkeypatch
):
    monkeypatch.setattr(memory, "free_bytes", lambda: 1e6)
    status, _, error = replay(make_bag(), "--smooth")
    assert status != 0
    assert "smooth the recording in parts" in error
    assert not (tmp_path / "out").exists()
