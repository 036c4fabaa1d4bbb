"""A sensor that is only a function gets all that a built-in one gets."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator, ParameterError
from tsf_ros.sensors import Gps, Magnetometer, Sensor, State
from tsf_ros.sensors.wheels.sensor import Wheels

LEVEL = (0, 0, 0), (0, 0, 9.80665)
NO_TURN = (0, 0, 0, 1)


class Tag(Sensor):
    def predict(self, state, reading):
        return state.position


class Speedometer(Sensor):
    def predict(self, state, reading):
        return state.velocity


class Landmarks(Sensor):
    def predict(self, state, reading):
        return np.linalg.norm(state.position - reading.context, axis=1)


@dataclass(frozen=True)
class Direction(Sensor):
    world: tuple[float, float, float] = (1.0, 0.0, 0.0)

    def predict(self, state, reading):
        return self.world @ state.R_world_sensor


class Altimeter(Sensor):
    states = {"offset": State(1.0, walk=0.01)}  # noqa: RUF012

    def predict(self, state, reading):
        return state.position[:, 2] + state["offset"]

    def on_first(self, reading):
        return {"offset": (reading.value[0], 100.0)}

    on_gate_timeout = on_first


def tag_rows(run, lever=(0, 0, 0), stddev=0.05):
    d, rng = run.drive, np.random.default_rng(1)
    places = d.position + Rotation.from_quat(d.orientation_xyzw).apply(lever)
    places = places + rng.normal(0, stddev, places.shape)
    return [[t, "tag", place, stddev**2] for t, place in zip(d.truth_t, places, strict=True)]


def fed(run, rows, **options):
    """`Trip.run` takes rows that begin with the stamp."""
    run.estimator.take = lambda t, sensor, *reading: run.estimator.add(sensor, t, *reading)
    return run.run(take=rows, **options)


def stand(estimator, seconds, readings, start=0.0):
    for t in start + np.arange(round(50 * seconds)) / 50:
        estimator.add_imu(t, *LEVEL)
        if round(50 * t) % 5 == 0:
            for sensor, value in readings.items():
                estimator.add(sensor, t, value)
    return estimator.estimate


def test_a_position_sensor_is_mounted_and_finds_the_heading(trip):
    run, lever = trip(40, {"truth_rate": 5}, sensors=[Tag("tag")]), (1.0, -0.5, 2.0)
    run.estimator.set_mounting("tag", lever, NO_TURN)
    assert fed(run, tag_rows(run, lever))[-1].heading_known
    assert run.position_error() < 0.15
    assert run.attitude_error_deg() < 2


def test_a_velocity_is_on_the_sensors_own_axes(trip):
    run, turn = trip(30, sensors=[Speedometer("log")]), Rotation.from_euler("zx", [1.0, 0.4])
    run.estimator.set_mounting("log", (0, 0, 0), turn.as_quat())
    rows = [[t, "log", turn.inv().apply(v), variances] for t, v, variances in run.wheels]
    assert fed(run, rows)[-1].velocity == pytest.approx(run.wheels[-1][1], abs=0.2)
    assert "rejected" not in run.notices()


def test_late_readings_give_the_same_estimate(trip):
    last = []
    for delay in (0, 0.13):
        run = trip(12, {"truth_rate": 5}, sensors=[Tag("tag")])
        last.append(fed(run, tag_rows(run)[:-5], delay=lambda _, late=delay: late)[-1])
    assert last[1].position == pytest.approx(last[0].position, abs=1e-9)
    assert last[1].pose_covariance == pytest.approx(last[0].pose_covariance, abs=1e-9)


def test_an_outlier_is_rejected_and_a_lasting_shift_accepted():
    estimator = NavigationEstimator(sensors=[Tag("tag", noise_stddev=0.05)])
    stand(estimator, 5, {"tag": (300, 4, 0)})
    assert stand(estimator, 1, {"tag": (300, 24, 0)}, 5).position[1] == pytest.approx(4, abs=0.1)
    assert stand(estimator, 9, {"tag": (300, 24, 0)}, 6).position[1] == pytest.approx(24, abs=0.1)
    assert [notice.sensor for notice in estimator.take_notices()] == ["tag", "tag"]


def test_a_sensor_that_blames_itself_moves_nothing_else():
    sensors = [Tag("tag", noise_stddev=0.05), Altimeter("altimeter", noise_stddev=0.1)]
    estimator = NavigationEstimator(sensors=sensors)
    stand(estimator, 5, {"tag": (0, 0, 2), "altimeter": 502})
    estimate = stand(estimator, 10, {"tag": (0, 0, 2), "altimeter": 532}, 5)
    assert estimate.position[2] == pytest.approx(2, abs=0.05)
    assert estimate.sensor_state("altimeter", "offset")[0] == pytest.approx(530, abs=0.1)


def test_ranges_find_a_body_far_from_the_origin():
    place = np.array([150.0, -120.0, 1.0])
    marks = place + np.array([(20, 9, 0), (-14, 22, 12), (-25, -8, 0), (6, -27, 14)])
    estimator = NavigationEstimator(sensors=[Landmarks("marks", noise_stddev=0.1)])
    for k in range(1000):
        estimator.add_imu(k / 50, *LEVEL)
        estimator.add("marks", k / 50, math.dist(marks[k % 4], place), context=marks[k % 4])
    assert estimator.estimate.position == pytest.approx(place, abs=0.2)


@pytest.mark.parametrize("kind", [AttitudeEstimator, NavigationEstimator])
def test_a_compass_sets_the_heading_and_recovers_it(kind):
    estimator = kind(sensors=[Direction("east", noise_stddev=0.02)], use_mag=False)
    for start, yaw in ((0, 2.9), (10, -1.0)):
        seen = Rotation.from_euler("z", -yaw).apply([1, 0, 0])
        found = Rotation.from_quat(stand(estimator, 10, {"east": seen}, start).orientation_xyzw)
        assert found.as_rotvec() == pytest.approx((0, 0, yaw), abs=0.02)


def test_two_directions_give_the_attitude_without_gravity():
    sensors = [Direction("a", noise_stddev=0.01), Direction("b", (0, 0.6, 0.8), noise_stddev=0.01)]
    for truth in Rotation.random(5, random_state=0):
        estimator = AttitudeEstimator(sensors=sensors, use_accel=False, use_mag=False)
        seen = {sensor.name: truth.inv().apply(sensor.world) for sensor in sensors}
        found = Rotation.from_quat(stand(estimator, 3, seen).orientation_xyzw)
        assert (found * truth.inv()).magnitude() < 0.01


def test_a_gauss_markov_state_returns_to_its_prior():
    class Gauge(Sensor):
        states = {"level": State(2.0, correlation_time=4.0)}  # noqa: RUF012

        def predict(self, state, reading):
            return state["level"]

    estimator = AttitudeEstimator(sensors=[Gauge("gauge", noise_stddev=1e-3)], use_mag=False)
    stand(estimator, 1.02, {"gauge": 3.0})
    value, stddev = stand(estimator, 4, {}, 1.02).sensor_state("gauge", "level")
    assert value == pytest.approx(3 / math.e, rel=0.02)
    assert stddev == pytest.approx(2 * math.sqrt(1 - math.e**-2), rel=0.02)


def test_there_may_be_two_of_a_built_in_kind(trip):
    run = trip(40, sensors=[Gps("second"), Wheels("rear"), Magnetometer("spare")])
    run.estimator.set_mounting("second", run.p.gps_position, NO_TURN)
    rows = [[t, "second", place, noise] for t, *place, noise in run.fixes[::2]]
    rows += [[t, "rear", 1.05 * v, variances] for t, v, variances in run.wheels]
    estimate = fed(run, rows, add_fix=run.fixes[1::2], add_wheel_twist=run.wheels)[-1]
    front, rear = (estimate.sensor_state(name, "gain")[0] for name in ("wheel", "rear"))
    assert rear - front == pytest.approx(0.05, abs=0.01)
    assert run.position_error() < 1.5


def test_a_second_magnetometer_gives_the_heading():
    estimator = AttitudeEstimator(sensors=[Magnetometer("spare")])
    estimator.set_mounting("spare", (0, 0, 0), Rotation.from_euler("z", 0.5).as_quat())
    found = stand(estimator, 3, {"spare": (0, 20e-6, -45e-6)}).orientation_xyzw
    assert Rotation.from_quat(found).as_rotvec() == pytest.approx((0, 0, -0.5), abs=0.01)


@pytest.mark.parametrize(
    ("predict", "cause"),
    [
        (lambda state: 1 / 0, "ZeroDivisionError"),
        (lambda state: state["typo"], "KeyError: 'typo'"),
        (lambda state: state.position, "does not estimate the position"),
        (lambda state: state.R_world_sensor[:, 0] * math.nan, "nan"),
        (lambda state: state.R_world_sensor[:, 0, :2], "shape"),
        (lambda state: state.R_world_sensor[0, 0], "shape"),
        (lambda state: None, "predict"),
    ],
)
@pytest.mark.parametrize("sound_s", [0, 1])
def test_a_faulty_sensor_is_named_and_dropped(predict, cause, sound_s):
    class Faulty(Direction):
        def predict(self, state, reading):
            return predict(state) if state.t >= sound_s else super().predict(state, reading)

    estimator = AttitudeEstimator(sensors=[Faulty("faulty", noise_stddev=0.01)])
    stand(estimator, 2, {"faulty": (1, 0, 0)})
    estimator.add_mag(1.75, (0, 20e-6, -45e-6))  # the rewind must not count them again
    assert estimator.dropped == {("faulty", "faulty sensor"): 20 - 10 * sound_s}
    (notice,) = estimator.take_notices()
    assert notice.sensor == "faulty"
    assert cause.lower() in notice.text.lower()
    assert estimator.restarts == 0
    assert estimator.estimate.orientation_xyzw == pytest.approx(NO_TURN, abs=0.01)


def test_a_bad_reading_is_dropped_and_a_malformed_one_raises():
    estimator = NavigationEstimator(sensors=[Tag("tag")])
    estimator.add("tag", 0.0, (1, 2, math.inf), 1.0)
    estimator.add("tag", 0.1, (1, 2, 3))
    assert [reason for _, reason in estimator.dropped] == [
        "non-finite or absurd value",
        "no variance",
    ]
    with pytest.raises(ValueError, match="3 by 3"):
        estimator.add("tag", 0.2, (1, 2, 3), (1, 1))
    with pytest.raises(ValueError, match="tag, not 'tog'"):
        estimator.add("tog", 0.2, (1, 2, 3))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Tag("my tag"), "letters, digits"),
        (lambda: Tag("tag", gate=2), "gate"),
        (lambda: NavigationEstimator(sensors=[Tag("gps")]), "gps is taken"),
        (lambda: NavigationEstimator(sensors=[Tag]), "instances of Sensor"),
        (lambda: AttitudeEstimator(sensors=[Gps("second")]), "needs the navigation filter"),
        (lambda: AttitudeEstimator(sensors=[Altimeter(f"a{k}") for k in range(99)]), "limit is"),
        (lambda: type("Loose", (Sensor,), {"gate": 0.9})("loose"), "would be ignored"),
    ],
)
def test_a_wrong_set_up_is_refused(make, cause):
    with pytest.raises(ParameterError, match=cause):
        make()


@pytest.mark.parametrize("wrong", [(-1,), ([1, 0],), (1, -1), (1, 0, 0), (1, 0.1, 5)])
def test_an_impossible_state_is_refused(wrong):
    with pytest.raises(ValueError, match=r"stddev|walk|correlation_time"):
        State(*wrong)


def test_an_estimator_pickles_with_its_sensors():
    estimator = NavigationEstimator(sensors=[Tag("tag", noise_stddev=0.05)])
    stand(estimator, 1, {"tag": (3, 4, 0)})
    twins = estimator, pickle.loads(pickle.dumps(estimator))
    ours, theirs = (stand(twin, 1, {"tag": (3, 4.1, 0)}, 1).position for twin in twins)
    assert np.array_equal(ours, theirs)
