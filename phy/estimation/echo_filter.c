#include "phy/estimation/echo_filter.h"

#include <stdlib.h>
#include <string.h>

#include "phy/estimation/band_layout.h"
#include "phy/estimation/path_prior.h"

enum { TAPS = HL_WIENER_MAX_TAPS, LAGS = TAPS * HL_PILOT_SPACING + HL_ROW_LANES, RE = 0, IM = 1 };

#define LEAST_NOISE_RATIO 1e-5 /* The correlations come in single precision. */

/* The filter for the antennas that send the first pilot of each pair, or the second. */
typedef struct {
    _Alignas(64) float weights[2][HL_MAX_SHAPES][TAPS][HL_ROW_LANES]; /* RE and IM */
    hl_band_chunk chunks[2][HL_MAX_CHUNKS];
    int origin; /* the subcarrier of tooth 0, or the first of its two */
} pilot_filter;

struct hl_echo_filter {
    const hl_smoothing_kernel_table *kernels;
    hl_path_prior *prior;
    hl_band_layout layout;
    pilot_filter pilots[2];
    hl_grid ones;
    float tooth_ones[2 * HL_MAX_TEETH];
    /* Correlations by lag, from -LAGS on: of a tooth with a tooth, and a subcarrier with one. */
    double complex among_teeth[2 * LAGS], with_tooth[2 * LAGS];
    double complex lower[TAPS * TAPS]; /* Cholesky factor; 1 / its diagonal */
    hl_comb *knots;                    /* the input and the output of the call in progress */
    hl_csi *csi;
};

hl_echo_filter *hl_echo_filter_create(const hl_numerology *numerology,
                                      const hl_smoothing_kernel_table *kernels)
{
    hl_echo_filter *filter = hl_allocate(1, sizeof *filter);
    if (!filter)
        return NULL;
    filter->prior = hl_path_prior_create(numerology);
    if (!filter->prior || !hl_grid_init(&filter->ones, numerology, 1, 1)) {
        hl_echo_filter_destroy(filter);
        return NULL;
    }
    filter->kernels = kernels;
    hl_band_layout *layout = &filter->layout;
    hl_band_layout_init(layout, numerology);
    for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++)
        hl_grid_set(&filter->ones, 0, 0, subcarrier, 1);
    for (int tooth = 0; tooth < HL_PILOT_PLACES * numerology->columns; tooth++)
        filter->tooth_ones[tooth] = 1;
    for (pilot_filter *pilot = filter->pilots; pilot < filter->pilots + 2; pilot++)
        for (int part = RE; part <= IM; part++)
            for (int chunk = 0; chunk < layout->chunk_count; chunk++)
                pilot->chunks[part][chunk] =
                    (hl_band_chunk){layout->chunks[chunk].first_tooth,
                                    pilot->weights[part][layout->chunks[chunk].shape]};
    return filter;
}

void hl_echo_filter_destroy(hl_echo_filter *filter)
{
    if (!filter)
        return;
    hl_path_prior_destroy(filter->prior);
    hl_grid_release(&filter->ones);
    free(filter);
}

static void correlate(hl_echo_filter *filter, const float complex *correlation, int tx_antennas)
{
    double complex plain[2 * LAGS] = {0};
    for (int lag = 0; lag < LAGS; lag++) {
        plain[LAGS + lag] = correlation[lag];
        plain[LAGS - lag] = conjf(correlation[lag]);
    }
    /* A lone antenna's tooth is the mean of two subcarriers, which weakens a late path. */
    int other = tx_antennas == 1;
    for (int at = 1; at < 2 * LAGS; at++)
        filter->with_tooth[at] = (plain[at] + plain[at - other]) / 2;
    for (int at = 1; at < 2 * LAGS - 1; at++)
        filter->among_teeth[at] = (filter->with_tooth[at] + filter->with_tooth[at + other]) / 2;
}

static void factor(hl_echo_filter *filter, const int *tooth_halves, double noise_ratio)
{
    for (int row = 0; row < TAPS; row++)
        for (int column = 0; column <= row; column++)
            filter->lower[row * TAPS + column] =
                filter->among_teeth[LAGS + (tooth_halves[row] - tooth_halves[column]) / 2];
    hl_wiener_factor_complex(filter->lower, TAPS, noise_ratio);
}

typedef struct {
    double re[HL_ROW_LANES], im[HL_ROW_LANES];
} lanes;

static void subtract_scaled(lanes *restrict rest, const lanes *restrict known, double complex scale)
{
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        rest->re[lane] -= creal(scale) * known->re[lane] - cimag(scale) * known->im[lane];
        rest->im[lane] -= creal(scale) * known->im[lane] + cimag(scale) * known->re[lane];
    }
}

static void scale_lanes(lanes *values, double scale)
{
    for (int lane = 0; lane < HL_ROW_LANES; lane++) {
        values->re[lane] *= scale;
        values->im[lane] *= scale;
    }
}

