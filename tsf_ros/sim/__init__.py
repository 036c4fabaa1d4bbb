"""Seeded simulations of vehicles and their sensors, in ROS conventions."""

from tsf_ros.sim.gyro import FarrenkopfGyro
from tsf_ros.sim.spacecraft import Flight, Spacecraft, SpacecraftParameters

__all__ = ["FarrenkopfGyro", "Flight", "Spacecraft", "SpacecraftParameters"]
