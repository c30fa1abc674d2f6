# A project of its own, because it needs Clang; ./run beside this file drives it.
# Each fuzz_NAME.c is a target, and the files in seeds/NAME/, if any, are its first inputs.
cmake_minimum_required(VERSION 3.18)
project(harqlink_fuzz LANGUAGES C CXX)

set(CMAKE_BUILD_TYPE Fuzz)
set(CMAKE_C_FLAGS_FUZZ "-O1 -fno-inline -gline-tables-only")
set(sanitizers address,undefined)
set(HARQLINK_SANITIZE ${sanitizers} CACHE STRING "" FORCE)
set(HARQLINK_TESTS OFF CACHE BOOL "" FORCE)
get_filename_component(root ../.. ABSOLUTE)
add_subdirectory(${root} harqlink EXCLUDE_FROM_ALL)

# Tracing the signal processing would slow every run, and it parses nothing.
target_compile_options(libharqlink PRIVATE -fsanitize=fuzzer-no-link)
target_compile_options(harqlink_lab PRIVATE -fsanitize=fuzzer-no-link)
set_property(SOURCE ${root}/phy/channel/spec.c TARGET_DIRECTORY harqlink_phy
             APPEND PROPERTY COMPILE_OPTIONS -fsanitize=fuzzer-no-link)

# Optimised under both sanitizers, the unrolled kernels would take minutes to compile.
get_target_property(kernels harqlink_phy SOURCES)
list(FILTER kernels INCLUDE REGEX "/kernels/")
set_property(SOURCE ${kernels} TARGET_DIRECTORY harqlink_phy APPEND PROPERTY COMPILE_OPTIONS
             -O0 -fno-sanitize=undefined -fsanitize-address-outline-instrumentation
             -mllvm -asan-stack=0)

file(GLOB sources CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE ${root})
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE)
  target_compile_options(${name} PRIVATE -Wall -Wextra -fsanitize=fuzzer,${sanitizers}
                         -fno-sanitize-recover=all)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer,${sanitizers})
  target_link_libraries(${name} PRIVATE harqlink_lab)
endforeach()
