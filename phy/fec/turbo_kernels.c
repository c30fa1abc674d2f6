/*
 * Scaled max-log-MAP in 8 bits. Metrics are costs, and the least sum wins: a bit that agrees with
 * its soft bit costs nothing, and one that does not costs the soft bit's magnitude. No cost is
 * negative and the best stays near 0, so only paths that have long lost can saturate.
 */
#include "phy/fec/turbo_kernels.h"

#include "phy/fec/byte_simd.h"

#define UNROLLED _Pragma("GCC unroll 8")

enum {
    CHANNEL_LIMIT = 63,
    PRIOR_LIMIT = UINT8_MAX - 2 * CHANNEL_LIMIT, /* so that no branch's cost wraps */
    NORMALIZED_EVERY_ROWS = 4,
    SUMMED_ROWS = 4, /* whose margins fit a byte */
};
_Static_assert(SUMMED_ROWS *HL_TURBO_SURE_MARGIN <= UINT8_MAX, "margins must fit");

typedef struct {
    vbyte of[HL_TURBO_STATES];
} state_costs;

typedef struct {
    vbyte of[4];
} couple_costs;

/* The signed soft bits of A and B, or of Y and W. */
typedef struct {
    vbyte first, second;
} soft_pair;

typedef struct {
    couple_costs prior; /* the systematic bits and the other decoder's extrinsic information */
    soft_pair parity;
} row_input;

typedef struct {
    row_input rows[HL_TURBO_MAX_ROWS];
    /* The previous iteration's costs where the warm-ups start. */
    state_costs forward_seed, backward_seed;
} constituent;

typedef struct {
    constituent halves[HL_TURBO_HALVES];
    soft_pair systematic[HL_TURBO_MAX_ROWS];
    state_costs forward[HL_TURBO_MAX_ROWS];
    vbyte decided[HL_TURBO_MAX_ROWS];     /* couples, in their natural order */
    vbyte under_way;                      /* all ones, but in slots that were just loaded */
    uint64_t columns[HL_MAX_COUPLES + 1]; /* A, Y1, B, Y2, W1, W2 of each codeword place */
    int rows_free_of_w[HL_SLOTS];         /* which a block without W need not clear */
} turbo_workspace;

/* ---- Loading ---- */

/* The factor is a little small, so that halves round towards 0 on both sides of it. */
HL_INLINE vshort quantize(vshort soft)
{
    const int factor = 32768 * HL_TURBO_COST_SCALE / HL_SOFT_SCALE - 1;
    return vs_clamp(vs_scale(soft, vs_splat(factor)), CHANNEL_LIMIT) & 0xFF;
}

static bool has_soft_bits(const int16_t *soft, ptrdiff_t count)
{
    vshort any = vs_load(soft + count - HL_SHORT_LANES);
    for (ptrdiff_t at = 0; at + HL_SHORT_LANES <= count; at += HL_SHORT_LANES)
        any |= vs_load(soft + at);
    uint64_t found = 0;
    for (int slot = 0; slot < HL_SLOTS; slot++)
        found |= ((vslots)any)[slot];
    return found != 0;
}

/* With the six streams side by side, one load undoes the subblock interleaver for all of them. */
HL_INLINE void gather_columns(bool with_w, const int16_t *soft_codeword, ptrdiff_t couples,
                              uint64_t *columns)
{
    for (ptrdiff_t next = 0; next < couples; next += HL_LANES) {
        ptrdiff_t place = next + HL_LANES <= couples ? next : couples - HL_LANES;
        const int16_t *a = soft_codeword + place;
        const int16_t *y = soft_codeword + 2 * (couples + place);
        vuint aby = (vuint)(quantize(vs_load_zipped(a, a + couples)) | quantize(vs_load(y)) << 8);
        vuint w = with_w ? (vuint)quantize(vs_load(y + 2 * couples)) : (vuint){0};
        w |= w >> 8;
        vs_store(columns + place, (vshort)__builtin_shufflevector(aby, w, HL_ZIP_LOW));
        vs_store(columns + place + HL_SLOTS, (vshort)__builtin_shufflevector(aby, w, HL_ZIP_HIGH));
    }
    columns[couples] = 0;
}

