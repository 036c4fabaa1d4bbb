cmake_minimum_required(VERSION 3.20)
project(geographic_msgs)

include(../wheels.cmake)

rosidl_generate_interfaces(${PROJECT_NAME} msg/GeoPoint.msg msg/GeoPose.msg
  DEPENDENCIES geometry_msgs)
ament_package()
