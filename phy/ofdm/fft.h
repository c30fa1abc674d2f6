/*
 * An FFTW transform with its own two buffers. Neither direction is normalised. liquid-dsp's FFT
 * takes over 20 times as long at 2048 points.
 */
#ifndef HL_PHY_OFDM_FFT_H
#define HL_PHY_OFDM_FFT_H

#include "phy/base/common.h"

typedef struct {
    int size;
    float complex *in, *out; /* a transform leaves `in` as it was */
    struct fftwf_plan_s *forward, *inverse;
} hl_fft;

/* FFTW's planner is not thread-safe: create and release transforms from one thread at a time. */
bool hl_fft_init(hl_fft *fft, int size);
void hl_fft_release(hl_fft *fft);

void hl_fft_forward(const hl_fft *fft);
void hl_fft_inverse(const hl_fft *fft);

#endif