/* Sixteen bytes, in elements of each width. */
typedef uint8_t by_ones __attribute__((vector_size(16)));
typedef uint16_t by_twos __attribute__((vector_size(16)));
typedef uint32_t by_fours __attribute__((vector_size(16)));
typedef uint64_t by_eights __attribute__((vector_size(16)));

HL_INLINE by_twos zip_columns(const uint64_t *columns, const uint16_t *places)
{
    return (by_twos)__builtin_shufflevector((by_ones)(by_eights){columns[places[0]]},
                                            (by_ones)(by_eights){columns[places[1]]}, 0, 16, 1, 17,
                                            2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

/* Transposes eight columns into the row's six streams. */
HL_INLINE void load_row(bool with_w, turbo_workspace *work, const hl_turbo_plan *plan, int slot,
                        int row)
{
    by_fours aby[2];
    by_fours w[2];
    UNROLLED
    for (int four = 0; four < 2; four++) {
        by_twos low = zip_columns(work->columns, plan->places[row] + 4 * four);
        by_twos high = zip_columns(work->columns, plan->places[row] + 4 * four + 2);
        aby[four] = (by_fours)__builtin_shufflevector(low, high, 0, 8, 1, 9, 2, 10, 3, 11);
        w[four] = (by_fours)__builtin_shufflevector(low, high, 4, 12, 5, 13, 6, 14, 7, 15);
    }
    by_eights a_y1 = (by_eights)__builtin_shufflevector(aby[0], aby[1], 0, 4, 1, 5);
    by_eights b_y2 = (by_eights)__builtin_shufflevector(aby[0], aby[1], 2, 6, 3, 7);
    by_eights w1_w2 = (by_eights)__builtin_shufflevector(w[0], w[1], 0, 4, 1, 5);
    soft_pair *natural = &work->halves[HL_TURBO_NATURAL].rows[row].parity;
    soft_pair *interleaved = &work->halves[HL_TURBO_INTERLEAVED].rows[row].parity;
    vb_set_slot(&work->systematic[row].first, slot, a_y1[0]);
    vb_set_slot(&work->systematic[row].second, slot, b_y2[0]);
    vb_set_slot(&natural->first, slot, a_y1[1]);
    vb_set_slot(&interleaved->first, slot, b_y2[1]);
    if (with_w) {
        vb_set_slot(&natural->second, slot, w1_w2[0]);
        vb_set_slot(&interleaved->second, slot, w1_w2[1]);
    }
}

HL_INLINE void load_slot(bool with_w, turbo_workspace *work, const hl_turbo_plan *plan, int slot,
                         const int16_t *soft_codeword)
{
    gather_columns(with_w, soft_codeword, plan->couples, work->columns);
    for (int row = 0, rows = plan->rows; row < rows; row++)
        load_row(with_w, work, plan, slot, row);
}

static bool load(void *workspace, const hl_turbo_plan *plan, int slot, const int16_t *soft_codeword)
{
    turbo_workspace *work = workspace;
    bool has_w = has_soft_bits(soft_codeword + 4 * plan->couples, 2 * plan->couples);
    if (has_w || work->rows_free_of_w[slot] < plan->rows) {
        load_slot(true, work, plan, slot, soft_codeword);
        work->rows_free_of_w[slot] = has_w ? 0 : plan->rows;
    } else {
        load_slot(false, work, plan, slot, soft_codeword);
    }
    vb_set_slot(&work->under_way, slot, 0);
    return has_w;
}

/* ---- The trellis ---- */

/* States that share their successors also share their branch costs; this keeps them together. */
static const int state_order[HL_TURBO_STATES] = {0, 1, 6, 7, 2, 3, 4, 5};

/* What two bits cost, as 2 * first + second. */
HL_INLINE vbyte pair_cost(soft_pair soft, int bits)
{
    vbyte of_zeros = -vb_negative_part(soft.first) - vb_negative_part(soft.second);
    return of_zeros + (bits & 2 ? soft.first : (vbyte){0}) + (bits & 1 ? soft.second : (vbyte){0});
}

HL_INLINE vbyte branch_cost(const row_input *input, bool has_w, int couple, hl_turbo_branch branch)
{
    soft_pair parity = input->parity;
    if (!has_w)
        return input->prior.of[couple] - vb_negative_part(parity.first) +
               (branch.y ? parity.first : (vbyte){0});
    return input->prior.of[couple] + pair_cost(parity, 2 * branch.y + branch.w);
}

HL_INLINE vbyte least_of_four(const vbyte *costs)
{
    return vb_min(vb_min(costs[0], costs[1]), vb_min(costs[2], costs[3]));
}

HL_INLINE void normalize(state_costs *costs)
{
    vbyte least = vb_min(least_of_four(costs->of), least_of_four(costs->of + 4));
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        costs->of[state] -= least;
}

HL_INLINE void copy_costs(state_costs *to, const state_costs *from, vbyte mask)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        to->of[state] = from->of[state] & mask;
}

HL_INLINE void reorder_costs(state_costs *costs, const hl_lane_order *order)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        costs->of[state] = vb_reorder(costs->of[state], order->from);
}

