#include "harq/feedback.h"

enum { WORDS = 1 + HL_ALTERNATIVES }; /* ACK, then a NACK for each alternative */

static const uint8_t tile_vectors[WORDS][HL_TILES] = {{0, 0, 0}, {4, 7, 2}, {1, 2, 3}, {3, 6, 5}};

/* Quarter turns from the point at 45 degrees. */
static const uint8_t vector_phases[8][HL_TILE_LANES] = {
    {0, 1, 2, 3, 0, 1, 2, 3}, {0, 3, 2, 1, 0, 3, 2, 1}, {0, 0, 1, 1, 2, 2, 3, 3},
    {0, 0, 3, 3, 2, 2, 1, 1}, {0, 0, 0, 0, 0, 0, 0, 0}, {0, 2, 0, 2, 0, 2, 0, 2},
    {0, 2, 0, 2, 2, 0, 2, 0}, {0, 2, 2, 0, 2, 0, 0, 2},
};

static int word_of(const hl_verdict *verdict)
{
    return verdict->outcome == HL_OUTCOME_ACK ? 0 : 1 + verdict->alternative;
}

static void set_word(hl_verdict *verdict, int word)
{
    verdict->outcome = word == 0 ? HL_OUTCOME_ACK : HL_OUTCOME_NACK;
    verdict->alternative = (uint8_t)hl_max(word - 1, 0);
}

void hl_verdict_impair(hl_verdict *verdict, double loss, double error, hl_random *random)
{
    double draw = hl_random_uniform(random);
    int words = verdict->by_tiles || verdict->alternative > 0 ? WORDS : 2;
    if (draw < loss)
        *verdict = (hl_verdict){.outcome = HL_OUTCOME_SILENCE};
    else if (draw < loss + error && verdict->outcome != HL_OUTCOME_SILENCE)
        set_word(verdict, (word_of(verdict) + 1 + hl_random_below(random, words - 1)) % words);
}

static float complex tile_symbol(int word, int row, int lane)
{
    int phase = vector_phases[tile_vectors[word][row % HL_TILES]][lane];
    float unit = hl_qam_unit(2);
    return hl_complex(phase == 0 || phase == 3 ? unit : -unit, phase < 2 ? unit : -unit);
}

void hl_tiles_put(const hl_verdict *verdict, int half, int repeats, hl_symbols *rows)
{
    for (int row = 0; row < HL_TILES * repeats; row++)
        for (int lane = 0; lane < HL_TILE_LANES; lane++) {
            float complex symbol = verdict->outcome == HL_OUTCOME_SILENCE
                                       ? 0
                                       : tile_symbol(word_of(verdict), row, lane);
            rows[row].re[half * HL_TILE_LANES + lane] = crealf(symbol);
            rows[row].im[half * HL_TILE_LANES + lane] = cimagf(symbol);
        }
}

float hl_tiles_choose(const hl_estimates *rows, int half, int repeats, int alternatives,
                      hl_verdict *verdict)
{
    float best = -INFINITY;
    for (int word = 0; word <= alternatives; word++) {
        float likelihood = 0;
        for (int row = 0; row < HL_TILES * repeats; row++)
            for (int lane = 0; lane < HL_TILE_LANES; lane++) {
                int at = half * HL_TILE_LANES + lane;
                float complex symbol = tile_symbol(word, row, lane);
                float along = rows[row].value.re[at] * crealf(symbol) +
                              rows[row].value.im[at] * cimagf(symbol);
                likelihood += rows[row].sinr[at] * (2 * along - 1);
            }
        if (likelihood > best) {
            best = likelihood;
            set_word(verdict, word);
        }
    }
    return best;
}

void hl_tiles_detect(const hl_estimates *rows, int half, int repeats, hl_verdict *verdict)
{
    if (hl_tiles_choose(rows, half, repeats, HL_ALTERNATIVES, verdict) > 0)
        return;
    verdict->outcome = HL_OUTCOME_SILENCE;
    verdict->alternative = 0;
}
