#include "phy/estimation/estimator.h"

#include <stdlib.h>

#include "phy/estimation/band_filter.h"
#include "phy/estimation/echo_filter.h"

#define MIN_NOISE_RATIO 1e-6F /* caps the SNR at 60 dB, which single precision can still handle */
#define TINY_POWER 1e-20F
#define MIN_DOPPLER_HZ 12.0
#define KNOT_RADIANS 0.3 /* of Doppler phase between knots; interpolation then errs by -45 dB */
#define INTERFERENCE_RATIO 3.0F
#define ROUGH_NOISE_RATIO 0.1F

struct hl_estimator {
    hl_numerology numerology;
    const hl_smoothing_kernel_table *kernels;
    hl_comb passes, knots;
    hl_delay_profile profile;
    hl_band_filter *band_filter, *rough_filter;
    int rough_tx_antennas; /* that the rough filter was designed for */
    hl_echo_filter *echo_filter;
    const hl_echoes *echoes; /* may be NULL */
    const hl_executor *executor;
};

hl_estimator *hl_estimator_create(const hl_numerology *numerology, int rx_antennas, int max_symbols,
                                  hl_isa isa)
{
    hl_estimator *estimator = hl_allocate(1, sizeof *estimator);
    if (!estimator)
        return NULL;
    estimator->numerology = *numerology;
    estimator->kernels = HL_SELECT_KERNELS(hl_smoothing_kernels, isa);
    estimator->band_filter = hl_band_filter_create(numerology, estimator->kernels);
    estimator->rough_filter = hl_band_filter_create(numerology, estimator->kernels);
    estimator->echo_filter = hl_echo_filter_create(numerology, estimator->kernels);
    if (!estimator->band_filter || !estimator->rough_filter || !estimator->echo_filter ||
        !hl_comb_init(&estimator->passes, numerology, rx_antennas, max_symbols / HL_PILOT_PLACES) ||
        !hl_comb_init(&estimator->knots, numerology, rx_antennas, max_symbols) ||
        !hl_delay_profile_init(&estimator->profile, estimator->passes.teeth)) {
        hl_estimator_destroy(estimator);
        return NULL;
    }
    return estimator;
}

void hl_estimator_destroy(hl_estimator *estimator)
{
    if (!estimator)
        return;
    hl_band_filter_destroy(estimator->band_filter);
    hl_band_filter_destroy(estimator->rough_filter);
    hl_echo_filter_destroy(estimator->echo_filter);
    hl_comb_release(&estimator->passes);
    hl_comb_release(&estimator->knots);
    hl_delay_profile_release(&estimator->profile);
    free(estimator);
}

void hl_estimator_spread_over(hl_estimator *estimator, const hl_executor *executor)
{
    estimator->executor = executor;
}

void hl_estimator_follow_echoes(hl_estimator *estimator, const hl_echoes *echoes)
{
    estimator->echoes = echoes;
}

static bool has_long_echoes(const hl_estimator *estimator)
{
    return estimator->echoes && estimator->echoes->are_long;
}

static hl_smoothing_effect smooth_in_frequency(hl_estimator *estimator, float knot_noise,
                                               float signal, hl_csi *csi,
                                               const hl_executor *executor)
{
    if (has_long_echoes(estimator))
        return hl_smooth_with_echoes(estimator->echo_filter, &estimator->knots, estimator->echoes,
                                     knot_noise, signal, csi, executor);
    hl_delay_profile_measure(&estimator->profile, &estimator->knots,
                             estimator->knots.values.antennas > 4 ? 1 : 2);
    hl_delay_window window = hl_delay_profile_window(
        &estimator->profile, fmaxf(knot_noise, hl_delay_profile_floor(&estimator->profile)));
    hl_smoothing_effect effect = hl_band_filter_design(estimator->band_filter, &estimator->knots,
                                                       window, knot_noise / signal);
    hl_band_filter_apply(estimator->band_filter, &estimator->knots, csi, executor);
    return effect;
}

/* What the smoothed channel leaves unexplained on one antenna's pilots, as mean powers. */
typedef struct {
    float by_column[HL_MAX_COLUMNS];
    float in_pairs; /* with a lone antenna: on the difference of each pair, halved */
} pilot_residuals;

