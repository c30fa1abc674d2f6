/*
 * The correction c to the samples x around a boundary is the one that minimises
 *     (x + c)' A (x + c) + c' Q c,
 * where A measures the power outside the channel, and Q the error that a receiver's FFT sees. So c
 * is a fixed matrix times x. A plain low-pass would put its ringing inside the FFT's window.
 */
#include "phy/ofdm/boundary_filter.h"

#include <liquid/liquid.h>
#include <stdlib.h>

#include "phy/ofdm/shaping_kernels.h"

enum {
    CHANGED = 2 * HL_MATRIX_OUTPUTS, /* samples at each boundary */
    HIGH_PASS_TAPS = 97,
    REACH = HIGH_PASS_TAPS - 1, /* of A, to each side */
    READ = CHANGED + 2 * REACH,
};

#define HIGH_PASS_BETA 3.4F /* Its Kaiser window keeps the subcarriers 40 dB down. */
/* The high-pass is at half amplitude this far across the guard band. */
#define CUTOFF_SHARE 0.8
/* What an error costs beside leakage: inside the FFT's window, and anywhere, for long echoes. */
#define WINDOW_ERROR_WEIGHT 2.0
#define ANY_ERROR_WEIGHT 0.01
/* Over the usual paths, a receiver's window ends between these shares of a prefix early. */
#define LEAST_BACKOFF 0.2
#define MOST_BACKOFF 0.6

typedef enum { BURST_START, BETWEEN_SYMBOLS, BURST_END, BOUNDARY_KINDS } boundary_kind;

/* The first sample that changes, counted from the boundary. Nothing may lie outside the burst. */
static const int first_changed[BOUNDARY_KINDS] = {0, -CHANGED / 2, -CHANGED};

struct hl_boundary_filter {
    const hl_shaping_kernel_table *kernels;
    int symbol_samples;
    _Alignas(
        64) float matrices[BOUNDARY_KINDS][CHANGED / HL_MATRIX_OUTPUTS][READ][HL_MATRIX_OUTPUTS];
};

/* In cycles a sample. The outermost sub-channel has the least room before the channel's edge. */
static double cutoff(const hl_numerology *numerology)
{
    int parts = (int)lround(HL_OCCUPIED_SHARE * numerology->fft_size) / numerology->subcarriers;
    int half = numerology->subcarriers / 2;
    double channel_edge = numerology->bandwidth_mhz * 1e6 / 2 / HL_SUBCARRIER_SPACING_HZ;
    double guard = channel_edge - (parts - 1) * (half + 1) - half;
    return (half + CUTOFF_SHARE * guard) / numerology->fft_size;
}

/* A is the autocorrelation of a high-pass, so that no signal can make it negative. */
static void design_leakage(const hl_numerology *numerology, double leakage[READ])
{
    float taps[HIGH_PASS_TAPS];
    float edge = (float)cutoff(numerology);
    for (int tap = 0; tap < HIGH_PASS_TAPS; tap++) {
        int offset = tap - HIGH_PASS_TAPS / 2;
        taps[tap] =
            (float)(offset == 0) - 2 * edge * sincf(2 * edge * (float)offset) *
                                       liquid_kaiser((unsigned)tap, HIGH_PASS_TAPS, HIGH_PASS_BETA);
    }
    for (int lag = 0; lag < READ; lag++) {
        leakage[lag] = 0;
        for (int tap = lag; tap < HIGH_PASS_TAPS; tap++)
            leakage[lag] += (double)taps[tap] * taps[tap - lag];
    }
}

/* The share of windows that end less than `samples` before the boundary. */
static double share_ending_within(const hl_numerology *numerology, double samples)
{
    double share =
        (samples / numerology->prefix_samples - LEAST_BACKOFF) / (MOST_BACKOFF - LEAST_BACKOFF);
    return fmin(fmax(share, 0), 1);
}

/* An entry of Q. Two samples interact if one window holds both, and then only within the band. */
static double error_weight(const hl_numerology *numerology, int first, int second)
{
    double before = share_ending_within(numerology, -hl_max(first, second) - 0.5);
    double after = 1 - share_ending_within(numerology, numerology->prefix_samples -
                                                           hl_min(first, second) - 0.5);
    double in_band = HL_OCCUPIED_SHARE * sincf((float)(HL_OCCUPIED_SHARE * (first - second)));
    return WINDOW_ERROR_WEIGHT * (before + after) * in_band + ANY_ERROR_WEIGHT * (first == second);
}

static void design_matrix(hl_boundary_filter *filter, const hl_numerology *numerology,
                          const double *leakage, boundary_kind kind)
{
    double inverse[CHANGED][CHANGED];
    for (int row = 0; row < CHANGED; row++)
        for (int column = 0; column < CHANGED; column++)
            inverse[row][column] =
                leakage[abs(row - column)] +
                error_weight(numerology, first_changed[kind] + row, first_changed[kind] + column);
    matrix_inv(&inverse[0][0], CHANGED, CHANGED);
    for (int out = 0; out < CHANGED; out++)
        for (int in = 0; in < READ; in++) {
            double sum = 0;
            for (int via = 0; via < CHANGED; via++)
                sum -= inverse[out][via] * leakage[abs(REACH + via - in)];
            filter->matrices[kind][out / HL_MATRIX_OUTPUTS][in][out % HL_MATRIX_OUTPUTS] =
                (float)sum;
        }
}

hl_boundary_filter *hl_boundary_filter_create(const hl_numerology *numerology, hl_isa isa)
{
    hl_boundary_filter *filter = hl_allocate(1, sizeof *filter);
    if (!filter)
        return NULL;
    filter->kernels = HL_SELECT_KERNELS(hl_shaping_kernels, isa);
    filter->symbol_samples = numerology->symbol_samples;
    double leakage[READ];
    design_leakage(numerology, leakage);
    for (boundary_kind kind = BURST_START; kind < BOUNDARY_KINDS; kind++)
        design_matrix(filter, numerology, leakage, kind);
    return filter;
}

void hl_boundary_filter_destroy(hl_boundary_filter *filter)
{
    free(filter);
}

void hl_boundary_filter_apply(const hl_boundary_filter *filter, float complex *samples, int symbols)
{
    int length = symbols * filter->symbol_samples;
    for (int boundary = 0; boundary <= symbols; boundary++) {
        boundary_kind kind = boundary == 0        ? BURST_START
                             : boundary < symbols ? BETWEEN_SYMBOLS
                                                  : BURST_END;
        int first = boundary * filter->symbol_samples + first_changed[kind];
        /* There is silence around the burst, so the matrix's columns for it are left out. */
        int from = hl_max(first - REACH, 0);
        int to = hl_min(first + CHANGED + REACH, length);
        float complex correction[CHANGED];
        for (int part = 0; part < CHANGED / HL_MATRIX_OUTPUTS; part++)
            filter->kernels->apply_matrix(correction + part * HL_MATRIX_OUTPUTS,
                                          filter->matrices[kind][part][from - (first - REACH)],
                                          samples + from, to - from);
        for (int i = 0; i < CHANGED; i++)
            samples[first + i] += correction[i];
    }
}
