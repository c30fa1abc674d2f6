#include "modem/mac/pass_odds.h"

#define WATERFALL_DB 0.7F /* The odds of a first transmission rise e-fold over this much SINR. */
#define WIDTH_PER_DEVIATION 0.55F /* of a logistic curve that stands for a normal one */
#define BIAS_STEP_DB 0.02F
#define MOST_BIAS_DB 8.0F
/* These count blocks and not seconds, so that trials cost the same share on any link. */
#define RECENT_BLOCKS 600.0F
#define FORGETTING_BLOCKS 3000.0F
#define ASSUMED_BLOCKS 20.0F /* What is assumed weighs as much as this many. */
#define HOPED_FAILURES 0.6F  /* as a share of the usual ones */

hl_way hl_way_of(const hl_format *format)
{
    if (hl_scheme_is_precoded(format->scheme))
        return HL_WAY_PRECODED;
    if (hl_format_bundle(format) > 1)
        return HL_WAY_BUNDLED;
    return format->scheme.space == HL_SPACE_CHASE ? HL_WAY_NEW_BITS : HL_WAY_PATTERNS;
}

float hl_first_pass_chance(const hl_pass_odds *odds, hl_outlook outlook)
{
    float margin_db = outlook.margin_db + odds->bias_db;
    float width_db = margin_db < 0 ? hypotf(WATERFALL_DB, WIDTH_PER_DEVIATION * outlook.spread_db)
                                   : WATERFALL_DB;
    return 1 / (1 + expf(fminf(-margin_db / width_db, 30)));
}

static void keep_share(hl_pass_counts *counts, float share)
{
    /* Tiny counts would end as denormal numbers, which are slow. */
    *counts = counts->tried > 1e-3F
                  ? (hl_pass_counts){share * counts->tried, share * counts->passed}
                  : (hl_pass_counts){0};
}

static void forget_a_little(hl_pass_odds *odds)
{
    for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++) {
        keep_share(&odds->unbundled[number], 1 - 1 / FORGETTING_BLOCKS);
        for (int way = 0; way < HL_WAY_COUNT; way++)
            keep_share(&odds->by_way[way][number], 1 - 1 / FORGETTING_BLOCKS);
    }
}

static void count(hl_pass_counts *counts, bool acked)
{
    counts->tried++;
    counts->passed += (float)acked;
    keep_share(counts, fminf(RECENT_BLOCKS / counts->tried, 1));
}

/* A bundle hides whether its first transmission would have passed, so hope for that grows. */
static float bias_step_db(const hl_pass_odds *odds, hl_way way, bool acked, hl_outlook outlook)
{
    if (way == HL_WAY_BUNDLED)
        return 1 / FORGETTING_BLOCKS - fminf(odds->bias_db, 0) / RECENT_BLOCKS;
    /* A surprise at either end of the waterfall shows a large error. */
    float chance = hl_first_pass_chance(odds, outlook);
    return BIAS_STEP_DB * ((float)acked - chance) / fmaxf(4 * chance * (1 - chance), 0.2F);
}

void hl_pass_odds_take(hl_pass_odds *odds, const hl_format *format, int number, bool acked,
                       hl_outlook outlook)
{
    hl_way way = hl_way_of(format);
    if (number == 0) {
        forget_a_little(odds);
        float bias_db = odds->bias_db + bias_step_db(odds, way, acked, outlook);
        odds->bias_db = fminf(fmaxf(bias_db, -MOST_BIAS_DB), MOST_BIAS_DB);
    }
    count(&odds->by_way[way][number], acked);
    if (way != HL_WAY_BUNDLED)
        count(&odds->unbundled[number], acked);
}

static float blend(hl_pass_counts counts, float assumed_chance)
{
    return (counts.passed + ASSUMED_BLOCKS * assumed_chance) / (counts.tried + ASSUMED_BLOCKS);
}

static float counted_chance(const hl_pass_odds *odds, const hl_format *format, int number)
{
    int bundle = hl_format_bundle(format);
    float usual_failures = 1 - blend(odds->unbundled[number + bundle - 1], 1);
    /* A bundle differs most from the other ways, since its patterns meet an unchanged channel. */
    float hoped_failures = HOPED_FAILURES * usual_failures / (float)bundle;
    return blend(odds->by_way[hl_way_of(format)][number], 1 - hoped_failures);
}

float hl_blocks_per_row(const hl_pass_odds *odds, const hl_format *format, hl_outlook outlook,
                        float control_rows)
{
    hl_way way = hl_way_of(format);
    float left = 1, entries = 0;
    for (int number = 0; number < format->max_transmissions; number += hl_format_bundle(format)) {
        /* The reports follow a fade at once, which counts of past blocks cannot. */
        float chance = number == 0 && way != HL_WAY_BUNDLED ? hl_first_pass_chance(odds, outlook)
                                                            : counted_chance(odds, format, number);
        entries += left;
        left *= 1 - chance;
    }
    return (1 - left) /
           (entries * ((float)hl_format_rows(format, &(hl_transmission){0}) + control_rows));
}
