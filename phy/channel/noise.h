/*
 * White circular Gaussian noise. Each sample is a function of the seed and of its index, so a
 * stream can be cut anywhere. Magnitudes reach 6.6 times the deviation of I or Q. liquid-dsp's
 * generator is 35 times slower, and has one global state.
 */
#ifndef HL_PHY_CHANNEL_NOISE_H
#define HL_PHY_CHANNEL_NOISE_H

#include "phy/base/common.h"
#include "phy/base/isa.h"

typedef struct {
    uint64_t seed; /* use another for each antenna */
    float power;   /* of I and Q together */
    hl_isa isa;
} hl_noise;

/* Both add the samples from index `first` on. */
void hl_noise_add(const hl_noise *noise, uint64_t first, float complex *samples, int count);
void hl_noise_add_planar(const hl_noise *noise, uint64_t first, float *re, float *im, int count);

#endif
