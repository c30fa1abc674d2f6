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

enum { HL_ECHO_LAGS = 112 };

typedef struct {
    bool are_long; /* if not, the other fields are 0 */
    /* The mean of H(k + lag) conj(H(k)) over subcarriers k, on any scale. */
    double complex correlation[HL_ECHO_LAGS];
    /* Each transmit antenna's paths appear this much later than the last one's, in FFT lengths. */
    double antenna_delay_turns;
    float noise_ratio;   /* the noise on a subcarrier over the power of a link */
    float outside_share; /* of the power, in paths that the prefix does not cover */
} hl_echoes;

/* Adds a path to the correlation. Its delay is in FFT lengths. */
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
