"""The compiled steps against the NumPy library, on every kind of layout."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, Settings, propagate, update
from tsf_ros.kernel import core
from tsf_ros.kernel.core import BadPrediction, BodyVector, Direct, Filter, VectorSum
from tsf_ros.lie import so3
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout, State, WorldVector

MOTION = ["gyro_bias", "velocity", "position", "accel_bias"]
FURTHER = {
    "field": WorldVector((1, 1, 1)),
    "iron": State((1, 1, 1)),
    "delay": State(1),
    "slow": State((1, 1), correlation_time=20),
}
LAYOUTS = {
    "attitude": Layout([]),
    "tsf-se3": Layout(["gyro_bias"]),
    "tsf-dp": Layout(["gyro_bias"], "direct"),
    "se23": Layout(["velocity", "position"]),
    "biased se23": Layout(MOTION),
    "direct biased se23": Layout([*MOTION, "gyro_gain"], "direct"),
    "calibrating": Layout([*MOTION, "gyro_gain"], further=FURTHER),
    "two fields": Layout(MOTION, "direct", {**FURTHER, "second": WorldVector((1, 1, 1))}),
}
GYRO, ACCEL = (0.8, -0.5, 1.1), (1.0, -2.0, 9.0)


@pytest.fixture(params=LAYOUTS)
def problem(request):
    """A model and a belief with everything non-zero, and noise large enough for Itô's term."""
    layout, rng = LAYOUTS[request.param], np.random.default_rng(3)
    n = layout.group.dimension
    density = np.r_[[0.3] * 3, rng.uniform(0.01, 0.1, n - 3)]
    model = InertialModel(layout, density, np.array([0.1, 0, -9.8]), layout.processes()[2])
    root = 0.1 * np.eye(n) + 0.02 * rng.normal(size=(n, n)) / np.sqrt(n)
    mean = layout.group.exp(np.r_[1.0, -2.0, 0.5, 0.2 * rng.normal(size=n - 3)])
    return model, ConcentratedGaussian(layout.group, mean, root @ root.T)


def sensor(form, layout, rng):
    """What the kernel is given, and the same in NumPy, from R_world_imu and values like ξ."""
    world, columns = rng.normal(size=3), rng.normal(size=(4, 3))
    if form == "body vector":
        return BodyVector(world), lambda R, x: world @ R
    if form.startswith("sum"):
        vector, iron, delay = map(layout.offset, ("velocity", "iron", "delay"))

        def total(R, x):
            first = x[..., vector : vector + 3]
            first = (R @ first[..., None])[..., 0] if "world" in form else first
            return first + x[..., iron : iron + 3] @ columns[:3] + x[..., [delay]] * columns[3]

        terms = [(iron, columns[:3]), (delay, columns[3:])]
        return VectorSum(vector, terms, "world" in form), total
    mixing = rng.normal(size=(layout.dimension, 3)) / layout.dimension

    def curved(R, x):
        return np.concatenate([np.sin(x @ mixing) + world @ R, x[..., -2:] ** 2], axis=-1)

    return curved, curved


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
    model = replace(model, density=model.density / 30)  # or the turn would pass for noise
    kernel = Filter(model, settings, belief)
    for _ in range(100):
        kernel.propagate(GYRO, ACCEL, 0.001)
    assert_same(kernel, propagate(belief, model.dynamics(GYRO, ACCEL), 0.1, settings), 1e-6)


@pytest.mark.parametrize(
    "settings",
    [Settings(), Settings(update_iterations=4), Settings(whitening="adjoint", sigma_spread=1.7)],
)
@pytest.mark.parametrize("form", ["body vector", "sum", "sum in world", "python", "absolute"])
def test_update(problem, settings, form):
    (model, belief), rng = problem, np.random.default_rng(1)
    predict, function = sensor(form, model.layout, rng)

    def measure(g):
        values = belief.group.values(g)
        padded = np.concatenate([np.zeros((*values.shape[:-1], 3)), values], axis=-1)
        return function(np.swapaxes(belief.group.rotation(g), -1, -2), padded)

    z = measure(belief.mean)
    z += 0.1 * rng.normal(size=z.size)
    noise = 1e-3 * (np.eye(z.size) + 0.2)
    kernel = Filter(model, settings, belief)
    if form == "absolute":
        passes = max(settings.update_iterations, 2)
        settings = replace(settings, whitening="unscented", update_iterations=passes)
    expected = update(belief, measure, z, noise, settings)
    distance, log_likelihood = kernel.update(predict, z, noise.ravel(), form == "absolute")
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
    twin, measurement = copy.copy(kernel), (Direct(3), (0.1, np.nan, 0.3), (1, 2, 3))
    distance, _ = kernel.update(*measurement)
    expected = update(
        belief, lambda g: layout.read(g, "velocity")[..., ::2], [0.1, 0.3], np.diag([1, 3])
    )
    assert_same(kernel, expected.belief, 1e-9)
    twin.update(*measurement, gate=0.99 * distance)
    assert_same(twin, belief, 1e-14)


@pytest.mark.parametrize("propagation", ["unscented", "linearized"])
def test_a_gauss_markov_state_follows_its_closed_form_over_a_long_step(propagation):
    layout = Layout(["gyro_bias"], further={"slow": State(2.0, correlation_time=0.5)})
    _, density, decay = layout.processes()
    mean = layout.group.element(np.eye(3), [0, 0, 0, 3.0])
    belief = ConcentratedGaussian(layout.group, mean, 1e-2 * np.eye(7))
    model = InertialModel(layout, density, np.zeros(3), decay)
    kernel = Filter(model, Settings(propagation=propagation), belief)
    kernel.propagate((0, 0, 0), (0, 0, 0), 1.0)
    assert kernel.values[-1] == pytest.approx(3 * np.exp(-2))
    assert kernel.covariance[-1, -1] == pytest.approx(4 + (1e-2 - 4) * np.exp(-4), rel=1e-3)


@pytest.mark.parametrize("last", [lambda x: x[:, :2], lambda x: np.nan * x[:, 3], lambda x: "far"])
def test_a_bad_prediction_in_a_later_pass_leaves_the_belief_as_it_was(problem, last):
    (model, belief), passes = problem, [last, lambda x: x[:, -1]]
    kernel = Filter(model, Settings(update_iterations=2), belief)
    with pytest.raises(BadPrediction):
        kernel.update(lambda R, x: passes.pop()(np.hstack([x, x])), [0.1], [1e-2])
    assert not passes
    assert_same(kernel, belief, 1e-14)


def test_rotations_over_whole_arrays():
    turns, vectors = np.random.default_rng(0).uniform(-1.7, 1.7, (2, 3, 50)).swapaxes(1, 2)
    R = so3.exp(turns)
    turned = (R @ vectors[..., None])[..., 0]
    np.testing.assert_allclose(core.turn_each(turns, vectors), turned, atol=1e-14)
    np.testing.assert_allclose(core.apply_each(R, vectors - 1, (1, 1, 1)), turned, atol=1e-14)
    np.testing.assert_allclose(core.log_each(R), turns, atol=1e-13)
