#include "modem/mac/pass_odds.h"

#define WATERFALL_DB 0.7F /* The odds of a first transmission rise e-fold over this much SINR. */
#define WIDTH_PER_DEVIATION 0.55F /* of a logistic curve that stands for a normal one */
#define BIAS_STEP_DB 0.02F
#define MOST_BIAS_DB 8.0F
/* These count blocks and not seconds, so that trials cost the same share on any link. */
#define RECENT_BLOCKS 600.0F
#define FORGETTING_BLOCKS 3000.0F
#define ASSUMED_PASSES 6.0F

hl_way hl_way_of(const hl_format *format)
{
    return hl_scheme_is_precoded(format->scheme) ? HL_WAY_PRECODED
           : hl_format_bundle(format) > 1        ? HL_WAY_BUNDLED
                                                 : HL_WAY_PLAIN;
}

float hl_first_pass_chance(const hl_pass_odds *odds, hl_outlook outlook)
{
    float margin_db = outlook.margin_db + odds->bias_db;
    float width_db = margin_db < 0 ? hypotf(WATERFALL_DB, WIDTH_PER_DEVIATION * outlook.spread_db)
                                   : WATERFALL_DB;
    return 1 / (1 + expf(fminf(-margin_db / width_db, 30)));
}

static void forget_a_little(hl_pass_odds *odds)
{
    for (int way = 0; way < HL_WAY_COUNT; way++)
        for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++) {
            /* Tiny counts would end as denormal numbers, which are slow. */
            float kept = odds->tried[way][number] > 1e-3F ? 1 - 1 / FORGETTING_BLOCKS : 0;
            odds->tried[way][number] *= kept;
            odds->passed[way][number] *= kept;
        }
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
    if (number == 0)
        forget_a_little(odds);
    if (number == 0)
        odds->bias_db =
            fminf(fmaxf(odds->bias_db + bias_step_db(odds, way, acked, outlook), -MOST_BIAS_DB),
                  MOST_BIAS_DB);
    float *tried = &odds->tried[way][number], *passed = &odds->passed[way][number];
    float kept = fminf(RECENT_BLOCKS / (*tried + 1), 1);
    *tried = kept * (*tried + 1);
    *passed = kept * (*passed + (float)acked);
}

float hl_blocks_per_row(const hl_pass_odds *odds, const hl_format *format, hl_outlook outlook,
                        float control_rows)
{
    hl_way way = hl_way_of(format);
    float left = 1, entries = 0;
    for (int number = 0; number < format->max_transmissions; number += hl_format_bundle(format)) {
        /* The reports follow a fade at once, which counts of past blocks cannot. */
        float chance = number == 0 && way != HL_WAY_BUNDLED
                           ? hl_first_pass_chance(odds, outlook)
                           : (odds->passed[way][number] + ASSUMED_PASSES) /
                                 (odds->tried[way][number] + ASSUMED_PASSES);
        entries += left;
        left *= 1 - chance;
    }
    return (1 - left) /
           (entries * ((float)hl_format_rows(format, &(hl_transmission){0}) + control_rows));
}
