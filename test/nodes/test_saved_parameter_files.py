"""ROS's own parser gets, from a file that it would refuse, the values that were meant."""

import pytest

rclpy = pytest.importorskip("rclpy", reason="rclpy is not installed")

from rclpy.node import Node  # noqa: E402

from tsf_ros.nodes.drop_in.files import adopt_files  # noqa: E402


def test_a_flat_file_from_windows_reaches_the_node(tmp_path):
    text = 'gain:\t1e-3\r\nuse: "true"\r\narm: [0, 1e-1, 2]\r\nframe: "7"\r\nrostopic: /imu0\r\n'
    (tmp_path / "flat.yaml").write_text(text, encoding="utf-16")
    (tmp_path / "empty.yaml").write_text("/**:\n  ros__parameters:\n")
    argv = ["node", "--ros-args"]
    for name in ("flat.yaml", "empty.yaml"):
        argv += ["--params-file", str(tmp_path / name)]
    context = rclpy.Context()
    rclpy.init(args=adopt_files(argv, "", [], tmp_path)[0], context=context)
    try:
        node = Node("saved", context=context, automatically_declare_parameters_from_overrides=True)
        given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
        node.destroy_node()
    finally:
        context.shutdown()
    assert list(given.pop("arm")) == [0.0, 0.1, 2.0]
    assert (given["gain"], given["use"], given["frame"]) == (0.001, True, "7")
    assert "rostopic" not in given
