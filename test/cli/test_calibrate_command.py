"""From a recording to a parameter file that the filter loads."""

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Writer
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, ParameterError
from tsf_ros.cli.main import main
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.recordings import bags

FIELD, HARD, SOFT = np.array([0, 2e-5, -4e-5]), np.array([3e-5, 0, 1e-5]), np.diag([1.2, 0.9, 1])


def record(path, kind, **fields):
    message, store = bags.blank(f"sensor_msgs/msg/{kind}"), bags.typestore()
    with Writer(path, version=8) as writer:
        connection = writer.add_connection("/sensor", message.__msgtype__, typestore=store)
        for index, vectors in enumerate(zip(*fields.values(), strict=True)):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                index * 2 * 10**7, 10**9
            )
            for name, vector in zip(fields, vectors, strict=True):
                set_xyz(getattr(message, name), vector.tolist())
            writer.write(connection, index, store.serialize_cdr(message, message.__msgtype__))
    return str(path)


def load(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))["/**"]["ros__parameters"]


def test_mag_calibration_mends_the_heading(tmp_path, capsys):
    tumble = Rotation.random(500, random_state=0).apply(FIELD) @ SOFT + HARD
    bag, output = (
        record(tmp_path / "in", "MagneticField", magnetic_field=tumble),
        tmp_path / "m.yaml",
    )
    assert main(["calibrate", "mag", bag, "--output", str(output)]) == 0
    estimator, truth = AttitudeEstimator(**load(output)), Rotation.from_euler("z", 1)
    estimator.add_imu(0, (0, 0, 0), (0, 0, 9.81))
    estimator.add_mag(0, truth.inv().apply(FIELD) @ SOFT + HARD)
    assert (
        Rotation.from_quat(estimator.estimate.orientation_xyzw) * truth.inv()
    ).magnitude() < 0.02

    assert main(["calibrate", "mag", bag, "--output", str(output)]) == 1
    assert "--force" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        ("in", ".", "is a folder"),
        ("in", "in/metadata.yaml", "would replace the input"),
        ("in/in.db3", "in/metadata.yaml", "would replace the input"),
        ("in/metadata.yaml", "in/in.db3", "would replace the input"),
    ],
)
def test_force_spares_the_recording(tmp_path, monkeypatch, capsys, source, output, cause):
    tumble = Rotation.random(500, random_state=0).apply(FIELD)
    record(tmp_path / "in", "MagneticField", magnetic_field=tumble)
    before = {path: path.read_bytes() for path in (tmp_path / "in").iterdir()}
    monkeypatch.chdir(tmp_path)
    assert main(["calibrate", "mag", source, "--output", output, "--force"]) == 1
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "in").iterdir()} == before


@pytest.mark.parametrize("bumped", [False, True])
def test_noise_calibration(tmp_path, capsys, bumped):
    pytest.importorskip("allantools", reason="tsf calibrate noise needs it")
    gyro, accel = np.random.default_rng(0).normal(size=(2, 4000, 3)) * np.sqrt(50)
    gyro, accel = 2e-4 * gyro, 3e-3 * accel + np.array([0, 0, 9.81])
    gyro[1000:1050] += 0.2 * bumped
    bag = record(tmp_path / "in", "Imu", angular_velocity=gyro, linear_acceleration=accel)
    status = main(["calibrate", "noise", bag, "--output", str(tmp_path / "noise.yaml")])
    if bumped:
        assert (status, sorted(path.name for path in tmp_path.iterdir())) == (1, ["in"])
        assert "turned 20 s in" in capsys.readouterr().err
        return
    parameters = AttitudeEstimator(**load(tmp_path / "noise.yaml")).parameters
    densities = parameters.gyro_noise_density, parameters.accel_noise_density
    assert densities == pytest.approx((2e-4, 3e-3), rel=0.1)
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")


def test_kalibrs_names_are_accepted():
    p = AttitudeEstimator(gyroscope_noise_density=1.7e-4, accelerometer_random_walk=3e-3).parameters
    assert (p.gyro_noise_density, p.accel_bias_walk) == (1.7e-4, 3e-3)
    with pytest.raises(ParameterError, match="gyro_noise_density"):
        AttitudeEstimator(gyroscope_noise_density=1e-4, gyro_noise_density=2e-4)
