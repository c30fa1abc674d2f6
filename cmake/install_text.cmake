# Runs when installing. Pages and configs name the program and the configs as the source tree has
# them, so the installed copies are given the installed names.

set(prefix ${CMAKE_INSTALL_PREFIX})
if(prefix MATCHES "/_CPack_Packages/") # a package is staged elsewhere, and unpacked in /usr
  set(prefix /usr)
endif()
get_filename_component(configs ${harqlink_configs} ABSOLUTE BASE_DIR ${prefix})

foreach(file IN LISTS CMAKE_INSTALL_MANIFEST_FILES)
  if(file MATCHES "\\.(md|ini)$|/papers/run$")
    file(READ $ENV{DESTDIR}${file} text)
    string(REGEX REPLACE "\\./run (-|demo|link|loopback|probe|replay|sweep|merge|report|schemes|bench)"
           "harqlink \\1" text "${text}")
    string(REGEX REPLACE "([ `])configs/" "\\1${configs}/" text "${text}")
    file(WRITE $ENV{DESTDIR}${file} "${text}")
  endif()
endforeach()
