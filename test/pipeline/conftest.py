"""A pipeline on a bench: messages of rosbags in, lists out."""

from collections import defaultdict

import pytest

from tsf_ros.pipeline import AttitudePipeline, messages
from tsf_ros.recordings.bags import blank, serialize, typestore

EPOCH_S = 1_700_000_000


class Bench:
    """The pipeline's port, and a driver for it."""

    name = "node"
    blank = staticmethod(blank)

    def __init__(self, unwanted=(), model=AttitudePipeline, **parameters):
        self.out, self.log = defaultdict(list), []
        self.unwanted, self.samples = unwanted, 0
        self.pipeline = model(self, parameters)

    def resolve(self, topic):
        return "/ns/" + topic.lstrip("/")

    def wanted(self, topic):
        return topic not in self.unwanted

    def publish(self, topic, message):
        data = message if isinstance(message, bytes) else serialize(message)
        (kind,) = [row.type for row in self.pipeline.outputs if row.topic == topic]
        self.out[topic].append(typestore().deserialize_cdr(data, kind))

    def warn(self, text):
        self.log.append(text)

    def stamped(self, kind, t, frame="imu"):
        message = blank(kind)
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(EPOCH_S * 10**9 + round(t * 1e9), 10**9)
        message.header.frame_id = frame
        return message

    def imu(self, t, gyro=(0, 0, 0), accel=(0, 0, 9.81), frame="imu"):
        message = self.stamped("sensor_msgs/msg/Imu", t, frame)
        messages.set_xyz(message.angular_velocity, [float(value) for value in gyro])
        messages.set_xyz(message.linear_acceleration, [float(value) for value in accel])
        return message

    def send(self, topic, message):
        """The message may be in CDR already."""
        for row in self.pipeline.inputs:
            if row.topic == topic and row.serialized == isinstance(message, bytes):
                self.pipeline.handler(row)(message)
            elif row.topic == topic and row.serialized:
                self.pipeline.handler(row)(serialize(message))
            elif row.topic == topic:
                self.pipeline.handler(row)(typestore().deserialize_cdr(message, row.type))

    def send_imu(self, message):
        self.pipeline.on_imu(serialize(message))

    def tf(self, parent, child, xyz=(0, 0, 0), xyzw=(0, 0, 0, 1), t=0):
        link = self.stamped("geometry_msgs/msg/TransformStamped", t, parent)
        link.child_frame_id = child
        messages.set_xyz(link.transform.translation, xyz)
        messages.set_xyzw(link.transform.rotation, xyzw)
        message = blank("tf2_msgs/msg/TFMessage")
        message.transforms = [link]
        return message

    def run(self, seconds, field=(0, 20e-6, -45e-6), mag_frame=None, frame="imu", **imu):
        """A still sensor at 50 Hz, with a report each second."""
        for _ in range(round(50 * seconds)):
            self.samples += 1
            t = self.samples / 50
            if field is not None:
                mag = self.stamped("sensor_msgs/msg/MagneticField", t, mag_frame or frame)
                messages.set_xyz(mag.magnetic_field, [float(value) for value in field])
                self.pipeline.on_mag(serialize(mag))
            self.send_imu(self.imu(t, frame=frame, **imu))
            if self.samples % 50 == 0:
                self.pipeline.report(0)

    def status(self, name):
        (status,) = [s for s in self.out["/diagnostics"][-1].status if s.name == f"node: {name}"]
        return status


@pytest.fixture
def make_bench():
    return Bench


@pytest.fixture
def bench():
    return Bench()
