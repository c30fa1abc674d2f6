#include "phy/channel/mixer.h"

#include "phy/channel/channel_kernels.h"

static uint32_t phase_word(double turns)
{
    return (uint32_t)llrint((turns - floor(turns)) * 0x1p32);
}

void hl_mix(const hl_mixer *mixer, const hl_planes *samples, int count)
{
    if (mixer->turns == 0 && mixer->turns_per_sample == 0)
        return;
    HL_SELECT_KERNELS(hl_channel_kernels, mixer->isa)
        ->mix(samples, phase_word(mixer->turns), phase_word(mixer->turns_per_sample), false,
              samples, hl_plane_padded(count));
}

void hl_mix_into(const hl_mixer *mixer, const hl_planes *in, const hl_planes *sum, int count)
{
    HL_SELECT_KERNELS(hl_channel_kernels, mixer->isa)
        ->mix(in, phase_word(mixer->turns), phase_word(mixer->turns_per_sample), true, sum,
              hl_plane_padded(count));
}
