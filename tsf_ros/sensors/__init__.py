"""The sensors that aid the filter, and the base class for one's own."""

from tsf_ros.models.layout import State
from tsf_ros.sensors.barometer import Barometer
from tsf_ros.sensors.base import Sensor
from tsf_ros.sensors.gnss.sensor import Gps
from tsf_ros.sensors.gnss.velocity import GpsVelocity
from tsf_ros.sensors.gyro import Gyro
from tsf_ros.sensors.magnetometer.sensor import Magnetometer
from tsf_ros.sensors.odometry.sensor import Odometry, OdometryPose, OdometryTwist
from tsf_ros.sensors.orientation.sensor import Orientation
from tsf_ros.sensors.reading import Reading, SensorState

__all__ = [
    "Barometer",
    "Gps",
    "GpsVelocity",
    "Gyro",
    "Magnetometer",
    "Odometry",
    "OdometryPose",
    "OdometryTwist",
    "Orientation",
    "Reading",
    "Sensor",
    "SensorState",
    "State",
]
