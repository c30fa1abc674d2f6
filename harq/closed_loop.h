/*
 * The receiver's choice of precoder (PMI) or pattern for the next transmission. It picks the
 * highest effective SNR under joint MMSE, assuming that the channel stays as in the newest
 * reception.
 */
#ifndef HL_HARQ_CLOSED_LOOP_H
#define HL_HARQ_CLOSED_LOOP_H

#include "harq/combiner.h"
#include "harq/feedback.h"

/*
 * The mean of log2(1 + sinr) over the streams, if a row were sent under a space map. `so_far` is
 * its G and z from earlier receptions, or NULL.
 */
float hl_row_capacity(hl_isa isa, hl_reception reception, hl_row row, int streams,
                      const hl_space_map *map, const hl_sum_line *so_far);

/* As above, but a precoder's strong stream makes up for little of what a weak one lacks. */
float hl_row_usable_capacity(hl_isa isa, hl_reception reception, hl_row row, int streams,
                             const hl_space_map *map);

/* Sets a closed-loop scheme's alternative or precoders. `layout` is of the newest reception. */
void hl_choose_retransmission(hl_isa isa, hl_reception reception, const hl_layout *layout,
                              const hl_codebook *codebook, const hl_soft_buffer *buffer,
                              hl_verdict *verdict);

/* The best precoder for a first transmission in each sub-band, from the channel at `symbol`. */
hl_precoders hl_choose_band_precoders(hl_isa isa, hl_reception reception,
                                      const hl_codebook *codebook, int columns, int symbol);

/* Whether Doppler is high enough to ask for antipodal pairs, with hysteresis. */
bool hl_should_ask_for_pairs(double doppler_hz, bool asked_before);

#endif
