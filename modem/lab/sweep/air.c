#include "modem/lab/sweep/air.h"

#include <stdlib.h>
#include <string.h>

#include "harq/ici_canceller.h"
#include "modem/lab/sweep/flaws.h"
#include "modem/lab/sweep/waveform.h"
#include "phy/base/random.h"
#include "phy/channel/noise.h"
#include "phy/estimation/estimator.h"
#include "phy/estimation/symbol_repair.h"

/* A burst's random streams. */
enum { NOISE_ON_DATA, NOISE_ON_PILOTS, OTHER_BLOCKS, FLAWS, INDEPENDENT_GAINS };

#define LEAST_NOISE 1e-12F

typedef struct {
    bool ready;
    hl_csi csi;
    hl_channel_report report;
} estimate;

struct hl_air {
    const hl_scenario *scenario;
    hl_true_channel channel;
    hl_waveform *waveform;
    hl_flaws *flaws;
    hl_estimator *estimator;
    hl_ici_canceller *ici_canceller;
    hl_echoes echoes;
    hl_symbol_repair repair; /* stays empty without flaws */
    hl_grid sent, heard, silence;
    estimate estimates[2]; /* with plain data, and with pairs, which leak less into the pilots */
    hl_row_loads loads[HL_MAX_SWEEP_SYMBOLS];

    uint64_t noise_seed;
    bool by_samples;
    float noise_power;
    float interference_power; /* between subcarriers; the frequency domain adds it as noise */
};

hl_air *hl_air_create(const hl_scenario *scenario)
{
    hl_air *air = hl_allocate(1, sizeof *air);
    if (!air)
        return NULL;
    const hl_link_plan *link = &scenario->link;
    const hl_numerology *numerology = &link->numerology;
    int symbols = scenario->burst_symbols;
    air->scenario = scenario;
    air->estimator =
        hl_estimator_create(numerology, link->rx_antennas, symbols, scenario->fading.isa);
    air->flaws = hl_flaws_create(scenario);
    air->ici_canceller = hl_ici_canceller_create(numerology, scenario->fading.isa);
    if (air->estimator && air->flaws && air->ici_canceller &&
        hl_true_channel_init(&air->channel, scenario) &&
        hl_grid_init(&air->sent, numerology, link->tx_antennas, symbols) &&
        hl_grid_init(&air->heard, numerology, link->rx_antennas, symbols) &&
        hl_grid_init(&air->silence, numerology, link->rx_antennas, symbols) &&
        hl_csi_init(&air->estimates[0].csi, numerology, link->rx_antennas, symbols) &&
        hl_csi_init(&air->estimates[1].csi, numerology, link->rx_antennas, symbols))
        air->waveform = hl_waveform_create(&air->channel);
    if (air->waveform)
        return air;
    hl_air_destroy(air);
    return NULL;
}

void hl_air_destroy(hl_air *air)
{
    if (!air)
        return;
    hl_waveform_destroy(air->waveform);
    hl_flaws_destroy(air->flaws);
    hl_true_channel_release(&air->channel);
    hl_estimator_destroy(air->estimator);
    free(air->ici_canceller);
    hl_grid_release(&air->sent);
    hl_grid_release(&air->heard);
    hl_grid_release(&air->silence);
    hl_csi_release(&air->estimates[0].csi);
    hl_csi_release(&air->estimates[1].csi);
    free(air);
}

/* A sweep sends no preamble, so the estimator is told the paths that one would show. */
static void tell_echoes(hl_air *air, double time_s)
{
    const hl_fading_shape *shape = hl_fading_shape_of(air->channel.fading);
    if (shape->delay_s[shape->taps - 1] <= HL_LONG_ECHO_S)
        return;
    hl_tap_gains gains;
    hl_fading_gains(air->channel.fading, time_s, &gains);
    air->echoes = (hl_echoes){
        .are_long = true,
        .noise_ratio = air->scenario->long_echoes
                           ? 1
                           : air->noise_power + (float)hl_scenario_interference(air->scenario)};
    for (int tap = 0; tap < shape->taps; tap++) {
        double power = LEAST_NOISE;
        for (int rx = 0; rx < shape->receivers; rx++)
            for (int tx = 0; tx < shape->transmitters; tx++)
                power += hl_power_of(gains.gain[tap][rx][tx]);
        hl_echoes_add_path(&air->echoes, shape->delay_s[tap] * HL_SUBCARRIER_SPACING_HZ, power);
    }
    hl_estimator_follow_echoes(air->estimator, &air->echoes);
}

