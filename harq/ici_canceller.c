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
    float complex removed[HL_MAX_FFT_SIZE]; /* the value whose leak has been subtracted */
} canceller;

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

static void remove_value(canceller *work, int subcarrier, float complex value)
{
    float complex change = value - work->removed[subcarrier];
    if (hl_power_of(change) == 0)
        return;
    work->removed[subcarrier] = value;
    change /= (float)((work->later - work->earlier) * work->numerology->symbol_samples);
    int first = bin_of(work, subcarrier) - REACH;
    for (int rx = 0; rx < work->csi->rx_antennas; rx++) {
        float complex rise = hl_csi_gain(work->csi, rx, 0, work->later, subcarrier) -
                             hl_csi_gain(work->csi, rx, 0, work->earlier, subcarrier);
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

static void cancel_symbol(canceller *work, const uint8_t *loads)
{
    int subcarriers = work->numerology->subcarriers;
    int place = hl_pilot_place(work->symbol);
    for (int column = 0; column < work->numerology->columns; column++)
        for (int pilot = 0; pilot < 2; pilot++)
            remove_value(work, column * HL_RB_SUBCARRIERS + place + pilot,
                         hl_pilot_value(1, work->symbol, column, pilot));
    for (int step = 0; step < PASSES * HL_ROW_LANES; step++) {
        int away = step % HL_ROW_LANES / 2;
        int within = step % 2 ? place + 2 + away : place - 1 - away;
        for (int subcarrier = (within + HL_RB_SUBCARRIERS) % HL_RB_SUBCARRIERS;
             subcarrier < subcarriers; subcarrier += HL_RB_SUBCARRIERS) {
            int bits = loads[subcarrier / HL_RB_SUBCARRIERS];
            if (bits)
                remove_value(work, subcarrier, decide(work, subcarrier, bits));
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
            work.removed[subcarrier] = 0;
            for (int rx = 0; rx < grid->antennas; rx++) {
                float complex heard = hl_grid_get(grid, rx, work.symbol, subcarrier);
                work.heard_re[rx][bin_of(&work, subcarrier)] = crealf(heard);
                work.heard_im[rx][bin_of(&work, subcarrier)] = cimagf(heard);
            }
        }
        cancel_symbol(&work, loads[work.symbol]);
        for (int rx = 0; rx < grid->antennas; rx++)
            for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++)
                hl_grid_set(grid, rx, work.symbol, subcarrier,
                            hl_complex(work.heard_re[rx][bin_of(&work, subcarrier)],
                                       work.heard_im[rx][bin_of(&work, subcarrier)]));
    }
}
