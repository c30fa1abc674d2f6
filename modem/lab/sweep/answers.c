#include "modem/lab/sweep/answers.h"

#include <stdlib.h>

#include "harq/feedback.h"

struct hl_answers {
    const hl_scenario *scenario;
    hl_combiner *combiner;
    hl_layout layout;
};

hl_answers *hl_answers_create(const hl_scenario *scenario)
{
    hl_answers *answers = hl_allocate(1, sizeof *answers);
    if (!answers)
        return NULL;
    answers->scenario = scenario;
    answers->combiner = hl_combiner_create(scenario->fading.isa);
    if (answers->combiner)
        return answers;
    free(answers);
    return NULL;
}

void hl_answers_destroy(hl_answers *answers)
{
    if (!answers)
        return;
    hl_combiner_destroy(answers->combiner);
    free(answers);
}

bool hl_answer_is_misread(hl_answers *answers, hl_air *air, const hl_modulator *modulator,
                          uint64_t seed)
{
    const hl_scenario *scenario = answers->scenario;
    const hl_link_plan *link = &scenario->link;
    hl_random random = {seed};
    hl_row rows[HL_TILES];
    hl_rows_locate(&link->numerology, HL_ORDER_DISTRIBUTED,
                   hl_random_below(&random, scenario->burst_rows - HL_TILES + 1), HL_TILES, rows);
    hl_layout_init_control(&answers->layout, 0, link->tx_antennas, rows, HL_TILES);

    int half = hl_random_below(&random, HL_CHANNELS_PER_ROW);
    int alternatives = scenario->answers == HL_ANSWERS_TWO ? 1 : HL_ALTERNATIVES;
    int value = hl_random_below(&random, 1 + alternatives);
    hl_verdict sent = {.outcome = value ? HL_OUTCOME_NACK : HL_OUTCOME_ACK,
                       .alternative = (uint8_t)hl_max(value - 1, 0)};
    hl_symbols symbols[HL_TILES] = {0};
    hl_tiles_put(&sent, half, 1, symbols);

    hl_hearing hearing = hl_air_send_symbols(air, modulator, symbols, &answers->layout);
    const hl_estimates *heard =
        hl_combiner_take_once(answers->combiner, hearing.reception, &answers->layout, NULL);
    hl_verdict read = {.outcome = HL_OUTCOME_SILENCE};
    if (scenario->answers == HL_ANSWERS_FOUR_OR_SILENCE)
        hl_tiles_detect(heard, half, 1, &read);
    else
        (void)hl_tiles_choose(heard, half, 1, alternatives, &read);
    return read.outcome != sent.outcome || read.alternative != sent.alternative;
}
