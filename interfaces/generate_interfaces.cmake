# generate_interfaces(<folder>) generates every definition in <folder>/{msg,srv,action} as part
# of the current project. The packages they depend on are read from the definitions.
# It is a macro because ament collects its exports in the caller's variables.
macro(generate_interfaces folder)
  file(GLOB _definitions CONFIGURE_DEPENDS RELATIVE "${folder}"
    "${folder}/msg/*.msg" "${folder}/srv/*.srv" "${folder}/action/*.action")

  set(_used_packages "")
  foreach(_definition IN LISTS _definitions)
    file(READ "${folder}/${_definition}" _text)
    string(REGEX MATCHALL "\n[ \t]*[a-z0-9_]+/" _references "\n${_text}")
    list(TRANSFORM _references REPLACE "[\n\t /]" "")
    list(APPEND _used_packages ${_references})
  endforeach()
  if(_definitions MATCHES "\\.(srv|action)")
    list(APPEND _used_packages service_msgs)
  endif()
  if(_definitions MATCHES "\\.action")
    list(APPEND _used_packages action_msgs)
  endif()
  list(REMOVE_DUPLICATES _used_packages)
  list(REMOVE_ITEM _used_packages ${PROJECT_NAME})
  foreach(_used_package IN LISTS _used_packages)
    find_package(${_used_package} REQUIRED)
  endforeach()

  list(TRANSFORM _definitions PREPEND "${folder}:")
  rosidl_generate_interfaces(${PROJECT_NAME} ${_definitions} DEPENDENCIES ${_used_packages})
  drop_missing_include_folders()
endmacro()

# The ROS wheels export include folders of the machine that built them, and CMake stops on a
# folder that does not exist. With ROS from apt this finds nothing to drop.
function(drop_missing_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  foreach(target IN LISTS targets)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(IS_DIRECTORY "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
  endforeach()
endfunction()
