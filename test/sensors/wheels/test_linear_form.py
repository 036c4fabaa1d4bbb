import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros import NavigationEstimator
from tsf_ros.conventions import Mounting
from tsf_ros.sensors import chassis
from tsf_ros.sensors.reading import Viewpoint


def test_the_wheels_linear_form_has_the_value_and_the_slopes_of_their_function():
    estimator = NavigationEstimator()
    estimator.add_imu(0, (0.1, -0.2, 0.5), (0, 0, 9.8))
    belief, turn = estimator._timeline.tracker.belief, Rotation.from_rotvec([0.3, -1, 0.5])
    for name, value in (
        ("velocity", (2, -1, 0.5)),
        ("chassis", (0.03, -0.05, 0.4)),
        ("wheel/gain", 0.04),
        ("wheel/delay", 0.1),
    ):
        belief.forget(name, value, 1)
    mounting, kernel = Mounting(np.array([0.3, 0.1, -0.2]), turn.as_matrix()), belief.kernel

    def function(state):
        scaled = chassis.axle_velocity(state, 0.5) * (1 + np.outer(state["gain"], (1, 0, 0)))
        return scaled - np.outer(state["delay"], (2, -1, 0))

    keys = {"chassis": "chassis", "gain": "wheel/gain", "delay": "wheel/delay"}
    view = Viewpoint.of(belief, 0, keys, mounting)
    form, z = chassis.wheel_measurement(belief, mounting, keys, 0.5, 2 - 1j, (0, 0, 0))
    xi = np.vstack([np.zeros(kernel.layout.dimension), 1e-3 * np.eye(kernel.layout.dimension)])
    found, expected = (
        kernel.predict(form, 3, xi) - z,
        kernel.predict(view.predictor(function), 3, xi),
    )
    np.testing.assert_allclose(found[0], expected[0], atol=1e-4)
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-4)