/* The comb of a lone antenna holds only the difference of each pair, so this reads the grid. */
static void measure_pair_residuals(const hl_numerology *numerology, const hl_grid *received,
                                   const hl_csi *csi, int symbols, int rx,
                                   pilot_residuals *residuals)
{
    float in_pairs = 0;
    for (int symbol = 0; symbol < symbols; symbol++) {
        float fraction = 0;
        int knot = hl_csi_knot(csi, symbol, &fraction);
        const float *heard = hl_grid_line(received, rx, symbol);
        const float *before = hl_grid_line(&csi->knots, rx, knot);
        const float *after = hl_grid_line(&csi->knots, rx, knot + 1);
        for (int column = 0; column < numerology->columns; column++) {
            float sent = hl_pilot_value(1, symbol, column, 0);
            float errors[2][2];
#pragma GCC unroll 4
            for (int i = 0; i < 4; i++) {
                int at = i / 2 * received->stride + column * HL_RB_SUBCARRIERS +
                         hl_pilot_place(symbol) + i % 2;
                float gain = before[at] + fraction * (after[at] - before[at]);
                errors[i % 2][i / 2] = heard[at] - (i % 2 ? -sent : sent) * gain;
            }
            float complex first = hl_complex(errors[0][0], errors[0][1]);
            float complex second = hl_complex(errors[1][0], errors[1][1]);
            residuals->by_column[column] += hl_power_of(first) + hl_power_of(second);
            in_pairs += hl_power_of(first - second);
        }
    }
    for (int column = 0; column < numerology->columns; column++)
        residuals->by_column[column] /= (float)(2 * symbols);
    residuals->in_pairs = in_pairs / (float)(2 * symbols * numerology->columns);
}

/* The combs are a sixth of the size of the grid and of the estimate, and stay in cache. */
static void measure_comb_residuals(const hl_estimator *estimator, const hl_csi *csi, int rx,
                                   pilot_residuals *residuals)
{
    const hl_comb *passes = &estimator->passes;
    float by_tooth[HL_MAX_TEETH] = {0};
    hl_comb_add_errors(estimator->kernels, passes, &estimator->knots, csi, rx, by_tooth);
    float scale = 1 / (hl_comb_noise_share(csi->tx_antennas) *
                       (float)(HL_PILOT_PLACES * passes->count * csi->tx_antennas));
    for (int tooth = 0; tooth < passes->teeth; tooth++)
        residuals->by_column[tooth / HL_PILOT_PLACES] += scale * by_tooth[tooth];
}

static float mean_below(const float *values, int count, float limit)
{
    float sum = 0;
    int taken = 0;
    for (int i = 0; i < count; i++)
        if (values[i] <= limit) {
            sum += values[i];
            taken++;
        }
    return taken ? sum / (float)taken : limit;
}

/* Sets the noise weights, and returns the mean noise power on a subcarrier. */
static float weigh_noise(const hl_estimator *estimator, const hl_grid *received, int symbols,
                         hl_smoothing_effect effect, float signal, hl_csi *csi)
{
    const hl_numerology *numerology = &estimator->numerology;
    /* The estimate follows the noise a little, which hides that much of it from the residuals. */
    float hidden = fminf(2 * effect.self_weight - effect.noise_gain, 0.8F);
    float visible = 1 - (csi->tx_antennas == 1 ? hidden / 2 : hidden);
    float with_estimate_error = 1 + effect.noise_gain * hl_comb_noise_share(csi->tx_antennas);
    float least = MIN_NOISE_RATIO * signal + TINY_POWER;

    float total = 0;
    float total_in_pairs = 0;
    for (int rx = 0; rx < csi->rx_antennas; rx++) {
        pilot_residuals residuals = {0};
        if (csi->tx_antennas == 1)
            measure_pair_residuals(numerology, received, csi, symbols, rx, &residuals);
        else
            measure_comb_residuals(estimator, csi, rx, &residuals);
        float usual = INFINITY;
        for (int round = 0; round < 3; round++)
            usual =
                mean_below(residuals.by_column, numerology->columns, INTERFERENCE_RATIO * usual);
        /* A resource block with an interferer in it gets its own, higher noise power. */
        for (int column = 0; column < numerology->columns; column++) {
            float own = residuals.by_column[column];
            float noise = (own > INTERFERENCE_RATIO * usual ? own : usual) / visible;
            csi->noise_weight[rx][column] = 1 / (noise * with_estimate_error + least);
        }
        total += usual / visible + least;
        total_in_pairs += residuals.in_pairs / (1 - hidden) + least;
    }
    csi->paired_weight_gain = csi->tx_antennas == 1 ? fmaxf(total / total_in_pairs, 1) : 1;
    return total / (float)csi->rx_antennas;
}

/* A CFO rotates both halves of the band alike; a clock error rotates them in opposite senses. */
static void measure_drift(const hl_estimator *estimator, hl_lag_sums lag, float signal, float noise,
                          hl_channel_report *report)
{
    const hl_comb *passes = &estimator->passes;
    const hl_numerology *numerology = &estimator->numerology;
    double products = (passes->count - 1) * passes->values.antennas * passes->teeth / 2.0;
    double ratio = noise / signal;
    double coherence = fmin((cabsf(lag.product[0]) + cabsf(lag.product[1])) / signal, 1);
    /* Fading turns the phase too, and few of its paths are independent. */
    double variance = passes->count < 2 ? INFINITY
                                        : (2 * ratio + ratio * ratio) / (2 * products) +
                                              (1 - coherence * coherence) / 8 + 1e-6;

    double radians_per_subcarrier = HL_TWO_PI * hl_pilot_period(passes->tx_antennas) *
                                    numerology->symbol_samples / numerology->fft_size;
    double radians_per_clock_error = -radians_per_subcarrier * numerology->subcarriers / 2;
    double apart = carg((double complex)lag.product[1] * conjf(lag.product[0]));
    double together = cargf(lag.product[0]) + apart / 2;
    report->cfo_subcarriers =
        (hl_residual){together / radians_per_subcarrier,
                      variance / (2 * radians_per_subcarrier * radians_per_subcarrier)};
    report->clock_error =
        (hl_residual){apart / radians_per_clock_error,
                      2 * variance / (radians_per_clock_error * radians_per_clock_error)};
}

