#include "harq/ici_canceller.h"

#include "phy/mimo/symbols.h"

enum {
    REACH = 16, /* the leak beyond this many subcarriers is 14 dB below the whole */
    SPAN = 2 * REACH,
    PASSES = 2, /* the second mends decisions that were made amid interference */
    MAX_BINS = HL_MAX_FFT_SIZE + SPAN,
};

/* One OFDM symbol. Bins count from REACH below the lowest subcarrier, and include DC. */
typedef struct {
    const hl_numerology *numerology;
    const hl_csi *csi;
    int symbol, earlier, later;
    float leak_re[SPAN], leak_im[SPAN]; /* into the bins from REACH below the source upwards */
    float heard_re[HL_MAX_ANTENNAS][MAX_BINS], heard_im[HL_MAX_ANTENNAS][MAX_BINS];
    /* The values whose leak has been subtracted. */
    float complex removed[HL_ICI_MAX_TX_ANTENNAS][HL_MAX_FFT_SIZE];
} canceller;

/* Of the noise. Any less is not worth a second estimate. */
#define LIMITING_SHARE 0.3

double hl_ici_share(double doppler_hz)
{
    double radians = HL_TWO_PI * doppler_hz / HL_SUBCARRIER_SPACING_HZ;
    return radians * radians / 24;
}

bool hl_pilot_leak_limits_pairs(int tx_antennas, const hl_channel_report *report)
{
    return tx_antennas == 2 &&
           hl_ici_share(report->doppler_hz) > LIMITING_SHARE * hl_db_to_power(-report->snr_db);
}

static int bin_of(const canceller *work, int subcarrier)
{
    return REACH + subcarrier + (subcarrier >= work->numerology->subcarriers / 2);
}

static void prepare_leak(canceller *work, int backoff_samples)
{
    int size = work->numerology->fft_size;
    for (int i = 0; i < SPAN; i++) {
        double distance = REACH - i;
        /* The transform of a ramp, turned by the window's early start. */
        float complex leak = i == REACH ? 0
                                        : hl_phasor(-distance * backoff_samples / size) /
                                              (hl_phasor(distance / size) - 1);
        work->leak_re[i] = crealf(leak);
        work->leak_im[i] = cimagf(leak);
    }
}

static void subtract_leak(float *restrict re, float *restrict im, const float *restrict leak_re,
                          const float *restrict leak_im, float complex source)
{
    for (int i = 0; i < SPAN; i++) {
        re[i] -= crealf(source) * leak_re[i] - cimagf(source) * leak_im[i];
        im[i] -= crealf(source) * leak_im[i] + cimagf(source) * leak_re[i];
    }
}

static void remove_value(canceller *work, int tx, int subcarrier, float complex value)
{
    float complex change = value - work->removed[tx][subcarrier];
    if (hl_power_of(change) == 0)
        return;
    work->removed[tx][subcarrier] = value;
    change /= (float)((work->later - work->earlier) * work->numerology->symbol_samples);
    int first = bin_of(work, subcarrier) - REACH;
    for (int rx = 0; rx < work->csi->rx_antennas; rx++) {
        float complex rise = hl_csi_gain(work->csi, rx, tx, work->later, subcarrier) -
                             hl_csi_gain(work->csi, rx, tx, work->earlier, subcarrier);
        subtract_leak(work->heard_re[rx] + first, work->heard_im[rx] + first, work->leak_re,
                      work->leak_im, rise * change);
    }
}

static float nearest_level(float value, int bits_per_symbol)
{
    float unit = hl_qam_unit(bits_per_symbol);
    int levels = 1 << bits_per_symbol / 2;
    float place = value / (2 * unit) + (float)levels / 2;
    int level = place > 0 ? place < (float)levels ? (int)place : levels - 1 : 0;
    return unit * (float)(2 * level + 1 - levels);
}

static float complex decide(const canceller *work, int subcarrier, int bits_per_symbol)
{
    int bin = bin_of(work, subcarrier);
    float complex matched = 0;
    float sinr = 1e-9F;
    for (int rx = 0; rx < work->csi->rx_antennas; rx++) {
        float complex gain = hl_csi_gain(work->csi, rx, 0, work->symbol, subcarrier);
        float weight = work->csi->noise_weight[rx][subcarrier / HL_RB_SUBCARRIERS];
        matched +=
            weight * conjf(gain) * hl_complex(work->heard_re[rx][bin], work->heard_im[rx][bin]);
        sinr += weight * hl_power_of(gain);
    }
    /* In a deep fade a decision is a guess, and subtracting its leak in full would add to it. */
    return sinr / (1 + sinr) *
           hl_complex(nearest_level(crealf(matched) / sinr, bits_per_symbol),
                      nearest_level(cimagf(matched) / sinr, bits_per_symbol));
}

/* G + I and z of two antennas. */
typedef struct {
    float diagonal[2];
    float complex cross, matched[2];
} two_antenna_sums;

