#include "phy/channel/noise.h"

#include "phy/base/random.h"
#include "phy/channel/channel_kernels.h"

enum { SAMPLES_A_KEY = 1 << 16, CHUNK_SAMPLES = 512 };

void hl_noise_add_planar(const hl_noise *noise, uint64_t first, float *re, float *im, int count)
{
    const hl_channel_kernels *kernels = HL_SELECT_KERNELS(hl_channel_kernels, noise->isa);
    for (int done = 0; done < count;) {
        uint64_t index = first + (uint64_t)done;
        int within = (int)(index % SAMPLES_A_KEY);
        int run = hl_min(count - done, SAMPLES_A_KEY - within);
        kernels->add_noise(hl_seed_derive(noise->seed, index / SAMPLES_A_KEY), (uint32_t)within,
                           sqrtf(noise->power), (hl_plane_target){re + done, im + done}, run);
        done += run;
    }
}

void hl_noise_add(const hl_noise *noise, uint64_t first, float complex *samples, int count)
{
    const hl_channel_kernels *kernels = HL_SELECT_KERNELS(hl_channel_kernels, noise->isa);
    _Alignas(64) float re[CHUNK_SAMPLES];
    _Alignas(64) float im[CHUNK_SAMPLES];
    for (int done = 0; done < count; done += CHUNK_SAMPLES) {
        int run = hl_min(count - done, CHUNK_SAMPLES);
        kernels->split(samples + done, (hl_plane_target){re, im}, run);
        hl_noise_add_planar(noise, first + (uint64_t)done, re, im, run);
        kernels->join((hl_plane_source){re, im}, samples + done, run);
    }
}
