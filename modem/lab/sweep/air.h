/*
 * Simulates the path from a block's modulator to the receiver's grid and CSI. Whatever is sent in
 * one burst meets the same channel, noise and estimate.
 */
#ifndef HL_MODEM_LAB_SWEEP_AIR_H
#define HL_MODEM_LAB_SWEEP_AIR_H

#include "harq/modulator.h"
#include "modem/lab/sweep/scenario.h"

typedef struct {
    uint64_t channel_seed, noise_seed;
    double time_s, snr_db;
} hl_burst_draw;

/* What the receiver has of a burst. It is valid until the next call. */
typedef struct {
    hl_reception reception;
    double doppler_hz;
} hl_hearing;

typedef struct hl_air hl_air;

/* The scenario must outlive it. NULL if memory ran out. */
hl_air *hl_air_create(const hl_scenario *scenario);
void hl_air_destroy(hl_air *air);

void hl_air_begin(hl_air *air, const hl_burst_draw *draw);

/* Sends the modulator's block. Only the layout's rows of the reception are valid. */
hl_hearing hl_air_send(hl_air *air, hl_modulator *modulator, const hl_layout *layout);
hl_hearing hl_air_send_symbols(hl_air *air, const hl_modulator *modulator,
                               const hl_symbols *symbols, const hl_layout *layout);

/* Sends no block. The channel knowledge is valid across the band at `symbol`. */
hl_hearing hl_air_sound(hl_air *air, const hl_modulator *modulator, int symbol);

#endif
