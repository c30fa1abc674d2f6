/*
 * Several antennas over one RF chain. A frame goes out as one slice for each antenna:
 *
 *     | uplink preamble | T | T | T turned by a quarter for each antenna | the frame | guard |
 *
 * The preamble, which a loopback's node ignores, finds the slice at any delay and carrier offset.
 * The known symbol T names the antenna, and shows how this slice's timing, phase and gain differ
 * from the first one's. Another layout must take another T, so that no release misreads it.
 */
#ifndef HL_MODEM_LINK_CABLE_SLICES_H
#define HL_MODEM_LINK_CABLE_SLICES_H

#include "phy/base/isa.h"
#include "phy/ofdm/numerology.h"

enum { HL_MARKER_SYMBOLS = HL_PREAMBLE_SYMBOLS + 3 };

typedef struct {
    hl_numerology numerology;
    int antennas, frame_samples;
    hl_isa isa;
} hl_slicing;

static inline int hl_marker_samples(const hl_slicing *slicing)
{
    return HL_MARKER_SYMBOLS * slicing->numerology.symbol_samples;
}

static inline int hl_slice_guard_samples(const hl_slicing *slicing)
{
    return slicing->numerology.symbol_samples;
}

static inline int hl_slice_samples(const hl_slicing *slicing)
{
    return hl_marker_samples(slicing) + slicing->frame_samples + hl_slice_guard_samples(slicing);
}

/* The first antenna's marker, to be released with free(); NULL if memory ran out. */
float complex *hl_marker_create(const hl_slicing *slicing);

/* Writes the markers and guards of a frame's slices, and says where each antenna's samples go. */
void hl_slices_lay_out(const hl_slicing *slicing, const float complex *marker, float complex *chain,
                       float complex *antennas[HL_MAX_ANTENNAS]);

#endif
