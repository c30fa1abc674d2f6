# USRPs beneath the real SoapyUHD and multi_usrp, as a module that UHD loads.
# UHD's pkg-config file asks for a Boost library that nothing here needs.
find_library(UHD_LIBRARY uhd)
find_path(BOOST_HEADERS boost/version.hpp)
find_path(UHD_HEADERS uhd/device.hpp)
if(NOT (UHD_LIBRARY AND UHD_HEADERS AND BOOST_HEADERS))
  return()
endif()

add_rig(uhd_rig MODULE device.cpp model.cpp motherboard.cpp receiver.cpp signal_path.cpp
        transmitter.cpp tree.cpp)
target_link_libraries(uhd_rig PRIVATE ${UHD_LIBRARY})
target_include_directories(uhd_rig PRIVATE ${PROJECT_SOURCE_DIR} ${UHD_HEADERS} ${BOOST_HEADERS})
# UHD's headers need C++14. Their templates are slow to optimise and to describe.
set_target_properties(uhd_rig PROPERTIES CXX_STANDARD 14 CXX_VISIBILITY_PRESET hidden)
target_compile_options(uhd_rig PRIVATE -O1 -g0)
