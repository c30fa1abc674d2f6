# Each test_*.c is a cmocka program and each test_*.sh a script, named after its path:
# tests/phy/test_qam.c is the test phy_qam. Code that tests share is in support/.

pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_link_libraries(test_support PUBLIC harqlink_api PkgConfig::CMOCKA
                      $<TARGET_NAME_IF_EXISTS:harqlink_ui> $<TARGET_NAME_IF_EXISTS:harqsim_core>)
target_compile_definitions(test_support PUBLIC HL_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           HL_BUILD_DIR="${PROJECT_BINARY_DIR}")

# An empty SoapySDR root keeps the machine's own modules, some of which search the network, out.
set(test_environment SOAPY_SDR_ROOT=${PROJECT_BINARY_DIR}/no-soapy-root
    SOAPY_SDR_PLUGIN_PATH=${PROJECT_BINARY_DIR}/modules HARQLINK=${PROJECT_BINARY_DIR}/harqlink)

file(GLOB_RECURSE test_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     test_*.c test_*.sh)
foreach(file IN LISTS test_files)
  string(REGEX REPLACE "\\.(c|sh)$" "" name ${file})
  string(REGEX REPLACE "/(test_)?" "_" name ${name})
  string(REGEX REPLACE "^test_" "" name ${name})
  if(file MATCHES "\\.c$")
    add_executable(test_${name} ${file})
    target_link_libraries(test_${name} PRIVATE test_support)
    add_test(NAME ${name} COMMAND test_${name})
  else()
    add_test(NAME ${name} COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  endif()
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 300
                       SKIP_RETURN_CODE 77)
  # Real drivers keep the wall clock at real-time priority, so two of these would starve each other.
  # Together they take longest, so they start first and the rest run beside them.
  if(name MATCHES "^radio_drivers_")
    set_tests_properties(${name} PROPERTIES RESOURCE_LOCK wall_clock COST 1000)
  endif()
endforeach()

# Long measurements: built with the tests, run by hand.
file(GLOB measurements CONFIGURE_DEPENDS bench/*.c)
foreach(file IN LISTS measurements)
  get_filename_component(name ${file} NAME_WE)
  add_executable(${name} ${file})
  target_link_libraries(${name} PRIVATE test_support)
endforeach()

add_subdirectory(radio/drivers)
