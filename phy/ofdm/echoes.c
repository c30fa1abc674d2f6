#include "phy/ofdm/echoes.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "phy/ofdm/fft.h"
#include "phy/ofdm/sample_kernels.h"

enum {
    FINE = 4, /* fine bins in a bin of delay */
    MAX_FINE_BINS = FINE * HL_MAX_FFT_SIZE,
    PULSE_REACH = 10 * FINE, /* A path's pulse is 60 dB down this many fine bins away. */
    CLEAN_ROUNDS = 20,
};

#define LEAST_ECHO 5e-4F  /* of the strongest path; the taper's sidelobes lie just below */
#define LEAST_PATH 2e-5F  /* the same, once the stronger paths have been subtracted */
#define ROUND_RANGE 0.05F /* A round takes the peaks within this factor of its largest. */
#define CLEAN_GAIN 0.5F   /* Taking only part of a peak keeps close paths from scattering. */
#define LEAK_SHARE 0.1F   /* of a path that the prefix misses, which then acts as noise */
#define TINY_POWER 1e-30F

/* Arrays over delay start a quarter of the FFT length early. No path lies in their last part. */
struct hl_echo_finder {
    hl_numerology numerology;
    const hl_sample_kernel_table *kernels;
    hl_ofdm *ofdm;
    hl_grid preamble;
    hl_fft coarse, fine;
    float complex dechirp[HL_PREAMBLE_SYMBOLS][HL_MAX_FFT_SIZE]; /* with the taper */
    float pulse[PULSE_REACH + 1];                                /* one path, over fine bins */
    float power[MAX_FINE_BINS], found[MAX_FINE_BINS]; /* what is left, and the amplitudes taken */
    float complex response[HL_MAX_ANTENNAS][MAX_FINE_BINS];
};

typedef struct {
    double first_turns, last_turns;
} path_span;

void hl_echoes_add_path(hl_echoes *echoes, double delay_turns, double power)
{
    echoes->power[lround(delay_turns * HL_ECHO_BINS) & (HL_ECHO_BINS - 1)] += (float)power;
}

static void prepare_taper(hl_echo_finder *finder, hl_direction direction)
{
    const hl_numerology *numerology = &finder->numerology;
    int half = numerology->subcarriers / 2;
    for (int offset = -half; offset <= half; offset++) {
        float taper = liquid_hann((unsigned)(offset + half + 1), (unsigned)(2 * half + 3));
        finder->fine.in[offset & (finder->fine.size - 1)] = taper;
        for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS && offset != 0; symbol++)
            finder->dechirp[symbol][offset + half - (offset > 0)] =
                taper * hl_phasor(-offset / 4.0) *
                conjf(hl_chirp_value(numerology, hl_chirp_slope(direction, symbol), offset));
    }
    hl_fft_inverse(&finder->fine);
    for (int bin = 0; bin <= PULSE_REACH; bin++)
        finder->pulse[bin] = crealf(finder->fine.out[bin]) / crealf(finder->fine.out[0]);
}

hl_echo_finder *hl_echo_finder_create(const hl_numerology *numerology, hl_direction direction,
                                      int antennas, hl_isa isa)
{
    hl_echo_finder *finder = hl_allocate(1, sizeof *finder);
    if (!finder)
        return NULL;
    int bins = (int)lround(numerology->subcarriers / HL_OCCUPIED_SHARE);
    finder->numerology = *numerology;
    finder->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    finder->ofdm = hl_ofdm_create(numerology, isa);
    if (!finder->ofdm ||
        !hl_grid_init(&finder->preamble, numerology, antennas, HL_PREAMBLE_SYMBOLS) ||
        !hl_fft_init(&finder->coarse, bins) || !hl_fft_init(&finder->fine, FINE * bins)) {
        hl_echo_finder_destroy(finder);
        return NULL;
    }
    prepare_taper(finder, direction);
    return finder;
}

void hl_echo_finder_destroy(hl_echo_finder *finder)
{
    if (!finder)
        return;
    hl_ofdm_destroy(finder->ofdm);
    hl_grid_release(&finder->preamble);
    hl_fft_release(&finder->coarse);
    hl_fft_release(&finder->fine);
    free(finder);
}

static int path_bins(int bins)
{
    return bins * 9 / 16;
}

static double turns_of(int bin, int bins)
{
    return (double)bin / bins - 0.25;
}

