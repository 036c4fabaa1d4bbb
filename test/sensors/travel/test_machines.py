"""Accuracy and coverage on every kind of machine, with one set of defaults."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from tsf_ros.sim.machines import MACHINES
from tsf_ros.sim.travel import simulate


def plain_tilt(trip, seconds=3.0):
    """In degrees: the gyro, less its true mean bias, carries a low-pass filter of the force."""
    truth, dt = Rotation.from_quat(trip.orientation_xyzw), trip.t[1]
    bias = trip.gyro[1:].mean(axis=0) - (truth[:-1].inv() * truth[1:]).as_rotvec().mean(axis=0) / dt
    up, ups = trip.accel[0], []
    turns = Rotation.from_rotvec((trip.gyro - bias) * dt).as_matrix()
    for turn, accel in zip(turns, trip.accel, strict=True):
        up = up @ turn * (1 - dt / seconds) + accel * dt / seconds
        ups.append(up / np.linalg.norm(up))
    return np.degrees(np.arccos(truth.apply(ups)[trip.t >= 5, 2].clip(max=1)))


def rms(parts):
    return np.sqrt(np.mean(np.square(np.concatenate(parts))))


@pytest.mark.parametrize("machine", MACHINES)
def test_it_beats_a_complementary_filter_and_covers_its_errors(travel, machine):
    trips = [simulate(machine, 120, seed) for seed in range(20, 26)]
    runs = [travel(trip) for trip in trips]
    squared = np.concatenate([run.squared for run in runs])
    ratio = rms([run.tilt for run in runs]) / rms([plain_tilt(trip) for trip in trips])
    inside, tightness = np.mean(squared < chi2.ppf(0.95, 3)), np.median(squared) / chi2.median(3)
    assert ratio < (0.4 if machine in ("car", "multirotor") else 0.85)
    assert inside > (0.75 if machine == "plane" else 0.9)
    assert 0.55 < np.sqrt(tightness) < 1.3
    assert "levelling" not in "".join(run.notices for run in runs)


def test_a_bound_on_the_velocity_replaces_what_is_learnt(travel):
    trip = simulate("car", 60, 20)
    tight, loose, learnt = (
        travel(trip, use_mag=False, velocity_bound=bound).tilt.max() for bound in (1.5, 50, None)
    )
    assert tight > 2 * max(loose, learnt)


@pytest.mark.parametrize("velocity_bound", [None, 50])
def test_a_bound_on_the_position_holds_when_it_is_set(travel, velocity_bound):
    trip = simulate("car", 60, 20)
    bounded, free = (
        travel(trip, use_mag=False, velocity_bound=velocity_bound, position_bound=bound).tilt.max()
        for bound in (2, None)
    )
    assert bounded > 2 * free
