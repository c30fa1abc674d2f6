/* The converters and analogue stages at each end of a chain. */
#ifndef HL_RADIO_VIRTUAL_CONVERTER_KERNELS_H
#define HL_RADIO_VIRTUAL_CONVERTER_KERNELS_H

#include "phy/channel/channel_kernels.h"

/* x becomes gain * x + image * conj(x) + offset. */
typedef struct {
    float complex gain, image, offset;
} hl_sim_stage;

typedef struct {
    int bits;
    bool wraps; /* truncates and overflows, like a plain cast, instead of rounding and saturating */
} hl_sim_dac;

/* A code holds I in its low half and Q in its high half; this is the value of 1.0 in each. */
static inline float hl_sim_code_scale(hl_sim_dac dac)
{
    return (float)(((1 << (dac.bits - 1)) - 1) << (16 - dac.bits));
}

typedef struct {
    /* These two take any count. */
    void (*encode)(hl_sim_dac dac, const float complex *in, uint32_t *codes, int count);
    void (*decode)(const hl_sim_stage *stage, const uint32_t *codes, hl_plane_target out,
                   int count);
    void (*amplify)(const hl_sim_stage *stage, hl_plane_target samples, int count);
    /* Clips at full scale, and rounds unless `bits` is 0. */
    void (*digitise)(int bits, hl_plane_target samples, int count);
} hl_sim_converters;

HL_DECLARE_KERNELS(hl_sim_converters, hl_sim_converters);

#endif
