"""From a recording to a parameter file that the filter loads."""

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Writer
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, ParameterError
from tsf_ros.cli.main import main
from tsf_ros.pipeline.messages import set_xyz, set_xyzw
from tsf_ros.recordings import bags

FIELD, HARD, SOFT = np.array([0, 2e-5, -4e-5]), np.array([3e-5, 0, 1e-5]), np.diag([1.2, 0.9, 1])


def record(path, kind, **fields):
    return record_topics(path, {"/sensor": (kind, fields)})


def record_topics(path, topics, link=None):
    """At 50 Hz, each topic in a frame of its name. `link` turns /mag against /imu."""
    store = bags.typestore()
    with Writer(path, version=8) as writer:

        def connect(topic, message):
            connection = writer.add_connection(topic, message.__msgtype__, typestore=store)
            return lambda time_ns: writer.write(connection, time_ns, bags.serialize(message))

        for topic, (kind, fields) in topics.items():
            message = bags.blank(f"sensor_msgs/msg/{kind}")
            message.header.frame_id, stamp = topic, message.header.stamp
            write = connect(topic, message)
            for index, vectors in enumerate(zip(*fields.values(), strict=True)):
                stamp.sec, stamp.nanosec = divmod(time_ns := (index + 1) * 2 * 10**7, 10**9)
                for name, vector in zip(fields, vectors, strict=True):
                    set_xyz(getattr(message, name), vector.tolist())
                write(time_ns)
        if link is not None:
            message = bags.blank("tf2_msgs/msg/TFMessage")
            message.transforms = [placed := bags.blank("geometry_msgs/msg/TransformStamped")]
            placed.header.frame_id, placed.child_frame_id = "imu", "mag"
            set_xyzw(placed.transform.rotation, link.as_quat())
            connect("/tf_static", message)(0)
    return str(path)


def normalised(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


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


def calibrate(kind, bag, tmp_path, capsys, *options):
    """The parameters, or None if it refuses, and all that it printed as one line."""
    output = tmp_path / f"{kind}.yaml"
    status = main(["calibrate", kind, bag, "--output", str(output), *options])
    assert (status, output.exists()) in ((0, True), (1, False))
    text = " ".join(" ".join(capsys.readouterr()).replace("#", "").split())
    return None if status else load(output), text


def circles(count):
    """The fields of an IMU and a magnetometer that turn flat, after a rest."""
    rates = np.pad(np.full(round(count * 2 * np.pi * 50), 1.0), (100, 0))
    yaw = Rotation.from_euler("z", np.cumsum(rates)[:, None] / 50)
    imu = {
        "angular_velocity": np.outer(rates, [0, 0, 1]),
        "linear_acceleration": np.tile([0, 0, 9.81], (len(rates), 1)),
    }
    return imu, np.random.default_rng(0).normal(yaw.inv().apply(FIELD) @ SOFT + HARD, 2e-7)


@pytest.mark.parametrize("link", [None, Rotation.from_euler("xz", [2, 1])])
def test_flat_turns_and_the_inclination_give_the_whole_hard_iron(tmp_path, capsys, link):
    (imu, field), turn = circles(1.5), Rotation.identity() if link is None else link.inv()
    topics = {
        "/imu": ("Imu", imu),
        "/mag": ("MagneticField", {"magnetic_field": turn.apply(field)}),
    }
    bag = record_topics(tmp_path / "in", topics, link)
    parameters, text = calibrate("mag", bag, tmp_path, capsys, "--inclination", "63.4")
    assert parameters.keys() == {"hard_iron", "soft_iron"}
    np.testing.assert_allclose(parameters["hard_iron"], turn.apply(HARD), atol=2e-6)
    assert "cannot show the vertical" in text
    assert "Warning" not in text


@pytest.mark.parametrize(
    ("count", "change", "has_imu", "is_written", "words"),
    [
        (1.5, lambda field: field, True, True, "inclination now reads 55°"),
        (1.5, lambda field: field, False, True, "Warning: the recording has no IMU"),
        (1.5, lambda field: field[:, ::-1], True, True, "axes are not the IMU's"),
        (1.5, lambda field: field - [0, 0, 2e-4], True, True, "large vertical hard iron"),
        (1.5, lambda field: 0 * field, True, False, "0 samples"),
        (0.5, lambda field: field, True, False, "only about 180° of a full turn"),
        (0.5, normalised, True, False, "normalised the field"),
    ],
)
def test_mag_says_what_is_amiss(tmp_path, capsys, count, change, has_imu, is_written, words):
    imu, field = circles(count)
    topics = {"/mag": ("MagneticField", {"magnetic_field": change(field)})}
    bag = record_topics(tmp_path / "in", topics | ({"/imu": ("Imu", imu)} if has_imu else {}))
    parameters, text = calibrate("mag", bag, tmp_path, capsys)
    assert (parameters is not None) == is_written
    assert words in text


@pytest.fixture
def still():
    pytest.importorskip("allantools", reason="tsf calibrate noise needs it")
    gyro, accel = np.random.default_rng(0).normal(size=(2, 4000, 3)) * np.sqrt(50)
    return {"angular_velocity": 2e-4 * gyro, "linear_acceleration": 3e-3 * accel + [0, 0, 9.81]}


@pytest.mark.parametrize("unit", [1, 9.80665])
def test_noise_comes_from_the_still_parts(tmp_path, capsys, still, unit):
    still["angular_velocity"][1025:1475] += 0.2
    still["linear_acceleration"] /= unit
    values, text = calibrate("noise", record(tmp_path / "in", "Imu", **still), tmp_path, capsys)
    parameters = AttitudeEstimator(**values).parameters
    densities = parameters.gyro_noise_density, parameters.accel_noise_density
    assert densities == pytest.approx((2e-4, 3e-3), rel=0.1)
    assert "still from 0 s to 18 s and from 31 s to 80 s" in text
    assert ("Warning" in text) == ("accel_scale to 9.80665" in text) == (unit != 1)
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("field", "change", "written", "words"),
    [
        ("linear_acceleration", normalised, {"gyro"}, "the driver has normalised it"),
        ("linear_acceleration", np.zeros_like, {"gyro"}, "no accelerometer data"),
        ("angular_velocity", lambda gyro: gyro * [1, 1, 0], {"accel"}, "dead band"),
        ("angular_velocity", lambda gyro: 20 * gyro, {"gyro", "accel"}, "vibration"),
        ("angular_velocity", lambda gyro: gyro.cumsum(axis=0) * 99, set(), "lying still"),
    ],
)
def test_noise_says_what_is_amiss(tmp_path, capsys, still, field, change, written, words):
    still[field] = change(still[field])
    values, text = calibrate("noise", record(tmp_path / "in", "Imu", **still), tmp_path, capsys)
    assert {name.partition("_")[0] for name in values or ()} == written
    assert words in text


def test_kalibrs_names_are_accepted():
    p = AttitudeEstimator(gyroscope_noise_density=1.7e-4, accelerometer_random_walk=3e-3).parameters
    assert (p.gyro_noise_density, p.accel_bias_walk) == (1.7e-4, 3e-3)
    with pytest.raises(ParameterError, match="gyro_noise_density"):
        AttitudeEstimator(gyroscope_noise_density=1e-4, gyro_noise_density=2e-4)
