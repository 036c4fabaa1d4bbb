"""`tsf replay` to and from text."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.pipeline.messages import xyz

COLUMNS = """time_s x_m y_m z_m qx qy qz qw roll_rad pitch_rad yaw_rad vx_m_s vy_m_s vz_m_s
wx_rad_s wy_rad_s wz_rad_s gyro_bias_x_rad_s gyro_bias_y_rad_s gyro_bias_z_rad_s
sigma_x_m sigma_y_m sigma_z_m sigma_rx_rad sigma_ry_rad sigma_rz_rad
latitude_deg longitude_deg altitude_m"""


@pytest.fixture
def log(tmp_path):
    """What `make_bag` records, and a fix."""
    rows = [f"{10**18 + k * 20_000_000},0,0,0,0,0,9.81,20e-6,0,-45e-6,47,8,400" for k in range(175)]
    (tmp_path / "log.csv").write_text(
        "\n".join(["t,gx,gy,gz,ax,ay,az,mx,my,mz,lat,lon,alt", *rows])
    )
    return tmp_path / "log.csv"


def test_the_tables_hold_what_the_bag_does(make_bag, replay, published, tmp_path):
    bag, remap = make_bag(gyro=(0.001, 0.002, 0.003)), ("--remap", "odometry/filtered:=pose")
    assert replay(bag)[0] == replay(bag, *remap, output=tmp_path / "a.csv")[0] == 0
    assert replay(bag, "--format", "tum", output=tmp_path / "a.txt")[0] == 0
    odometry, biases = published("/odometry/filtered", "/imu/gyro_bias")
    header, *rows = (tmp_path / "a.csv").read_text().splitlines()
    assert header.split(",") == COLUMNS.split()
    assert rows[-1].startswith("1000000003.480000000,")
    table = np.loadtxt(rows, delimiter=",", usecols=range(26))
    turns = [(*xyz(m.pose.pose.orientation), m.pose.pose.orientation.w) for m in odometry]
    np.testing.assert_array_equal(table[:, 4:8], turns)
    angles = Rotation.from_quat(turns).as_euler("xyz")
    np.testing.assert_allclose(table[:, 8:11], angles, atol=1e-12)
    np.testing.assert_array_equal(table[:, 17:20], [xyz(m.vector) for m in biases])
    np.testing.assert_allclose(table[:, 20:] ** 2, [m.pose.covariance[::7] for m in odometry])
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "a.txt"), table[:, :8])


def test_a_log_gives_what_its_bag_does(make_bag, log, replay, tmp_path):
    replay(make_bag(), output=tmp_path / "a.csv")
    _, summary, _ = replay(log, output=tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert "the gyro columns have no unit and are read in rad/s" in summary


def test_fixes_in_a_log_locate_the_body(log, replay, tmp_path):
    assert replay(log, "--model", "navigation", output=tmp_path / "a.csv")[0] == 0
    places = np.genfromtxt(tmp_path / "a.csv", delimiter=",", skip_header=1)[:, -3:]
    np.testing.assert_allclose(np.nanmean(places, axis=0), [47, 8, 400], rtol=1e-4)


@pytest.mark.parametrize("name", ["a.csv", "a.tum"])
def test_only_force_and_success_replace_a_table(log, replay, tmp_path, name):
    output, short = tmp_path / name, tmp_path / "short.csv"
    short.write_text("t_s,gx,gy,gz,ax,ay,az\n1,0,0,0,0,0,9.8")
    replay(log, output=output)
    before = output.read_text()
    assert "--force" in replay(log, output=output)[2]
    assert "no estimate" in replay(short, "--force", output=output)[2]
    assert "replace the input" in replay(log, "--force", output=log)[2]
    assert "not a table" in replay(log, "--force", output=short)[2]
    assert output.read_text() == before
    assert replay(log, "--force", "-p", "declination:=0.5", output=output)[0] == 0
    assert output.read_text() != before
    assert {path.name for path in tmp_path.iterdir()} == {name, "log.csv", "short.csv"}