hl_channel_report hl_estimate_channel(hl_estimator *estimator, const hl_grid *received,
                                      int tx_antennas, int symbols, hl_csi *csi)
{
    const hl_numerology *numerology = &estimator->numerology;
    hl_comb *passes = &estimator->passes;
    /* One subframe is done before another worker would have woken. */
    const hl_executor *executor = symbols > HL_SUBFRAME_SYMBOLS ? estimator->executor : NULL;
    hl_comb_extract(passes, received, tx_antennas, symbols, executor);
    hl_lag_sums same = hl_comb_compare(estimator->kernels, passes, 0);
    hl_lag_sums next = hl_comb_compare(estimator->kernels, passes, 1);
    float power = crealf(same.product[0] + same.product[1]) + TINY_POWER;

    /* Leakage inflates the delay profile's floor, and fading the difference between passes, so the
     * lower of these two noise estimates is the better. */
    hl_delay_profile_measure(&estimator->profile, passes,
                             hl_clamp(8 / passes->values.antennas, 1, passes->count));
    float noise = hl_delay_profile_floor(&estimator->profile);
    if (passes->count > 1)
        noise = fminf(noise, next.difference / 2);
    /* Long echoes can leave the comb no quiet delay, but the preamble has some. */
    if (has_long_echoes(estimator))
        noise = fminf(noise, 2 * estimator->echoes->noise_ratio * power);
    noise = fmaxf(noise, 10 * MIN_NOISE_RATIO * power);
    float signal = fmaxf(power - noise, power / 20);

    double symbol_rate_hz = numerology->sample_rate_hz / numerology->symbol_samples;
    double doppler_turns = hl_comb_doppler(estimator->kernels, passes, signal, noise);
    double design_turns = 1.3 * doppler_turns + MIN_DOPPLER_HZ / symbol_rate_hz;
    /* The straight lines may err more where noise is stronger, or an antenna has fewer pilots. */
    double tolerance = (1 + tx_antennas / 4.0) * pow(noise / signal, 0.25);
    double knot_radians = fmin(fmax(KNOT_RADIANS, tolerance), 1);
    int segments = (int)ceil(HL_TWO_PI * design_turns * (symbols - 1) / knot_radians);
    estimator->knots.count = hl_clamp(segments + 1, 2, symbols);
    hl_csi_shape(csi, tx_antennas, symbols, estimator->knots.count);

    /* Each filter leaves part of the noise to the other, but neither can undo the other's bias. */
    hl_smoothing_effect in_time = hl_smooth_in_time(estimator->kernels, passes, design_turns,
                                                    noise / signal / 4, &estimator->knots);
    float knot_noise = noise * in_time.noise_gain;
    hl_smoothing_effect across = smooth_in_frequency(estimator, knot_noise, signal, csi, executor);

    hl_smoothing_effect both = {in_time.self_weight * across.self_weight,
                                in_time.noise_gain * across.noise_gain};
    float subcarrier_noise = weigh_noise(estimator, received, symbols, both, signal, csi);
    noise = subcarrier_noise * hl_comb_noise_share(tx_antennas);
    signal = fmaxf(power - noise, power / 100);
    csi->error_power = noise * both.noise_gain;
    hl_channel_report report = {.snr_db = hl_power_to_db(signal / subcarrier_noise),
                                .gain_db = hl_power_to_db(signal),
                                .doppler_hz = doppler_turns * symbol_rate_hz};
    measure_drift(estimator, next, signal, noise, &report);
    return report;
}

void hl_estimate_roughly(hl_estimator *estimator, const hl_grid *received, int tx_antennas,
                         hl_csi *csi)
{
    hl_comb *pass = &estimator->passes;
    hl_comb_extract(pass, received, tx_antennas, hl_pilot_period(tx_antennas), NULL);
    hl_lag_sums same = hl_comb_compare(estimator->kernels, pass, 0);
    float noise = ROUGH_NOISE_RATIO * crealf(same.product[0] + same.product[1]) + TINY_POWER;
    if (estimator->rough_tx_antennas != tx_antennas)
        (void)hl_band_filter_design(estimator->rough_filter, pass, hl_usual_delay_window,
                                    ROUGH_NOISE_RATIO);
    estimator->rough_tx_antennas = tx_antennas;

    hl_csi_shape(csi, tx_antennas, 1, 2);
    csi->knots_per_symbol = 0; /* The first knot serves every symbol. */
    hl_band_filter_apply(estimator->rough_filter, pass, csi, NULL);
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int column = 0; column < estimator->numerology.columns; column++)
            csi->noise_weight[rx][column] = 1 / noise;
}
