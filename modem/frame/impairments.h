/* What a receiver has measured of the flaws of the two radios and of the band. */
#ifndef HL_MODEM_FRAME_IMPAIRMENTS_H
#define HL_MODEM_FRAME_IMPAIRMENTS_H

#include "phy/base/common.h"

/* What sets the SINR. Noise stands for everything that is not measured on its own. */
typedef enum {
    HL_LIMIT_NOISE,
    HL_LIMIT_IMAGE,
    HL_LIMIT_PHASE_NOISE,
    HL_LIMIT_INTERFERENCE,
} hl_sinr_limit;

/* Means over recent bursts. An unknown value is NAN. */
typedef struct {
    double evm_percent;        /* on the pilots, after all corrections */
    double image_rejection_db; /* of the other end's transmitter, before the correction */
    double phase_noise_deg;    /* the RMS step of the common phase from one symbol to the next */
    double interference_share; /* of the time within bursts */
    bool iq_swapped;           /* The spectrum arrives inverted, which is corrected. */
    hl_sinr_limit limit;
} hl_impairments;

#define HL_UNKNOWN_IMPAIRMENTS ((hl_impairments){NAN, NAN, NAN, NAN, false, HL_LIMIT_NOISE})

#endif