void hl_air_begin(hl_air *air, const hl_burst_draw *draw)
{
    air->noise_seed = draw->noise_seed;
    air->by_samples = hl_scenario_needs_samples(air->scenario, draw->snr_db);
    air->noise_power = (float)hl_db_to_power(-draw->snr_db);
    air->interference_power = air->by_samples ? 0 : (float)hl_scenario_interference(air->scenario);
    air->estimates[0].ready = air->estimates[1].ready = false;
    uint64_t channel_seed = air->scenario->fades_independently
                                ? hl_seed_derive(draw->noise_seed, INDEPENDENT_GAINS)
                                : draw->channel_seed;
    hl_true_channel_begin(&air->channel, channel_seed, draw->time_s, air->by_samples);
    tell_echoes(air, draw->time_s);
}

static hl_symbol_span whole_burst(const hl_air *air)
{
    return (hl_symbol_span){0, air->scenario->burst_symbols};
}

static hl_noise noise_of(const hl_air *air, int stream, float power)
{
    return (hl_noise){hl_seed_derive(air->noise_seed, (uint64_t)stream), power,
                      air->scenario->fading.isa};
}

/* The noise depends only on the grid position, so every scheme and domain meets the same. */
static void add_noise(hl_air *air, const hl_noise *noise, int symbol, int first, int count)
{
    for (int rx = 0; rx < air->heard.antennas; rx++) {
        float *re = hl_grid_line(&air->heard, rx, symbol) + first;
        hl_noise_add_planar(noise, (uint64_t)(re - air->heard.values), re, re + air->heard.stride,
                            count);
    }
}

static void hear_pilots_of(hl_air *air, const hl_noise *noise, int symbol)
{
    const hl_csi *truth = &air->channel.csi;
    int columns = air->scenario->link.numerology.columns;
    int stride = air->heard.stride;
    int place = hl_pilot_place(symbol);
    float fraction = 0;
    int knot = hl_csi_knot(truth, symbol, &fraction);
    float values[HL_MAX_COLUMNS];
    for (int column = 0; column < columns; column++)
        values[column] = hl_pilot_value(truth->tx_antennas, symbol, column, 0);
    for (int rx = 0; rx < truth->rx_antennas; rx++)
        for (int pilot = 0; pilot < 2; pilot++) {
            float noise_re[HL_MAX_COLUMNS] = {0};
            float noise_im[HL_MAX_COLUMNS] = {0};
            int first_noise = ((symbol * HL_MAX_ANTENNAS + rx) * 2 + pilot) * HL_MAX_COLUMNS;
            hl_noise_add_planar(noise, (uint64_t)first_noise, noise_re, noise_im, columns);
            int tx = hl_pilot_antenna(truth->tx_antennas, symbol, pilot);
            float sign = tx >= truth->tx_antennas ? 0 : pilot ? -1 : 1;
            int link = hl_csi_link(truth, rx, hl_min(tx, truth->tx_antennas - 1));
            const float *early = hl_grid_line(&truth->knots, link, knot);
            const float *late = hl_grid_line(&truth->knots, link, knot + 1);
            float *heard = hl_grid_line(&air->heard, rx, symbol);
            for (int column = 0; column < columns; column++) {
                int re = column * HL_RB_SUBCARRIERS + place + pilot;
                int im = re + stride;
                float sent = sign * values[column];
                heard[re] =
                    noise_re[column] + sent * (early[re] + fraction * (late[re] - early[re]));
                heard[im] =
                    noise_im[column] + sent * (early[im] + fraction * (late[im] - early[im]));
            }
        }
}

static void hear_pilots(hl_air *air)
{
    hl_noise noise = noise_of(air, NOISE_ON_PILOTS, air->noise_power + air->interference_power);
    hl_true_channel_need(&air->channel, whole_burst(air));
    for (int symbol = 0; symbol < air->scenario->burst_symbols; symbol++)
        hear_pilots_of(air, &noise, symbol);
}

static void hear_rows(hl_air *air, const hl_placement *placement, hl_symbol_span span)
{
    bool paired = placement->use == HL_USE_ANTIPODAL_PAIRS;
    hl_noise noise =
        noise_of(air, NOISE_ON_DATA, air->noise_power + (paired ? 0 : air->interference_power));
    hl_true_channel_need(&air->channel, span);
    for (int index = 0; index < placement->vectors * hl_rows_per_vector(placement->use); index++) {
        hl_row row = placement->rows[index];
        int first = row.column * HL_RB_SUBCARRIERS;
        for (int rx = 0; rx < air->heard.antennas; rx++) {
            float *re = hl_grid_line(&air->heard, rx, row.symbol) + first;
            hl_true_channel_apply(&air->channel, &air->sent, row, rx, re, re + air->heard.stride);
        }
        add_noise(air, &noise, row.symbol, first, HL_RB_SUBCARRIERS);
    }
}

