# `cmake --install`, and a Debian package from `cpack`.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The installed library exports the public headers' functions and nothing else.
set(exports ${PROJECT_SOURCE_DIR}/packaging/harqlink.map)
add_library(harqlink_shared SHARED $<TARGET_OBJECTS:harqlink_api>)
target_link_libraries(harqlink_shared PRIVATE harqlink_api)
target_link_options(harqlink_shared PRIVATE LINKER:--version-script,${exports} LINKER:--as-needed)
target_include_directories(harqlink_shared INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(harqlink_shared PROPERTIES OUTPUT_NAME harqlink EXPORT_NAME harqlink
                      VERSION ${PROJECT_VERSION} SOVERSION 0 LINK_DEPENDS ${exports})
# Whoever has built the program can import the Python package.
add_dependencies(harqlink harqlink_shared)

file(GLOB examples CONFIGURE_DEPENDS examples/*.c)
foreach(file IN LISTS examples)
  get_filename_component(name ${file} NAME_WE)
  add_executable(example_${name} EXCLUDE_FROM_ALL ${file})
  target_link_libraries(example_${name} PRIVATE harqlink_shared m)
endforeach()

include(cmake/python.cmake)

install(TARGETS harqlink)
install(TARGETS harqlink_shared EXPORT harqlink)
install(TARGETS harqsim DESTINATION ${CMAKE_INSTALL_LIBDIR}/SoapySDR/modules0.8)
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/harqlink USE_SOURCE_PERMISSIONS)
install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)
install(FILES README.md TYPE DOC)
install(CODE "set(harqlink_configs \"${CMAKE_INSTALL_DATADIR}/harqlink/configs\")")
install(SCRIPT cmake/install_text.cmake)
install(FILES packaging/harqlink.bash RENAME harqlink
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/harqlink)
install(EXPORT harqlink NAMESPACE harqlink:: FILE harqlink-config.cmake
        DESTINATION ${package_directory})
write_basic_package_version_file(harqlink-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/harqlink-config-version.cmake DESTINATION ${package_directory})

# Relative to its own place, so that the tree can be installed under any prefix.
file(RELATIVE_PATH pkgconfig_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(packaging/harqlink.pc.in harqlink.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/harqlink.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The program writes its own manual page, from the option table.
if(NOT CMAKE_CROSSCOMPILING AND NOT HARQLINK_SANITIZE)
  add_custom_command(OUTPUT harqlink.1.gz DEPENDS harqlink
                     COMMAND harqlink --help-man > harqlink.1
                     COMMAND gzip -9nf harqlink.1)
  add_custom_target(manual ALL DEPENDS harqlink.1.gz)
  install(FILES ${PROJECT_BINARY_DIR}/harqlink.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The harqlink project")
set(CPACK_PACKAGE_DESCRIPTION "An OFDMA transmitter and receiver for SoapySDR radios, with the
retransmission schemes of five IEEE 802.16 contributions, a virtual
radio and a terminal dashboard.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-numpy)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "soapysdr0.8-module-all, gnuplot-nox, bash-completion, python3-matplotlib, gnuradio")
include(CPack)
