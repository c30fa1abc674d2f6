/*
 * Scaled max-log-MAP in 16 bits, with a window in each lane as turbo_plan.h lays them out. A 1
 * costs its soft bit and a 0 nothing, and the least sum wins.
 */
#include "phy/fec/soft_decoder.h"

#include <stdlib.h>
#include <string.h>
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "phy/fec/turbo_plan.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

/* Any state is two steps from any other, so these limits keep every sum within 16 bits. */
enum { CHANNEL_LIMIT = 32 * HL_SOFT_SCALE, EXTRINSIC_LIMIT = 64 * HL_SOFT_SCALE };

typedef int16_t vcost __attribute__((vector_size(2 * HL_TURBO_LANES)));

typedef struct {
    vcost of[HL_TURBO_STATES];
} state_costs;

/* The soft bits of A and B, or of Y and W. */
typedef struct {
    vcost first, second;
} soft_pair;

typedef struct {
    vcost learnt[4]; /* from the other decoder; for the interleaved one, with the systematic bits */
    soft_pair parity;
} row_input;

typedef struct {
    row_input rows[HL_TURBO_MAX_ROWS];
    state_costs forward_seed, backward_seed; /* where the neighbouring windows last ended */
} constituent;

struct hl_soft_decoder {
    constituent halves[HL_TURBO_HALVES];
    soft_pair systematic[HL_TURBO_MAX_ROWS];
    vcost natural_belief[HL_TURBO_MAX_ROWS][4]; /* all that the natural decoder passed on */
    state_costs forward[HL_TURBO_MAX_ROWS];
    const hl_turbo_decoder *lender;
    const hl_turbo_plan *plan;
};

hl_soft_decoder *hl_soft_decoder_create(const hl_turbo_decoder *lender)
{
    hl_soft_decoder *decoder = hl_allocate(1, sizeof *decoder);
    if (decoder)
        decoder->lender = lender;
    return decoder;
}

INLINE vcost least(vcost a, vcost b)
{
#if defined(__SSE2__)
    return (vcost)_mm_min_epi16((__m128i)a, (__m128i)b);
#else
    return b ^ ((a ^ b) & (a < b));
#endif
}

INLINE vcost limit(vcost value, int16_t most)
{
    return -least(-least(value, (vcost){0} + most), (vcost){0} + most);
}

/* Max-log-MAP overestimates its extrinsic information. */
INLINE vcost discount(vcost extrinsic)
{
    return extrinsic * 3 / 4;
}

INLINE vcost reorder(vcost value, const hl_lane_order *order)
{
    vcost moved = {0};
    UNROLLED
    for (int lane = 0; lane < HL_TURBO_LANES; lane++)
        moved[lane] = value[order->from[lane]];
    return moved;
}

INLINE vcost pair_cost(soft_pair soft, int bits)
{
    return (bits & 2 ? soft.first : (vcost){0}) + (bits & 1 ? soft.second : (vcost){0});
}

INLINE soft_pair to_soft_bits(const vcost costs[4])
{
    return (soft_pair){least(costs[2], costs[3]) - least(costs[0], costs[1]),
                       least(costs[1], costs[3]) - least(costs[0], costs[2])};
}

/* A bit of the couple at codeword place p is at start + p * stride. */
typedef struct {
    int first, second, stride;
} pair_places;

static pair_places systematic_places(const hl_turbo_plan *plan)
{
    return (pair_places){0, plan->couples, 1};
}

static pair_places parity_places(const hl_turbo_plan *plan, int half)
{
    return (pair_places){2 * plan->couples + half, 4 * plan->couples + half, 2};
}

static soft_pair gather(const hl_turbo_plan *plan, int row, pair_places at, const int16_t *codeword)
{
    soft_pair soft = {{0}, {0}};
    UNROLLED
    for (int lane = 0; lane < HL_TURBO_LANES; lane++) {
        int offset = lane < plan->windows ? plan->places[row][lane] * at.stride : 0;
        soft.first[lane] = codeword[at.first + offset];
        soft.second[lane] = codeword[at.second + offset];
    }
    return (soft_pair){limit(soft.first, CHANNEL_LIMIT), limit(soft.second, CHANNEL_LIMIT)};
}