HL_INLINE void step_forward(bool has_w, state_costs *costs, const row_input *rows, int row)
{
    state_costs next;
    UNROLLED
    for (int i = 0; i < HL_TURBO_STATES; i++) {
        int state = state_order[i];
        UNROLLED
        for (int couple = 0; couple < 4; couple++) {
            hl_turbo_branch branch = hl_turbo_step(state, couple);
            vbyte cost =
                vb_add_saturating(costs->of[state], branch_cost(&rows[row], has_w, couple, branch));
            next.of[branch.next_state] = i % 4 ? vb_min(next.of[branch.next_state], cost) : cost;
        }
    }
    if ((row + 1) % NORMALIZED_EVERY_ROWS == 0)
        normalize(&next);
    copy_costs(costs, &next, vb_splat(UINT8_MAX));
}

/* With `forward`, it also gives the cost of the best path through each couple. */
HL_INLINE void step_backward(bool has_w, state_costs *costs, const row_input *rows, int row,
                             const state_costs *forward, vbyte *posterior)
{
    state_costs previous;
    UNROLLED
    for (int i = 0; i < HL_TURBO_STATES; i++) {
        int state = state_order[i];
        UNROLLED
        for (int couple = 0; couple < 4; couple++) {
            hl_turbo_branch branch = hl_turbo_step(state, couple);
            vbyte cost = vb_add_saturating(costs->of[branch.next_state],
                                           branch_cost(&rows[row], has_w, couple, branch));
            previous.of[state] = couple ? vb_min(previous.of[state], cost) : cost;
            if (!posterior)
                continue;
            vbyte path = vb_add_saturating(cost, forward->of[state]);
            posterior[couple] = i ? vb_min(posterior[couple], path) : path;
        }
    }
    if (row % NORMALIZED_EVERY_ROWS == 0)
        normalize(&previous);
    copy_costs(costs, &previous, vb_splat(UINT8_MAX));
}

/* ---- Iterating ---- */

HL_INLINE vbyte prior_cost(vbyte extrinsic, soft_pair systematic, int couple)
{
    return vb_min(vb_add_saturating(extrinsic, pair_cost(systematic, couple)),
                  vb_splat(PRIOR_LIMIT));
}

/* The natural rows hold bare extrinsic information, which a new block must not inherit. */
static void begin_iteration(turbo_workspace *work, int rows)
{
    vbyte under_way = work->under_way;
    for (int row = 0; row < rows; row++) {
        soft_pair systematic = work->systematic[row];
        vbyte *prior = work->halves[HL_TURBO_NATURAL].rows[row].prior.of;
        UNROLLED
        for (int couple = 0; couple < 4; couple++)
            prior[couple] = prior_cost(prior[couple] & under_way, systematic, couple);
    }
}