static void add_subcarrier(const canceller *work, int subcarrier, float sign,
                           two_antenna_sums *sums)
{
    int bin = bin_of(work, subcarrier);
    for (int rx = 0; rx < work->csi->rx_antennas; rx++) {
        float weight = work->csi->noise_weight[rx][subcarrier / HL_RB_SUBCARRIERS];
        float complex heard = hl_complex(work->heard_re[rx][bin], work->heard_im[rx][bin]);
        float complex gains[2];
        for (int tx = 0; tx < 2; tx++) {
            gains[tx] = hl_csi_gain(work->csi, rx, tx, work->symbol, subcarrier);
            sums->diagonal[tx] += weight * hl_power_of(gains[tx]);
            sums->matched[tx] += sign * weight * conjf(gains[tx]) * heard;
        }
        sums->cross += weight * conjf(gains[0]) * gains[1];
    }
}

/* A pair is estimated as one, at its first subcarrier, so that what is left of it still cancels. */
static void remove_two_antennas(canceller *work, int subcarrier, bool paired)
{
    if (paired && subcarrier % 2)
        return;
    two_antenna_sums sums = {.diagonal = {2, 2}}; /* each antenna has half of the power */
    add_subcarrier(work, subcarrier, 1, &sums);
    if (paired)
        add_subcarrier(work, subcarrier + 1, -1, &sums);
    float both = sums.diagonal[0] * sums.diagonal[1];
    /* Rounding could leave nothing of a singular channel's determinant. */
    float scale = 1 / fmaxf(both - hl_power_of(sums.cross), 1e-5F * both);
    const float complex values[2] = {
        scale * (sums.diagonal[1] * sums.matched[0] - sums.cross * sums.matched[1]),
        scale * (sums.diagonal[0] * sums.matched[1] - conjf(sums.cross) * sums.matched[0])};
    for (int tx = 0; tx < 2; tx++) {
        remove_value(work, tx, subcarrier, values[tx]);
        if (paired)
            remove_value(work, tx, subcarrier + 1, -values[tx]);
    }
}

static void cancel_pilots(canceller *work)
{
    int antennas = work->csi->tx_antennas;
    for (int column = 0; column < work->numerology->columns; column++)
        for (int pilot = 0; pilot < 2; pilot++)
            remove_value(work, hl_pilot_antenna(antennas, work->symbol, pilot),
                         column * HL_RB_SUBCARRIERS + hl_pilot_place(work->symbol) + pilot,
                         hl_pilot_value(antennas, work->symbol, column, pilot));
}

static void cancel_data(canceller *work, const uint8_t *loads)
{
    int subcarriers = work->numerology->subcarriers;
    int place = hl_pilot_place(work->symbol);
    for (int step = 0; step < PASSES * HL_ROW_LANES; step++) {
        int away = step % HL_ROW_LANES / 2;
        int within = step % 2 ? place + 2 + away : place - 1 - away;
        for (int subcarrier = (within + HL_RB_SUBCARRIERS) % HL_RB_SUBCARRIERS;
             subcarrier < subcarriers; subcarrier += HL_RB_SUBCARRIERS) {
            int load = loads[subcarrier / HL_RB_SUBCARRIERS];
            if (load && work->csi->tx_antennas == 1)
                remove_value(work, 0, subcarrier, decide(work, subcarrier, load & ~HL_LOAD_PAIRED));
            else if (load)
                remove_two_antennas(work, subcarrier, load & HL_LOAD_PAIRED);
        }
    }
}

void hl_ici_cancel(hl_grid *grid, const hl_csi *csi, const hl_numerology *numerology,
                   int backoff_samples, const hl_row_loads *loads, int symbols)
{
    canceller work = {.numerology = numerology, .csi = csi};
    prepare_leak(&work, backoff_samples);
    for (work.symbol = 0; work.symbol < symbols; work.symbol++) {
        work.earlier = hl_max(work.symbol - 1, 0);
        work.later = hl_min(work.symbol + 1, symbols - 1);
        for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++) {
            work.removed[0][subcarrier] = work.removed[1][subcarrier] = 0;
            for (int rx = 0; rx < grid->antennas; rx++) {
                float complex heard = hl_grid_get(grid, rx, work.symbol, subcarrier);
                work.heard_re[rx][bin_of(&work, subcarrier)] = crealf(heard);
                work.heard_im[rx][bin_of(&work, subcarrier)] = cimagf(heard);
            }
        }
        cancel_pilots(&work);
        if (loads)
            cancel_data(&work, loads[work.symbol]);
        for (int rx = 0; rx < grid->antennas; rx++)
            for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++)
                hl_grid_set(grid, rx, work.symbol, subcarrier,
                            hl_complex(work.heard_re[rx][bin_of(&work, subcarrier)],
                                       work.heard_im[rx][bin_of(&work, subcarrier)]));
    }
}
