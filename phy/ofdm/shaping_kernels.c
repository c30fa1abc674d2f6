#include "phy/ofdm/shaping_kernels.h"

#include "phy/base/simd.h"

enum { HALF_TAPS = HL_INTERPOLATOR_TAPS / 2, VECTOR_SAMPLES = HL_LANES / 2 };

static void apply_matrix(float complex *out, const float *matrix, const float complex *in,
                         int count)
{
    /* Wide vectors take the inputs by turns into two sets of sums, which need not wait. */
    enum { VECTORS = HL_MATRIX_OUTPUTS / HL_LANES, SETS = VECTORS < 4 ? 2 : 1 };
    vcomplex sums[SETS][VECTORS] = {0};
    for (int first = 0; first < count; first += SETS) {
#pragma GCC unroll 2
        for (int set = 0; set < SETS; set++, matrix += HL_MATRIX_OUTPUTS) {
            if (first + set == count)
                break;
            vcomplex value = vc_splat(in[first + set]);
#pragma GCC unroll 8
            for (int part = 0; part < VECTORS; part++)
                sums[set][part] =
                    vc_add(sums[set][part], vc_scale(value, vf_load(matrix + part * HL_LANES)));
        }
    }
#pragma GCC unroll 8
    for (int part = 0; part < VECTORS; part++)
        vc_store_interleaved(out + part * HL_LANES,
                             SETS > 1 ? vc_add(sums[0][part], sums[SETS - 1][part])
                                      : sums[0][part]);
}

HL_INLINE vfloat load_samples(const float complex *from)
{
    return vf_load((const float *)from);
}

static float correlate(const float complex *a, const float complex *b, int count)
{
    vfloat sums = {0};
    for (int i = 0; i < count; i += HL_LANES)
        sums += load_samples(a + i) * load_samples(b + i) +
                load_samples(a + i + VECTOR_SAMPLES) * load_samples(b + i + VECTOR_SAMPLES);
    return vf_sum(sums);
}

static float complex interpolate(const float complex *first, const hl_paired_tap *taps)
{
    vfloat sums = {0};
#pragma GCC unroll 8
    for (int i = 0; i < HL_INTERPOLATOR_TAPS; i += VECTOR_SAMPLES)
        sums += load_samples(first + i) * vf_load((const float *)(taps + i));
    float complex sum = hl_complex(sums[0], sums[1]);
#pragma GCC unroll 8
    for (int lane = 2; lane < HL_LANES; lane += 2)
        sum += hl_complex(sums[lane], sums[lane + 1]);
    return sum;
}

static void add_pulse(float complex *samples, const hl_paired_tap *pulse, int count,
                      float complex gain)
{
    vfloat gains =
        vf_select((vi_lane_indices() & 1) == 0, vf_splat(crealf(gain)), vf_splat(cimagf(gain)));
    for (int i = 0; i < count; i += VECTOR_SAMPLES)
        vf_store((float *)(samples + i),
                 load_samples(samples + i) + gains * vf_load((const float *)(pulse + i)));
}

/* The taps for a point halfway between two samples are symmetric. */
HL_INLINE vfloat halfway(const float complex *samples, const hl_paired_tap *taps)
{
    vfloat sum = {0};
#pragma GCC unroll 8
    for (int tap = 0; tap < HALF_TAPS; tap++)
        sum += (load_samples(samples - tap) + load_samples(samples + 1 + tap)) *
               taps[HALF_TAPS + tap].for_i;
    return sum;
}

HL_INLINE bool any_set(vint mask)
{
#if defined(HL_KERNEL_AVX512)
    return _mm512_movepi32_mask((__m512i)mask) != 0;
#elif defined(HL_KERNEL_AVX2)
    return _mm256_movemask_ps((__m256)mask) != 0;
#else
    return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
#endif
}

static int find_peaks(int *half_samples, const float complex *samples, int count,
                      const hl_paired_tap *halfway_taps, float gate)
{
    float padded[2 * (HL_MAX_SCAN_SAMPLES + 2 * HL_LANES)];
    float *power = padded + 2 * HL_LANES;
    for (int i = -HL_LANES; i <= count; i += HL_LANES) {
        vfloat low = halfway(samples + i, halfway_taps);
        vfloat high = halfway(samples + i + VECTOR_SAMPLES, halfway_taps);
        vcomplex between = {__builtin_shufflevector(low, high, HL_EVEN_LANES),
                            __builtin_shufflevector(low, high, HL_ODD_LANES)};
        vfloat on = vc_power(vc_load_interleaved(samples + i));
        vf_store(power + 2 * i, __builtin_shufflevector(on, vc_power(between), HL_ZIP_LOW));
        vf_store(power + 2 * i + HL_LANES,
                 __builtin_shufflevector(on, vc_power(between), HL_ZIP_HIGH));
    }
    int found = 0;
    for (int i = 0; i < 2 * count; i += HL_LANES) {
        vfloat here = vf_load(power + i);
        vint peaks =
            (here > gate) & (here > vf_load(power + i - 1)) & (here >= vf_load(power + i + 1));
        if (!any_set(peaks))
            continue;
        for (int lane = 0; lane < HL_LANES; lane++) {
            half_samples[found] = i + lane;
            found -= peaks[lane];
        }
    }
    return found;
}

const hl_shaping_kernel_table HL_KERNEL_TABLE(hl_shaping_kernels) = {
    .apply_matrix = apply_matrix,
    .correlate = correlate,
    .interpolate = interpolate,
    .add_pulse = add_pulse,
    .find_peaks = find_peaks,
};
