# A LimeSDR's hardware, beneath Debian's own LimeSuite.
pkg_check_modules(LIMESUITE QUIET IMPORTED_TARGET LimeSuite)
if(LIMESUITE_FOUND)
  add_rig(lime_rig MODULE chip.c connection.cpp paths.c stream.c)
  target_link_libraries(lime_rig PRIVATE PkgConfig::LIMESUITE)
endif()
