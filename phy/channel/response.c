#include "phy/channel/response.h"

#include <stdlib.h>
#include <string.h>

#include "phy/channel/channel_kernels.h"

struct hl_channel_response {
    const hl_channel_kernels *kernels;
    int taps, subcarriers;
    /* Each tap's delay as a phase on every subcarrier. */
    _Alignas(64) float re[HL_MAX_TAPS][HL_MAX_FFT_SIZE], im[HL_MAX_TAPS][HL_MAX_FFT_SIZE];
};

hl_channel_response *hl_channel_response_create(const hl_fading_shape *shape,
                                                const hl_numerology *numerology, hl_isa isa)
{
    hl_channel_response *response = hl_allocate(1, sizeof *response);
    if (!response)
        return NULL;
    response->kernels = HL_SELECT_KERNELS(hl_channel_kernels, isa);
    response->taps = shape->taps;
    response->subcarriers = numerology->subcarriers;
    for (int tap = 0; tap < shape->taps; tap++)
        for (int index = 0; index < numerology->subcarriers; index++) {
            double offset_hz = hl_subcarrier_offset(numerology, index) * HL_SUBCARRIER_SPACING_HZ;
            float complex turn = hl_phasor(-offset_hz * shape->delay_s[tap]);
            response->re[tap][index] = crealf(turn);
            response->im[tap][index] = cimagf(turn);
        }
    return response;
}

void hl_channel_response_destroy(hl_channel_response *response)
{
    free(response);
}

void hl_channel_response_of(const hl_channel_response *response, const hl_tap_gains *gains,
                            int receiver, int transmitter, float *re, float *im)
{
    memset(re, 0, (size_t)response->subcarriers * sizeof *re);
    memset(im, 0, (size_t)response->subcarriers * sizeof *im);
    for (int tap = 0; tap < response->taps; tap++)
        response->kernels->add_scaled(gains->gain[tap][receiver][transmitter], 0,
                                      (hl_plane_source){response->re[tap], response->im[tap]},
                                      (hl_plane_target){re, im}, response->subcarriers);
}
