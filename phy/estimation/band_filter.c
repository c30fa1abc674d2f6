#include "phy/estimation/band_filter.h"

#include <stdlib.h>

#include "phy/estimation/band_layout.h"
#include "phy/ofdm/sample_kernels.h"

enum {
    TAPS = HL_WIENER_MAX_TAPS,
    /* Positions are in half subcarriers. No tap is further than this from what it serves. */
    REACH_HALVES = 2 * (TAPS * HL_PILOT_SPACING + HL_ROW_LANES),
};

/* The filter for the antennas that send the first pilot of each pair, or for those of the second.
 */
typedef struct {
    _Alignas(64) float weights[HL_MAX_SHAPES][TAPS][HL_ROW_LANES];
    hl_band_chunk chunks[HL_MAX_CHUNKS];
    float undelay[2 * HL_MAX_TEETH];
    int origin_halves;
} pilot_filter;

struct hl_band_filter {
    hl_numerology numerology;
    const hl_smoothing_kernel_table *kernels;
    hl_band_layout layout;
    hl_wiener solvers[HL_MAX_SHAPES];
    pilot_filter pilots[2];
    double correlation[REACH_HALVES];
    hl_grid redelay;
    hl_comb *knots; /* the input and the output of the call in progress */
    hl_csi *csi;
};

hl_band_filter *hl_band_filter_create(const hl_numerology *numerology,
                                      const hl_smoothing_kernel_table *kernels)
{
    hl_band_filter *filter = hl_allocate(1, sizeof *filter);
    if (!filter || !hl_grid_init(&filter->redelay, numerology, 1, 1)) {
        free(filter);
        return NULL;
    }
    filter->numerology = *numerology;
    filter->kernels = kernels;
    hl_band_layout *layout = &filter->layout;
    hl_band_layout_init(layout, numerology);
    for (pilot_filter *pilot = filter->pilots; pilot < filter->pilots + 2; pilot++)
        for (int chunk = 0; chunk < layout->chunk_count; chunk++)
            pilot->chunks[chunk] = (hl_band_chunk){layout->chunks[chunk].first_tooth,
                                                   pilot->weights[layout->chunks[chunk].shape]};
    return filter;
}

void hl_band_filter_destroy(hl_band_filter *filter)
{
    if (!filter)
        return;
    hl_grid_release(&filter->redelay);
    free(filter);
}

static void factor_shapes(hl_band_filter *filter, double width_turns, double noise_ratio)
{
    for (int halves = 0; halves < REACH_HALVES; halves++)
        filter->correlation[halves] =
            hl_flat_correlation(width_turns, halves / (2.0 * HL_PILOT_SPACING));
    for (int index = 0; index < filter->layout.shape_count; index++) {
        const int *teeth = filter->layout.shapes[index].tooth_halves;
        hl_wiener *solver = &filter->solvers[index];
        if (hl_band_layout_repeats_teeth(&filter->layout, index)) {
            *solver = filter->solvers[index - 1];
            continue;
        }
        solver->taps = TAPS;
        for (int row = 0; row < TAPS; row++)
            for (int column = 0; column <= row; column++)
                solver->lower[row][column] = filter->correlation[teeth[row] - teeth[column]];
        hl_wiener_factor(solver, noise_ratio);
    }
}

static void solve_shapes(const hl_band_filter *filter, pilot_filter *pilot)
{
    for (int index = 0; index < filter->layout.shape_count; index++) {
        const hl_chunk_shape *shape = &filter->layout.shapes[index];
        double weights[TAPS][HL_ROW_LANES];
        for (int tap = 0; tap < TAPS; tap++)
            for (int lane = 0; lane < HL_ROW_LANES; lane++)
                weights[tap][lane] = filter->correlation[abs(
                    shape->lane_halves[lane] - shape->tooth_halves[tap] - pilot->origin_halves)];
        filter->kernels->solve(&filter->solvers[index], weights);
        for (int tap = 0; tap < TAPS; tap++)
            for (int lane = 0; lane < HL_ROW_LANES; lane++)
                pilot->weights[index][tap][lane] = (float)weights[tap][lane];
    }
}

