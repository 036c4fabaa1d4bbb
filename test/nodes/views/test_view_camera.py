"""The rviz configs stand where the nodes lay out their text for, and fit any node."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from tsf_ros.nodes.views.camera import (
    CLOSE_UP,
    OVERHEAD,
    SPACECRAFT_MARKER_SIZE,
    fitted_config,
    fixed_frame,
)
from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline

CONFIG = Path(__file__).resolve().parents[3] / "config"


def manager(path):
    return yaml.safe_load(path.read_text())["Visualization Manager"]


@pytest.mark.parametrize(
    ("name", "model", "camera", "values"),
    [
        ("attitude", AttitudePipeline, CLOSE_UP, {}),
        ("spacecraft", AttitudePipeline, CLOSE_UP, {"marker_size": SPACECRAFT_MARKER_SIZE}),
        ("navigation", NavigationPipeline, OVERHEAD, {}),
        ("vehicle", NavigationPipeline, OVERHEAD, {}),
        ("indoor", NavigationPipeline, OVERHEAD, {"use_gps": False}),
    ],
)
def test_each_config_faces_the_text_and_needs_no_fitting(name, model, camera, values, tmp_path):
    path = CONFIG / f"{name}.rviz"
    assert fitted_config(path, model.own_parameters(values), model.NODE_NAME, tmp_path) == path
    view = manager(path)["Views"]["Current"]
    pitch, yaw = view["Pitch"], view["Yaw"]
    to_camera = np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)
    assert camera.screen.turn((0, 0, 1)) == pytest.approx(to_camera)
    assert camera.screen.turn((1, 0, 0)) == pytest.approx((-np.sin(yaw), np.cos(yaw), 0))


@pytest.mark.parametrize(
    ("values", "node", "target", "distance", "cell"),
    [
        ({}, "r1/navigation_node", "r1/navigation_node/camera", 54, 10),
        ({"use_gps": False}, "navigation_node", "navigation_node/camera", 9, 1),
        ({"marker_size": 40}, "navigation_node", "navigation_node/camera", 720, 100),
        ({"publish_tf": False, "base_link_frame": "hull"}, "navigation_node", "hull", 54, 10),
    ],
)
def test_a_copy_is_fitted_to_the_node(values, node, target, distance, cell, tmp_path):
    p = NavigationPipeline.own_parameters(values)
    copy = fitted_config(CONFIG / "navigation.rviz", p, node, tmp_path)
    view, grid = manager(copy)["Views"]["Current"], manager(copy)["Displays"][0]
    assert copy.parent == tmp_path
    assert (view["Target Frame"], view["Distance"], grid["Cell Size"]) == (target, distance, cell)


@pytest.mark.parametrize(
    ("model", "values", "frame"),
    [
        (AttitudePipeline, {"fixed_frame": "/world", "world_frame": "ned"}, "world"),
        (NavigationPipeline, {"world_frame": "ned"}, "map"),
        (NavigationPipeline, {"world_frame": "a/odom", "odom_frame": "a/odom"}, "a/odom"),
    ],
)
def test_the_fixed_frame_is_the_filters_world(model, values, frame):
    assert fixed_frame(model.own_parameters(values)) == frame
