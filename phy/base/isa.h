/* Instruction sets, and the choice among the builds of a *_kernels.c file. */
#ifndef HL_PHY_BASE_ISA_H
#define HL_PHY_BASE_ISA_H

#include <stdbool.h>

typedef enum { HL_ISA_C, HL_ISA_NEON, HL_ISA_AVX2, HL_ISA_AVX512, HL_ISA_COUNT } hl_isa;

bool hl_isa_supported(hl_isa isa);
hl_isa hl_isa_best(void);
const char *hl_isa_name(hl_isa isa);

/*
 * A kernel file ends with `const TYPE HL_KERNEL_TABLE(name) = {...};`. Its header says
 * `HL_DECLARE_KERNELS(TYPE, name);`, and an object takes `HL_SELECT_KERNELS(name, isa)` when it is
 * created.
 */
#define HL_DECLARE_KERNELS(type, name)                                                             \
    extern const type name##_c, name##_neon, name##_avx2, name##_avx512

#if defined(__x86_64__)
#define HL_SELECT_KERNELS(name, isa)                                                               \
    ((isa) == HL_ISA_AVX512 ? &name##_avx512 : (isa) == HL_ISA_AVX2 ? &name##_avx2 : &name##_c)
#elif defined(__aarch64__)
#define HL_SELECT_KERNELS(name, isa) ((isa) == HL_ISA_NEON ? &name##_neon : &name##_c)
#else
#define HL_SELECT_KERNELS(name, isa) ((void)(isa), &name##_c)
#endif

#if defined(HL_KERNEL_AVX512)
#define HL_KERNEL_TABLE(name) name##_avx512
#elif defined(HL_KERNEL_AVX2)
#define HL_KERNEL_TABLE(name) name##_avx2
#elif defined(HL_KERNEL_NEON)
#define HL_KERNEL_TABLE(name) name##_neon
#else
#define HL_KERNEL_TABLE(name) name##_c
#endif

#endif
