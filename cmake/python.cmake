# The Python package. It loads the libharqlink.so.0 in its own folder: a link in the build tree and
# in an installed tree, and the library itself in a wheel. None of this needs Python.

set(HARQLINK_PYTHON_DIR lib/python3/dist-packages CACHE STRING
    "Where the Python package is installed, under the prefix")

file(GLOB python_files CONFIGURE_DEPENDS python/harqlink/*.py python/harqlink/py.typed)
set(package ${PROJECT_BINARY_DIR}/python/harqlink)
file(REMOVE_RECURSE ${package})
file(MAKE_DIRECTORY ${package})
foreach(file IN LISTS python_files)
  get_filename_component(name ${file} NAME)
  file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
endforeach()
file(CREATE_LINK ../../libharqlink.so.0 ${package}/libharqlink.so.0 SYMBOLIC)

get_filename_component(installed_package ${HARQLINK_PYTHON_DIR}/harqlink ABSOLUTE
                       BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH package_to_library ${installed_package}
     ${CMAKE_INSTALL_FULL_LIBDIR}/libharqlink.so.0)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/to-install)
file(CREATE_LINK ${package_to_library} ${PROJECT_BINARY_DIR}/to-install/libharqlink.so.0 SYMBOLIC)
install(FILES ${python_files} ${PROJECT_BINARY_DIR}/to-install/libharqlink.so.0
        DESTINATION ${HARQLINK_PYTHON_DIR}/harqlink)
install(DIRECTORY python/grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
