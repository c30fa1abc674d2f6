# A file named *_kernels.c is written once over the vector types of phy/base/simd.h and compiled once
# for each instruction set. This replaces each such file in a source list by those variants.

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(HARQLINK_ISAS c avx2 avx512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(HARQLINK_ISAS c neon)
else()
  set(HARQLINK_ISAS c)
endif()
set(HARQLINK_FLAGS_avx2 -mavx2 -mfma -mbmi2 -mpclmul)
set(HARQLINK_FLAGS_avx512 ${HARQLINK_FLAGS_avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl)

function(harqlink_expand_kernels list_name)
  set(expanded "")
  foreach(source IN LISTS ${list_name})
    if(NOT source MATCHES "_kernels\\.c$")
      list(APPEND expanded ${source})
      continue()
    endif()
    get_filename_component(name ${source} NAME_WE)
    foreach(isa IN LISTS HARQLINK_ISAS)
      set(variant ${PROJECT_BINARY_DIR}/kernels/${name}_${isa}.c)
      string(TOUPPER ${isa} isa_upper)
      file(CONFIGURE OUTPUT ${variant} CONTENT "#include \"${source}\" // NOLINT\n")
      set_source_files_properties(${variant} PROPERTIES
        COMPILE_OPTIONS "-ffp-contract=fast;${HARQLINK_FLAGS_${isa}}"
        COMPILE_DEFINITIONS "HL_KERNEL_${isa_upper}")
      list(APPEND expanded ${variant})
    endforeach()
  endforeach()
  set(${list_name} ${expanded} PARENT_SCOPE)
endfunction()
