#include "harq/ici_canceller.h"

#include <limits.h>
#include <string.h>

/* Each pass mends estimates that were made amid the interference that the one before left. */
enum { DATA_PASSES = 3 };

struct hl_ici_canceller {
    hl_numerology numerology;
    const hl_ici_kernel_table *kernels;
    int backoff_samples; /* that `work.turn` is for */
    hl_ici_work work;
};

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

hl_ici_canceller *hl_ici_canceller_create(const hl_numerology *numerology, hl_isa isa)
{
    hl_ici_canceller *canceller = hl_allocate(1, sizeof *canceller);
    if (!canceller)
        return NULL;
    canceller->numerology = *numerology;
    canceller->kernels = HL_SELECT_KERNELS(hl_ici_kernels, isa);
    canceller->backoff_samples = INT_MIN;
    hl_ici_work *work = &canceller->work;
    work->subcarriers = numerology->subcarriers;
    work->symbol_samples = numerology->symbol_samples;
    for (int apart = 1; apart <= HL_ICI_REACH; apart++)
        work->taps[apart - 1] = (float)(0.5 / sin(HL_TWO_PI / 2 * apart / numerology->fft_size));
    return canceller;
}

static void start_burst(hl_ici_canceller *canceller, const hl_csi *csi, int backoff_samples)
{
    hl_ici_work *work = &canceller->work;
    work->csi = csi;
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int subcarrier = 0; subcarrier < work->subcarriers; subcarrier++)
            work->noise_weight[rx][subcarrier] =
                csi->noise_weight[rx][subcarrier / HL_RB_SUBCARRIERS];
    if (backoff_samples == canceller->backoff_samples)
        return;
    canceller->backoff_samples = backoff_samples;
    for (int subcarrier = 0; subcarrier < work->subcarriers; subcarrier++) {
        int bin = subcarrier + (subcarrier >= work->subcarriers / 2);
        float complex turn =
            hl_phasor(-bin * (backoff_samples + 0.5) / canceller->numerology.fft_size);
        work->turn.re[subcarrier] = crealf(turn);
        work->turn.im[subcarrier] = cimagf(turn);
    }
}

static void describe_row(hl_ici_work *work, int column, int load)
{
    int antennas = work->csi->tx_antennas, first = column * HL_RB_SUBCARRIERS;
    int levels = load ? 1 << (load & ~HL_LOAD_PAIRED) / 2 : 0;
    for (int subcarrier = first; subcarrier < first + HL_RB_SUBCARRIERS; subcarrier++)
        work->levels[subcarrier] = (float)(load & HL_LOAD_PAIRED ? -levels : levels);
    for (int pilot = 0; pilot < 2; pilot++) {
        int subcarrier = first + hl_pilot_place(work->symbol) + pilot;
        work->levels[subcarrier] = 0;
        work->pilots[hl_pilot_antenna(antennas, work->symbol, pilot)][subcarrier] =
            hl_pilot_value(antennas, work->symbol, column, pilot);
    }
}

void hl_ici_cancel(hl_ici_canceller *canceller, hl_grid *grid, const hl_csi *csi,
                   int backoff_samples, const hl_row_loads *loads, int symbols)
{
    hl_ici_work *work = &canceller->work;
    size_t line_bytes = sizeof(float) * (size_t)work->subcarriers;
    start_burst(canceller, csi, backoff_samples);
    for (work->symbol = 0; work->symbol < symbols; work->symbol++) {
        work->earlier = hl_max(work->symbol - 1, 0);
        work->later = hl_min(work->symbol + 1, symbols - 1);
        for (int tx = 0; tx < csi->tx_antennas; tx++)
            memset(work->pilots[tx], 0, line_bytes);
        for (int column = 0; column < canceller->numerology.columns; column++)
            describe_row(work, column, loads ? loads[work->symbol][column] : 0);
        for (int rx = 0; rx < grid->antennas; rx++) {
            const float *line = hl_grid_line(grid, rx, work->symbol);
            memcpy(work->heard[rx].re, line, line_bytes);
            memcpy(work->heard[rx].im, line + grid->stride, line_bytes);
        }
        for (int pass = 0; pass < (loads ? DATA_PASSES : 1); pass++)
            canceller->kernels->cancel(work, loads != NULL, grid);
    }
}