/* A phase that grows by `turns` a subcarrier, at every `step`-th one from `origin` on. */
static void fill_slope(const hl_numerology *numerology, float *re, float *im, int step,
                       double origin, double turns)
{
    int half_count = numerology->subcarriers / 2 / step;
    for (int first = 0; first < 2 * half_count; first += half_count) {
        double offset = hl_subcarrier_offset(numerology, first * step) + origin;
        float complex phases[HL_MAX_COLUMNS * HL_RB_SUBCARRIERS / 2];
        hl_sample_kernels_c.ramp(phases, half_count, hl_phasor(turns * offset), turns * step);
        for (int i = 0; i < half_count; i++) {
            re[first + i] = crealf(phases[i]);
            im[first + i] = cimagf(phases[i]);
        }
    }
}

static hl_smoothing_effect measure_effect(const pilot_filter *pilot, int teeth)
{
    hl_smoothing_effect effect = {0};
    for (int tooth = 0; tooth < teeth; tooth++) {
        int subcarrier = tooth * HL_PILOT_SPACING + pilot->origin_halves / 2;
        const hl_band_chunk *chunk = &pilot->chunks[subcarrier / HL_ROW_LANES];
        int lane = subcarrier % HL_ROW_LANES;
        effect.self_weight += chunk->weights[tooth - chunk->first_tooth][lane];
        for (int tap = 0; tap < TAPS; tap++)
            effect.noise_gain += chunk->weights[tap][lane] * chunk->weights[tap][lane];
    }
    effect.self_weight /= (float)teeth;
    effect.noise_gain /= (float)teeth;
    return effect;
}

static void smooth_link(void *context, int link, int worker)
{
    (void)worker;
    const hl_band_filter *filter = context;
    const hl_comb *knots = filter->knots;
    const pilot_filter *pilot = &filter->pilots[link % knots->tx_antennas % 2];
    int stride = filter->csi->knots.stride, teeth_stride = knots->values.stride;
    for (int knot = 0; knot < knots->count; knot++) {
        float *line = hl_grid_line(&filter->csi->knots, link, knot);
        float *teeth = hl_grid_line(&knots->values, link, knot);
        filter->kernels->smooth_band(line, stride, teeth, teeth_stride, pilot->undelay,
                                     filter->redelay.values, pilot->chunks,
                                     filter->layout.chunk_count);
        line += pilot->origin_halves / 2;
        for (int tooth = 0; tooth < knots->teeth && knots->tx_antennas > 1; tooth++) {
            teeth[tooth] = line[tooth * HL_PILOT_SPACING];
            teeth[teeth_stride + tooth] = line[stride + tooth * HL_PILOT_SPACING];
        }
    }
}

hl_smoothing_effect hl_band_filter_design(hl_band_filter *filter, const hl_comb *like,
                                          hl_delay_window window, double noise_ratio)
{
    /* With the window's centre moved to delay 0, the filter's weights are real. */
    double centre_turns = window.centre_turns / HL_PILOT_SPACING;
    float *redelay = filter->redelay.values;
    fill_slope(&filter->numerology, redelay, redelay + filter->redelay.stride, 1, 0, -centre_turns);
    factor_shapes(filter, window.width_turns, noise_ratio);

    int pilot_count = hl_min(like->tx_antennas, 2);
    for (int index = 0; index < pilot_count; index++) {
        pilot_filter *pilot = &filter->pilots[index];
        pilot->origin_halves = hl_comb_origin_halves(like->tx_antennas, index);
        solve_shapes(filter, pilot);
        fill_slope(&filter->numerology, pilot->undelay, pilot->undelay + like->values.stride,
                   HL_PILOT_SPACING, pilot->origin_halves / 2.0, centre_turns);
    }
    return measure_effect(&filter->pilots[pilot_count - 1], like->teeth);
}

void hl_band_filter_apply(hl_band_filter *filter, hl_comb *knots, hl_csi *csi,
                          const hl_executor *executor)
{
    filter->knots = knots;
    filter->csi = csi;
    hl_execute(executor, smooth_link, filter, knots->values.antennas);
}
