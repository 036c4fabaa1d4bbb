"""What a filter node draws. It exists only while someone looks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from visualization_msgs.msg import Marker

from tsf_ros.estimators import Estimate, Innovation
from tsf_ros.kernel.core import Pose
from tsf_ros.nodes.views import camera, status
from tsf_ros.nodes.views.attitude_scene import AttitudeScene
from tsf_ros.nodes.views.markers import Pen
from tsf_ros.nodes.views.navigation_scene import NavigationScene
from tsf_ros.nodes.views.scene import Pens, Scene
from tsf_ros.pipeline import NavigationPipeline, Pipeline
from tsf_ros.pipeline.diagnostics.health import Status
from tsf_ros.pipeline.diagnostics.truth import Truth
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.wire import Stamp
from tsf_ros.sensors import Sensor

_STEP_S = 0.019  # 50 Hz is as smooth as rviz gets


class FilterView:
    """Feeds a scene from the pipeline, and publishes the frames that carry it between drawings.

    They are the view's own, so the camera follows whatever is estimated, whoever owns its TF.
    """

    def __init__(self, pipeline: Pipeline, node: str) -> None:
        self._pipeline = pipeline
        self._frames = camera.camera_frame(node), camera.body_frame(node)
        self._statuses: Mapping[str, Status] = {}
        self._has_moved_frames = False
        self._epoch: object = None
        self._scene = self._new_scene()
        if estimate := pipeline.estimator.estimate:  # the data may have paused
            self._advance(estimate)
        pipeline.observe(self)

    def close(self) -> None:
        self._pipeline.observe(None)

    def on_estimate(self, stamp: Stamp, estimate: Estimate) -> None:
        if (last := self._scene.estimate) and 0 <= estimate.t - last.t < _STEP_S:
            return
        self._advance(estimate)
        (level, body), pose = self._frames, self._scene.pose
        links = [
            (self._pipeline.world, level, Pose(pose.translation_m)),
            (level, body, Pose(quaternion_xyzw=pose.quaternion_xyzw)),
        ]
        self._has_moved_frames = self._pipeline.publish_links(stamp, links)

    def on_message(self, sensor: Sensor, t: float, message: Message) -> None:
        estimator = self._pipeline.estimator
        if estimator.parameters.constant_dt and estimator.estimate:  # then its stamp is not used
            t = estimator.estimate.t
        self._scene.add_message(sensor, t, message)

    def on_innovation(self, innovation: Innovation) -> None:
        self._scene.add_innovation(innovation)

    def on_truth(self, estimate: Estimate, truth: Truth) -> None:
        self._scene.add_truth(estimate, truth)

    def on_report(self, statuses: Mapping[str, Status]) -> None:
        self._statuses = statuses

    def draw(self) -> Iterator[Marker]:
        pipeline, scene, pens = self._pipeline, self._scene, self._pens()
        self._has_moved_frames = False
        lines = [status.headline(scene.estimate, pipeline.published_body, pipeline.world)]
        if scene.estimate:
            markers = list(scene.draw(pens))
            yield from markers
            yield from status.legend(pens.screen, scene.legend({each.ns for each in markers}))
            lines += scene.lines()
        yield from status.draw(pens.screen, lines, self._statuses)

    def _advance(self, estimate: Estimate) -> None:
        """What was drawn before a restart, or in another world, is void."""
        pipeline = self._pipeline
        epoch = pipeline.estimator.restarts, pipeline.world, getattr(estimate, "georeferenced", 0)
        if epoch != self._epoch:
            self._epoch, self._scene = epoch, self._new_scene()
        self._scene.advance(estimate)

    def _new_scene(self) -> Scene:
        if isinstance(self._pipeline, NavigationPipeline):
            return NavigationScene(self._pipeline)
        return AttitudeScene(self._pipeline)

    def _pens(self) -> Pens:
        """While its frames stand still, a late rviz has not heard of them, so they are not used."""
        size_m = self._pipeline.parameters.marker_size_m
        pose, shot = self._scene.pose, self._scene.CAMERA
        world = Pen(self._pipeline.world, Pose(), size_m)
        if self._has_moved_frames:
            level, body = (Pen(frame, Pose(), size_m, moves=True) for frame in self._frames)
        else:
            level, body = world.within(Pose(pose.translation_m)), world.within(pose)
        return Pens(world, level, body, level.within(shot.screen, shot.half_height))
