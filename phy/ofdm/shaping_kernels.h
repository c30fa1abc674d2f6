/* The inner loops of transmit shaping. Counts but a matrix's are multiples of HL_SHAPING_STEP. */
#ifndef HL_PHY_OFDM_SHAPING_KERNELS_H
#define HL_PHY_OFDM_SHAPING_KERNELS_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

enum {
    HL_SHAPING_STEP = 16,
    HL_MATRIX_OUTPUTS = 32,
    HL_MAX_SCAN_SAMPLES = 512,
    HL_INTERPOLATOR_TAPS = 16, /* The point lies between the two taps in the middle. */
};

/* A real tap, held twice so that it lines up with a sample's I and Q. */
typedef struct {
    float for_i, for_q;
} hl_paired_tap;

typedef struct {
    /* out[i] is the sum over j of matrix[j][i] * in[j], for HL_MATRIX_OUTPUTS values of i. */
    void (*apply_matrix)(float complex *out, const float *matrix, const float complex *in,
                         int count);
    /* The real part of the sum of a[i] * conj(b[i]). */
    float (*correlate)(const float complex *a, const float complex *b, int count);
    float complex (*interpolate)(const float complex *first, const hl_paired_tap *taps);
    void (*add_pulse)(float complex *samples, const hl_paired_tap *pulse, int count,
                      float complex gain);
    /*
     * Lists the local maxima of power above `gate`, in half samples, and returns how many there
     * are. It takes up to HL_MAX_SCAN_SAMPLES, and reads up to 2 * HL_SHAPING_STEP beyond each end.
     */
    int (*find_peaks)(int *half_samples, const float complex *samples, int count,
                      const hl_paired_tap *halfway_taps, float gate);
} hl_shaping_kernel_table;

HL_DECLARE_KERNELS(hl_shaping_kernel_table, hl_shaping_kernels);

#endif
