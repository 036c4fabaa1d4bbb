"""The 3σ shapes, the errors and the chart, against SciPy and plain trigonometry."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("visualization_msgs", reason="visualization_msgs is not installed")

from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import body
from tsf_ros.nodes.views.accuracy import Chart, Measure, angle_errors_deg
from tsf_ros.nodes.views.markers import TEXT, Pen

PEN = Pen("world", Pose(), 2.0)


def points(marker):
    return np.array([(p.x, p.y, p.z) for p in marker.points])


@pytest.mark.parametrize("stddev_deg", [0.01, 1, 30, 59, 104, 6e4])
def test_a_heading_sweeps_an_axis_along_its_latitude_and_never_beyond_the_circle(stddev_deg):
    axis = np.array([0.8, 0, 0.6])
    rim = body.cone_rim(np.diag([0, 0, np.radians(stddev_deg) ** 2]), axis)
    np.testing.assert_allclose(np.linalg.norm(rim, axis=1), 1)
    np.testing.assert_allclose(rim[:, 2], 0.6)
    widest_deg = np.degrees(np.abs(np.arctan2(rim[:, 1], rim[:, 0])).max())
    assert widest_deg == pytest.approx(min(3 * stddev_deg, 180))


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_cone_is_the_three_sigma_contour_of_sampled_directions(seed):
    rng = np.random.default_rng(seed)
    root = 1e-4 * rng.normal(size=(3, 3))
    tips = Rotation.from_rotvec(rng.normal(size=(40_000, 3)) @ root.T).apply([1, 0, 0])
    rim = body.cone_rim(root @ root.T, np.array([1.0, 0, 0]))[:, 1:]
    squares = np.sum(rim @ np.linalg.inv(np.cov(tips[:, 1:].T)) * rim, axis=1)
    np.testing.assert_allclose(np.sqrt(squares), 3, rtol=0.03)


def test_the_ellipse_is_the_three_sigma_contour_in_metres():
    covariance = np.array([[4.0, -1.5, 1], [-1.5, 1.0, 0], [1, 0, 9]])
    rim = points(body.ellipse(PEN, covariance, 0.1))[:, :2]
    np.testing.assert_allclose(np.sum(rim @ np.linalg.inv(covariance[:2, :2]) * rim, axis=1), 9)


def test_a_wrong_heading_is_not_taken_for_tilt():
    estimated = Rotation.from_euler("xyz", [100, 20, -50], degrees=True)
    error = Rotation.from_euler("xz", [2, 150], degrees=True)
    poses = (Pose(quaternion_xyzw=each.as_quat()) for each in (estimated, error * estimated))
    expected = {"heading": 150, "tilt": 2, "attitude": np.degrees(error.magnitude())}
    assert angle_errors_deg(*poses) == pytest.approx(expected)


def test_the_chart_keeps_a_day_in_few_points_on_a_logarithmic_axis():
    chart, t = Chart("tilt"), np.linspace(0, 86_400, 5001)
    for now, bound in zip(t, np.geomspace(100, 0.01, len(t)), strict=True):
        chart.add(now, Measure("tilt", bound, np.nan))
    grid, *_, title, curve = chart.draw(PEN)
    (x, y, _), frame = points(curve).T, points(grid)
    assert title.text == "tilt (deg) over 86400 s"
    assert 100 < len(x) <= 257
    np.testing.assert_allclose([x[[0, -1]], y[[-1, 0]]], frame[[0, -1], :2].T, atol=1e-12)
    np.testing.assert_allclose(np.diff(y) / np.diff(x), (y[-1] - y[0]) / (x[-1] - x[0]))


def test_text_is_spelt_with_the_glyphs_that_rviz_has():
    marker = PEN.text("", (0, 0, 0), "χ² 1\n3 σ 2°, a → b, m/s², é\t語", 1.0, TEXT)
    assert marker.text == "chi2 1\n3 sigma 2 deg, a -> b, m/s2, e"
