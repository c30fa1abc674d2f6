# The virtual radio: a C core, and the SoapySDR module that wraps it.

file(GLOB core_sources CONFIGURE_DEPENDS *.c)
harqlink_expand_kernels(core_sources)
add_library(harqsim_core STATIC ${core_sources})
target_compile_options(harqsim_core PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqsim_core PRIVATE harqlink_phy PkgConfig::SOAPY Threads::Threads rt)

add_library(harqsim MODULE module.cpp)
target_compile_options(harqsim PRIVATE ${HARQLINK_STRICT_WARNINGS})
target_link_libraries(harqsim PRIVATE harqsim_core PkgConfig::SOAPY)
# The module's copy of phy/ stays private, so that it cannot clash with a host program's.
target_link_options(harqsim PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
set_target_properties(harqsim PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/modules)
