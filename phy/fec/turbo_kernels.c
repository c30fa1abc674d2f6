/*
 * Scaled max-log-MAP in 16 bits. Metrics are costs: a 1 costs its soft bit and a 0 nothing, and the
 * least sum wins. Costs of couples and of states are kept relative to couple 0 and state 0.
 */
#include "phy/fec/turbo_kernels.h"

#include "phy/fec/short_simd.h"

#define UNROLLED _Pragma("GCC unroll 8")

enum {
    CHANNEL_LIMIT = 32 * HL_SOFT_SCALE - 1,
    EXTRINSIC_SPREAD = 4095,
    BRANCH_SPREAD = EXTRINSIC_SPREAD + 4 * CHANNEL_LIMIT,
};
/* Any state reaches any other in two steps, so a path sums 2 + 1 + 2 branch spreads at most. */
_Static_assert(5 * BRANCH_SPREAD <= INT16_MAX, "path costs must fit 16 bits");

typedef struct {
    vshort of[HL_TURBO_STATES - 1]; /* states 1 to 7 */
} state_costs;

typedef struct {
    vshort prior[3]; /* of couples 1 to 3: systematic bits and the other decoder's extrinsic */
    vshort y, w;
} row_input;

typedef struct {
    row_input rows[HL_TURBO_MAX_ROWS];
    /* The previous iteration's costs where the warm-ups start. */
    state_costs forward_seed, backward_seed;
} constituent;

typedef struct {
    vshort a, b;
} row_systematic;

typedef struct {
    constituent halves[HL_TURBO_HALVES];
    row_systematic systematic[HL_TURBO_MAX_ROWS];
    state_costs forward[HL_TURBO_MAX_ROWS];
    vshort decided_bytes[HL_TURBO_MAX_ROWS / 4];
    vslot columns[HL_MAX_COUPLES + 1]; /* A, B, Y1, Y2, W1, W2 of each codeword place */
} turbo_workspace;

/* ---- Loading ---- */

/* With the six streams side by side, one load undoes the subblock interleaver for all of them. */
static void gather_columns(const int16_t *soft_codeword, ptrdiff_t couples, vslot *columns)
{
    for (ptrdiff_t next = 0; next < couples; next += HL_LANES) {
        ptrdiff_t place = next + HL_LANES <= couples ? next : couples - HL_LANES;
        const int16_t *a = soft_codeword + place;
        const int16_t *y = soft_codeword + 2 * (couples + place);
        vs_store_triples(vs_clamp(vs_load_zipped(a, a + couples), CHANNEL_LIMIT),
                         vs_clamp(vs_load(y), CHANNEL_LIMIT),
                         vs_clamp(vs_load(y + 2 * couples), CHANNEL_LIMIT), columns + place);
    }
    columns[couples] = (vslot){0};
}

typedef uint32_t slot_pairs __attribute__((vector_size(16)));
typedef uint64_t slot_halves __attribute__((vector_size(16)));

/* In each, four lanes of one stream and then the same lanes of the next. */
typedef struct {
    slot_halves ab, y, w;
} half_row;

