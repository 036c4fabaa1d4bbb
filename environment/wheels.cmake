find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)

# The wheels export include paths of the machine that built them, which CMake refuses.
foreach(package builtin_interfaces geometry_msgs service_msgs std_msgs)
  if(TARGET ${package}::${package}__rosidl_generator_py)
    set_property(
      TARGET ${package}::${package}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
  endif()
endforeach()
