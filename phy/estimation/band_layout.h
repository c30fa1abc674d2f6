/* Which teeth of a comb serve each chunk of 16 subcarriers, for the filters across the band. */
#ifndef HL_PHY_ESTIMATION_BAND_LAYOUT_H
#define HL_PHY_ESTIMATION_BAND_LAYOUT_H

#include "phy/estimation/comb.h"
#include "phy/estimation/wiener.h"

enum { HL_MAX_CHUNKS = HL_MAX_COLUMNS * HL_RB_SUBCARRIERS / HL_ROW_LANES, HL_MAX_SHAPES = 32 };

/* Where a chunk's teeth and subcarriers lie, in half subcarriers, for a comb with its origin at 0.
 * Most chunks share one of a few shapes. */
typedef struct {
    int tooth_halves[HL_WIENER_MAX_TAPS];
    int lane_halves[HL_ROW_LANES];
} hl_chunk_shape;

typedef struct {
    int chunk_count, shape_count;
    hl_chunk_shape shapes[HL_MAX_SHAPES];
    struct {
        int first_tooth, shape;
    } chunks[HL_MAX_CHUNKS];
} hl_band_layout;

void hl_band_layout_init(hl_band_layout *layout, const hl_numerology *numerology);

/* Whether a shape's teeth lie as those of the shape before it do. */
bool hl_band_layout_repeats_teeth(const hl_band_layout *layout, int shape);

#endif
