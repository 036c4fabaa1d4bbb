"""A custom sensor: a sun sensor on the paper's spacecraft, in addition to its magnetometer."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.sensors import Sensor
from tsf_ros.sim import Spacecraft, SpacecraftParameters


@dataclass(frozen=True)
class SunSensor(Sensor):
    sun_world: tuple[float, float, float]  # a unit vector

    def predict(self, state, reading):
        return self.sun_world @ state.R_world_sensor


SUN = SunSensor("sun", sun_world=(0.6, 0.0, 0.8), noise_stddev=0.002)
# The filter of config/spacecraft.yaml.
PAPER = {"use_accel": False, "gyro_gain_stddev": 0, "stamp_stddev": 0, "mag_gate": 1}
PAPER |= {"propagation": "unscented", "whitening": "unscented", "sigma_spread": 0}
PAPER |= {"update_period": 0, "update_iterations": 6, "mag_noise_stddev": 50e-9}
PAPER |= {"gyro_noise_density": 3.1623e-7, "gyro_bias_walk": 3.1623e-10, "gyro_bias_stddev": 9.7e-5}


def fly(seed, sensors, seconds=1500):
    """The attitude's error in degrees, and its χ², at each second."""
    craft = Spacecraft(SpacecraftParameters(seed=seed, gyro_rate=1))
    guess, flight = craft.initial_guess_xyzw(), craft.fly_until(seconds)
    estimator = AttitudeEstimator(sensors=sensors, initial_orientation=guess, **PAPER)
    rng, rows = np.random.default_rng(seed), []
    for i, t in enumerate(flight.gyro_t):
        truth = Rotation.from_quat(flight.orientation_xyzw[i])
        estimator.add_imu(t, flight.gyro[i])
        estimator.add_mag_reference(t, flight.mag_reference[i])
        estimator.add_mag(t, flight.mag[i])
        for sun in sensors:
            seen = truth.inv().apply(sun.sun_world) + rng.normal(0, sun.noise_stddev, 3)
            estimator.add(sun.name, t, seen)
        error = truth * Rotation.from_quat(estimator.estimate.orientation_xyzw).inv()
        rows.append((np.degrees(error.magnitude()), estimator.estimate.chi2(truth.as_quat())))
    return np.transpose(rows)


if __name__ == "__main__":
    for label, sensors in (("without", []), ("with", [SUN])):
        last_miss = np.flatnonzero(fly(0, sensors)[0] > 0.2).max(initial=-1)
        print(f"seconds until the error stays under 0.2°, {label} the sun sensor: {last_miss + 1}")
