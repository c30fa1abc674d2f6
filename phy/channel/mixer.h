/*
 * A frequency shift of the channel emulator's planes. Converting them for the mixer of
 * phy/ofdm/sample_kernels.h would add 13% to the emulator's time, and liquid-dsp's NCO far more.
 */
#ifndef HL_PHY_CHANNEL_MIXER_H
#define HL_PHY_CHANNEL_MIXER_H

#include "phy/base/isa.h"
#include "phy/channel/planes.h"

typedef struct {
    double turns; /* the phase at the first sample */
    double turns_per_sample;
    hl_isa isa;
} hl_mixer;

/* Both round the count up to HL_PLANE_STEP. The frequency resolves 2^-32 of the sample rate. */
void hl_mix(const hl_mixer *mixer, const hl_planes *samples, int count);
void hl_mix_into(const hl_mixer *mixer, const hl_planes *in, const hl_planes *sum, int count);

#endif
