/*
 * Long echoes, as a burst's preamble shows them.
 *
 * Pilots lie on every sixth subcarrier, so they cannot tell delays 15.2 us apart. The preamble
 * fills every subcarrier and can.
 */
#ifndef HL_PHY_OFDM_ECHOES_H
#define HL_PHY_OFDM_ECHOES_H

#include "phy/ofdm/ofdm.h"
#include "phy/ofdm/preamble.h"

/* Paths that span more than this are long echoes. */
#define HL_LONG_ECHO_S 12e-6

enum { HL_ECHO_BINS = 1024 }; /* of delay, in one FFT length */

typedef struct {
    bool are_long;             /* if not, only `outside_share` is set, to 0 */
    float power[HL_ECHO_BINS]; /* by delay, on any scale; negative delays wrap around */
    int antenna_delay_bins; /* Each transmit antenna's paths show this much after the last one's. */
    float noise_ratio;      /* the noise on a subcarrier over the power of a link */
    float outside_share;    /* of the power, in paths that the prefix does not cover */
} hl_echoes;

/* Adds a path. Its delay is in FFT lengths. */
void hl_echoes_add_path(hl_echoes *echoes, double delay_turns, double power);

typedef struct hl_echo_finder hl_echo_finder;

hl_echo_finder *hl_echo_finder_create(const hl_numerology *numerology, hl_direction direction,
                                      int antennas, hl_isa isa);
void hl_echo_finder_destroy(hl_echo_finder *finder);

/*
 * Reads the preamble before `timing->first_sample`. If there are long echoes and the prefix can
 * hold them all, it moves the timing so that the prefix does.
 */
void hl_echo_finder_execute(hl_echo_finder *finder, const float complex *const *samples,
                            hl_symbol_timing *timing, hl_echoes *echoes);

#endif