/* Gives the other decoder what this one has learnt of a row. */
HL_INLINE void pass_on(turbo_workspace *work, const hl_turbo_plan *plan, int half, int row,
                       const vbyte *posterior, vshort scale)
{
    vbyte extrinsic[4];
    UNROLLED
    for (int couple = 0; couple < 4; couple++)
        extrinsic[couple] = posterior[couple] - work->halves[half].rows[row].prior.of[couple];
    vbyte least = least_of_four(extrinsic);
    UNROLLED
    for (int couple = 0; couple < 4; couple++) {
        vbyte passed = vb_scale(extrinsic[couple] - least, scale);
        if (half == HL_TURBO_NATURAL)
            passed = prior_cost(passed, work->systematic[row], couple);
        extrinsic[couple] = vb_reorder(passed, plan->other_lanes[half][row].from);
    }
    int other_row = plan->other_row[half][row];
    int exchanged = (half == HL_TURBO_NATURAL ? row : other_row) & 1;
    vbyte *prior = work->halves[1 - half].rows[other_row].prior.of;
    prior[0] = extrinsic[0];
    prior[1 + exchanged] = extrinsic[1];
    prior[2 - exchanged] = extrinsic[2];
    prior[3] = extrinsic[3];
}

typedef struct {
    vbyte crc_sum, least_margin, recent_margins;
    vshort margin_sum;
} decisions;

/* Decides a row of the interleaved decoder. A tie counts as a 1, and has a margin of 0. */
HL_INLINE void decide(turbo_workspace *work, const hl_turbo_plan *plan, int row,
                      const vbyte *posterior, const hl_crc_weights *weights, decisions *decided)
{
    vbyte first[2] = {vb_min(posterior[0], posterior[1]), vb_min(posterior[2], posterior[3])};
    vbyte second[2] = {vb_min(posterior[0], posterior[2]), vb_min(posterior[1], posterior[3])};
    vbyte best = vb_min(first[0], first[1]);
    vbyte runner_up = vb_min(vb_max(first[0], first[1]), vb_max(second[0], second[1]));
    vbyte margin = vb_min(runner_up - best, vb_splat(HL_TURBO_SURE_MARGIN));
    decided->least_margin = vb_min(decided->least_margin, margin);
    decided->recent_margins += margin;
    if (row % SUMMED_ROWS == 0) {
        vshort pairs = (vshort)decided->recent_margins;
        decided->margin_sum += (pairs & 0xFF) + (pairs >> 8);
        decided->recent_margins = (vbyte){0};
    }

    vbyte first_set = (vbyte)(first[1] == best);
    vbyte second_set = (vbyte)(second[1] == best);
    decided->crc_sum ^= first_set & vb_load_repeated(weights->rows[row].first);
    decided->crc_sum ^= second_set & vb_load_repeated(weights->rows[row].second);
    static const uint64_t bit_values[3] = {0x0202020202020202, 0x0101010101010101,
                                           0x0202020202020202};
    int natural_row = plan->other_row[HL_TURBO_INTERLEAVED][row];
    const uint64_t *values = bit_values + (natural_row & 1);
    work->decided[natural_row] = vb_reorder((first_set & vb_load_repeated(values)) |
                                                (second_set & vb_load_repeated(values + 1)),
                                            plan->other_lanes[HL_TURBO_INTERLEAVED][row].from);
}

/* Each window starts from a short run over the end of the window before it. */
HL_INLINE void run_forward(bool has_w, turbo_workspace *work, const hl_turbo_plan *plan,
                           constituent *own)
{
    int rows = plan->rows;
    int seed_row = rows - plan->warm_up_rows;
    state_costs costs;
    copy_costs(&costs, &own->forward_seed, work->under_way);
    for (int row = seed_row; row < rows; row++)
        step_forward(has_w, &costs, own->rows, row);
    reorder_costs(&costs, &plan->from_previous);
    for (int row = 0; row < rows; row++) {
        copy_costs(&work->forward[row], &costs, vb_splat(UINT8_MAX));
        step_forward(has_w, &costs, own->rows, row);
    }
    own->forward_seed = work->forward[seed_row];
}

