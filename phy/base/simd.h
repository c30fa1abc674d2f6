/*
 * Float vectors as wide as the instruction set that a *_kernels.c file is being compiled for.
 * Arithmetic is the compiler's; only what it cannot express well is an intrinsic.
 */
#ifndef HL_PHY_BASE_SIMD_H
#define HL_PHY_BASE_SIMD_H

#include <string.h>

#include "phy/base/common.h"
#include "phy/base/isa.h"

#if defined(HL_KERNEL_AVX512)
#include <immintrin.h>
#define HL_LANES 16
#define HL_LANE_INDICES 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define HL_EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define HL_ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#define HL_ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HL_ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif defined(HL_KERNEL_AVX2)
#include <immintrin.h>
#define HL_LANES 8
#define HL_LANE_INDICES 0, 1, 2, 3, 4, 5, 6, 7
#define HL_EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define HL_ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define HL_ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define HL_ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#else
#if defined(HL_KERNEL_NEON)
#include <arm_neon.h>
#endif
#define HL_LANES 4
#define HL_LANE_INDICES 0, 1, 2, 3
#define HL_EVEN_LANES 0, 2, 4, 6
#define HL_ODD_LANES 1, 3, 5, 7
#define HL_ZIP_LOW 0, 4, 1, 5
#define HL_ZIP_HIGH 2, 6, 3, 7
#endif

#define HL_INLINE static inline __attribute__((always_inline))

typedef float vfloat __attribute__((vector_size(4 * HL_LANES)));
typedef int32_t vint __attribute__((vector_size(4 * HL_LANES)));
typedef uint32_t vuint __attribute__((vector_size(4 * HL_LANES)));
typedef struct {
    vfloat re, im;
} vcomplex;

HL_INLINE vfloat vf_load(const float *from)
{
    vfloat value;
    memcpy(&value, from, sizeof value);
    return value;
}

HL_INLINE void vf_store(float *to, vfloat value)
{
    memcpy(to, &value, sizeof value);
}

HL_INLINE vfloat vf_splat(float value)
{
    return value - (vfloat){0};
}

HL_INLINE vint vi_lane_indices(void)
{
    return (vint){HL_LANE_INDICES};
}

/* `mask` is the result of a vector comparison. */
HL_INLINE vfloat vf_select(vint mask, vfloat if_set, vfloat if_clear)
{
    return (vfloat)((mask & (vint)if_set) | (~mask & (vint)if_clear));
}

/*
 * How to load a vector whose lanes from some place on lie two floats further up, past a gap. It
 * holds for every line of floats that is aligned to 64 bytes, and padded by a vector.
 */
typedef struct {
    int offset;
    bool splits; /* whether the gap lies inside the vector */
    vint lanes;
} vgap;

/* `first` is even. `before_gap` counts lanes, and may lie outside the vector. */
HL_INLINE vgap vgap_at(int first, int before_gap)
{
    vint lanes = vi_lane_indices();
#if defined(HL_KERNEL_AVX512)
    /* A load that crosses cache lines is slower than two that do not. */
    return (vgap){first & -HL_LANES, true,
                  lanes + (first & (HL_LANES - 1)) + ((lanes >= before_gap) & 2)};
#else
    return (vgap){first + (before_gap <= 0 ? 2 : 0), before_gap > 0 && before_gap < HL_LANES,
                  lanes < before_gap};
#endif
}

HL_INLINE vfloat vf_load_around_gap(const float *line, vgap gap)
{
    const float *from = line + gap.offset;
#if defined(HL_KERNEL_AVX512)
    return _mm512_permutex2var_ps(vf_load(from), (__m512i)gap.lanes, vf_load(from + HL_LANES));
#elif defined(HL_KERNEL_AVX2)
    return gap.splits
               ? (vfloat)_mm256_blendv_ps(vf_load(from + 2), vf_load(from), (__m256)gap.lanes)
               : vf_load(from);
#else
    return gap.splits ? vf_select(gap.lanes, vf_load(from), vf_load(from + 2)) : vf_load(from);
#endif
}

/* Stores around a gap after an even number of lanes. It may write to the gap. */
HL_INLINE void vf_store_around_gap(float *to, vfloat value, int before_gap)
{
    if (before_gap <= 0 || before_gap >= HL_LANES) {
        vf_store(to + (before_gap <= 0 ? 2 : 0), value);
        return;
    }
#if defined(HL_KERNEL_AVX512)
    vint lanes = vi_lane_indices();
    __m512 spread = _mm512_permutexvar_ps((__m512i)(lanes - ((lanes >= before_gap) & 2)), value);
    vf_store(to, spread);
    _mm_storeh_pi((__m64 *)(to + HL_LANES), _mm512_extractf32x4_ps(value, 3));
#else
    vf_store(to + 2, value);
#pragma GCC unroll 4
    for (int lane = 0; lane < HL_LANES - 2; lane += 2)
        if (lane < before_gap)
            memcpy(to + lane, (const float *)&value + lane, sizeof(float[2]));
#endif
}

