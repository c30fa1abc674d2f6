/* Finds preambles in received samples, and measures their timing and CFO (carrier frequency
 * offset). */
#ifndef HL_PHY_OFDM_SYNC_H
#define HL_PHY_OFDM_SYNC_H

#include "phy/ofdm/echoes.h"

/* The widest CFO search. A preamble further off has left the narrowest profile's band. */
#define HL_MAX_CFO_SUBCARRIERS 48.0

typedef struct hl_sync hl_sync;

hl_sync *hl_sync_create(const hl_numerology *numerology, hl_direction direction, int antennas,
                        double max_cfo_subcarriers, hl_isa isa);
void hl_sync_destroy(hl_sync *sync);

/* A search at some position reads this many samples before it and after it. */
int hl_sync_samples_before(const hl_numerology *numerology);
int hl_sync_samples_after(const hl_numerology *numerology);

/*
 * Looks for a burst that starts in a short stretch from `*position` on, and moves `*position` past
 * what it has ruled out. A right `expected_cfo_subcarriers` saves the CFO search; NAN for none.
 * On success it sets all of `timing` but the clock error.
 */
bool hl_sync_search(hl_sync *sync, const float complex *const *samples, int *position,
                    double expected_cfo_subcarriers, hl_symbol_timing *timing);

/* The echoes of the burst last found. The pointer holds as long as `sync` does. */
const hl_echoes *hl_sync_echoes(const hl_sync *sync);

/*
 * Where the last search found a first chirp without a second, or -1. An inverted spectrum does
 * that, since it turns the second chirp into the first.
 */
int hl_sync_lone_chirp_sample(const hl_sync *sync);

#endif