HL_INLINE decisions run_backward(bool has_w, turbo_workspace *work, const hl_turbo_plan *plan,
                                 int half, const hl_crc_weights *weights, vshort scale)
{
    constituent *own = &work->halves[half];
    int seed_row = plan->warm_up_rows;
    state_costs costs;
    copy_costs(&costs, &own->backward_seed, work->under_way);
    for (int row = seed_row - 1; row >= 0; row--)
        step_backward(has_w, &costs, own->rows, row, NULL, NULL);
    reorder_costs(&costs, &plan->from_next);
    decisions decided = {.least_margin = vb_splat(UINT8_MAX)};
    for (int row = plan->rows - 1; row >= 0; row--) {
        vbyte posterior[4];
        step_backward(has_w, &costs, own->rows, row, &work->forward[row], posterior);
        pass_on(work, plan, half, row, posterior, scale);
        if (half == HL_TURBO_INTERLEAVED)
            decide(work, plan, row, posterior, weights, &decided);
        if (row == seed_row)
            copy_costs(&own->backward_seed, &costs, vb_splat(UINT8_MAX));
    }
    return decided;
}

HL_INLINE decisions run_halves(bool has_w, turbo_workspace *work, const hl_turbo_plan *plan,
                               const hl_crc_weights *weights, const hl_turbo_iteration *iteration)
{
    run_forward(has_w, work, plan, &work->halves[HL_TURBO_NATURAL]);
    run_backward(has_w, work, plan, HL_TURBO_NATURAL, weights,
                 vs_load(iteration->extrinsic_scale[HL_TURBO_NATURAL]));
    run_forward(has_w, work, plan, &work->halves[HL_TURBO_INTERLEAVED]);
    return run_backward(has_w, work, plan, HL_TURBO_INTERLEAVED, weights,
                        vs_load(iteration->extrinsic_scale[HL_TURBO_INTERLEAVED]));
}

static void iterate(void *workspace, const hl_turbo_plan *plan, const hl_crc_weights *weights,
                    hl_turbo_iteration *iteration)
{
    turbo_workspace *work = workspace;
    begin_iteration(work, plan->rows);
    decisions decided = iteration->has_w ? run_halves(true, work, plan, weights, iteration)
                                         : run_halves(false, work, plan, weights, iteration);
    work->under_way = vb_splat(UINT8_MAX);
    vs_store(iteration->crc_sum, (vshort)decided.crc_sum);
    vs_store(iteration->least_margin, (vshort)decided.least_margin);
    vs_store(iteration->margin_sum, decided.margin_sum);
}

static void read_block(const void *workspace, const hl_turbo_plan *plan, int slot, uint8_t *block)
{
    const turbo_workspace *work = workspace;
    int windows = plan->windows;
    int window_bytes = plan->rows / 4;
    for (int byte = 0; byte < window_bytes; byte++) {
        uint64_t lanes = 0;
        UNROLLED
        for (int row = 0; row < 4; row++)
            lanes = lanes << 2 | vb_get_slot(&work->decided[4 * byte + row], slot);
        for (int window = 0; window < windows; window++, lanes >>= 8)
            block[window * window_bytes + byte] = (uint8_t)lanes;
    }
}

static void accumulate(const int16_t *soft_bits, int count, int16_t *sums)
{
    int done = 0;
    for (; done + HL_SHORT_LANES <= count; done += HL_SHORT_LANES) {
        vshort sum = vs_load(sums + done) + vs_load(soft_bits + done);
        vs_store(sums + done, vs_clamp(sum, HL_SOFT_LIMIT));
    }
    for (; done < count; done++)
        sums[done] = (int16_t)hl_clamp(sums[done] + soft_bits[done], -HL_SOFT_LIMIT, HL_SOFT_LIMIT);
}

const hl_turbo_kernels HL_KERNEL_TABLE(hl_turbo) = {
    .slots = HL_SLOTS,
    .workspace_bytes = sizeof(turbo_workspace),
    .load = load,
    .iterate = iterate,
    .read = read_block,
    .accumulate = accumulate,
};
