from nodes.conftest import namespace, probe, ros_context  # noqa: F401
