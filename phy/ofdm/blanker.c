#include "phy/ofdm/blanker.h"

/* These are ratios to the signal's power. A Gaussian signal passes the first in one sample of ten
 * million, and the second in one window of a million million. */
#define SUSPECT_PEAK 16.0F
#define LOUD_WINDOW 6.0F
/* In a loud window, a weaker sample does less harm than its loss would. */
#define LOUD_SAMPLE 4.0F
/* A chirp sweeps through the channel's frequency response, so its power swings more than data's. */
#define CHIRP_SWING 3.0F
#define QUIETEST_CELL_SHARE 0.67F /* Of a symbol's mean power, about. */
/* Antipodal pairs leave a symbol's ends silent, and give its middle this much of its mean power. */
#define PAIRED_SWING 2.0F

enum {
    WINDOW_SAMPLES = 8,
    CELLS_PER_FFT = 8,
    FIRST_MIDDLE_CELL = 3, /* of those in which a symbol of pairs is loud */
    END_MIDDLE_CELL = 6,
    LASTING_CELLS = HL_BLANKER_LOOKAHEAD_FFTS * CELLS_PER_FFT,
};

static float mean_power(const float complex *samples, int count)
{
    float sum = 0;
    for (int i = 0; i < count; i++)
        sum += hl_power_of(samples[i]);
    return sum / (float)count;
}

/* The windows overlap by half. Each half is blanked only after both of its windows are judged. */
static int blank(float complex *samples, int count, float signal_power)
{
    enum { HALF = WINDOW_SAMPLES / 2 };
    int blanked = 0;
    bool was_loud = false;
    for (int first = 0; first < count; first += HALF) {
        bool is_loud = first + WINDOW_SAMPLES <= count &&
                       mean_power(samples + first, WINDOW_SAMPLES) > LOUD_WINDOW * signal_power;
        for (int i = first; (was_loud || is_loud) && i < hl_min(first + HALF, count); i++) {
            if (hl_power_of(samples[i]) > LOUD_SAMPLE * signal_power) {
                samples[i] = 0;
                blanked++;
            }
        }
        was_loud = is_loud;
    }
    return blanked;
}

/* Returns the samples that it blanked. */
static int take_symbol(const hl_blanker *blanker, hl_blanker_levels *levels, float complex *samples)
{
    int count = blanker->numerology->symbol_samples;
    float swing = blanker->expects_pairs ? PAIRED_SWING : 1;
    float sum = 0, peak = 0;
    float expected = swing * levels->expected_power, previous = swing * levels->previous_power;
    blanker->kernels->power_and_peak(samples, count, &sum, &peak);
    levels->previous_power = sum / (float)count;
    if (!(peak > SUSPECT_PEAK * fmaxf(expected, previous)))
        return 0;

    /* A signal that rises out of a fade is loud all through a symbol and the one before it. */
    int cell_samples = count / CELLS_PER_FFT;
    int first_cell = blanker->expects_pairs ? FIRST_MIDDLE_CELL : 0;
    int end_cell = blanker->expects_pairs ? END_MIDDLE_CELL : CELLS_PER_FFT;
    float quietest = INFINITY;
    for (int cell = first_cell; cell < end_cell; cell++)
        quietest = fminf(quietest, mean_power(samples + cell * cell_samples, cell_samples));
    float level = quietest / QUIETEST_CELL_SHARE;
    levels->previous_power = level / swing;
    return blank(samples, count, fmaxf(expected, fminf(previous, level)));
}

static float share_of_zeros(const float complex *samples, int count)
{
    int zeros = 0;
    for (int i = 0; i < count; i++)
        zeros += samples[i] == 0;
    return (float)zeros / (float)count;
}

float hl_blanker_take_symbol(hl_blanker *blanker, float complex *const *samples, int first_sample,
                             int backoff_samples, bool was_blanked)
{
    const hl_numerology *numerology = blanker->numerology;
    float share = 0;
    for (int antenna = 0; antenna < blanker->antennas; antenna++) {
        float complex *symbol = samples[antenna] + first_sample;
        if (take_symbol(blanker, &blanker->levels[antenna], symbol) > 0 || was_blanked)
            share += share_of_zeros(symbol + numerology->prefix_samples - backoff_samples,
                                    numerology->fft_size);
    }
    return share / (float)blanker->antennas;
}

/* The two quietest cells may lie in notches of the channel. */
static float third_quietest(const float *sums)
{
    float first = INFINITY, second = INFINITY, third = INFINITY;
    for (int cell = 0; cell < LASTING_CELLS; cell++) {
        float sum = sums[cell];
        third = sum < second ? second : sum < third ? sum : third;
        second = sum < first ? first : sum < second ? sum : second;
        first = sum < first ? sum : first;
    }
    return third;
}

int hl_blank_between_bursts(const hl_sample_kernel_table *kernels, float complex *samples,
                            int fft_size, int span_ffts)
{
    int cell_samples = fft_size / CELLS_PER_FFT, cells = span_ffts * CELLS_PER_FFT;
    float sums[HL_BLANKER_MAX_SPAN_FFTS * CELLS_PER_FFT] = {0};
    float peaks[HL_BLANKER_MAX_SPAN_FFTS * CELLS_PER_FFT] = {0};
    for (int cell = 0; cell < cells; cell++)
        kernels->power_and_peak(samples + cell * cell_samples, cell_samples, &sums[cell],
                                &peaks[cell]);
    float lasting = 0;
    for (int cell = 0; cell + LASTING_CELLS <= cells; cell += 2)
        lasting = fmaxf(lasting, third_quietest(sums + cell));
    float signal_power = CHIRP_SWING * lasting / (float)cell_samples;
    int blanked = 0;
    for (int cell = 0; cell < (span_ffts - HL_BLANKER_LOOKAHEAD_FFTS) * CELLS_PER_FFT; cell++)
        if (peaks[cell] > LOUD_WINDOW * signal_power)
            blanked += blank(samples + cell * cell_samples, cell_samples, signal_power);
    return blanked;
}