static void scatter(const hl_turbo_plan *plan, int row, pair_places at, soft_pair soft,
                    int16_t *codeword)
{
    soft = (soft_pair){limit(soft.first, HL_SOFT_LIMIT), limit(soft.second, HL_SOFT_LIMIT)};
    for (int lane = 0; lane < plan->windows; lane++) {
        int offset = plan->places[row][lane] * at.stride;
        codeword[at.first + offset] = soft.first[lane];
        codeword[at.second + offset] = soft.second[lane];
    }
}

INLINE void find_priors(const hl_soft_decoder *decoder, int half, int row, vcost priors[4])
{
    UNROLLED
    for (int couple = 0; couple < 4; couple++)
        priors[couple] =
            decoder->halves[half].rows[row].learnt[couple] +
            (half == HL_TURBO_NATURAL ? pair_cost(decoder->systematic[row], couple) : (vcost){0});
}

INLINE void normalize(state_costs *to, const state_costs *from)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        to->of[state] = from->of[state] - from->of[0];
}

INLINE state_costs worst_costs(void)
{
    state_costs costs;
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        costs.of[state] = (vcost){0} + INT16_MAX;
    return costs;
}

static void run_forward(hl_soft_decoder *decoder, int half)
{
    constituent *own = &decoder->halves[half];
    state_costs costs = own->forward_seed;
    for (int row = 0; row < decoder->plan->rows; row++) {
        vcost priors[4];
        find_priors(decoder, half, row, priors);
        soft_pair parity = own->rows[row].parity;
        state_costs next = worst_costs();
        UNROLLED
        for (int state = 0; state < HL_TURBO_STATES; state++) {
            decoder->forward[row].of[state] = costs.of[state];
            UNROLLED
            for (int couple = 0; couple < 4; couple++) {
                hl_turbo_branch branch = hl_turbo_step(state, couple);
                vcost cost = priors[couple] + pair_cost(parity, 2 * branch.y + branch.w);
                next.of[branch.next_state] =
                    least(next.of[branch.next_state], costs.of[state] + cost);
            }
        }
        normalize(&costs, &next);
    }
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        own->forward_seed.of[state] = reorder(costs.of[state], &decoder->plan->from_previous);
}

/* Gives the other decoder what this one has learnt of a row. */
static void pass_on(hl_soft_decoder *decoder, int half, int row, const vcost extrinsic[4])
{
    const hl_turbo_plan *plan = decoder->plan;
    int other_row = plan->other_row[half][row];
    bool exchanged = (half == HL_TURBO_NATURAL ? row : other_row) & 1;
    vcost best = least(least(extrinsic[0], extrinsic[1]), least(extrinsic[2], extrinsic[3]));
    UNROLLED
    for (int couple = 0; couple < 4; couple++) {
        vcost passed = discount(least(extrinsic[couple] - best, (vcost){0} + EXTRINSIC_LIMIT));
        if (half == HL_TURBO_NATURAL) {
            passed += pair_cost(decoder->systematic[row], couple);
            decoder->natural_belief[row][couple] = passed;
        }
        int other_couple = exchanged ? couple >> 1 | (couple & 1) << 1 : couple;
        decoder->halves[1 - half].rows[other_row].learnt[other_couple] =
            reorder(passed, &plan->other_lanes[half][row]);
    }
}

