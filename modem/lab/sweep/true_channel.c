#include "modem/lab/sweep/true_channel.h"

#include <string.h>

#include "phy/channel/noise.h"

#define KNOT_RADIANS 0.15 /* of Doppler between knots: straight lines then err by -55 dB */

bool hl_true_channel_init(hl_true_channel *channel, const hl_scenario *scenario)
{
    const hl_link_plan *link = &scenario->link;
    *channel = (hl_true_channel){.scenario = scenario,
                                 .fading = hl_fading_create(&scenario->fading, NULL),
                                 .seed = scenario->fading.seed};
    if (!channel->fading)
        return false;
    channel->response = hl_channel_response_create(hl_fading_shape_of(channel->fading),
                                                   &link->numerology, scenario->fading.isa);
    return channel->response && hl_csi_init(&channel->csi, &link->numerology, link->rx_antennas,
                                            scenario->burst_symbols);
}

void hl_true_channel_release(hl_true_channel *channel)
{
    hl_csi_release(&channel->csi);
    hl_channel_response_destroy(channel->response);
    hl_fading_destroy(channel->fading);
}

void hl_true_channel_begin(hl_true_channel *channel, uint64_t seed, double time_s, bool exact)
{
    const hl_scenario *scenario = channel->scenario;
    const hl_numerology *numerology = &scenario->link.numerology;
    if (seed != channel->seed)
        hl_fading_reseed(channel->fading, seed);
    channel->seed = seed;
    channel->time_s = time_s;
    memset(channel->knot_ready, 0, sizeof channel->knot_ready);

    int symbols = scenario->burst_symbols;
    double burst_s = symbols * numerology->symbol_samples / numerology->sample_rate_hz;
    double segments = ceil(HL_TWO_PI * scenario->doppler_hz * burst_s / KNOT_RADIANS);
    hl_csi_shape(&channel->csi, scenario->link.tx_antennas, symbols,
                 exact || scenario->fades_independently
                     ? symbols
                     : (int)fmin(fmax(segments + 1, 2), symbols));
    if (scenario->doppler_hz == 0 && !scenario->fades_independently)
        channel->csi.knots_per_symbol = 0;
}

static void draw_independent_gains(hl_true_channel *channel, int knot)
{
    const hl_grid *knots = &channel->csi.knots;
    hl_noise gains = {channel->seed, 1, channel->scenario->fading.isa};
    for (int link = 0; link < channel->csi.rx_antennas * channel->csi.tx_antennas; link++) {
        float *re = hl_grid_line(knots, link, knot);
        memset(re, 0, sizeof(float[2]) * (size_t)knots->stride);
        hl_noise_add_planar(&gains, (uint64_t)(re - knots->values), re, re + knots->stride,
                            channel->scenario->link.numerology.subcarriers);
    }
}

static void fill_knot(hl_true_channel *channel, int knot)
{
    if (channel->knot_ready[knot])
        return;
    channel->knot_ready[knot] = true;
    if (channel->scenario->fades_independently) {
        draw_independent_gains(channel, knot);
        return;
    }
    const hl_numerology *numerology = &channel->scenario->link.numerology;
    const hl_csi *csi = &channel->csi;
    double symbol = knot ? knot / (double)csi->knots_per_symbol : 0;
    double sample = symbol * numerology->symbol_samples + numerology->prefix_samples +
                    (numerology->fft_size - 1) / 2.0;
    /* A pair's gain is that at mid-symbol. What the canceller leaves is that at mid-transform. */
    if (channel->scenario->ici_cancel)
        sample -= channel->scenario->backoff_samples;
    hl_tap_gains gains;
    hl_fading_gains(channel->fading, channel->time_s + sample / numerology->sample_rate_hz, &gains);
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int tx = 0; tx < csi->tx_antennas; tx++) {
            float *re = hl_grid_line(&csi->knots, hl_csi_link(csi, rx, tx), knot);
            hl_channel_response_of(channel->response, &gains, rx, tx, re, re + csi->knots.stride);
        }
}

void hl_true_channel_need(hl_true_channel *channel, hl_symbol_span span)
{
    for (int symbol = span.from; symbol < span.to; symbol++) {
        float fraction = 0;
        int knot = hl_csi_knot(&channel->csi, symbol, &fraction);
        fill_knot(channel, knot);
        if (fraction > 0)
            fill_knot(channel, knot + 1);
    }
}

void hl_true_channel_apply(const hl_true_channel *channel, const hl_grid *sent, hl_row row, int rx,
                           float *re, float *im)
{
    enum { WIDTH = HL_RB_SUBCARRIERS + 2 }; /* whole vectors; a grid's lines are padded */
    const hl_csi *csi = &channel->csi;
    float fraction = 0;
    int knot = hl_csi_knot(csi, row.symbol, &fraction);
    int first = row.column * HL_RB_SUBCARRIERS;
    int stride = sent->stride;
    float sum_re[WIDTH] = {0};
    float sum_im[WIDTH] = {0};
    for (int tx = 0; tx < sent->antennas; tx++) {
        const float *early = hl_grid_line(&csi->knots, hl_csi_link(csi, rx, tx), knot) + first;
        const float *late = hl_grid_line(&csi->knots, hl_csi_link(csi, rx, tx), knot + 1) + first;
        const float *value = hl_grid_line(sent, tx, row.symbol) + first;
        for (int i = 0; i < WIDTH; i++) {
            float gain_re = early[i] + fraction * (late[i] - early[i]);
            float gain_im = early[stride + i] + fraction * (late[stride + i] - early[stride + i]);
            sum_re[i] += gain_re * value[i] - gain_im * value[stride + i];
            sum_im[i] += gain_re * value[stride + i] + gain_im * value[i];
        }
    }
    memcpy(re, sum_re, sizeof(float[HL_RB_SUBCARRIERS]));
    memcpy(im, sum_im, sizeof(float[HL_RB_SUBCARRIERS]));
}
