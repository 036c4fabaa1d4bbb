"""A custom sensor: UWB ranges to four anchors, each with a bias, and no GPS."""

from dataclasses import dataclass

import numpy as np

from tsf_ros import NavigationEstimator
from tsf_ros.sensors import Reading, Sensor, State
from tsf_ros.sim import Vehicle, VehicleParameters


@dataclass(frozen=True)
class Range(Sensor):
    anchor: tuple[float, float, float]  # in the map, in m
    bias_stddev: float = 0.1

    message_type = "sensor_msgs/msg/Range"

    @property
    def states(self):
        return {"bias": State(self.bias_stddev, walk=1e-3)}

    def predict(self, state, reading):
        return np.linalg.norm(state.position - self.anchor, axis=1) + state["bias"]

    def read(self, message):
        return Reading(message.range)


ANCHORS = {"a": (25, 25, 0.5), "b": (-25, 25, 15), "c": (-25, -25, 0.5), "d": (25, -25, 15)}


def drive(seed, seconds=60):
    """The last estimate, the true position then, and every update's χ²."""
    rng = np.random.default_rng(seed)
    route = VehicleParameters(seed=seed, route_radius=15, speed=2, imu_rate=50, truth_rate=5)
    truth, biases = Vehicle(route).drive_until(seconds), rng.normal(0, 0.1, len(ANCHORS))
    sensors = [Range(name, anchor, noise_stddev=0.1) for name, anchor in ANCHORS.items()]
    estimator, chi2 = NavigationEstimator(sensors=sensors), []
    for i, t in enumerate(truth.imu_t):
        estimator.add_imu(t, truth.gyro[i], truth.accel[i])
        for sensor, bias in zip(sensors, biases, strict=True) if i % 10 == 0 else ():
            distance = np.linalg.norm(truth.position[i // 10] - sensor.anchor)
            estimator.add(sensor.name, t, distance + bias + rng.normal(0, 0.1))
        chi2 += [each.chi2 for each in estimator.take_innovations() if each.sensor in ANCHORS]
    return estimator.estimate, truth.position[-1], chi2


if __name__ == "__main__":
    estimate, position, chi2 = drive(seed=0)
    print(f"position error (m): {np.linalg.norm(estimate.position - position):.2f}")
    print(f"σ of the first anchor's bias (m): {estimate.sensor_state('a', 'bias')[1]:.3f}")
    print(f"mean χ² of the ranges: {np.mean(chi2):.2f}")