HL_INLINE vfloat vf_abs(vfloat value)
{
    return (vfloat)((vint)value & INT32_MAX);
}

/* vf_min and vf_max give `b` where `a` is NaN, so a limit in `b` also removes NaN. */
HL_INLINE vfloat vf_min(vfloat a, vfloat b)
{
#if defined(HL_KERNEL_AVX512)
    return _mm512_min_ps(a, b);
#elif defined(HL_KERNEL_AVX2)
    return _mm256_min_ps(a, b);
#elif defined(HL_KERNEL_NEON)
    return vminnmq_f32(a, b);
#else
    return vf_select(a < b, a, b);
#endif
}

HL_INLINE vfloat vf_max(vfloat a, vfloat b)
{
#if defined(HL_KERNEL_AVX512)
    return _mm512_max_ps(a, b);
#elif defined(HL_KERNEL_AVX2)
    return _mm256_max_ps(a, b);
#elif defined(HL_KERNEL_NEON)
    return vmaxnmq_f32(a, b);
#else
    return vf_select(a > b, a, b);
#endif
}

HL_INLINE vfloat vf_sqrt(vfloat value)
{
#if defined(HL_KERNEL_AVX512)
    return _mm512_sqrt_ps(value);
#elif defined(HL_KERNEL_AVX2)
    return _mm256_sqrt_ps(value);
#elif defined(HL_KERNEL_NEON)
    return vsqrtq_f32(value);
#else
    for (int lane = 0; lane < HL_LANES; lane++)
        value[lane] = sqrtf(value[lane]);
    return value;
#endif
}

HL_INLINE float vf_sum(vfloat value)
{
#if defined(HL_KERNEL_AVX512)
    return _mm512_reduce_add_ps(value);
#else
    float sum = 0;
    for (int lane = 0; lane < HL_LANES; lane++)
        sum += value[lane];
    return sum;
#endif
}

HL_INLINE vcomplex vc_splat(float complex value)
{
    return (vcomplex){vf_splat(crealf(value)), vf_splat(cimagf(value))};
}

HL_INLINE vcomplex vc_load(const float *re, const float *im)
{
    return (vcomplex){vf_load(re), vf_load(im)};
}

HL_INLINE void vc_store(float *re, float *im, vcomplex value)
{
    vf_store(re, value.re);
    vf_store(im, value.im);
}

HL_INLINE vcomplex vc_load_interleaved(const float complex *from)
{
    vfloat low = vf_load((const float *)from);
    vfloat high = vf_load((const float *)from + HL_LANES);
    return (vcomplex){__builtin_shufflevector(low, high, HL_EVEN_LANES),
                      __builtin_shufflevector(low, high, HL_ODD_LANES)};
}

HL_INLINE void vc_store_interleaved(float complex *to, vcomplex value)
{
    vf_store((float *)to, __builtin_shufflevector(value.re, value.im, HL_ZIP_LOW));
    vf_store((float *)to + HL_LANES, __builtin_shufflevector(value.re, value.im, HL_ZIP_HIGH));
}

HL_INLINE vcomplex vc_add(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re + b.re, a.im + b.im};
}

HL_INLINE vcomplex vc_subtract(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re - b.re, a.im - b.im};
}

HL_INLINE vcomplex vc_scale(vcomplex a, vfloat factor)
{
    return (vcomplex){a.re * factor, a.im * factor};
}

HL_INLINE vcomplex vc_conjugate(vcomplex a)
{
    return (vcomplex){a.re, -a.im};
}

HL_INLINE vcomplex vc_multiply(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* sum + a * b */
HL_INLINE vcomplex vc_multiply_add(vcomplex sum, vcomplex a, vcomplex b)
{
    return (vcomplex){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

/* sum + conj(a) * b */
HL_INLINE vcomplex vc_dot_add(vcomplex sum, vcomplex a, vcomplex b)
{
    return (vcomplex){sum.re + a.re * b.re + a.im * b.im, sum.im + a.re * b.im - a.im * b.re};
}

HL_INLINE vfloat vc_power(vcomplex a)
{
    return a.re * a.re + a.im * a.im;
}

#endif
