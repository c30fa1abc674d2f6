# It takes the place of librtlsdr.so.0 for a program that has this directory in LD_LIBRARY_PATH.
add_rig(rtlsdr_stand_in SHARED rtlsdr_stand_in.c)
set_target_properties(rtlsdr_stand_in PROPERTIES OUTPUT_NAME rtlsdr SOVERSION 0)
