#include "phy/estimation/time_filter.h"

#include <string.h>

enum { MAX_TAPS = 8, GROUPS = 2 }; /* antennas 3 and 4 are seen at other times than 1 and 2 */

hl_lag_sums hl_comb_compare(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                            int lag)
{
    const hl_grid *values = &passes->values;
    hl_lag_sums sums = {0};
    for (int pass = 0; pass + lag < passes->count; pass++)
        for (int link = 0; link < values->antennas; link++)
            kernels->compare(hl_grid_line(values, link, pass),
                             hl_grid_line(values, link, pass + lag), values->stride,
                             passes->teeth / 2, &sums);
    float scale = 1 / (float)(hl_max(passes->count - lag, 1) * values->antennas * passes->teeth);
    sums.product[0] *= scale;
    sums.product[1] *= scale;
    sums.difference *= scale;
    return sums;
}

/* The x for which J0(x) = 1 - loss, up to J0's first minimum. */
static double jakes_angle(double loss)
{
    loss = fmin(fmax(loss, 0), 1.4);
    return 2 * sqrt(loss) * (1 + loss / 8 + loss * loss / 12);
}

double hl_comb_doppler(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                       float signal, float noise)
{
    if (passes->count < 2)
        return 0;
    /*
     * Fast fading shows from one pass to the next, plainly above the noise. So does noise that was
     * underrated, which is why longer lags decide wherever they can.
     */
    float nearest = hl_comb_compare(kernels, passes, 1).difference / 2;
    double loss = (nearest - noise) / signal;
    bool is_fast = nearest > 1.6F * noise && (passes->count == 2 || loss > 0.2);
    double angle = is_fast ? jakes_angle(loss) : 0;

    /* Slow fading shows in how the difference grows with the lag, whatever the noise. */
    for (int lag = hl_min(passes->count * 2 / 3, MAX_TAPS); lag >= 2; lag /= 2) {
        double growth = (hl_comb_compare(kernels, passes, lag).difference / 2 - nearest) / signal;
        angle = fmax(angle, jakes_angle(growth) / sqrt(lag * lag - 1));
        if (growth < 0.4)
            break;
    }
    return angle / (HL_TWO_PI * hl_pilot_period(passes->tx_antennas));
}

typedef struct {
    const hl_smoothing_kernel_table *kernels;
    hl_wiener wiener;
    double width_turns;
    int period, tx_antennas;
} time_design;

/* Column 3 * group + place gets the weights for a knot `time` symbols after the first pass. */
static void solve_weights(const time_design *design, double time,
                          double weights[][HL_WIENER_MAX_TAPS])
{
    int groups = design->tx_antennas > 2 ? GROUPS : 1;
    for (int tap = 0; tap < design->wiener.taps; tap++)
        for (int column = 0; column < HL_WIENER_MAX_TAPS; column++) {
            int group = column / HL_PILOT_PLACES;
            int seen = tap * design->period +
                       hl_comb_symbol(design->tx_antennas, 2 * group, column % HL_PILOT_PLACES);
            weights[tap][column] =
                group < groups ? hl_flat_correlation(design->width_turns, time - seen) : 0;
        }
    design->kernels->solve(&design->wiener, weights);
}

static hl_smoothing_effect measure_effect(const time_design *design, int passes)
{
    int taps = design->wiener.taps;
    double weights[MAX_TAPS][HL_WIENER_MAX_TAPS] = {{0}};
    for (int tap = 0; tap < taps; tap++)
        for (int at = 0; at < taps; at++)
            weights[tap][at] =
                hl_flat_correlation(design->width_turns, (tap - at) * design->period);
    design->kernels->solve(&design->wiener, weights);

    hl_smoothing_effect effect = {0};
    for (int at = 0; at < taps; at++) {
        /* Away from the ends of a long burst, every pass is in the middle of its filter. */
        double share = (at == taps / 2 ? passes - taps + 1.0 : 1.0) / passes;
        effect.self_weight += (float)(share * weights[at][at]);
        for (int tap = 0; tap < taps; tap++)
            effect.noise_gain += (float)(share * weights[tap][at] * weights[tap][at]);
    }
    return effect;
}

static void set_place(float cycle[HL_COMB_CYCLE], int place, float weight)
{
    for (int tooth = place; tooth < HL_COMB_CYCLE; tooth += HL_PILOT_PLACES)
        cycle[tooth] = weight;
}

