#include "phy/fec/turbo_plan.h"

enum { MIN_WINDOW_ROWS = 24, WARM_UP_ROWS = 12 };

static int count_windows(int couples)
{
    int windows = HL_TURBO_LANES;
    while (windows > 1 && (couples % (4 * windows) != 0 || couples / windows < MIN_WINDOW_ROWS))
        windows--;
    return windows;
}

static void take_lane(hl_lane_order *order, int lane, int from)
{
    order->from[lane] = (uint8_t)from;
    order->from[HL_TURBO_LANES + lane] = (uint8_t)(HL_TURBO_LANES + from);
}

/* A lane that holds no window is mapped to itself. */
static void plan_idle_lane(hl_turbo_plan *plan, int lane)
{
    take_lane(&plan->from_previous, lane, lane);
    take_lane(&plan->from_next, lane, lane);
    for (int row = 0; row < plan->rows; row++) {
        plan->places[row][lane] = (uint16_t)plan->couples;
        for (int half = 0; half < HL_TURBO_HALVES; half++)
            take_lane(&plan->other_lanes[half][row], lane, lane);
    }
}

static void plan_window(hl_turbo_plan *plan, int size_index, int lane)
{
    take_lane(&plan->from_previous, (lane + 1) % plan->windows, lane);
    take_lane(&plan->from_next, lane, (lane + 1) % plan->windows);
    for (int row = 0; row < plan->rows; row++) {
        int natural = hl_turbo_interleave(size_index, plan->rows * lane + row);
        int natural_row = natural % plan->rows;
        int natural_lane = natural / plan->rows;
        plan->other_row[HL_TURBO_INTERLEAVED][row] = (uint16_t)natural_row;
        plan->other_row[HL_TURBO_NATURAL][natural_row] = (uint16_t)row;
        take_lane(&plan->other_lanes[HL_TURBO_INTERLEAVED][row], natural_lane, lane);
        take_lane(&plan->other_lanes[HL_TURBO_NATURAL][natural_row], lane, natural_lane);
    }
}

static void plan_crc(const hl_turbo_plan *plan, int size_index, const hl_envelope *envelope,
                     int check_bits, hl_crc_weights *weights)
{
    uint8_t of_bit[HL_MAX_BLOCK_BITS];
    uint32_t weight = 1;
    for (int bit = 2 * plan->couples - 1; bit >= 0; bit--) {
        of_bit[bit] = (uint8_t)weight;
        weight = hl_crc_shift(check_bits, weight);
    }
    for (int time = 0; time < plan->couples; time++) {
        int natural = hl_turbo_interleave(size_index, time);
        hl_row_weights *row = &weights->rows[time % plan->rows];
        row->first[time / plan->rows] = of_bit[2 * natural + natural % 2];
        row->second[time / plan->rows] = of_bit[2 * natural + 1 - natural % 2];
    }
    uint8_t zeros[HL_MAX_BLOCK_BYTES] = {0};
    weights->of_zeros = (uint8_t)hl_envelope_open(envelope, 2 * plan->couples, check_bits, zeros);
}

void hl_turbo_plan_init(hl_turbo_plan *plan, int size_index, const hl_envelope *envelope)
{
    plan->couples = hl_block_size_bits(size_index) / 2;
    plan->windows = count_windows(plan->couples);
    plan->rows = plan->couples / plan->windows;
    plan->warm_up_rows = WARM_UP_ROWS;
    for (int lane = 0; lane < HL_TURBO_LANES; lane++) {
        if (lane < plan->windows)
            plan_window(plan, size_index, lane);
        else
            plan_idle_lane(plan, lane);
    }
    uint16_t times[HL_MAX_COUPLES];
    hl_turbo_subblock_order(size_index, times);
    for (int place = 0; place < plan->couples; place++)
        plan->places[times[place] % plan->rows][times[place] / plan->rows] = (uint16_t)place;
    plan_crc(plan, size_index, envelope, 16, &plan->crc16);
    plan_crc(plan, size_index, envelope, 32, &plan->crc32);
}
