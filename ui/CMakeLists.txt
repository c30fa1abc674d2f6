# All but main is a library, so that tests can link it.
file(GLOB_RECURSE ui_sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM ui_sources ${CMAKE_CURRENT_SOURCE_DIR}/main.c)
add_library(harqlink_ui STATIC ${ui_sources})
target_compile_options(harqlink_ui PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqlink_ui PUBLIC harqlink_lab PkgConfig::NCURSES)

add_executable(harqlink main.c)
target_compile_options(harqlink PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqlink PRIVATE harqlink_ui)
set_target_properties(harqlink PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The program loads the virtual radio at run time.
get_directory_property(virtual_radio_targets DIRECTORY ${PROJECT_SOURCE_DIR}/radio/virtual
                       BUILDSYSTEM_TARGETS)
if(virtual_radio_targets)
  add_dependencies(harqlink ${virtual_radio_targets})
endif()
