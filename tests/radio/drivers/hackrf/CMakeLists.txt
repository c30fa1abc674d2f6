# It takes the place of libhackrf.so.0 for a program that has this directory in LD_LIBRARY_PATH.
add_rig(hackrf_stand_in SHARED hackrf_stand_in.c)
set_target_properties(hackrf_stand_in PROPERTIES OUTPUT_NAME hackrf SOVERSION 0)
