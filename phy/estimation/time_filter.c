#include "phy/estimation/time_filter.h"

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
    hl_wiener wiener;
    double width_turns;
    int period, tx_antennas;
} time_design;

/* Column 3 * group + place gets the weights for a knot `time` symbols after the first tap's pass.
 */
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
    hl_wiener_solve(&design->wiener, weights);
}

static hl_smoothing_effect measure_effect(const time_design *design, int passes)
{
    int taps = design->wiener.taps;
    double weights[MAX_TAPS][HL_WIENER_MAX_TAPS] = {{0}};
    for (int tap = 0; tap < taps; tap++)
        for (int at = 0; at < taps; at++)
            weights[tap][at] =
                hl_flat_correlation(design->width_turns, (tap - at) * design->period);
    hl_wiener_solve(&design->wiener, weights);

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

static void smooth_knot(const hl_smoothing_kernel_table *kernels, const time_design *design,
                        const hl_comb *passes, double time, int knot, hl_comb *knots)
{
    int taps = design->wiener.taps;
    int first = hl_clamp((int)lround(time / design->period - taps / 2.0), 0, passes->count - taps);
    double weights[MAX_TAPS][HL_WIENER_MAX_TAPS];
    solve_weights(design, time - first * design->period, weights);

    float cycles[GROUPS][MAX_TAPS][HL_COMB_CYCLE];
    for (int group = 0; group < GROUPS; group++)
        for (int tap = 0; tap < taps; tap++)
            for (int tooth = 0; tooth < HL_COMB_CYCLE; tooth += HL_PILOT_PLACES)
                for (int place = 0; place < HL_PILOT_PLACES; place++)
                    cycles[group][tap][tooth + place] =
                        (float)weights[tap][group * HL_PILOT_PLACES + place];

    const hl_grid *values = &passes->values;
    for (int link = 0; link < values->antennas; link++)
        kernels->smooth_time(hl_grid_line(&knots->values, link, knot),
                             hl_grid_line(values, link, first),
                             hl_grid_line(values, 0, 1) - values->values, values->stride,
                             cycles[link % passes->tx_antennas / 2], taps);
}

hl_smoothing_effect hl_smooth_in_time(const hl_smoothing_kernel_table *kernels,
                                      const hl_comb *passes, double doppler_turns,
                                      double noise_ratio, hl_comb *knots)
{
    time_design design = {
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
        smooth_knot(kernels, &design, passes, last_symbol * knot / (knots->count - 1), knot, knots);
    return measure_effect(&design, passes->count);
}
