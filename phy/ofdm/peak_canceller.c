#include "phy/ofdm/peak_canceller.h"

#include <stdlib.h>
#include <string.h>

#include "phy/base/kaiser.h"
#include "phy/ofdm/sample_kernels.h"
#include "phy/ofdm/shaping_kernels.h"

enum {
    PHASES = 8,      /* A peak is placed to this fraction of a sample. */
    PULSE_TAPS = 32, /* for the whole band; a sub-channel's pulse is longer in proportion */
};

#define INTERPOLATOR_BETA 2.5F
#define PULSE_BETA 3.0F
#define PULSE_WIDTH 0.97F /* of the subcarriers, so that its skirts end inside the channel */
/* A peak can be this much stronger than the nearest point of a search in half samples. */
#define SEARCH_LOSS 1.2F
/* The strongest subframe counts as this much above the mean of a loaded burst. */
#define UNEVEN_SHARE 1.05F
/* Peaks are cut this far below the target, since the level is then made up again. */
#define MAKE_UP_DB 0.15

/* Measured on this canceller: the error at the lowest PAPR, and how fast it falls above that. */
#define LOWEST_PAPR_DB 6.3
#define LOWEST_SIGNAL_TO_ERROR_DB 23.5
#define ERROR_DB_PER_PAPR_DB 5.0

struct hl_peak_canceller {
    hl_numerology numerology;
    const hl_shaping_kernel_table *kernels;
    const hl_sample_kernel_table *sample_kernels;
    float loaded_power; /* of one antenna, when all have an equal share */
    int pulse_taps, margin_samples;
    hl_paired_tap interpolators[PHASES][HL_INTERPOLATOR_TAPS];
    hl_paired_tap *pulses; /* one for each phase */
    float complex *padded; /* a burst, with a margin at each end */
};

double hl_papr_for_error_db(double signal_to_error_db)
{
    double excess_db = fmax(signal_to_error_db - LOWEST_SIGNAL_TO_ERROR_DB, 0);
    return fmin(LOWEST_PAPR_DB + excess_db / ERROR_DB_PER_PAPR_DB, HL_NATURAL_PAPR_DB);
}

/* A Kaiser-windowed sinc of `width` cycles a sample. It is 1 at `phase` after the middle tap. */
static void design_sinc(hl_paired_tap *taps, int count, int phase, float width, float beta)
{
    for (int tap = 0; tap < count; tap++) {
        int step = (tap + 1) * PHASES - phase;
        float value = (float)hl_sinc(width * ((double)step / PHASES - count / 2.0)) *
                      (float)hl_kaiser(2.0 * step / (count * PHASES) - 1, beta);
        taps[tap] = (hl_paired_tap){value, value};
    }
}

hl_peak_canceller *hl_peak_canceller_create(const hl_numerology *numerology, int antennas,
                                            hl_isa isa)
{
    hl_peak_canceller *canceller = hl_allocate(1, sizeof *canceller);
    if (!canceller)
        return NULL;
    float width = (float)numerology->subcarriers / (float)numerology->fft_size;
    int taps = PULSE_TAPS * (int)lround(HL_OCCUPIED_SHARE / width);
    int margin = taps / 2 + 2 * HL_SHAPING_STEP;
    int longest = hl_burst_samples(numerology, numerology->max_subframes);
    *canceller = (hl_peak_canceller){
        .numerology = *numerology,
        .kernels = HL_SELECT_KERNELS(hl_shaping_kernels, isa),
        .sample_kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa),
        .loaded_power = (float)(HL_TRANSMIT_RMS * HL_TRANSMIT_RMS / antennas),
        .pulse_taps = taps,
        .margin_samples = margin,
        .pulses = hl_allocate((size_t)taps * PHASES, sizeof(hl_paired_tap)),
        .padded = hl_allocate((size_t)longest + 2 * (size_t)margin, sizeof(float complex)),
    };
    if (!canceller->pulses || !canceller->padded) {
        hl_peak_canceller_destroy(canceller);
        return NULL;
    }
    for (int phase = 0; phase < PHASES; phase++) {
        design_sinc(canceller->interpolators[phase], HL_INTERPOLATOR_TAPS, phase, 1,
                    INTERPOLATOR_BETA);
        design_sinc(canceller->pulses + phase * taps, taps, phase, width * PULSE_WIDTH, PULSE_BETA);
    }
    return canceller;
}

