#include "phy/base/isa.h"

bool hl_isa_supported(hl_isa isa)
{
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul");
    if (isa == HL_ISA_AVX2)
        return avx2;
    if (isa == HL_ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#elif defined(__aarch64__)
    if (isa == HL_ISA_NEON)
        return true;
#endif
    return isa == HL_ISA_C;
}

hl_isa hl_isa_best(void)
{
    int isa = HL_ISA_COUNT - 1;
    while (!hl_isa_supported((hl_isa)isa))
        isa--;
    return (hl_isa)isa;
}

const char *hl_isa_name(hl_isa isa)
{
    static const char *const names[HL_ISA_COUNT] = {"c", "neon", "avx2", "avx512"};
    return names[isa];
}
