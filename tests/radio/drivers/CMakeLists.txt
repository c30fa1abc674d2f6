# Each takes the place of libNAME.so.0 for a program that has this directory in LD_LIBRARY_PATH.
foreach(name hackrf rtlsdr)
  add_library(${name}_stand_in SHARED ${name}_stand_in.c)
  target_link_libraries(${name}_stand_in PRIVATE harqsim_core PkgConfig::SOAPY)
  target_link_options(${name}_stand_in PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
  set_target_properties(${name}_stand_in PROPERTIES OUTPUT_NAME ${name} SOVERSION 0)
endforeach()
