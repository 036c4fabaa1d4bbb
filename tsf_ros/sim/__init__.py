"""Seeded simulations of vehicles and their sensors, in ROS conventions."""

from tsf_ros.sim.spacecraft import Flight, Spacecraft, SpacecraftParameters
from tsf_ros.sim.vehicle import Drive, Vehicle, VehicleParameters

__all__ = [
    "Drive",
    "Flight",
    "Spacecraft",
    "SpacecraftParameters",
    "Vehicle",
    "VehicleParameters",
]
