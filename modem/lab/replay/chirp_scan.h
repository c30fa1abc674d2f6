/*
 * Finds preambles at any frequency of a capture. A symbol's worth of samples times a chirp of the
 * opposite slope is a tone, whose frequency mixes the signal's offset with its timing. The second
 * chirp mixes them with the other sign, so the two tones give the offset.
 */
#ifndef HL_MODEM_LAB_REPLAY_CHIRP_SCAN_H
#define HL_MODEM_LAB_REPLAY_CHIRP_SCAN_H

#include "phy/base/isa.h"
#include "phy/ofdm/fft.h"
#include "phy/ofdm/numerology.h"

/* Replaces fft->in by itself with a flat spectrum, so that no spike or neighbour hides a chirp. */
void hl_whiten(const hl_fft *fft, int cell_bins);

typedef struct hl_chirp_scan hl_chirp_scan;

hl_chirp_scan *hl_chirp_scan_create(const hl_numerology *numerology, double capture_rate_hz,
                                    hl_isa isa);
void hl_chirp_scan_destroy(hl_chirp_scan *scan);

/* `strength` is the weaker tone's power over the level around it. */
typedef void hl_preamble_callback(void *context, int prefix_divisor, double offset_hz,
                                  double strength);

/* Reports each pair of chirps, in either order, once for each prefix that could lie between. */
void hl_chirp_scan_execute(hl_chirp_scan *scan, const float complex *samples, int count,
                           hl_preamble_callback *callback, void *context);

#endif
