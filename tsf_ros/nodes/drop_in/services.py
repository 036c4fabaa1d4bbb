"""The services of robot_localization's nodes, where its interfaces are installed."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node

from tsf_ros.arrays import Triple
from tsf_ros.conventions import yaw_from_xyzw
from tsf_ros.pipeline import NavigationPipeline, messages
from tsf_ros.pipeline.port import Message

_NOWHERE = (math.nan,) * 3


class EkfServices:
    """Their responses have no status, so a failure is NaN, and a line in the log."""

    def __init__(self, node: Node, pipeline: NavigationPipeline) -> None:
        self._node, self._pipeline = node, pipeline
        try:
            interfaces = importlib.import_module("robot_localization.srv")
        except ImportError:
            if pipeline.plan.has_navsat:
                text = "robot_localization is not installed: running without its services "
                node.get_logger().warning(text + "fromLL, toLL, datum and set_pose")
            return
        self._serve("set_pose", interfaces.SetPose, self._set_pose)
        # Without fixes there is nothing to answer from, and navsat_transform may be running.
        if pipeline.parameters.use_gps:
            self._serve("fromLL", interfaces.FromLL, self._from_ll)
            self._serve("toLL", interfaces.ToLL, self._to_ll)
            self._serve("datum", interfaces.SetDatum, self._set_datum)
            if hasattr(interfaces, "FromLLArray"):
                self._serve("fromLLArray", interfaces.FromLLArray, self._from_ll_array)

    def _serve(self, name: str, kind: Any, answer: Callable[[Message, Message], None]) -> None:
        def respond(request: Message, response: Message) -> Message:
            answer(request, response)
            return response

        self._node.create_service(kind, name, respond)

    def _set_pose(self, request: Message, _: Message) -> None:
        self._pipeline.on_set_pose(request.pose)

    def _set_datum(self, request: Message, _: Message) -> None:
        xyzw = messages.unit_xyzw(request.geo_pose.orientation) or (0.0, 0.0, 0.0, 1.0)
        try:
            self._pipeline.set_datum(_place(request.geo_pose.position), yaw_from_xyzw(xyzw))
        except ValueError as error:
            self._node.get_logger().warning(f"datum: {error}")

    def _from_ll(self, request: Message, response: Message) -> None:
        messages.set_xyz(response.map_point, self._to_map(request.ll_point))

    def _from_ll_array(self, request: Message, response: Message) -> None:
        response.map_points = [
            Point(x=x, y=y, z=z) for x, y, z in map(self._to_map, request.ll_points)
        ]

    def _to_ll(self, request: Message, response: Message) -> None:
        point, convert = response.ll_point, self._pipeline.estimator.to_geodetic
        place = self._converted("toLL", convert, messages.xyz(request.map_point))
        point.latitude, point.longitude, point.altitude = place

    def _to_map(self, point: Message) -> Triple:
        return self._converted("fromLL", self._pipeline.to_map, _place(point))

    def _converted(self, name: str, convert: Callable[[Triple], Triple], point: Triple) -> Triple:
        try:
            return convert(point)
        except ValueError as error:
            self._node.get_logger().warning(f"{name}: {error}")
            return _NOWHERE


def _place(point: Message) -> Triple:
    return point.latitude, point.longitude, point.altitude