/* The weights w solve conj(L L^H) w = c, where c correlates a subcarrier with the teeth. */
static void solve(const hl_echo_filter *filter, pilot_filter *pilot, int index)
{
    const hl_chunk_shape *shape = &filter->layout.shapes[index];
    lanes rows[TAPS];
    for (int tap = 0; tap < TAPS; tap++) {
        for (int lane = 0; lane < HL_ROW_LANES; lane++) {
            int lag = (shape->lane_halves[lane] - shape->tooth_halves[tap]) / 2 - pilot->origin;
            rows[tap].re[lane] = creal(filter->with_tooth[LAGS + lag]);
            rows[tap].im[lane] = cimag(filter->with_tooth[LAGS + lag]);
        }
        for (int k = 0; k < tap; k++)
            subtract_scaled(&rows[tap], &rows[k], conj(filter->lower[tap * TAPS + k]));
        scale_lanes(&rows[tap], creal(filter->lower[tap * TAPS + tap]));
    }
    for (int tap = TAPS - 1; tap >= 0; tap--) {
        for (int k = tap + 1; k < TAPS; k++)
            subtract_scaled(&rows[tap], &rows[k], filter->lower[k * TAPS + tap]);
        scale_lanes(&rows[tap], creal(filter->lower[tap * TAPS + tap]));
        for (int lane = 0; lane < HL_ROW_LANES; lane++) {
            pilot->weights[RE][index][tap][lane] = (float)rows[tap].re[lane];
            pilot->weights[IM][index][tap][lane] = (float)rows[tap].im[lane];
        }
    }
}

static hl_smoothing_effect measure_effect(const pilot_filter *pilot, int teeth)
{
    hl_smoothing_effect effect = {0};
    for (int tooth = 0; tooth < teeth; tooth++) {
        int subcarrier = tooth * HL_PILOT_SPACING + pilot->origin;
        const hl_band_chunk *re = &pilot->chunks[RE][subcarrier / HL_ROW_LANES];
        const hl_band_chunk *im = &pilot->chunks[IM][subcarrier / HL_ROW_LANES];
        int lane = subcarrier % HL_ROW_LANES;
        effect.self_weight += re->weights[tooth - re->first_tooth][lane];
        for (int tap = 0; tap < TAPS; tap++)
            effect.noise_gain +=
                hl_power_of(hl_complex(re->weights[tap][lane], im->weights[tap][lane]));
    }
    effect.self_weight /= (float)teeth;
    effect.noise_gain /= (float)teeth;
    return effect;
}

/* The kernel takes real weights, so it runs once for each part of these. */
static void smooth_link(void *context, int link, int worker)
{
    (void)worker;
    enum { WIDEST = HL_MAX_CHUNKS * HL_ROW_LANES };
    const hl_echo_filter *filter = context;
    const hl_comb *knots = filter->knots;
    const pilot_filter *pilot = &filter->pilots[link % knots->tx_antennas % 2];
    int stride = filter->csi->knots.stride, teeth_stride = knots->values.stride;
    int chunks = filter->layout.chunk_count;
    for (int knot = 0; knot < knots->count; knot++) {
        float *line = hl_grid_line(&filter->csi->knots, link, knot);
        float *teeth = hl_grid_line(&knots->values, link, knot);
        float by_imaginary[3 * WIDEST];
        for (int part = RE; part <= IM; part++)
            filter->kernels->smooth_band(part == RE ? line : by_imaginary, stride, teeth,
                                         teeth_stride, filter->tooth_ones, filter->ones.values,
                                         pilot->chunks[part], chunks);
        for (int at = 0; at < chunks * HL_ROW_LANES; at++)
            line[at] -= by_imaginary[stride + at];
        for (int at = 0; at < chunks * HL_ROW_LANES; at++)
            line[stride + at] += by_imaginary[at];
        for (int tooth = 0; tooth < knots->teeth && knots->tx_antennas > 1; tooth++) {
            teeth[tooth] = line[pilot->origin + tooth * HL_PILOT_SPACING];
            teeth[teeth_stride + tooth] = line[stride + pilot->origin + tooth * HL_PILOT_SPACING];
        }
    }
}

hl_smoothing_effect hl_smooth_with_echoes(hl_echo_filter *filter, hl_comb *knots,
                                          const hl_echoes *echoes, float noise, float signal,
                                          hl_csi *csi, const hl_executor *executor)
{
    int pilot_count = hl_min(csi->tx_antennas, 2);
    double noise_ratio = fmax(noise / signal, LEAST_NOISE_RATIO);
    correlate(filter, hl_path_prior_correlate(filter->prior, echoes, knots, noise, signal),
              csi->tx_antennas);
    for (int index = 0; index < pilot_count; index++)
        filter->pilots[index].origin = hl_comb_origin_halves(csi->tx_antennas, index) / 2;
    for (int shape = 0; shape < filter->layout.shape_count; shape++) {
        if (!hl_band_layout_repeats_teeth(&filter->layout, shape))
            factor(filter, filter->layout.shapes[shape].tooth_halves, noise_ratio);
        for (int index = 0; index < pilot_count; index++)
            solve(filter, &filter->pilots[index], shape);
    }
    filter->knots = knots;
    filter->csi = csi;
    hl_execute(executor, smooth_link, filter, knots->values.antennas);
    return measure_effect(&filter->pilots[pilot_count - 1], knots->teeth);
}
