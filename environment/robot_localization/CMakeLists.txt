cmake_minimum_required(VERSION 3.20)
project(robot_localization)

find_package(geographic_msgs REQUIRED)
find_package(service_msgs REQUIRED)
include(../wheels.cmake)

rosidl_generate_interfaces(${PROJECT_NAME}
  srv/FromLL.srv
  srv/FromLLArray.srv
  srv/SetDatum.srv
  srv/SetPose.srv
  srv/ToLL.srv
  DEPENDENCIES geometry_msgs geographic_msgs)
ament_package()
