/*
 * Scaled max-log-MAP in 16 bits, with a window in each lane as turbo_plan.h lays them out. A 1
 * costs its soft bit and a 0 nothing, and the least sum wins.
 */
#include "phy/fec/soft_turbo_kernels.h"

#include "phy/fec/byte_simd.h"

#define UNROLLED _Pragma("GCC unroll 8")

/* Any state is two steps from any other, so these limits keep every sum within 16 bits. */
enum { CHANNEL_LIMIT = 32 * HL_SOFT_SCALE, EXTRINSIC_LIMIT = 64 * HL_SOFT_SCALE };
enum { SLOTS = HL_SHORT_LANES / HL_TURBO_LANES };

/* The soft bits of a couple. Y and W have one for each constituent decoder. */
enum { BIT_A, BIT_B, BIT_Y, BIT_W = BIT_Y + HL_TURBO_HALVES, BITS = BIT_W + HL_TURBO_HALVES };

typedef struct {
    vshort of[HL_TURBO_STATES];
} state_costs;

typedef struct {
    vshort of[BITS];
} soft_row;

typedef struct {
    /* From the other decoder; for the interleaved one, with the systematic bits. */
    vshort learnt[HL_TURBO_MAX_ROWS][4];
    state_costs forward_seed, backward_seed; /* where the neighbouring windows last ended */
} constituent;

typedef struct {
    constituent halves[HL_TURBO_HALVES];
    soft_row channel[HL_TURBO_MAX_ROWS], posterior[HL_TURBO_MAX_ROWS];
    vshort natural_belief[HL_TURBO_MAX_ROWS][4]; /* all that the natural decoder passed on */
    state_costs forward[HL_TURBO_MAX_ROWS];
    vshort decided[HL_TURBO_MAX_ROWS / 4]; /* a byte of the block in each lane */
    vshort under_way;                      /* all ones, but in slots that were just loaded afresh */
} soft_workspace;

typedef int16_t slot_lanes __attribute__((vector_size(2 * HL_TURBO_LANES)));

/* Max-log-MAP overestimates its extrinsic information. */
HL_INLINE vshort discount(vshort extrinsic)
{
    return vs_scale(extrinsic, vs_splat(32768 * 3 / 4));
}

/* Reorders the lanes within each slot. */
HL_INLINE vshort reorder(vshort value, const hl_lane_order *order)
{
#if defined(HL_KERNEL_C)
    vshort moved = {0};
    for (int lane = 0; lane < HL_TURBO_LANES; lane++)
        moved[lane] = value[order->from[lane]];
    return moved;
#else
    uint8_t lanes __attribute__((vector_size(HL_TURBO_LANES)));
    memcpy(&lanes, order->from, sizeof lanes);
    slot_lanes bytes = __builtin_convertvector(lanes, slot_lanes) * 0x0202 + 0x0100;
    return (vshort)vb_reorder((vbyte)value, (const uint8_t *)&bytes);
#endif
}

HL_INLINE vshort pair_cost(vshort first, vshort second, int bits)
{
    return (bits & 2 ? first : (vshort){0}) + (bits & 1 ? second : (vshort){0});
}

HL_INLINE vshort systematic_cost(const soft_row *channel, int couple)
{
    return pair_cost(channel->of[BIT_A], channel->of[BIT_B], couple);
}

/* `mask` is 2 for the first bit of a pair, and 1 for the second. */
HL_INLINE vshort to_soft_bit(const vshort costs[4], int mask)
{
    return vs_min(costs[mask], costs[3]) - vs_min(costs[0], costs[3 - mask]);
}

HL_INLINE void find_priors(const soft_workspace *work, int half, int row, vshort priors[4])
{
    UNROLLED
    for (int couple = 0; couple < 4; couple++)
        priors[couple] =
            work->halves[half].learnt[row][couple] +
            (half == HL_TURBO_NATURAL ? systematic_cost(&work->channel[row], couple) : (vshort){0});
}

HL_INLINE void normalize(state_costs *to, const state_costs *from)
{
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        to->of[state] = from->of[state] - from->of[0];
}

HL_INLINE state_costs worst_costs(void)
{
    state_costs costs;
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        costs.of[state] = vs_splat(INT16_MAX);
    return costs;
}