/* Writes this half's parity bits to `posterior`, unless that is NULL. */
static void run_backward(hl_soft_decoder *decoder, int half, int16_t *posterior)
{
    const hl_turbo_plan *plan = decoder->plan;
    constituent *own = &decoder->halves[half];
    state_costs costs = own->backward_seed;
    for (int row = plan->rows - 1; row >= 0; row--) {
        vcost priors[4];
        find_priors(decoder, half, row, priors);
        soft_pair parity = own->rows[row].parity;
        state_costs previous = worst_costs();
        state_costs paths = worst_costs(); /* the best by couple, and then by parity bits */
        vcost *by_couple = paths.of;
        vcost *by_parity = paths.of + 4;
        UNROLLED
        for (int state = 0; state < HL_TURBO_STATES; state++) {
            UNROLLED
            for (int couple = 0; couple < 4; couple++) {
                hl_turbo_branch branch = hl_turbo_step(state, couple);
                int bits = 2 * branch.y + branch.w;
                vcost cost =
                    costs.of[branch.next_state] + (priors[couple] + pair_cost(parity, bits));
                previous.of[state] = least(previous.of[state], cost);
                cost += decoder->forward[row].of[state];
                by_couple[couple] = least(by_couple[couple], cost);
                by_parity[bits] = least(by_parity[bits], cost);
            }
        }
        normalize(&costs, &previous);
        UNROLLED
        for (int couple = 0; couple < 4; couple++)
            priors[couple] = by_couple[couple] - priors[couple];
        pass_on(decoder, half, row, priors);
        if (!posterior)
            continue;
        soft_pair found = to_soft_bits(by_parity);
        parity.first += discount(limit(found.first - parity.first, EXTRINSIC_LIMIT));
        parity.second += discount(limit(found.second - parity.second, EXTRINSIC_LIMIT));
        scatter(plan, row, parity_places(plan, half), parity, posterior);
    }
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        own->backward_seed.of[state] = reorder(costs.of[state], &plan->from_next);
}

static void load(hl_soft_decoder *decoder, const int16_t *soft_codeword, bool fresh)
{
    const hl_turbo_plan *plan = decoder->plan;
    for (int row = 0; row < plan->rows; row++)
        decoder->systematic[row] = gather(plan, row, systematic_places(plan), soft_codeword);
    for (int half = 0; half < HL_TURBO_HALVES; half++) {
        constituent *own = &decoder->halves[half];
        if (fresh) {
            memset(own->rows, 0, sizeof *own->rows * (size_t)plan->rows);
            own->forward_seed = own->backward_seed = (state_costs){0};
        }
        for (int row = 0; row < plan->rows; row++)
            own->rows[row].parity = gather(plan, row, parity_places(plan, half), soft_codeword);
    }
}

/* Writes the systematic bits to `posterior`, and their signs to `block`, which starts zeroed. */
static void decide(const hl_soft_decoder *decoder, int16_t *posterior, uint8_t *block)
{
    const hl_turbo_plan *plan = decoder->plan;
    for (int row = 0; row < plan->rows; row++) {
        vcost costs[4];
        for (int couple = 0; couple < 4; couple++)
            costs[couple] = decoder->natural_belief[row][couple] +
                            decoder->halves[HL_TURBO_NATURAL].rows[row].learnt[couple];
        soft_pair soft = to_soft_bits(costs);
        scatter(plan, row, systematic_places(plan), soft, posterior);
        vcost couples = ((soft.first < 0) & 2) | ((soft.second < 0) & 1);
        for (int lane = 0; lane < plan->windows; lane++)
            block[(plan->rows * lane + row) / 4] |= (uint8_t)(couples[lane] << (6 - 2 * (row % 4)));
    }
}

int hl_soft_decode(hl_soft_decoder *decoder, hl_decode_job *job, bool fresh, int iterations,
                   int16_t *posterior)
{
    decoder->plan = hl_turbo_decoder_plan(decoder->lender, job->block_bits);
    load(decoder, job->soft_codeword, fresh);
    for (int left = iterations; left > 0; left--)
        for (int half = 0; half < HL_TURBO_HALVES; half++) {
            run_forward(decoder, half);
            run_backward(decoder, half, left == 1 ? posterior : NULL);
        }
    job->iterations += iterations;

    uint8_t block[HL_MAX_BLOCK_BYTES] = {0};
    decide(decoder, posterior, block);
    int magnitude_sum = 0;
    int toss_ups = 0;
    for (int bit = 0; bit < job->block_bits; bit++) {
        magnitude_sum += abs(posterior[bit]);
        toss_ups += posterior[bit] == 0;
    }
    job->passed = job->check.bits > 0 && toss_ups == 0 &&
                  hl_envelope_open(hl_turbo_decoder_envelope(decoder->lender), job->block_bits,
                                   job->check.bits, block) ==
                      (job->check.mask & UINT32_MAX >> (32 - job->check.bits));
    if (job->passed)
        memcpy(job->payload, block, (size_t)(job->block_bits - job->check.bits) / 8);
    return magnitude_sum / job->block_bits;
}
