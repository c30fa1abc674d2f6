# Stand-in hardware for Debian's real SoapySDR modules: a directory for each driver.
add_library(rig_board STATIC board.c)
target_link_libraries(rig_board PRIVATE harqsim_core PkgConfig::SOAPY m)

# A stand-in keeps its copy of the virtual radio private, so that it cannot clash with another's.
function(add_rig name kind)
  add_library(${name} ${kind} ${ARGN})
  target_link_libraries(${name} PRIVATE rig_board)
  target_link_options(${name} PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
endfunction()

# The tests run on the wall clock, and skip in a sanitized build.
file(GLOB rigs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
if(NOT HARQLINK_SANITIZE)
  add_library(priority_limit MODULE priority_limit.c)
  foreach(rig IN LISTS rigs)
    get_filename_component(directory ${rig} DIRECTORY)
    add_subdirectory(${directory})
  endforeach()
endif()
