/* The settings of the air, checked and worked out for one direction of the link. */
#ifndef HL_MODEM_FRAME_LINK_PLAN_H
#define HL_MODEM_FRAME_LINK_PLAN_H

#include "modem/config/config.h"
#include "modem/frame/timing.h"
#include "phy/ofdm/preamble.h"

typedef struct {
    hl_numerology numerology;
    int tx_antennas, rx_antennas;
    int streams;
    int format_count; /* one for each scheme */
    hl_format formats[HL_MAX_LISTED_SCHEMES];
    char names[HL_MAX_LISTED_SCHEMES][HL_SCHEME_NAME_SIZE]; /* as the user wrote them */
    hl_codebook codebook; /* empty unless a scheme is precoded or a file was named */
    hl_row_order order;
} hl_link_plan;

/*
 * The uplink has the station's antennas, and falls back to chase for a scheme that needs more.
 * The downlink refuses such a scheme. A codebook file is read here.
 */
bool hl_link_plan_init(hl_link_plan *plan, const hl_air_config *air, hl_direction direction,
                       hl_error *error);

/* Gives a plan without precoded schemes a built-in codebook. False if `name` has none for it. */
bool hl_link_plan_add_codebook(hl_link_plan *plan, const char *name);

/* Those of every rank, whatever the schemes: blocks in flight outlast a change of scheme. */
void hl_link_plan_codebooks(const hl_link_plan *plan, const char *name, hl_codebook_set *set);

bool hl_link_plan_has_version_1_schemes(const hl_link_plan *plan);

#endif
