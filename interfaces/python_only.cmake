# The body of the project that festo_driver.rostypes writes for one interface package when ROS
# comes from wheels. DEFINITIONS_DIR is the package's folder. colcon does not use this file.

# NDEBUG stays off, as in a plain colcon build: without its assertions the generated code sends
# an int that was put in a float field as garbage.
add_compile_options(-O2)

# rostypes moves the finished build, and it outranks any older one on LD_LIBRARY_PATH.
set(CMAKE_INSTALL_RPATH "$ORIGIN;$ORIGIN/../../lib")
add_link_options(LINKER:--disable-new-dtags)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# rclpy uses only the C type supports; the C++ ones would take most of the time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")

# The stock macro also runs setuptools for metadata that nothing here reads.
macro(ament_python_install_package name keyword folder)
  set(PYTHON_INSTALL_DIR python)
  install(DIRECTORY "${folder}/" DESTINATION "python/${name}" FILES_MATCHING PATTERN "*.py")
endmacro()

include("${CMAKE_CURRENT_LIST_DIR}/generate_interfaces.cmake")
generate_interfaces("${DEFINITIONS_DIR}")

# Parsing the same headers for every type would cost more than the generated code itself.
set_target_properties(
  ${PROJECT_NAME}__rosidl_generator_py ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c
  PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

ament_package()