static void demodulate(hl_echo_finder *finder, const float complex *const *samples,
                       const hl_symbol_timing *timing, int symbol)
{
    hl_symbol_timing earlier = {timing->first_sample - hl_burst_samples(&finder->numerology, 0),
                                timing->backoff_samples, timing->cfo_subcarriers, 0, false};
    hl_ofdm_demodulate(finder->ofdm, samples, &earlier, symbol, symbol + 1, &finder->preamble);
}

/* Leaves the impulse response that one chirp shows on one antenna in `fft->out`. */
static void transform(hl_echo_finder *finder, hl_fft *fft, int antenna, int symbol)
{
    int half = finder->numerology.subcarriers / 2;
    const float *re = hl_grid_line(&finder->preamble, antenna, symbol);
    for (int first = 0; first <= half; first += half) {
        float complex *side = first ? fft->in + 1 : fft->in + fft->size - half;
        finder->kernels->interleave(fft->out, re + first, re + finder->preamble.stride + first,
                                    half);
        finder->kernels->multiply(side, fft->out, finder->dechirp[symbol] + first, half);
    }
    /* A hole at DC would spread over all delays. Its neighbours are a quarter turn either way. */
    fft->in[0] = I * (fft->in[1] - fft->in[fft->size - 1]) / 2;
    hl_fft_inverse(fft);
}

static void measure_power(hl_echo_finder *finder, int symbol, float *power)
{
    memset(power, 0, sizeof(float) * (size_t)finder->coarse.size);
    for (int antenna = 0; antenna < finder->preamble.antennas; antenna++) {
        transform(finder, &finder->coarse, antenna, symbol);
        finder->kernels->add_power(power, finder->coarse.out, finder->coarse.size);
    }
}

typedef struct {
    float noise, peak, mean;
} levels;

static levels measure_levels(const hl_echo_finder *finder, const float *power, int bins)
{
    int quiet_bins = bins * 3 / 8;
    float sum = 0, quiet_sum = 0, peak = 0, quiet_peak = 0;
    finder->kernels->sum_and_peak(power, bins - quiet_bins, &sum, &peak);
    finder->kernels->sum_and_peak(power + bins - quiet_bins, quiet_bins, &quiet_sum, &quiet_peak);
    return (levels){quiet_sum / (float)quiet_bins + TINY_POWER, peak,
                    (sum + quiet_sum) / (float)bins + TINY_POWER};
}

static bool is_peak(const float *power, int bin, float gate)
{
    return power[bin] > gate && power[bin] >= power[bin - 1] && power[bin] > power[bin + 1];
}

/* An echo counts once it nears the noise on a subcarrier; a weaker one does no harm. */
static float echo_gate(const hl_echo_finder *finder, const float *power)
{
    levels level = measure_levels(finder, power, finder->coarse.size);
    return fmaxf(level.noise * (float)hl_max(finder->numerology.subcarriers / 16, 12),
                 LEAST_ECHO * level.peak);
}

static bool spans_long(const float *power, int bins, float gate, path_span *span)
{
    int first = 1;
    int last = path_bins(bins);
    while (first < last && !is_peak(power, first, gate))
        first++;
    while (first < last && !is_peak(power, last, gate))
        last--;
    *span = (path_span){turns_of(first, bins), turns_of(last, bins)};
    return span->last_turns - span->first_turns > HL_LONG_ECHO_S * HL_SUBCARRIER_SPACING_HZ;
}

/* A pulse or a spur can make one chirp show an echo, so the second must confirm it. */
static bool find_long_span(hl_echo_finder *finder, const float complex *const *samples,
                           const hl_symbol_timing *timing, path_span *span)
{
    int bins = finder->coarse.size;
    float *first = finder->power, *second = finder->power + bins;
    demodulate(finder, samples, timing, 0);
    measure_power(finder, 0, first);
    float gate = echo_gate(finder, first);
    if (!spans_long(first, bins, gate, span))
        return false;
    demodulate(finder, samples, timing, 1);
    measure_power(finder, 1, second);
    gate = fmaxf(gate, echo_gate(finder, second));
    for (int bin = 0; bin < bins; bin++)
        first[bin] = first[bin] < second[bin] ? first[bin] : second[bin];
    return spans_long(first, bins, gate, span);
}

