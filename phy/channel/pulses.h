/*
 * Pulses of white Gaussian noise, as from ignition, radar or Wi-Fi. Each period holds one. They
 * reach all antennas at once, with noise of their own at each. Each sample is a function of the
 * seed and of its index, so a stream can be cut anywhere.
 */
#ifndef HL_PHY_CHANNEL_PULSES_H
#define HL_PHY_CHANNEL_PULSES_H

#include "phy/base/isa.h"
#include "phy/channel/planes.h"

/* A pulse begins its period, or lies anywhere within it. */
typedef enum { HL_PULSES_PERIODIC, HL_PULSES_RANDOM } hl_pulse_timing;

typedef struct {
    double length_us;
    double duty;     /* the share of the time, up to 1; 0 for no pulses */
    double level_db; /* during a pulse, over the signal */
    hl_pulse_timing timing;
} hl_pulse_spec;

#define HL_DEFAULT_PULSES ((hl_pulse_spec){.length_us = 10, .level_db = 30})

typedef struct {
    hl_pulse_spec spec;
    double sample_rate_hz, signal_power;
    uint64_t seed;
    hl_isa isa;
} hl_pulses;

/* NULL past the last. */
const char *hl_pulse_timing_name(int timing);

/* Adds the samples from index `first` on, which is not negative. A pulse has at least one. */
void hl_pulses_add(const hl_pulses *pulses, int64_t first, const hl_planes *samples, int count);

#endif
