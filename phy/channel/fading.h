/*
 * The gains of a MIMO channel's taps, as a function of a seed and of absolute time. Each tap is a
 * sum of 32 rays with the Jakes spectrum: exactly Gaussian over seeds at rest, and nearly so in
 * motion. 3GPP gives no correlation for three antennas, so they take the row (1, x^(1/4), x).
 */
#ifndef HL_PHY_CHANNEL_FADING_H
#define HL_PHY_CHANNEL_FADING_H

#include "phy/base/isa.h"
#include "phy/channel/spec.h"

enum { HL_MAX_TAPS = 6 };

typedef struct {
    hl_channel_spec spec; /* a fixed matrix is cut or padded with zeros to the antenna counts */
    int base_antennas, station_antennas;
    bool uplink; /* the station transmits, through the transpose */
    double carrier_hz;
    uint64_t seed;
    hl_isa isa;
} hl_fading_config;

typedef struct {
    int receivers, transmitters, taps;
    double delay_s[HL_MAX_TAPS]; /* ascending from 0 */
    double doppler_hz;           /* the largest shift; 0 if the gains never change */
    uint64_t revision;           /* counts up from 1 with each new seed or speed */
} hl_fading_shape;

typedef struct {
    float complex gain[HL_MAX_TAPS][HL_MAX_ANTENNAS][HL_MAX_ANTENNAS]; /* [tap][rx][tx] */
} hl_tap_gains;

typedef struct hl_fading hl_fading;

hl_fading *hl_fading_create(const hl_fading_config *config, hl_error *error);
void hl_fading_destroy(hl_fading *fading);

/* Each leaves the object as if it had been created with the new value. */
void hl_fading_reseed(hl_fading *fading, uint64_t seed);
void hl_fading_set_speed(hl_fading *fading, double speed_kmh);

const hl_fading_shape *hl_fading_shape_of(const hl_fading *fading);

/* Fills the entries within the shape. Times may come in any order. */
void hl_fading_gains(const hl_fading *fading, double time_s, hl_tap_gains *gains);

#endif