/* Returns whether the timing moved. */
static bool fit_prefix(const hl_numerology *numerology, path_span span, hl_symbol_timing *timing)
{
    int first = (int)lround(span.first_turns * numerology->fft_size);
    int spare =
        numerology->prefix_samples - ((int)lround(span.last_turns * numerology->fft_size) - first);
    if (spare < 0)
        return false;
    timing->first_sample += first;
    timing->backoff_samples = spare * 3 / 8;
    return true;
}

static void measure_responses(hl_echo_finder *finder)
{
    int bins = finder->fine.size;
    memset(finder->power, 0, sizeof(float) * (size_t)bins);
    for (int antenna = 0; antenna < finder->preamble.antennas; antenna++) {
        float complex *response = finder->response[antenna];
        transform(finder, &finder->fine, antenna, 0);
        memcpy(response, finder->fine.out, sizeof(float complex) * (size_t)bins);
        transform(finder, &finder->fine, antenna, 1);
        for (int bin = 0; bin < bins; bin++)
            response[bin] += finder->fine.out[bin];
        finder->kernels->add_power(finder->power, response, bins);
    }
}

static void subtract_path(hl_echo_finder *finder, int at)
{
    int from = hl_max(at - PULSE_REACH, 0), to = at + PULSE_REACH + 1;
    finder->found[at] += sqrtf(finder->power[at]);
    memset(finder->power + from, 0, sizeof(float) * (size_t)(to - from));
    for (int antenna = 0; antenna < finder->preamble.antennas; antenna++) {
        float complex *response = finder->response[antenna];
        float complex gain = CLEAN_GAIN * response[at];
        for (int bin = from; bin < to; bin++) {
            response[bin] -= gain * finder->pulse[abs(bin - at)];
            finder->power[bin] += hl_power_of(response[bin]);
        }
    }
}

/* The CLEAN algorithm: taking each peak's pulse away leaves paths far sharper than the pulse. */
static void find_paths(hl_echo_finder *finder, levels level)
{
    int bins = path_bins(finder->fine.size);
    float gate = fmaxf(8 * level.noise, LEAST_PATH * level.peak);
    float peak = level.peak, sum = 0;
    memset(finder->found, 0, sizeof(float) * (size_t)bins);
    for (int round = 0; round < CLEAN_ROUNDS && peak > gate; round++) {
        float round_gate = fmaxf(gate, ROUND_RANGE * peak);
        for (int bin = 1; bin < bins; bin++)
            if (is_peak(finder->power, bin, round_gate))
                subtract_path(finder, bin);
        finder->kernels->sum_and_peak(finder->power, bins, &sum, &peak);
    }
}

static void describe_paths(const hl_echo_finder *finder, int backoff_samples, hl_echoes *echoes)
{
    const hl_numerology *numerology = &finder->numerology;
    double total = 0, outside = 0;
    for (int bin = 0; bin < path_bins(finder->fine.size); bin++) {
        float power = finder->found[bin] * finder->found[bin];
        if (!(power > 0))
            continue;
        double turns = turns_of(bin, finder->fine.size);
        double samples_in = turns * numerology->fft_size + backoff_samples;
        hl_echoes_add_path(echoes, turns, power);
        total += power;
        outside += samples_in < -1 || samples_in > numerology->prefix_samples ? power : 0;
    }
    if (!(total > 0 && isfinite(total))) {
        *echoes = (hl_echoes){0};
        return;
    }
    echoes->outside_share = (float)(outside / total);
    echoes->noise_ratio += LEAK_SHARE * echoes->outside_share;
}

void hl_echo_finder_execute(hl_echo_finder *finder, const float complex *const *samples,
                            hl_symbol_timing *timing, hl_echoes *echoes)
{
    const hl_numerology *numerology = &finder->numerology;
    path_span span;
    echoes->are_long = false;
    echoes->outside_share = 0;
    if (!find_long_span(finder, samples, timing, &span))
        return;
    if (fit_prefix(numerology, span, timing))
        for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++)
            demodulate(finder, samples, timing, symbol);
    measure_responses(finder);
    levels level = measure_levels(finder, finder->power, finder->fine.size);
    find_paths(finder, level);
    *echoes = (hl_echoes){.are_long = true};
    echoes->antenna_delay_bins =
        hl_preamble_antenna_delay_samples(numerology) * HL_ECHO_BINS / numerology->fft_size;
    echoes->noise_ratio = HL_PREAMBLE_SYMBOLS * HL_PREAMBLE_AMPLITUDE * HL_PREAMBLE_AMPLITUDE *
                          level.noise / level.mean;
    describe_paths(finder, timing->backoff_samples, echoes);
}
