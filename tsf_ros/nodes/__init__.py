"""The ROS nodes: thin rclpy shells around the pipeline and the simulation."""

import os
import signal
import sys


def _started_as_node() -> bool:
    if sys.argv[0] == "-m":
        return any(word.startswith(f"{__name__}.") for word in sys.orig_argv)
    nodes = ("attitude_node", "navigation_node", "spacecraft_node", "vehicle_node")
    return os.path.basename(sys.argv[0]) in nodes


# Importing rclpy and SciPy takes a second, before any main() can catch a Ctrl-C. There is nothing
# to tidy up yet. A program that merely imports a node keeps its own handlers.
if _started_as_node():
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
