#include "phy/ofdm/blanker.h"

#include <stdlib.h>

/* These are ratios to the signal's power. A Gaussian signal passes the first in one sample of ten
 * million, and the second in one window of a million million. */
#define SUSPECT_PEAK 16.0F
#define LOUD_WINDOW 6.0F
/* In a loud window, a weaker sample does less harm than its loss would. */
#define LOUD_SAMPLE 4.0F
/* A chirp sweeps through the channel's frequency response, so its power swings more than data's. */
#define CHIRP_SWING 3.0F
#define QUIETEST_CELL_SHARE 0.67F /* Of a symbol's mean power, about. */
/* A level this far under the expected one may be that of the ends of a symbol of pairs. */
#define PAIRED_END_SHARE 0.8F
#define PAIRED_MIDDLE_SHARE 1.5F /* Their three middle cells have this much of the mean power. */
#define PAIRED_RISE 4.0F /* Of those over the symbol before, on the way out of a fast fade. */

enum {
    WINDOW_SAMPLES = 8,
    CELLS_PER_FFT = 8,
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

int hl_blanker_take_symbol(hl_blanker *blanker, float complex *samples, int count)
{
    float sum = 0, peak = 0, previous_power = blanker->previous_power;
    blanker->kernels->power_and_peak(samples, count, &sum, &peak);
    blanker->previous_power = sum / (float)count;
    if (!(peak > SUSPECT_PEAK * fmaxf(blanker->expected_power, previous_power)))
        return 0;

    /* A signal that rises out of a fade is loud all through a symbol and the one before it. */
    int cell_samples = count / CELLS_PER_FFT;
    float quietest = INFINITY, quietest_in_middle = INFINITY;
    for (int cell = 0; cell < CELLS_PER_FFT; cell++) {
        float power = mean_power(samples + cell * cell_samples, cell_samples);
        quietest = fminf(quietest, power);
        if (abs(cell - CELLS_PER_FFT / 2) <= 1)
            quietest_in_middle = fminf(quietest_in_middle, power);
    }
    float level = quietest / QUIETEST_CELL_SHARE;
    /* Antipodal pairs leave a symbol's ends silent, and give its middle twice the mean power. */
    bool may_be_paired = level < PAIRED_END_SHARE * fmaxf(blanker->expected_power, previous_power);
    float paired_level =
        may_be_paired ? fminf(PAIRED_RISE * previous_power, quietest_in_middle) : 0;
    blanker->previous_power = fmaxf(level, paired_level / PAIRED_MIDDLE_SHARE);
    return blank(samples, count,
                 fmaxf(blanker->expected_power, fmaxf(fminf(previous_power, level), paired_level)));
}

float hl_blanked_share(const float complex *symbol, const hl_numerology *numerology,
                       int backoff_samples)
{
    const float complex *window = symbol + numerology->prefix_samples - backoff_samples;
    int zeros = 0;
    for (int i = 0; i < numerology->fft_size; i++)
        zeros += window[i] == 0;
    return (float)zeros / (float)numerology->fft_size;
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
