/* A channel's frequency response on the used subcarriers. */
#ifndef HL_PHY_CHANNEL_RESPONSE_H
#define HL_PHY_CHANNEL_RESPONSE_H

#include "phy/channel/fading.h"
#include "phy/ofdm/numerology.h"

typedef struct hl_channel_response hl_channel_response;

/* NULL if memory ran out. */
hl_channel_response *hl_channel_response_create(const hl_fading_shape *shape,
                                                const hl_numerology *numerology, hl_isa isa);
void hl_channel_response_destroy(hl_channel_response *response);

/* Writes one antenna pair's response, lowest subcarrier first, for gains of hl_fading_gains(). */
void hl_channel_response_of(const hl_channel_response *response, const hl_tap_gains *gains,
                            int receiver, int transmitter, float *re, float *im);

#endif
