cmake_minimum_required(VERSION 3.18)
project(harqlink VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "OFDMA modem with hybrid ARQ for software-defined radios")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2 -g")
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 11)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(HARQLINK_TESTS "Build the tests" ON)
option(HARQLINK_WERROR "Treat warnings in the source as errors" OFF)
set(HARQLINK_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

add_compile_definitions(_GNU_SOURCE HL_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})
# No code reads errno after libm or needs Annex G's recovery of infinite complex products.
add_compile_options(-Wall -Wextra -fno-math-errno $<$<C_COMPILER_ID:GNU>:-fcx-limited-range>)
if(HARQLINK_SANITIZE)
  add_compile_options(-fsanitize=${HARQLINK_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1) # full debug info doubles the build time
  add_link_options(-fsanitize=${HARQLINK_SANITIZE})
endif()
set(HARQLINK_STRICT_WARNINGS -Wconversion -Wshadow $<$<BOOL:${HARQLINK_WERROR}>:-Werror>
    $<$<COMPILE_LANGUAGE:C>:-Wmissing-prototypes -Wstrict-prototypes>)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET SoapySDR>=0.8)
pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(NCURSES REQUIRED IMPORTED_TARGET ncursesw)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED HINTS ${FFTW_LIBDIR})
find_library(LIQUID_LIBRARY liquid REQUIRED)

include(cmake/kernels.cmake)

file(GLOB_RECURSE phy_sources CONFIGURE_DEPENDS phy/*.c)
harqlink_expand_kernels(phy_sources)
add_library(harqlink_phy OBJECT ${phy_sources})
target_compile_options(harqlink_phy PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqlink_phy PUBLIC PkgConfig::FFTW ${LIQUID_LIBRARY} m)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS harq/*.c modem/*.c radio/*.c)
list(FILTER library_sources EXCLUDE REGEX "/radio/virtual/|/modem/lab/|/modem/api/")
add_library(libharqlink STATIC ${library_sources})
set_target_properties(libharqlink PROPERTIES OUTPUT_NAME harqlink)
target_compile_options(libharqlink PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(libharqlink PUBLIC harqlink_phy PkgConfig::SOAPY PkgConfig::INIH
                      PkgConfig::JANSSON PkgConfig::SODIUM Threads::Threads ${CMAKE_DL_LIBS})

# The program's tools. The installed library takes only the sweep from this archive.
file(GLOB_RECURSE lab_sources CONFIGURE_DEPENDS modem/lab/*.c)
add_library(harqlink_lab STATIC ${lab_sources})
target_compile_options(harqlink_lab PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqlink_lab PUBLIC libharqlink PkgConfig::ARCHIVE)

# The public objects, which only the installed library and the tests hold.
file(GLOB api_sources CONFIGURE_DEPENDS modem/api/*.c)
add_library(harqlink_api STATIC ${api_sources})
target_compile_options(harqlink_api PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqlink_api PUBLIC harqlink_lab ${FFTW_THREADS_LIBRARY})

add_subdirectory(radio/virtual)
add_subdirectory(ui)
include(cmake/install.cmake)

if(HARQLINK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
