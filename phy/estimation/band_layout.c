#include "phy/estimation/band_layout.h"

#include <string.h>

enum { TAPS = HL_WIENER_MAX_TAPS };

static int add_shape(hl_band_layout *layout, const hl_numerology *numerology, int first_tooth,
                     int first_subcarrier)
{
    int reference = hl_subcarrier_offset(numerology, first_tooth * HL_PILOT_SPACING);
    hl_chunk_shape shape;
    for (int tap = 0; tap < TAPS; tap++)
        shape.tooth_halves[tap] =
            2 *
            (hl_subcarrier_offset(numerology, (first_tooth + tap) * HL_PILOT_SPACING) - reference);
    for (int lane = 0; lane < HL_ROW_LANES; lane++)
        shape.lane_halves[lane] =
            2 * (hl_subcarrier_offset(numerology, first_subcarrier + lane) - reference);

    for (int index = 0; index < layout->shape_count; index++)
        if (!memcmp(&layout->shapes[index], &shape, sizeof shape))
            return index;
    layout->shapes[layout->shape_count] = shape;
    return layout->shape_count++;
}

void hl_band_layout_init(hl_band_layout *layout, const hl_numerology *numerology)
{
    layout->shape_count = 0;
    layout->chunk_count = hl_divide_up(numerology->subcarriers, HL_ROW_LANES);
    int teeth = HL_PILOT_PLACES * numerology->columns;
    for (int chunk = 0; chunk < layout->chunk_count; chunk++) {
        int middle_tooth = (chunk * HL_ROW_LANES + HL_ROW_LANES / 2 + 2) / HL_PILOT_SPACING;
        int first_tooth = hl_clamp(middle_tooth - TAPS / 2, 0, teeth - TAPS);
        layout->chunks[chunk].first_tooth = first_tooth;
        layout->chunks[chunk].shape =
            add_shape(layout, numerology, first_tooth, chunk * HL_ROW_LANES);
    }
}

bool hl_band_layout_repeats_teeth(const hl_band_layout *layout, int shape)
{
    return shape > 0 && !memcmp(layout->shapes[shape].tooth_halves,
                                layout->shapes[shape - 1].tooth_halves, sizeof(int[TAPS]));
}