HL_INLINE half_row transpose_four(const vslot *columns, const uint16_t *places)
{
    slot_pairs aby[2];
    slot_pairs w[2];
    UNROLLED
    for (int pair = 0; pair < 2; pair++, places += 2) {
        vslot even = columns[places[0]];
        vslot odd = columns[places[1]];
        aby[pair] = (slot_pairs)__builtin_shufflevector(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
        w[pair] = (slot_pairs)__builtin_shufflevector(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
    }
    return (half_row){(slot_halves)__builtin_shufflevector(aby[0], aby[1], 0, 4, 1, 5),
                      (slot_halves)__builtin_shufflevector(aby[0], aby[1], 2, 6, 3, 7),
                      (slot_halves)__builtin_shufflevector(w[0], w[1], 0, 4, 1, 5)};
}

HL_INLINE vslot first_stream(slot_halves low, slot_halves high)
{
    return (vslot)__builtin_shufflevector(low, high, 0, 2);
}

HL_INLINE vslot second_stream(slot_halves low, slot_halves high)
{
    return (vslot)__builtin_shufflevector(low, high, 1, 3);
}

HL_INLINE void load_row(turbo_workspace *work, const hl_turbo_plan *plan, int slot, int row)
{
    half_row low = transpose_four(work->columns, plan->places[row]);
    half_row high = transpose_four(work->columns, plan->places[row] + 4);
    row_input *natural = work->halves[HL_TURBO_NATURAL].rows;
    row_input *interleaved = work->halves[HL_TURBO_INTERLEAVED].rows;
    vs_set_slot(&natural[row].y, slot, first_stream(low.y, high.y));
    vs_set_slot(&natural[row].w, slot, first_stream(low.w, high.w));
    vs_set_slot(&interleaved[row].y, slot, second_stream(low.y, high.y));
    vs_set_slot(&interleaved[row].w, slot, second_stream(low.w, high.w));

    vslot a = first_stream(low.ab, high.ab);
    vslot b = second_stream(low.ab, high.ab);
    vs_set_slot(&work->systematic[row].a, slot, a);
    vs_set_slot(&work->systematic[row].b, slot, b);
    const uint8_t *order = plan->other_lanes[HL_TURBO_NATURAL][row].from;
    a = vslot_reorder(a, order);
    b = vslot_reorder(b, order);
    vshort *prior = interleaved[plan->other_row[HL_TURBO_NATURAL][row]].prior;
    int exchanged = row & 1;
    vs_set_slot(&prior[exchanged], slot, b);
    vs_set_slot(&prior[1 - exchanged], slot, a);
    vs_set_slot(&prior[2], slot, a + b);
}

static void forget_seeds(constituent *half, int slot)
{
    for (int state = 0; state < HL_TURBO_STATES - 1; state++) {
        vs_set_slot(&half->forward_seed.of[state], slot, (vslot){0});
        vs_set_slot(&half->backward_seed.of[state], slot, (vslot){0});
    }
}

static void load(void *workspace, const hl_turbo_plan *plan, const int16_t *const *soft_codewords)
{
    turbo_workspace *work = workspace;
    for (int slot = 0; slot < HL_SLOTS; slot++) {
        if (!soft_codewords[slot])
            continue;
        gather_columns(soft_codewords[slot], plan->couples, work->columns);
        for (int half = 0; half < HL_TURBO_HALVES; half++)
            forget_seeds(&work->halves[half], slot);
        for (int row = 0, rows = plan->rows; row < rows; row++)
            load_row(work, plan, slot, row);
    }
}

/* ---- The trellis ---- */

/* States that share their successors also share their branch costs; this keeps them together. */
static const int state_order[HL_TURBO_STATES] = {0, 1, 6, 7, 2, 3, 4, 5};

HL_INLINE vshort state_cost(const state_costs *costs, int state)
{
    return state ? costs->of[state - 1] : (vshort){0};
}

HL_INLINE vshort prior_cost(const row_input *input, int couple)
{
    return couple ? input->prior[couple - 1] : (vshort){0};
}

HL_INLINE vshort branch_cost(const row_input *input, int couple, hl_turbo_branch branch)
{
    vshort parity = (branch.y ? input->y : (vshort){0}) + (branch.w ? input->w : (vshort){0});
    return prior_cost(input, couple) + parity;
}

HL_INLINE void normalize(const vshort *costs, state_costs *relative)
{
    UNROLLED
    for (int state = 1; state < HL_TURBO_STATES; state++)
        relative->of[state - 1] = costs[state] - costs[0];
}

HL_INLINE void copy_costs(state_costs *to, const state_costs *from)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES - 1; state++)
        to->of[state] = from->of[state];
}