static void load_other_blocks(hl_air *air, const hl_modulator *modulator, bool paired,
                              hl_symbol_span span)
{
    hl_waveform_load(air->waveform, modulator, hl_seed_derive(air->noise_seed, OTHER_BLOCKS),
                     paired, span, &air->sent);
}

static void hear_samples(hl_air *air, hl_symbol_span span, bool paired)
{
    hl_noise noise = noise_of(air, NOISE_ON_DATA, air->noise_power);
    float complex *const *samples = hl_waveform_carry(air->waveform, span, &air->sent);
    const hl_scenario *scenario = air->scenario;
    const float *blanked_shares =
        hl_scenario_has_flaws(scenario)
            ? hl_flaws_apply(air->flaws, hl_seed_derive(air->noise_seed, FLAWS), air->noise_power,
                             paired, samples)
            : NULL;
    hl_waveform_demodulate(air->waveform, span, &air->heard);
    for (int symbol = span.from; !blanked_shares && symbol < span.to; symbol++)
        add_noise(air, &noise, symbol, 0, scenario->link.numerology.subcarriers);
    if (blanked_shares && scenario->csi == HL_CSI_ESTIMATED)
        hl_symbol_repair_grid(&air->repair, &scenario->link.numerology, air->sent.antennas,
                              scenario->burst_symbols, blanked_shares, &air->heard);
}

static void estimate_from_heard(hl_air *air, estimate *result)
{
    hl_channel_report report = hl_estimate_channel(air->estimator, &air->heard, air->sent.antennas,
                                                   air->scenario->burst_symbols, &result->csi);
    hl_symbol_repair_weigh(&air->repair, &report, &result->csi);
    result->report = report;
}

static hl_hearing with_estimate(const hl_air *air, const estimate *known)
{
    return (hl_hearing){{&air->heard, &known->csi}, known->report.doppler_hz};
}

/* Estimates once for all schemes: a block's own symbols barely matter to the pilots. */
static const estimate *shared_estimate(hl_air *air, const hl_modulator *modulator, bool paired)
{
    estimate *shared = &air->estimates[paired && air->by_samples];
    if (shared->ready)
        return shared;
    if (air->by_samples) {
        load_other_blocks(air, modulator, paired, whole_burst(air));
        hear_samples(air, whole_burst(air), paired);
    } else {
        hear_pilots(air);
    }
    estimate_from_heard(air, shared);
    shared->ready = true;
    return shared;
}

static hl_hearing with_truth(hl_air *air, hl_symbol_span span, float noise, float noise_in_pairs)
{
    hl_csi *csi = &air->channel.csi;
    hl_true_channel_need(&air->channel, span);
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int column = 0; column < HL_MAX_COLUMNS; column++)
            csi->noise_weight[rx][column] = 1 / (noise + LEAST_NOISE);
    csi->paired_weight_gain = (noise + LEAST_NOISE) / (noise_in_pairs + LEAST_NOISE);
    return (hl_hearing){{&air->heard, csi}, air->scenario->doppler_hz};
}

static hl_hearing with_truth_in_theory(hl_air *air, hl_symbol_span span)
{
    return with_truth(air, span, air->noise_power + air->interference_power, air->noise_power);
}

/* Counts as noise all that a one-tap channel does not explain, including ICI and long echoes. */
static hl_hearing with_truth_as_heard(hl_air *air, hl_symbol_span span)
{
    const hl_numerology *numerology = &air->scenario->link.numerology;
    float sum = 0;
    float sum_in_pairs = 0;
    float *weights = air->repair.weights;
    hl_true_channel_need(&air->channel, span);
    for (int symbol = span.from; symbol < span.to; symbol++) {
        float own = 0;
        for (int column = 0; column < numerology->columns; column++)
            for (int rx = 0; rx < air->heard.antennas; rx++) {
                float re[HL_RB_SUBCARRIERS];
                float im[HL_RB_SUBCARRIERS];
                hl_row row = {.symbol = (uint8_t)symbol, .column = (uint8_t)column};
                hl_true_channel_apply(&air->channel, &air->sent, row, rx, re, im);
                for (int i = 0, at = column * HL_RB_SUBCARRIERS; i < HL_RB_SUBCARRIERS; i += 2) {
                    float complex first =
                        hl_grid_get(&air->heard, rx, symbol, at + i) - hl_complex(re[i], im[i]);
                    float complex second = hl_grid_get(&air->heard, rx, symbol, at + i + 1) -
                                           hl_complex(re[i + 1], im[i + 1]);
                    own += hl_power_of(first) + hl_power_of(second);
                    sum_in_pairs += hl_power_of(first - second);
                }
            }
        sum += own;
        weights[symbol] = 1 / (own + LEAST_NOISE);
    }
    for (int symbol = span.from; symbol < span.to; symbol++)
        weights[symbol] *= (sum + LEAST_NOISE) / (float)(span.to - span.from);
    /* Pulses give each symbol a noise power of its own. */
    air->channel.csi.symbol_weights = air->scenario->pulses.duty > 0 ? weights : NULL;
    float count = (float)((span.to - span.from) * numerology->subcarriers * air->heard.antennas);
    return with_truth(air, span, sum / count, sum_in_pairs / count);
}

