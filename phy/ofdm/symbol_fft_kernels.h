/*
 * The receiver's FFT, with the mixer before it and the correction after it done on the way. A
 * vector holds neighbouring samples, so the first passes transform each lane by itself and need no
 * shuffles. The last turns squares of vectors over, and transforms what were the lanes.
 */
#ifndef HL_PHY_OFDM_SYMBOL_FFT_KERNELS_H
#define HL_PHY_OFDM_SYMBOL_FFT_KERNELS_H

#include "phy/base/isa.h"
#include "phy/ofdm/numerology.h"

enum { HL_FFT_MAX_VECTORS = HL_MAX_FFT_SIZE / 4 };

typedef struct {
    int size;
    float complex roots[HL_FFT_MAX_VECTORS]; /* of unity, one for each vector */
    uint16_t places[HL_FFT_MAX_VECTORS];     /* where the first passes leave each frequency */
    /* In these two, a vector of real parts is followed by its imaginary parts. */
    _Alignas(64) float twiddles[2 * HL_MAX_FFT_SIZE]; /* before the last pass */
    float work[2 * HL_MAX_FFT_SIZE];
} hl_symbol_fft;

/* Bin k of the FFT of samples times mixer, times correction[k], goes to re[k] and im[k]. */
typedef struct {
    const float complex *samples, *mixer, *correction;
    float *re, *im;
    int bins; /* a multiple of 16 */
} hl_symbol_fft_job;

typedef struct {
    int least_size;
    /* The size is a power of 2, up to HL_MAX_FFT_SIZE. */
    void (*plan)(hl_symbol_fft *fft, int size);
    void (*transform)(hl_symbol_fft *fft, const hl_symbol_fft_job *job);
} hl_symbol_fft_kernel_table;

HL_DECLARE_KERNELS(hl_symbol_fft_kernel_table, hl_symbol_fft_kernels);

/* The smallest size has too few vectors of the widest kind. */
static inline const hl_symbol_fft_kernel_table *hl_symbol_fft_select(hl_isa isa, int size)
{
    const hl_symbol_fft_kernel_table *kernels = HL_SELECT_KERNELS(hl_symbol_fft_kernels, isa);
    return size >= kernels->least_size ? kernels
                                       : HL_SELECT_KERNELS(hl_symbol_fft_kernels, HL_ISA_AVX2);
}

#endif
