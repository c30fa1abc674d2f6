/*
 * How often blocks of a fixed MCS pass, in each of the ways that an automatic scheme can send them.
 * A way that has not been used lately is assumed to do better than the others, so that it is
 * tried again if it could win.
 */
#ifndef HL_MODEM_MAC_PASS_ODDS_H
#define HL_MODEM_MAC_PASS_ODDS_H

#include "harq/format.h"

typedef enum {
    HL_WAY_PATTERNS,
    HL_WAY_NEW_BITS,
    HL_WAY_BUNDLED,
    HL_WAY_PRECODED,
    HL_WAY_COUNT
} hl_way;

typedef struct {
    float tried, passed;
} hl_pass_counts;

/* It starts zeroed. */
typedef struct {
    /* Recent counts, by the number of the transmission that a bundle starts with. */
    hl_pass_counts by_way[HL_WAY_COUNT][HL_MAX_TRANSMISSIONS];
    hl_pass_counts unbundled[HL_MAX_TRANSMISSIONS]; /* of those ways together */
    float bias_db; /* by which first transmissions do better than the reported SINR says */
} hl_pass_odds;

hl_way hl_way_of(const hl_format *format);

/* What the reports promise a first transmission. */
typedef struct {
    float margin_db; /* the SINR of the whole band, over what the MCS needs */
    float spread_db; /* of the SINR from block to block, if blocks may be localized; else 0 */
} hl_outlook;

/* Where most distributed blocks would fail, localized ones still pass on the best sub-bands. */
float hl_first_pass_chance(const hl_pass_odds *odds, hl_outlook outlook);

void hl_pass_odds_take(hl_pass_odds *odds, const hl_format *format, int number, bool acked,
                       hl_outlook outlook);

/* Blocks delivered for each row spent, with `control_rows` for each entry in the maps. */
float hl_blocks_per_row(const hl_pass_odds *odds, const hl_format *format, hl_outlook outlook,
                        float control_rows);

#endif