static hl_symbol_span span_of(const hl_placement *placement)
{
    hl_symbol_span span = {HL_MAX_SWEEP_SYMBOLS, 0};
    for (int index = 0; index < placement->vectors * hl_rows_per_vector(placement->use); index++) {
        span.from = hl_min(span.from, placement->rows[index].symbol);
        span.to = hl_max(span.to, placement->rows[index].symbol + 1);
    }
    return span;
}

/* This and the next take the whole burst in `heard`, as the live receiver does. */
static hl_hearing with_own_estimate(hl_air *air)
{
    estimate *own = &air->estimates[0];
    own->ready = false;
    estimate_from_heard(air, own);
    return with_estimate(air, own);
}

static hl_hearing cancel_interference(hl_air *air, hl_symbol_span block_span, bool paired)
{
    const hl_scenario *scenario = air->scenario;
    bool ideal = scenario->csi == HL_CSI_IDEAL;
    hl_hearing first = ideal ? with_truth_as_heard(air, whole_burst(air)) : with_own_estimate(air);
    memset(air->loads,
           scenario->link.formats[0].mcs.bits_per_symbol | (paired ? HL_LOAD_PAIRED : 0),
           sizeof air->loads);
    hl_ici_cancel(air->ici_canceller, &air->heard, first.reception.csi, scenario->backoff_samples,
                  air->loads, scenario->burst_symbols);
    return ideal ? with_truth_as_heard(air, block_span) : with_own_estimate(air);
}

static hl_hearing with_own_estimate_of_pairs(hl_air *air)
{
    const hl_scenario *scenario = air->scenario;
    hl_hearing first = with_own_estimate(air);
    if (!hl_pilot_leak_limits_pairs(air->sent.antennas, &air->estimates[0].report))
        return first;
    hl_ici_cancel(air->ici_canceller, &air->heard, first.reception.csi, scenario->backoff_samples,
                  NULL, scenario->burst_symbols);
    return with_own_estimate(air);
}

hl_hearing hl_air_send(hl_air *air, hl_modulator *modulator, const hl_layout *layout)
{
    return hl_air_send_symbols(air, modulator, hl_modulator_symbols(modulator, &layout->labelling),
                               layout);
}

hl_hearing hl_air_send_symbols(hl_air *air, const hl_modulator *modulator,
                               const hl_symbols *symbols, const hl_layout *layout)
{
    const hl_scenario *scenario = air->scenario;
    bool paired = layout->placement.use == HL_USE_ANTIPODAL_PAIRS;
    hl_symbol_span span = span_of(&layout->placement);
    bool pilots_may_leak =
        paired && air->by_samples && air->sent.antennas == 2 && scenario->csi == HL_CSI_ESTIMATED;
    bool takes_whole_burst =
        scenario->ici_cancel || pilots_may_leak || hl_scenario_has_flaws(scenario);
    const estimate *known = scenario->csi == HL_CSI_IDEAL || takes_whole_burst
                                ? NULL
                                : shared_estimate(air, modulator, paired);
    if (!air->by_samples) {
        hl_modulator_put_symbols(modulator, symbols, layout, &air->sent);
        hear_rows(air, &layout->placement, span);
        return known ? with_estimate(air, known) : with_truth_in_theory(air, span);
    }
    hl_symbol_span on_air = {hl_max(span.from - scenario->long_echoes, 0), span.to};
    if (takes_whole_burst)
        on_air = whole_burst(air);
    load_other_blocks(air, modulator, paired, on_air);
    hl_modulator_put_symbols(modulator, symbols, layout, &air->sent);
    hear_samples(air, on_air, paired);
    if (scenario->ici_cancel)
        return cancel_interference(air, span, paired);
    if (takes_whole_burst && scenario->csi == HL_CSI_ESTIMATED)
        return paired ? with_own_estimate_of_pairs(air) : with_own_estimate(air);
    return known ? with_estimate(air, known) : with_truth_as_heard(air, span);
}

hl_hearing hl_air_sound(hl_air *air, const hl_modulator *modulator, int symbol)
{
    hl_hearing hearing = air->scenario->csi == HL_CSI_IDEAL
                             ? with_truth_in_theory(air, (hl_symbol_span){symbol, symbol + 1})
                             : with_estimate(air, shared_estimate(air, modulator, false));
    hearing.reception.grid = &air->silence;
    return hearing;
}
