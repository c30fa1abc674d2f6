/*
 * The delays and powers of the paths, as a filter for long echoes should expect them.
 *
 * The preamble shows each path once for every transmit antenna, and in a narrow band only as a
 * blur. This drops the copies, and lets the pilots sharpen the rest.
 */
#ifndef HL_PHY_ESTIMATION_PATH_PRIOR_H
#define HL_PHY_ESTIMATION_PATH_PRIOR_H

#include "phy/estimation/comb.h"
#include "phy/ofdm/echoes.h"

typedef struct hl_path_prior hl_path_prior;

hl_path_prior *hl_path_prior_create(const hl_numerology *numerology);
void hl_path_prior_destroy(hl_path_prior *prior);

/*
 * `noise` and `signal` are powers on a tooth. Returns the mean of H(k + lag) conj(H(k)) for a
 * channel H of power 1, by lag from 0 to HL_ECHO_BINS / 2. It holds until the next call.
 */
const float complex *hl_path_prior_correlate(hl_path_prior *prior, const hl_echoes *echoes,
                                             const hl_comb *knots, float noise, float signal);

#endif
