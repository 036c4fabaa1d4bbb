"""The compiled steps against the NumPy library, on every kind of layout."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, Settings, propagate, update
from tsf_ros.kernel.core import Filter, Sensor
from tsf_ros.models import sensors
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout

MOTION = ["gyro_bias", "velocity", "position", "accel_bias"]
MAGNETIC = ["local_field", "earth_field", "hard_iron", "mag_delay"]
LAYOUTS = {
    "attitude": Layout([]),
    "tsf-se3": Layout(["gyro_bias"]),
    "tsf-dp": Layout(["gyro_bias"], "direct"),
    "se23": Layout(["velocity", "position"]),
    "biased se23": Layout(MOTION),
    "direct biased se23": Layout([*MOTION, "gyro_gain"], "direct"),
    "calibrating": Layout([*MOTION, *MAGNETIC, "gyro_gain"]),
    "driving": Layout([*MOTION, "gps_delay", "vehicle", "wheel_gain"]),
}
SENSORS = {
    Sensor.FIELD: (sensors.field, [3, (3, 3), 3]),
    Sensor.DISTURBANCE: (sensors.disturbance, [3]),
    Sensor.POSITION: (sensors.position, [3, 3]),
    Sensor.POSE: (sensors.pose, [3, (3, 3)]),
    Sensor.VEHICLE_VELOCITY: (sensors.vehicle_velocity, [(3, 3), 3, 3, 1]),
}
GYRO, ACCEL = (0.8, -0.5, 1.1), (1.0, -2.0, 9.0)


@pytest.fixture(params=LAYOUTS)
def problem(request):
    """A model and a belief with everything non-zero, and noise large enough for Itô's term."""
    layout, rng = LAYOUTS[request.param], np.random.default_rng(3)
    n = layout.group.dimension
    density = np.r_[[0.3] * 3, rng.uniform(0.01, 0.1, n - 3)]
    model = InertialModel(layout, density, np.array([0.1, 0, -9.8]))
    root = 0.1 * np.eye(n) + 0.02 * rng.normal(size=(n, n)) / np.sqrt(n)
    mean = layout.group.exp(np.r_[1.0, -2.0, 0.5, 0.2 * rng.normal(size=n - 3)])
    return model, ConcentratedGaussian(layout.group, mean, root @ root.T)


def assert_same(kernel, belief, tolerance):
    mean = belief.group.element(kernel.rotation, kernel.values)
    sigma = np.sqrt(np.diag(belief.covariance))
    assert np.abs(belief.error(mean) / sigma).max() < tolerance
    difference = (kernel.covariance - belief.covariance) / np.outer(sigma, sigma)
    assert np.abs(difference).max() < tolerance


@pytest.mark.parametrize("spread", [0, 2.0])
def test_unscented_propagation(problem, spread):
    (model, belief), settings = problem, Settings(sigma_spread=spread)
    kernel = Filter(model, settings, belief)
    kernel.propagate(GYRO, ACCEL, 0.005)
    assert_same(kernel, propagate(belief, model.dynamics(GYRO, ACCEL), 0.005, settings), 1e-9)


@pytest.mark.parametrize("law", ["semidirect", "direct"])
def test_gentle_unscented_steps_are_as_exact(law):
    layout, gyro = Layout(["gyro_bias"], law), (1e-3, -2e-3, 1e-3)
    model = InertialModel(layout, layout.fill(attitude=1e-5, gyro_bias=1e-8), np.zeros(3))
    covariance = np.diag(layout.fill(attitude=np.array([0.01, 0.02, 0.1]), gyro_bias=1e-5) ** 2)
    belief = ConcentratedGaussian(layout.group, layout.group.identity, covariance)
    kernel = Filter(model, Settings(), belief)
    for _ in range(40):
        kernel.propagate(gyro, ACCEL, 0.25)
        belief = propagate(belief, model.dynamics(gyro), 0.25)
    assert_same(kernel, belief, 1e-7)


def test_linearized_propagation_over_a_backlog(problem):
    (model, belief), settings = problem, Settings(propagation="linearized")
    model = replace(model, density=model.density / 10)  # or the turn would pass for noise
    kernel = Filter(model, settings, belief)
    for _ in range(100):
        kernel.propagate(GYRO, ACCEL, 0.001)
    assert_same(kernel, propagate(belief, model.dynamics(GYRO, ACCEL), 0.1, settings), 1e-6)


@pytest.mark.parametrize(
    "settings",
    [Settings(), Settings(update_iterations=4), Settings(whitening="adjoint", sigma_spread=1.7)],
)
@pytest.mark.parametrize("sensor", SENSORS)
def test_update(problem, settings, sensor):
    (model, belief), (function, shapes) = problem, SENSORS[sensor]
    rng = np.random.default_rng(1)
    arguments = [rng.normal(size=shape) for shape in shapes]
    if sensor == Sensor.POSE:
        arguments[1] = belief.group.rotation(belief.mean)
    given = np.concatenate([argument.ravel() for argument in arguments])

    def measure(g):
        return function(model.layout, g, *arguments)

    z = measure(belief.mean)
    z += 0.1 * rng.normal(size=z.size)
    noise = 1e-3 * (np.eye(z.size) + 0.2)
    kernel = Filter(model, settings, belief)
    if sensor in (Sensor.POSITION, Sensor.POSE):
        passes = max(settings.update_iterations, 2)
        settings = replace(settings, whitening="unscented", update_iterations=passes)
    expected = update(belief, measure, z, noise, settings)
    distance, log_likelihood = kernel.update(sensor, given, z, noise.ravel())
    assert_same(kernel, expected.belief, 1e-9)
    assert (distance / z.size, log_likelihood) == pytest.approx(
        (expected.chi2, expected.log_likelihood)
    )


def test_error(problem):
    (model, belief), group = problem, problem[1].group
    (g,) = belief.sample(np.random.default_rng(0), 1)
    error = Filter(model, Settings(), belief).error(group.rotation(g), group.values(g))
    np.testing.assert_allclose(error, belief.error(g), atol=1e-13)


def test_nan_rows_are_passed_over_and_the_gate_holds():
    layout = LAYOUTS["se23"]
    model = InertialModel(layout, layout.fill(), np.zeros(3))
    belief = ConcentratedGaussian(layout.group, layout.group.exp(np.arange(9) / 9), np.eye(9) / 50)
    kernel = Filter(model, Settings(), belief)
    twin, measurement = copy.copy(kernel), (Sensor.STATES, (3, 3), (0.1, np.nan, 0.3), (1, 2, 3))
    distance, _ = kernel.update(*measurement)
    expected = update(
        belief, lambda g: sensors.states(layout, g, 3, 3)[..., ::2], [0.1, 0.3], np.diag([1, 3])
    )
    assert_same(kernel, expected.belief, 1e-9)
    twin.update(*measurement, 0.99 * distance)
    assert_same(twin, belief, 1e-14)
