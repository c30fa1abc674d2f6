# A bladeRF 2.0 micro beneath the real libbladeRF. Of libusb it needs only the header.
find_path(LIBUSB_INCLUDE_DIR libusb.h PATH_SUFFIXES libusb-1.0)
if(LIBUSB_INCLUDE_DIR)
  add_rig(bladerf_rig MODULE control.c libusb.c rfic.c transfers.c tx_fifo.c)
  target_include_directories(bladerf_rig SYSTEM PRIVATE ${LIBUSB_INCLUDE_DIR})
  target_link_libraries(bladerf_rig PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(bladerf_rig PROPERTIES C_VISIBILITY_PRESET hidden)
endif()
