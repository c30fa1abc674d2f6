# Takes the place of libhackrf.so.0 for a program that has this directory in LD_LIBRARY_PATH.
add_library(hackrf_stand_in SHARED hackrf_stand_in.c)
target_link_libraries(hackrf_stand_in PRIVATE harqsim_core PkgConfig::SOAPY)
target_link_options(hackrf_stand_in PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
set_target_properties(hackrf_stand_in PROPERTIES OUTPUT_NAME hackrf SOVERSION 0)
