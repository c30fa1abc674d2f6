/* The inner loops of channel estimation. Lines are as in hl_grid: real parts, then imaginary. */
#ifndef HL_PHY_ESTIMATION_SMOOTHING_KERNELS_H
#define HL_PHY_ESTIMATION_SMOOTHING_KERNELS_H

#include "phy/base/isa.h"
#include "phy/estimation/comb.h"
#include "phy/estimation/wiener.h"

/* Sixteen neighbouring subcarriers are made from the teeth around them. */
typedef struct {
    int first_tooth;
    const float (*weights)[HL_ROW_LANES]; /* for each of HL_WIENER_MAX_TAPS teeth */
} hl_band_chunk;

typedef struct {
    float complex product[2]; /* sums of later * conj(earlier), below DC and above it */
    float difference;         /* sum of |later - earlier|^2 */
} hl_lag_sums;

typedef struct {
    /* out = sum of weights[tap] * (first + tap * step), for one comb line */
    void (*smooth_time)(float *out, const float *first, ptrdiff_t step, int stride,
                        const float (*weights)[HL_COMB_CYCLE], int taps);
    /* Multiplies a comb line by `before`, filters it, and multiplies the result by `after`.
     * liquid-dsp's dot products would add a quarter to the receiver's time. */
    void (*smooth_band)(float *out, int out_stride, const float *teeth, int teeth_stride,
                        const float *before, const float *after, const hl_band_chunk *chunks,
                        int chunk_count);
    /* Adds two comb lines to the sums. `split` teeth lie below DC. */
    void (*compare)(const float *earlier, const float *later, int stride, int split,
                    hl_lag_sums *sums);
    /* sums += |a - b|^2, for two comb lines */
    void (*add_errors)(float *sums, const float *a, const float *b, int stride);
    /* Turns each column of correlations between the taps and a wanted point into weights. */
    void (*solve)(const hl_wiener *wiener, double columns[][HL_WIENER_MAX_TAPS]);
} hl_smoothing_kernel_table;

HL_DECLARE_KERNELS(hl_smoothing_kernel_table, hl_smoothing_kernels);

#endif
