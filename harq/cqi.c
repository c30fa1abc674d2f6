#include "harq/cqi.h"

#include <string.h>

#include "harq/closed_loop.h"

#define MEAN_BURSTS 32.0
#define MAX_STEP_S 0.03  /* bursts further apart say nothing about each other */
#define FAST_RADIANS 1.2 /* magnitudes cannot track more Doppler phase than this a burst */

/* The squared cosine between the first two antennas' channels; 1 / rx_antennas by chance. */
static double alignment(const hl_csi *csi, int subcarrier)
{
    float complex product = 0;
    float powers[2] = {1e-20F, 1e-20F};
    for (int rx = 0; rx < csi->rx_antennas; rx++) {
        float complex first = hl_csi_gain(csi, rx, 0, 0, subcarrier);
        float complex second = hl_csi_gain(csi, rx, 1, 0, subcarrier);
        product += conjf(first) * second;
        powers[0] += hl_power_of(first);
        powers[1] += hl_power_of(second);
    }
    return hl_power_of(product) / ((double)powers[0] * powers[1]);
}

void hl_fading_meter_update(hl_fading_meter *meter, const hl_csi *csi, int columns, int symbols,
                            double time_s, double burst_doppler_hz)
{
    int sampled = hl_min(columns, HL_METERED_COLUMNS);
    int links = csi->rx_antennas * csi->tx_antennas;
    int symbol = hl_min(symbols, HL_SUBFRAME_SYMBOLS) - 1;
    double chance = 1.0 / csi->rx_antennas;
    double change = 0;
    double power = 1e-20;
    double correlation = 0;
    /* Only magnitudes can be compared, since each burst has a phase and a timing of its own. */
    for (int index = 0; index < sampled; index++) {
        int subcarrier = (index * columns / sampled) * HL_RB_SUBCARRIERS + HL_RB_SUBCARRIERS / 2;
        for (int link = 0; link < links; link++) {
            float magnitude = sqrtf(hl_power_of(hl_csi_gain(
                csi, link / csi->tx_antennas, link % csi->tx_antennas, symbol, subcarrier)));
            float step = magnitude - meter->magnitudes[index][link];
            meter->magnitudes[index][link] = magnitude;
            change += step * step - csi->error_power;
            power += magnitude * magnitude;
        }
        if (csi->tx_antennas > 1 && csi->rx_antennas > 1)
            correlation += (alignment(csi, subcarrier) - chance) / (1 - chance) / sampled;
    }

    double step_s = time_s - meter->time_s;
    meter->bursts = fmin(meter->bursts + 1, MEAN_BURSTS);
    meter->correlation += (correlation - meter->correlation) / meter->bursts;
    meter->burst_doppler_hz += (burst_doppler_hz - meter->burst_doppler_hz) / meter->bursts;
    if (meter->tx_antennas == csi->tx_antennas && step_s > 0 && step_s < MAX_STEP_S) {
        /* The magnitudes carry half of a channel's change: 1 - J0(x), or x^2 / 4, of its power. */
        double square = 4 * fmin(change / power, 1) / pow(HL_TWO_PI * step_s, 2);
        double fast_hz = FAST_RADIANS / (HL_TWO_PI * step_s);
        if (square > fast_hz * fast_hz / 2)
            square = fmax(square, meter->burst_doppler_hz * meter->burst_doppler_hz);
        meter->doppler_square += (square - meter->doppler_square) / meter->bursts;
    }
    meter->tx_antennas = csi->tx_antennas;
    meter->time_s = time_s;
}

double hl_fading_meter_doppler_hz(const hl_fading_meter *meter)
{
    /* Within a burst, noise can pass for 120 Hz. Between bursts, a faster channel aliases. */
    return meter->burst_doppler_hz > 120 ? meter->burst_doppler_hz
                                         : sqrt(fmax(meter->doppler_square, 0));
}

void hl_column_capacities(hl_isa isa, hl_reception reception, int columns, int symbol, int streams,
                          float *bits)
{
    hl_pattern plain = {0};
    for (int stream = 0; stream < streams; stream++)
        plain.symbol[stream] = (int8_t)(stream + 1);
    hl_space_map map = hl_pattern_space_map(plain);
    for (int column = 0; column < columns; column++) {
        hl_row row = {.symbol = (uint8_t)symbol, .column = (uint8_t)column};
        bits[column] = hl_row_capacity(isa, reception, row, streams, &map, NULL);
    }
}

static float effective_db(const float *bits, int count, float most_bits)
{
    float sum = 0;
    for (int i = 0; i < count; i++)
        sum += fminf(bits[i], most_bits);
    return hl_capacity_to_db(sum / (float)count);
}

static float spread_db(const float *bits, int count)
{
    float sum = 0;
    float squares = 0;
    for (int i = 0; i < count; i++) {
        float db = hl_capacity_to_db(bits[i]);
        sum += db;
        squares += db * db;
    }
    return sqrtf(fmaxf(squares - sum * sum / (float)count, 0) / (float)count);
}

hl_cqi hl_cqi_measure(hl_isa isa, hl_reception reception, int columns, int symbol,
                      const hl_fading_meter *meter, float most_bits)
{
    hl_cqi quality = {.ranks = hl_min(reception.csi->tx_antennas, reception.csi->rx_antennas),
                      .doppler_hz = (float)hl_fading_meter_doppler_hz(meter),
                      .correlation = (float)fmax(meter->correlation, 0)};
    float bits[HL_MAX_COLUMNS] = {0};
    for (int streams = 1; streams <= quality.ranks; streams++) {
        hl_column_capacities(isa, reception, columns, symbol, streams, bits);
        quality.sinr_db[streams - 1] = effective_db(bits, columns, most_bits);
        quality.spread_db = spread_db(bits, columns);
    }
    float whole_db = effective_db(bits, columns, most_bits);
    for (int first = 0; first < columns; first += HL_SUBBAND_COLUMNS)
        quality.subband_db[quality.subbands++] =
            effective_db(bits + first, hl_min(HL_SUBBAND_COLUMNS, columns - first), most_bits) -
            whole_db;
    return quality;
}

hl_precoders hl_cqi_add_precoded(hl_cqi *quality, hl_isa isa, hl_reception reception, int columns,
                                 int symbol, const hl_codebook *codebook,
                                 hl_precoder_history *history, float most_bits)
{
    int rank = codebook->streams - 1;
    hl_precoders *chosen = history->chosen[rank];
    hl_precoders aged = chosen[HL_PRECODER_AGE_BURSTS - 1];
    memmove(chosen + 1, chosen, (HL_PRECODER_AGE_BURSTS - 1) * sizeof *chosen);
    chosen[0] = hl_choose_band_precoders(isa, reception, codebook, columns, symbol);
    if (rank >= quality->ranks || aged.count != chosen[0].count)
        return chosen[0];
    float bits[HL_MAX_COLUMNS] = {0};
    for (int column = 0; column < columns; column++) {
        hl_row row = {.symbol = (uint8_t)symbol, .column = (uint8_t)column};
        int index = aged.index[column / HL_SUBBAND_COLUMNS] % codebook->count;
        bits[column] = hl_row_usable_capacity(isa, reception, row, codebook->streams,
                                              &codebook->precoders[index]);
    }
    quality->has_precoded[rank] = true;
    quality->precoded_db[rank] = effective_db(bits, columns, most_bits);
    return chosen[0];
}