static void run_forward(soft_workspace *work, const hl_turbo_plan *plan, int half)
{
    constituent *own = &work->halves[half];
    state_costs costs = own->forward_seed;
    for (int row = 0; row < plan->rows; row++) {
        vshort priors[4];
        find_priors(work, half, row, priors);
        vshort y = work->channel[row].of[BIT_Y + half], w = work->channel[row].of[BIT_W + half];
        state_costs next = worst_costs();
        UNROLLED
        for (int state = 0; state < HL_TURBO_STATES; state++) {
            work->forward[row].of[state] = costs.of[state];
            UNROLLED
            for (int couple = 0; couple < 4; couple++) {
                hl_turbo_branch branch = hl_turbo_step(state, couple);
                vshort cost = priors[couple] + pair_cost(y, w, 2 * branch.y + branch.w);
                next.of[branch.next_state] =
                    vs_min(next.of[branch.next_state], costs.of[state] + cost);
            }
        }
        normalize(&costs, &next);
    }
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        own->forward_seed.of[state] = reorder(costs.of[state], &plan->from_previous);
}

/* Gives the other decoder what this one has learnt of a row. */
HL_INLINE void pass_on(soft_workspace *work, const hl_turbo_plan *plan, int half, int row,
                       const vshort extrinsic[4])
{
    int other_row = plan->other_row[half][row];
    bool exchanged = (half == HL_TURBO_NATURAL ? row : other_row) & 1;
    vshort best = vs_min(vs_min(extrinsic[0], extrinsic[1]), vs_min(extrinsic[2], extrinsic[3]));
    UNROLLED
    for (int couple = 0; couple < 4; couple++) {
        vshort passed = discount(vs_min(extrinsic[couple] - best, vs_splat(EXTRINSIC_LIMIT)));
        if (half == HL_TURBO_NATURAL) {
            passed += systematic_cost(&work->channel[row], couple);
            work->natural_belief[row][couple] = passed;
        }
        int other_couple = exchanged ? couple >> 1 | (couple & 1) << 1 : couple;
        work->halves[1 - half].learnt[other_row][other_couple] =
            reorder(passed, &plan->other_lanes[half][row]);
    }
}

HL_INLINE vshort parity_posterior(vshort channel, vshort found)
{
    return channel + discount(vs_clamp(found - channel, EXTRINSIC_LIMIT));
}

static void run_backward(soft_workspace *work, const hl_turbo_plan *plan, int half)
{
    constituent *own = &work->halves[half];
    state_costs costs = own->backward_seed;
    for (int row = plan->rows - 1; row >= 0; row--) {
        vshort priors[4];
        find_priors(work, half, row, priors);
        vshort y = work->channel[row].of[BIT_Y + half], w = work->channel[row].of[BIT_W + half];
        state_costs previous = worst_costs();
        state_costs paths = worst_costs(); /* the best by couple, and then by parity bits */
        vshort *by_couple = paths.of;
        vshort *by_parity = paths.of + 4;
        UNROLLED
        for (int state = 0; state < HL_TURBO_STATES; state++) {
            UNROLLED
            for (int couple = 0; couple < 4; couple++) {
                hl_turbo_branch branch = hl_turbo_step(state, couple);
                int bits = 2 * branch.y + branch.w;
                vshort cost =
                    costs.of[branch.next_state] + (priors[couple] + pair_cost(y, w, bits));
                previous.of[state] = vs_min(previous.of[state], cost);
                cost += work->forward[row].of[state];
                by_couple[couple] = vs_min(by_couple[couple], cost);
                by_parity[bits] = vs_min(by_parity[bits], cost);
            }
        }
        normalize(&costs, &previous);
        UNROLLED
        for (int couple = 0; couple < 4; couple++)
            priors[couple] = by_couple[couple] - priors[couple];
        pass_on(work, plan, half, row, priors);
        work->posterior[row].of[BIT_Y + half] = parity_posterior(y, to_soft_bit(by_parity, 2));
        work->posterior[row].of[BIT_W + half] = parity_posterior(w, to_soft_bit(by_parity, 1));
    }
    UNROLLED
    for (int state = 0; state < HL_TURBO_STATES; state++)
        own->backward_seed.of[state] = reorder(costs.of[state], &plan->from_next);
}