HL_INLINE void reorder_costs(state_costs *costs, const hl_lane_order *order)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES - 1; state++)
        costs->of[state] = vs_reorder(costs->of[state], order->from);
}

HL_INLINE void step_forward(state_costs *costs, const row_input *input)
{
    vshort next[HL_TURBO_STATES];
    UNROLLED
    for (int i = 0; i < HL_TURBO_STATES; i++) {
        int state = state_order[i];
        UNROLLED
        for (int couple = 0; couple < 4; couple++) {
            hl_turbo_branch branch = hl_turbo_step(state, couple);
            vshort cost = state_cost(costs, state) + branch_cost(input, couple, branch);
            next[branch.next_state] = i % 4 ? vs_min(next[branch.next_state], cost) : cost;
        }
    }
    normalize(next, costs);
}

/* With `forward`, it also gives the cost of the best path through each couple. */
HL_INLINE void step_backward(state_costs *costs, const row_input *input, const state_costs *forward,
                             vshort *posterior)
{
    vshort previous[HL_TURBO_STATES];
    UNROLLED
    for (int i = 0; i < HL_TURBO_STATES; i++) {
        int state = state_order[i];
        UNROLLED
        for (int couple = 0; couple < 4; couple++) {
            hl_turbo_branch branch = hl_turbo_step(state, couple);
            vshort cost = state_cost(costs, branch.next_state) + branch_cost(input, couple, branch);
            previous[state] = couple ? vs_min(previous[state], cost) : cost;
            if (!posterior)
                continue;
            vshort path = cost + state_cost(forward, state);
            posterior[couple] = i ? vs_min(posterior[couple], path) : path;
        }
    }
    normalize(previous, costs);
}

/* ---- Iterating ---- */

/* Gives the other decoder its priors for one row. */
HL_INLINE void pass_on(turbo_workspace *work, const hl_turbo_plan *plan, int half, int row,
                       const vshort *posterior, vshort scale)
{
    vshort extrinsic[4];
    UNROLLED
    for (int couple = 0; couple < 4; couple++)
        extrinsic[couple] = posterior[couple] - prior_cost(&work->halves[half].rows[row], couple);
    /* Limiting from the best couple, not from couple 0, keeps the best one the best. */
    vshort limit = vs_min(vs_min(extrinsic[0], extrinsic[1]), vs_min(extrinsic[2], extrinsic[3])) +
                   EXTRINSIC_SPREAD;
    vshort passed[3];
    UNROLLED
    for (int i = 0; i < 3; i++)
        passed[i] = vs_scale(vs_min(extrinsic[i + 1], limit) - vs_min(extrinsic[0], limit), scale);

    int other_row = plan->other_row[half][row];
    const uint8_t *order = plan->other_lanes[half][row].from;
    vshort *prior = work->halves[1 - half].rows[other_row].prior;
    if (half == HL_TURBO_NATURAL) {
        row_systematic bits = work->systematic[row];
        int exchanged = row & 1;
        prior[exchanged] = vs_reorder(passed[0] + bits.b, order);
        prior[1 - exchanged] = vs_reorder(passed[1] + bits.a, order);
        prior[2] = vs_reorder(passed[2] + bits.a + bits.b, order);
    } else {
        row_systematic bits = work->systematic[other_row];
        int exchanged = other_row & 1;
        prior[0] = vs_reorder(exchanged ? passed[1] : passed[0], order) + bits.b;
        prior[1] = vs_reorder(exchanged ? passed[0] : passed[1], order) + bits.a;
        prior[2] = vs_reorder(passed[2], order) + bits.a + bits.b;
    }
}

typedef struct {
    vshort byte, crc_sum, least_margin, margin_sum;
} decisions;

