#include "modem/lab/sweep/waveform.h"

#include <stdlib.h>

#include "phy/base/random.h"
#include "phy/channel/filter.h"
#include "phy/ofdm/ofdm.h"

enum { POOL_SETS = 2048, MAX_SYMBOL_SETS = HL_MAX_COLUMNS * HL_MAX_STREAMS };

struct hl_waveform {
    hl_symbols pool[POOL_SETS]; /* each symbol takes a run of these, from a random start */
    const hl_true_channel *channel;
    hl_ofdm *ofdm;
    hl_channel_filter *filter;
    hl_layout layout;
    float complex *samples;
    float complex *sent[HL_MAX_ANTENNAS], *heard[HL_MAX_ANTENNAS];
};

static void fill_pool(hl_waveform *waveform, int bits_per_symbol, uint64_t seed)
{
    hl_random random = {seed};
    int levels = 1 << bits_per_symbol / 2;
    float unit = hl_qam_unit(bits_per_symbol);
    for (int set = 0; set < POOL_SETS; set++)
        for (int lane = 0; lane < HL_ROW_LANES; lane++) {
            hl_symbols *symbols = &waveform->pool[set];
            symbols->re[lane] = unit * (float)(2 * hl_random_below(&random, levels) + 1 - levels);
            symbols->im[lane] = unit * (float)(2 * hl_random_below(&random, levels) + 1 - levels);
        }
}

hl_waveform *hl_waveform_create(const hl_true_channel *channel)
{
    hl_waveform *waveform = hl_allocate(1, sizeof *waveform);
    if (!waveform)
        return NULL;
    const hl_scenario *scenario = channel->scenario;
    const hl_link_plan *link = &scenario->link;
    hl_isa isa = scenario->fading.isa;
    int samples = scenario->burst_symbols * link->numerology.symbol_samples;
    waveform->channel = channel;
    waveform->ofdm = hl_ofdm_create(&link->numerology, isa);
    waveform->filter =
        hl_channel_filter_create(channel->fading, link->numerology.sample_rate_hz, isa);
    waveform->samples = hl_allocate((size_t)samples, sizeof(float complex[2 * HL_MAX_ANTENNAS]));
    if (!waveform->ofdm || !waveform->filter || !waveform->samples) {
        hl_waveform_destroy(waveform);
        return NULL;
    }
    hl_pattern plain = {0};
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        waveform->sent[antenna] = waveform->samples + antenna * samples;
        waveform->heard[antenna] = waveform->samples + (HL_MAX_ANTENNAS + antenna) * samples;
        plain.symbol[antenna] = (int8_t)(antenna < link->tx_antennas ? antenna + 1 : 0);
    }
    waveform->layout.maps[0] = hl_pattern_space_map(plain);
    fill_pool(waveform, link->formats[0].mcs.bits_per_symbol, scenario->fading.seed);
    return waveform;
}

void hl_waveform_destroy(hl_waveform *waveform)
{
    if (!waveform)
        return;
    hl_ofdm_destroy(waveform->ofdm);
    hl_channel_filter_destroy(waveform->filter);
    free(waveform->samples);
    free(waveform);
}

void hl_waveform_load(hl_waveform *waveform, const hl_modulator *modulator, uint64_t seed,
                      bool paired, hl_symbol_span span, hl_grid *sent)
{
    hl_layout *layout = &waveform->layout;
    int columns = waveform->channel->scenario->link.numerology.columns;
    hl_row_use use = paired ? HL_USE_ANTIPODAL_PAIRS : HL_USE_ONE_ROW;
    layout->placement = (hl_placement){.streams = sent->antennas,
                                       .vectors = columns / hl_rows_per_vector(use),
                                       .use = use,
                                       .rows = layout->rows,
                                       .maps = layout->maps};
    for (int symbol = span.from; symbol < span.to; symbol++) {
        for (int column = 0; column < columns; column++)
            layout->rows[column] = (hl_row){.symbol = (uint8_t)symbol, .column = (uint8_t)column};
        uint64_t start = hl_seed_derive(seed, (uint64_t)symbol) % (POOL_SETS - MAX_SYMBOL_SETS);
        hl_modulator_put_symbols(modulator, waveform->pool + start, layout, sent);
    }
}

float complex *const *hl_waveform_carry(hl_waveform *waveform, hl_symbol_span span, hl_grid *sent)
{
    const hl_scenario *scenario = waveform->channel->scenario;
    const hl_numerology *numerology = &scenario->link.numerology;
    int symbols = span.to - span.from;
    for (int symbol = span.from; symbol < span.to; symbol++)
        hl_grid_put_symbol_pilots(sent, numerology, symbol);
    hl_grid part = hl_grid_from(sent, span.from);
    hl_ofdm_modulate(waveform->ofdm, &part, symbols, waveform->sent, 0);

    hl_channel_burst burst = {
        .in_count = symbols * numerology->symbol_samples,
        .out_count = symbols * numerology->symbol_samples,
        .time_s = waveform->channel->time_s +
                  span.from * numerology->symbol_samples / numerology->sample_rate_hz,
    };
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        burst.in[antenna] = waveform->sent[antenna];
        burst.out[antenna] = waveform->heard[antenna];
    }
    hl_channel_filter_burst(waveform->filter, &burst);
    return waveform->heard;
}

void hl_waveform_demodulate(hl_waveform *waveform, hl_symbol_span span, hl_grid *heard)
{
    hl_symbol_timing timing = {.backoff_samples = waveform->channel->scenario->backoff_samples};
    hl_grid part = hl_grid_from(heard, span.from);
    hl_ofdm_demodulate(waveform->ofdm, (const float complex *const *)waveform->heard, &timing, 0,
                       span.to - span.from, &part);
}
