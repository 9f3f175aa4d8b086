# The colcon build for a ROS PC. pip uses pyproject.toml and setup.py instead.
cmake_minimum_required(VERSION 3.20)
project(festo_gantry C CXX)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# A plain colcon build has no build type, and every message passes through the generated code.
if(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O2)
endif()

include(interfaces/generate_interfaces.cmake)
generate_interfaces("${PROJECT_SOURCE_DIR}/interfaces/${PROJECT_NAME}")

# pyproject.toml states the entry points for both ways of installing.
set(entry_points "${PROJECT_BINARY_DIR}/entry_points")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" tools/write_entry_points.py "${entry_points}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" COMMAND_ERROR_IS_FATAL ANY)
file(GLOB scripts "${entry_points}/scripts/*")
install(PROGRAMS ${scripts} DESTINATION bin)
install(PROGRAMS ${scripts} DESTINATION lib/${PROJECT_NAME})  # where `ros2 run` looks

ament_python_install_package(festo_driver SETUP_CFG "${entry_points}/setup.cfg")
ament_python_install_package(festo_kinematics)
ament_python_install_package(festo_sim)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
Python3_add_library(_compiled MODULE WITH_SOABI festo_kinematics/_compiled.c)
target_compile_options(_compiled PRIVATE -O3)
install(TARGETS _compiled DESTINATION "${PYTHON_INSTALL_DIR}/festo_kinematics")

install(DIRECTORY config interfaces launch urdf
  DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
