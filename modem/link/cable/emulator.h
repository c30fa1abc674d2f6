/* Fading and noise, applied to a burst before the transmitter. */
#ifndef HL_MODEM_LINK_CABLE_EMULATOR_H
#define HL_MODEM_LINK_CABLE_EMULATOR_H

#include "phy/channel/filter.h"

/* How far into the output a burst begins: the filter rings before it. */
enum { HL_EMULATOR_DELAY_SAMPLES = HL_FILTER_LOOKAHEAD };

typedef struct {
    hl_fading_config fading;
    double sample_rate_hz;
    double snr_db; /* INFINITY: no noise */
} hl_emulator_settings;

typedef struct hl_emulator hl_emulator;

hl_emulator *hl_emulator_create(const hl_emulator_settings *settings, hl_error *error);
void hl_emulator_destroy(hl_emulator *emulator);

/* For any thread. They hold from the next burst on. */
void hl_emulator_set_snr(hl_emulator *emulator, double snr_db);
void hl_emulator_set_speed(hl_emulator *emulator, double speed_kmh);

typedef struct {
    const float complex *const *sent; /* for each transmit antenna */
    float complex *const *heard;      /* for each receive antenna */
    int sent_count, heard_count;
    int64_t time_samples;
} hl_emulated_burst;

/* Signal and noise are scaled together, to a level that leaves a converter room for their peaks. */
void hl_emulator_apply(hl_emulator *emulator, const hl_emulated_burst *burst);

#endif