static void smooth_knot(const time_design *design, const hl_comb *passes, double time, int knot,
                        hl_comb *knots)
{
    int taps = design->wiener.taps;
    int first = hl_clamp((int)lround(time / design->period - taps / 2.0), 0, passes->count - taps);
    double weights[MAX_TAPS][HL_WIENER_MAX_TAPS];
    solve_weights(design, time - first * design->period, weights);

    float cycles[GROUPS][MAX_TAPS][HL_COMB_CYCLE];
    for (int group = 0; group < GROUPS; group++)
        for (int tap = 0; tap < taps; tap++)
            for (int place = 0; place < HL_PILOT_PLACES; place++)
                set_place(cycles[group][tap], place,
                          (float)weights[tap][group * HL_PILOT_PLACES + place]);

    const hl_grid *values = &passes->values;
    for (int link = 0; link < values->antennas; link++)
        design->kernels->smooth_time(hl_grid_line(&knots->values, link, knot),
                                     hl_grid_line(values, link, first),
                                     hl_grid_line(values, 0, 1) - values->values, values->stride,
                                     cycles[link % passes->tx_antennas / 2], taps);
}

hl_smoothing_effect hl_smooth_in_time(const hl_smoothing_kernel_table *kernels,
                                      const hl_comb *passes, double doppler_turns,
                                      double noise_ratio, hl_comb *knots)
{
    time_design design = {
        .kernels = kernels,
        .wiener.taps = hl_min(passes->count, MAX_TAPS),
        .width_turns = 2 * doppler_turns,
        .period = hl_pilot_period(passes->tx_antennas),
        .tx_antennas = passes->tx_antennas,
    };
    for (int row = 0; row < design.wiener.taps; row++)
        for (int column = 0; column <= row; column++)
            design.wiener.lower[row][column] =
                hl_flat_correlation(design.width_turns, (row - column) * design.period);
    hl_wiener_factor(&design.wiener, noise_ratio);

    knots->tx_antennas = passes->tx_antennas;
    knots->values.antennas = passes->values.antennas;
    double last_symbol = passes->count * design.period - 1;
    for (int knot = 0; knot < knots->count; knot++)
        smooth_knot(&design, passes, last_symbol * knot / (knots->count - 1), knot, knots);
    return measure_effect(&design, passes->count);
}

/* The weights that give a group's teeth at their own times in a pass. Returns how many knots. */
static int weigh_knots(const hl_csi *csi, int pass, int group, int *first_knot,
                       float cycles[MAX_TAPS][HL_COMB_CYCLE])
{
    int period = hl_pilot_period(csi->tx_antennas);
    float fraction = 0;
    *first_knot = hl_csi_knot(csi, pass * period, &fraction);
    int taps = hl_csi_knot(csi, (pass + 1) * period - 1, &fraction) + 2 - *first_knot;
    memset(cycles, 0, sizeof *cycles * (size_t)taps);
    for (int place = 0; place < HL_PILOT_PLACES; place++) {
        int symbol = pass * period + hl_comb_symbol(csi->tx_antennas, 2 * group, place);
        int tap = hl_csi_knot(csi, symbol, &fraction) - *first_knot;
        set_place(cycles[tap], place, 1 - fraction);
        set_place(cycles[tap + 1], place, fraction);
    }
    return taps;
}

void hl_comb_add_errors(const hl_smoothing_kernel_table *kernels, const hl_comb *passes,
                        const hl_comb *knots, const hl_csi *csi, int rx, float *by_tooth)
{
    const hl_grid *values = &knots->values;
    for (int pass = 0; pass < passes->count; pass++) {
        float cycles[MAX_TAPS][HL_COMB_CYCLE];
        int first_knot = 0;
        int taps = 0;
        for (int tx = 0; tx < csi->tx_antennas; tx++) {
            if (tx % 2 == 0)
                taps = weigh_knots(csi, pass, tx / 2, &first_knot, cycles);
            int link = hl_csi_link(csi, rx, tx);
            float expected[2 * HL_MAX_TEETH];
            kernels->smooth_time(expected, hl_grid_line(values, link, first_knot),
                                 hl_grid_line(values, 0, 1) - values->values, values->stride,
                                 cycles, taps);
            kernels->add_errors(by_tooth, expected, hl_grid_line(&passes->values, link, pass),
                                values->stride);
        }
    }
}