void hl_peak_canceller_destroy(hl_peak_canceller *canceller)
{
    if (!canceller)
        return;
    free(canceller->pulses);
    free(canceller->padded);
    free(canceller);
}

/* A position counts in phases from the start of the padded burst. */
static float complex value_at(const hl_peak_canceller *canceller, int position)
{
    return canceller->kernels->interpolate(canceller->padded + position / PHASES + 1 -
                                               HL_INTERPOLATOR_TAPS / 2,
                                           canceller->interpolators[position % PHASES]);
}

/* A parabola through three points finds the top of the peak near `position`. */
static void cancel_peak(hl_peak_canceller *canceller, int position, float limit)
{
    enum { SPAN = PHASES / 4 };
    float before = hl_power_of(value_at(canceller, position - SPAN));
    float after = hl_power_of(value_at(canceller, position + SPAN));
    float bend = 2 * hl_power_of(value_at(canceller, position)) - before - after;
    if (bend > 0)
        position += hl_clamp((int)lrintf(SPAN * (after - before) / (2 * bend)), -SPAN, SPAN);
    float complex peak = value_at(canceller, position);
    float power = hl_power_of(peak);
    if (!(power > limit))
        return;
    int taps = canceller->pulse_taps;
    canceller->kernels->add_pulse(canceller->padded + position / PHASES + 1 - taps / 2,
                                  canceller->pulses + position % PHASES * taps, taps,
                                  peak * (sqrtf(limit / power) - 1));
}

static void cancel_piece(hl_peak_canceller *canceller, int first, int count, float limit)
{
    int peaks[HL_MAX_SCAN_SAMPLES + 1];
    int found =
        canceller->kernels->find_peaks(peaks, canceller->padded + first, count,
                                       canceller->interpolators[PHASES / 2], limit / SEARCH_LOSS);
    for (int index = 0; index < found; index++)
        cancel_peak(canceller, first * PHASES + peaks[index] * PHASES / 2, limit);
}

void hl_cancel_peaks(hl_peak_canceller *canceller, float complex *samples, int symbols,
                     double papr_db)
{
    const hl_numerology *numerology = &canceller->numerology;
    int preamble = hl_burst_samples(numerology, 0);
    int length = preamble + symbols * numerology->symbol_samples;
    int subframe_samples = HL_SUBFRAME_SYMBOLS * numerology->symbol_samples;
    /* A precoder can give one antenna more than its share, and its error must not grow with it. */
    float loaded_power = canceller->loaded_power;
    float energy = 0;
    for (int first = preamble; first < length; first += subframe_samples) {
        int count = hl_min(subframe_samples, length - first);
        float part = canceller->kernels->correlate(samples + first, samples + first, count);
        loaded_power = fmaxf(loaded_power, part / (float)count / UNEVEN_SHARE);
        energy += part;
    }
    float limit = loaded_power * (float)hl_db_to_power(papr_db - MAKE_UP_DB);

    int margin = canceller->margin_samples;
    float complex *burst = canceller->padded + margin;
    memset(canceller->padded, 0, sizeof *burst * (size_t)margin);
    memcpy(burst, samples, sizeof *burst * (size_t)length);
    memset(burst + length, 0, sizeof *burst * (size_t)margin);
    for (int done = 0; done < length; done += HL_MAX_SCAN_SAMPLES)
        cancel_piece(canceller, margin + done, hl_min(HL_MAX_SCAN_SAMPLES, length - done), limit);
    /* Cutting peaks shrinks the data, which this gain puts back to its own level. */
    float kept =
        canceller->kernels->correlate(samples + preamble, burst + preamble, length - preamble);
    canceller->sample_kernels->scale_and_limit(samples, burst, length, energy / kept,
                                               HL_TRANSMIT_PEAK);
}
