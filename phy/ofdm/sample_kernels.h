/* Loops over samples and spectra. Counts are any size unless a kernel says otherwise. */
#ifndef HL_PHY_OFDM_SAMPLE_KERNELS_H
#define HL_PHY_OFDM_SAMPLE_KERNELS_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

typedef struct {
    /* out[i] = first * exp(j 2 pi turns_per_step i) */
    void (*ramp)(float complex *out, int count, float complex first, double turns_per_step);
    void (*multiply)(float complex *out, const float complex *a, const float complex *b, int count);
    /* Multiplies samples in place by the ramp. liquid-dsp's NCO is ten times slower, and errs by
     * -55 dB. */
    void (*mix)(float complex *samples, int count, float complex first, double turns_per_step);
    void (*interleave)(float complex *out, const float *re, const float *im, int count);
    /* Scales, then limits I and Q to +-limit. */
    void (*scale_and_limit)(float complex *out, const float complex *in, int count, float scale,
                            float limit);
    /* Subtracts `offset` from samples made finite, and returns their sum before subtraction. */
    float complex (*condition)(float complex *out, const float complex *in, int count,
                               float complex offset);
    void (*add_power)(float *power, const float complex *in, int count);
    /* The sum and the largest of the samples' powers. */
    void (*power_and_peak)(const float complex *samples, int count, float *sum, float *peak);
    /* The sum and the largest of a multiple of 16 values. */
    void (*sum_and_peak)(const float *values, int count, float *sum, float *peak);
} hl_sample_kernel_table;

HL_DECLARE_KERNELS(hl_sample_kernel_table, hl_sample_kernels);

#endif
