/* Recognises a space map that only permutes and scales streams, and so needs no matrix product. */
#ifndef HL_PHY_MIMO_PATTERN_FORM_H
#define HL_PHY_MIMO_PATTERN_FORM_H

#include "phy/mimo/symbols.h"

/* Each stream has an antenna to itself, and a real weight. */
typedef struct {
    const hl_space_map *map; /* that this was made from */
    bool applies;
    int antenna[HL_MAX_STREAMS];
    float weight[HL_MAX_STREAMS];
    unsigned antenna_mask; /* of those that send */
} hl_pattern_form;

static inline hl_pattern_form hl_pattern_form_of(const hl_space_map *map, int streams, int antennas)
{
    hl_pattern_form form = {.map = map};
    for (int stream = 0; stream < streams; stream++) {
        for (int antenna = 0; antenna < antennas; antenna++) {
            float complex weight = map->weight[antenna][stream];
            if (weight == 0)
                continue;
            if (cimagf(weight) != 0 || form.weight[stream] != 0 || form.antenna_mask >> antenna & 1)
                return form;
            form.antenna[stream] = antenna;
            form.weight[stream] = crealf(weight);
            form.antenna_mask |= 1U << antenna;
        }
        if (form.weight[stream] == 0)
            return form;
    }
    form.applies = true;
    return form;
}

#endif
