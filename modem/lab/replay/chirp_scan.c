#include "modem/lab/replay/chirp_scan.h"

#include "phy/ofdm/sample_kernels.h"

#include <stdlib.h>
#include <string.h>

/* Noise passes in about one bin of exp(threshold). */
#define TONE_THRESHOLD 10.0F
#define DEEPEST_CELL 1e-10F /* of the strongest; below it lies only rounding error */
/* The two tones lie as far apart as the band is wide, times twice the window's error of timing. */
#define WIDEST_SPLIT 0.7
enum { CELL_BINS = 16, AROUND_CELLS = 3, RISING = 0, FALLING = 1 };

struct hl_chirp_scan {
    const hl_sample_kernel_table *kernels;
    double rate_hz, band_hz;
    int window_samples;
    hl_fft fft;
    float complex *dechirp[2];
    float *power;
};

typedef struct {
    double frequency_hz, strength; /* 0: none */
} tone;

static float cell_power(const hl_fft *fft, int first, int count)
{
    float sum = 0;
    for (int bin = first; bin < first + count; bin++)
        sum += hl_power_of(fft->out[bin]);
    return sum;
}

void hl_whiten(const hl_fft *fft, int cell_bins)
{
    hl_fft_forward(fft);
    float strongest = 0;
    for (int first = 0; first < fft->size; first += cell_bins)
        strongest = fmaxf(strongest, cell_power(fft, first, cell_bins));
    for (int first = 0; first < fft->size; first += cell_bins) {
        float power = fmaxf(cell_power(fft, first, cell_bins), DEEPEST_CELL * strongest);
        float gain = power > 0 ? 1 / sqrtf(power) : 0;
        for (int bin = first; bin < first + cell_bins; bin++)
            fft->in[bin] = gain * fft->out[bin];
    }
    hl_fft_inverse(fft);
    memcpy(fft->in, fft->out, (size_t)fft->size * sizeof *fft->in);
}

hl_chirp_scan *hl_chirp_scan_create(const hl_numerology *numerology, double capture_rate_hz,
                                    hl_isa isa)
{
    hl_chirp_scan *scan = hl_allocate(1, sizeof *scan);
    if (!scan)
        return NULL;
    scan->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    scan->rate_hz = capture_rate_hz;
    scan->band_hz = numerology->subcarriers * HL_SUBCARRIER_SPACING_HZ;
    scan->window_samples = (int)lround(capture_rate_hz / HL_SUBCARRIER_SPACING_HZ);
    int size = CELL_BINS;
    while (size < scan->window_samples)
        size *= 2;
    scan->dechirp[RISING] = hl_allocate(2 * (size_t)size, sizeof(float complex));
    scan->power = hl_allocate((size_t)size, sizeof *scan->power);
    if (!scan->dechirp[RISING] || !scan->power || !hl_fft_init(&scan->fft, size)) {
        hl_chirp_scan_destroy(scan);
        return NULL;
    }
    scan->dechirp[FALLING] = scan->dechirp[RISING] + size;
    for (int index = 0; index < scan->window_samples; index++) {
        double time_s = (index - 0.5 * scan->window_samples) / capture_rate_hz;
        scan->dechirp[FALLING][index] =
            hl_phasor(0.5 * scan->band_hz * HL_SUBCARRIER_SPACING_HZ * time_s * time_s);
        scan->dechirp[RISING][index] = conjf(scan->dechirp[FALLING][index]);
    }
    return scan;
}

void hl_chirp_scan_destroy(hl_chirp_scan *scan)
{
    if (!scan)
        return;
    hl_fft_release(&scan->fft);
    free(scan->dechirp[RISING]);
    free(scan->power);
    free(scan);
}

static double bin_hz(const hl_chirp_scan *scan, int bin)
{
    return remainder(scan->rate_hz * bin / scan->fft.size, scan->rate_hz);
}

/* The tone that stands out most within `reach_hz` of `centre_hz`. */
static tone find_tone(hl_chirp_scan *scan, const float complex *window, int slope, double centre_hz,
                      double reach_hz)
{
    int size = scan->fft.size, cells = size / CELL_BINS;
    scan->kernels->multiply(scan->fft.in, window, scan->dechirp[slope], scan->window_samples);
    hl_fft_forward(&scan->fft);
    memset(scan->power, 0, (size_t)size * sizeof *scan->power);
    scan->kernels->add_power(scan->power, scan->fft.out, size);
    float *sums = (float *)scan->fft.out, *peaks = sums + cells; /* The spectrum is spent. */
    for (int cell = 0; cell < cells; cell++)
        scan->kernels->sum_and_peak(scan->power + cell * CELL_BINS, CELL_BINS, &sums[cell],
                                    &peaks[cell]);
    tone best = {0};
    for (int cell = 0; cell < cells; cell++) {
        float around = 0;
        for (int other = cell - AROUND_CELLS; other <= cell + AROUND_CELLS; other++)
            around += sums[other & (cells - 1)];
        around /= (2 * AROUND_CELLS + 1) * CELL_BINS;
        if (!(peaks[cell] > around * fmaxf(TONE_THRESHOLD, (float)best.strength)))
            continue;
        int bin = cell * CELL_BINS;
        while (scan->power[bin] < peaks[cell])
            bin++;
        if (fabs(remainder(bin_hz(scan, bin) - centre_hz, scan->rate_hz)) <= reach_hz)
            best = (tone){bin_hz(scan, bin), peaks[cell] / around};
    }
    return best;
}

void hl_chirp_scan_execute(hl_chirp_scan *scan, const float complex *samples, int count,
                           hl_preamble_callback *callback, void *context)
{
    int length = scan->window_samples;
    for (int start = 0; start + length <= count; start += length / 2) {
        tone rising = find_tone(scan, samples + start, RISING, 0, INFINITY);
        for (int guess = 0; guess < 4 && rising.strength > 0; guess++) {
            int prefix_divisor = guess % 2 ? 4 : 8;
            double symbol_samples =
                (1 + 1.0 / prefix_divisor) * scan->rate_hz / HL_SUBCARRIER_SPACING_HZ;
            int other = start + (int)lround(guess / 2 ? -symbol_samples : symbol_samples);
            if (other < 0 || other + length > count)
                continue;
            tone falling = find_tone(scan, samples + other, FALLING, rising.frequency_hz,
                                     WIDEST_SPLIT * scan->band_hz);
            double split_hz = remainder(falling.frequency_hz - rising.frequency_hz, scan->rate_hz);
            if (falling.strength > 0)
                callback(context, prefix_divisor,
                         remainder(rising.frequency_hz + split_hz / 2, scan->rate_hz),
                         fmin(rising.strength, falling.strength));
        }
    }
}
