/*
 * A node's receive chains: all that it hears, noise, and the flaws of the hardware. Samples are
 * made in blocks on a fixed grid, so they do not depend on how the reads fall.
 */
#ifndef HL_RADIO_VIRTUAL_TUNER_H
#define HL_RADIO_VIRTUAL_TUNER_H

#include "radio/virtual/air.h"

typedef struct {
    uint64_t revision; /* changes with anything here but the emitters */
    hl_sim_options options;
    hl_sim_terminal terminal;
    double own_carrier_hz; /* of its transmitter; 0 without a transmit stream */
    struct {
        float antenna_gain; /* before the noise */
        double offset_hz;   /* of its carrier from the terminal's */
        bool agc;
        hl_sim_stage stage;
    } chain[HL_MAX_ANTENNAS];
    hl_sim_format format;
    float full_scale;
    hl_sim_emitter emitters[HL_SIM_MAX_NODES];
} hl_sim_tuner_setup;

typedef struct hl_sim_tuner hl_sim_tuner;

hl_sim_tuner *hl_sim_tuner_create(void);
void hl_sim_tuner_destroy(hl_sim_tuner *tuner);

/* Allocates only when a transmitter has appeared or an end has been retuned; false if it cannot. */
bool hl_sim_tuner_prepare(hl_sim_tuner *tuner, const hl_sim_tuner_setup *setup);

typedef struct {
    int64_t first;
    int count;
    int64_t settled; /* no transmitter can still change the samples before this one */
} hl_sim_stretch;

/* Writes to each buffer from sample `offset` on. */
void hl_sim_tuner_render(hl_sim_tuner *tuner, hl_sim_stretch stretch, void *const *buffers,
                         int offset);

static inline size_t hl_sim_sample_bytes(hl_sim_format format)
{
    if (format == HL_SIM_CF32)
        return 2 * sizeof(float);
    return 2 * (format == HL_SIM_CS16 ? sizeof(int16_t) : sizeof(int8_t));
}

#endif