/* Limits the new soft bits, and clears what fresh slots hold of their last blocks. */
static void prepare(soft_workspace *work, const hl_turbo_plan *plan)
{
    for (int row = 0; row < plan->rows; row++) {
        for (int bit = 0; bit < BITS; bit++)
            work->channel[row].of[bit] = vs_clamp(work->channel[row].of[bit], CHANNEL_LIMIT);
        for (int couple = 0; couple < 4; couple++)
            work->halves[HL_TURBO_NATURAL].learnt[row][couple] &= work->under_way;
    }
    for (int half = 0; half < HL_TURBO_HALVES; half++)
        for (int state = 0; state < HL_TURBO_STATES; state++) {
            work->halves[half].forward_seed.of[state] &= work->under_way;
            work->halves[half].backward_seed.of[state] &= work->under_way;
        }
    work->under_way = vs_splat(-1);
}

static void decide(soft_workspace *work, const hl_turbo_plan *plan)
{
    vshort byte = {0};
    for (int row = 0; row < plan->rows; row++) {
        vshort costs[4];
        for (int couple = 0; couple < 4; couple++)
            costs[couple] = work->natural_belief[row][couple] +
                            work->halves[HL_TURBO_NATURAL].learnt[row][couple];
        for (int bit = BIT_A; bit <= BIT_B; bit++) {
            vshort soft = vs_clamp(to_soft_bit(costs, bit == BIT_A ? 2 : 1), HL_SOFT_LIMIT);
            work->posterior[row].of[bit] = soft;
            byte = byte << 1 | soft >> 15;
        }
        work->decided[row / 4] = byte;
    }
}

static void iterate(void *workspace, const hl_turbo_plan *plan, int iterations)
{
    prepare(workspace, plan);
    for (int pass = 0; pass < iterations * HL_TURBO_HALVES; pass++) {
        run_forward(workspace, plan, pass % HL_TURBO_HALVES);
        run_backward(workspace, plan, pass % HL_TURBO_HALVES);
    }
    decide(workspace, plan);
}

/* Where a couple's bit lies in the codeword. */
HL_INLINE int codeword_index(int couples, int place, int bit)
{
    return bit < BIT_Y ? bit * couples + place
                       : (bit < BIT_W ? 2 : 4) * couples + 2 * place + bit % HL_TURBO_HALVES;
}

static void load(void *workspace, const hl_turbo_plan *plan, int slot, const int16_t *soft_codeword,
                 bool fresh)
{
    soft_workspace *work = workspace;
    int first_lane = slot * HL_TURBO_LANES, couples = plan->couples, windows = plan->windows;
    for (int lane = 0; lane < HL_TURBO_LANES && fresh; lane++)
        work->under_way[first_lane + lane] = 0;
    for (int row = 0; row < plan->rows; row++)
        for (int lane = 0; lane < windows; lane++) {
            int place = plan->places[row][lane];
            UNROLLED
            for (int bit = 0; bit < BITS; bit++)
                work->channel[row].of[bit][first_lane + lane] =
                    (uint16_t)soft_codeword[codeword_index(couples, place, bit)];
        }
}

static void read_block(const void *workspace, const hl_turbo_plan *plan, int slot,
                       int16_t *posterior, uint8_t *block)
{
    const soft_workspace *work = workspace;
    int first_lane = slot * HL_TURBO_LANES, couples = plan->couples, windows = plan->windows;
    for (int row = 0; row < plan->rows; row++)
        for (int lane = 0; lane < windows; lane++) {
            int place = plan->places[row][lane];
            UNROLLED
            for (int bit = 0; bit < BITS; bit++)
                posterior[codeword_index(couples, place, bit)] =
                    (int16_t)work->posterior[row].of[bit][first_lane + lane];
        }
    for (int lane = 0; lane < windows; lane++)
        for (int byte = 0; byte < plan->rows / 4; byte++)
            *block++ = (uint8_t)work->decided[byte][first_lane + lane];
}

const hl_soft_turbo_kernels HL_KERNEL_TABLE(hl_soft_turbo) = {
    .slots = SLOTS,
    .workspace_bytes = sizeof(soft_workspace),
    .load = load,
    .iterate = iterate,
    .read = read_block,
};