HL_INLINE void decide(decisions *decided, const vshort *posterior, const hl_row_weights *weights)
{
    vshort a = vs_min(posterior[2], posterior[3]) - vs_min(posterior[0], posterior[1]);
    vshort b = vs_min(posterior[1], posterior[3]) - vs_min(posterior[0], posterior[2]);
    decided->byte = decided->byte >> 2 | (vs_sign(a) & 0x80) | (vs_sign(b) & 0x40);
    decided->crc_sum ^= vs_sign(a) & vs_load_repeated(weights->a);
    decided->crc_sum ^= vs_sign(b) & vs_load_repeated(weights->b);
    vshort margin = vs_min(vs_min(vs_abs(a), vs_abs(b)), vs_splat(HL_TURBO_SURE_MARGIN));
    decided->least_margin = vs_min(decided->least_margin, margin);
    decided->margin_sum += margin;
}

/* Each window starts from a short run over the end of the window before it. */
static void run_forward(turbo_workspace *work, const hl_turbo_plan *plan, constituent *own)
{
    int rows = plan->rows;
    int seed_row = rows - plan->warm_up_rows;
    state_costs costs;
    copy_costs(&costs, &own->forward_seed);
    for (int row = seed_row; row < rows; row++)
        step_forward(&costs, &own->rows[row]);
    reorder_costs(&costs, &plan->from_previous);
    for (int row = 0; row < rows; row++) {
        copy_costs(&work->forward[row], &costs);
        step_forward(&costs, &own->rows[row]);
    }
    copy_costs(&own->forward_seed, &work->forward[seed_row]);
}

HL_INLINE decisions run_backward(turbo_workspace *work, const hl_turbo_plan *plan, int half,
                                 const hl_crc_weights *weights, vshort scale)
{
    constituent *own = &work->halves[half];
    int seed_row = plan->warm_up_rows;
    state_costs costs;
    copy_costs(&costs, &own->backward_seed);
    for (int row = seed_row - 1; row >= 0; row--)
        step_backward(&costs, &own->rows[row], NULL, NULL);
    reorder_costs(&costs, &plan->from_next);
    decisions decided = {.least_margin = vs_splat(INT16_MAX)};
    for (int row = plan->rows - 1; row >= 0; row--) {
        vshort posterior[4];
        step_backward(&costs, &own->rows[row], &work->forward[row], posterior);
        pass_on(work, plan, half, row, posterior, scale);
        if (half == HL_TURBO_NATURAL) {
            decide(&decided, posterior, &weights->rows[row]);
            work->decided_bytes[row >> 2] = decided.byte;
        }
        if (row == seed_row)
            copy_costs(&own->backward_seed, &costs);
    }
    return decided;
}

static void iterate(void *workspace, const hl_turbo_plan *plan, const hl_crc_weights *weights,
                    hl_turbo_iteration *iteration)
{
    turbo_workspace *work = workspace;
    run_forward(work, plan, &work->halves[HL_TURBO_INTERLEAVED]);
    run_backward(work, plan, HL_TURBO_INTERLEAVED, weights,
                 vs_load(iteration->extrinsic_scale[HL_TURBO_INTERLEAVED]));
    run_forward(work, plan, &work->halves[HL_TURBO_NATURAL]);
    decisions decided = run_backward(work, plan, HL_TURBO_NATURAL, weights,
                                     vs_load(iteration->extrinsic_scale[HL_TURBO_NATURAL]));
    vs_store(iteration->crc_sum, decided.crc_sum);
    vs_store(iteration->least_margin, decided.least_margin);
    vs_store(iteration->margin_sum, decided.margin_sum);
}

static void read_block(const void *workspace, const hl_turbo_plan *plan, int slot, uint8_t *block)
{
    const turbo_workspace *work = workspace;
    int windows = plan->windows;
    int window_bytes = plan->rows / 4;
    for (int window = 0; window < windows; window++)
        for (int byte = 0; byte < window_bytes; byte++)
            *block++ = (uint8_t)work->decided_bytes[byte][HL_TURBO_LANES * slot + window];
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
