#include "modem/link/spectrum.h"

#include <liquid/liquid.h>
#include <string.h>

/* The segments are spread over several frames, so the level does not jump with the bursts. */
#define SPAN_S 0.05
#define LEAST_POWER 1e-14 /* A receiver that is muted gives zeros, which have no level in dB. */
enum { IDLE, ASKED, LISTENS, HAS_HEARD };

void hl_spectrum_tap_hear(hl_spectrum_tap *tap, const float complex *const *samples, int count,
                          int64_t time_samples)
{
    int stage = atomic_load(&tap->stage);
    if (stage != ASKED && stage != LISTENS)
        return;
    int gap_samples =
        hl_max((int)(SPAN_S * tap->sample_rate_hz / HL_SPECTRUM_SEGMENTS) - HL_SPECTRUM_BINS, 0);
    int64_t skipped = tap->next_samples - time_samples;
    int begun = tap->filled % HL_SPECTRUM_BINS;
    /* A segment with a jump in it would spread a strong signal over the whole band. */
    if (stage == ASKED || skipped < 0 || skipped > (begun ? 0 : gap_samples)) {
        tap->filled = stage == ASKED ? 0 : tap->filled - begun;
        skipped = 0;
    }
    int first = (int)skipped;
    while (first < count && tap->filled < HL_COUNT(tap->segments)) {
        int antenna = tap->filled / HL_SPECTRUM_BINS % tap->antennas;
        int taken = hl_min(count - first, HL_SPECTRUM_BINS - tap->filled % HL_SPECTRUM_BINS);
        memcpy(tap->segments + tap->filled, samples[antenna] + first,
               (size_t)taken * sizeof *tap->segments);
        tap->filled += taken;
        first += taken + (tap->filled % HL_SPECTRUM_BINS ? 0 : gap_samples);
    }
    tap->next_samples = time_samples + first;
    atomic_store(&tap->stage, tap->filled < HL_COUNT(tap->segments) ? LISTENS : HAS_HEARD);
}

static double sum_of(const float powers[HL_SPECTRUM_BINS])
{
    double sum = 0;
    for (int bin = 0; bin < HL_SPECTRUM_BINS; bin++)
        sum += powers[bin];
    return sum;
}

static bool transform(hl_spectrum_tap *tap, hl_spectrum *spectrum)
{
    /* The window and its step are both one segment long, so no transform spans two of them. */
    spgramcf periodogram = spgramcf_create(HL_SPECTRUM_BINS, LIQUID_WINDOW_BLACKMANHARRIS,
                                           HL_SPECTRUM_BINS, HL_SPECTRUM_BINS);
    if (!periodogram)
        return false;
    /* A tone at full scale calibrates the levels, whatever scale liquid-dsp gives its window. */
    float tone[HL_SPECTRUM_BINS];
    for (int index = 0; index < HL_SPECTRUM_BINS; index++)
        spgramcf_push(periodogram, 1);
    spgramcf_get_psd_mag(periodogram, tone);
    double full_scale = tone[HL_SPECTRUM_BINS / 2];

    float powers[HL_SPECTRUM_BINS];
    spgramcf_reset(periodogram);
    spgramcf_write(periodogram, tap->segments, HL_COUNT(tap->segments));
    spgramcf_get_psd_mag(periodogram, powers);
    spgramcf_destroy(periodogram);

    spectrum->sample_rate_hz = tap->sample_rate_hz;
    spectrum->resolution_hz = sum_of(tone) / full_scale * tap->sample_rate_hz / HL_SPECTRUM_BINS;
    spectrum->power_dbfs = hl_power_to_db(fmax(sum_of(powers) / sum_of(tone), LEAST_POWER));
    for (int bin = 0; bin < HL_SPECTRUM_BINS; bin++)
        spectrum->level_dbfs[bin] =
            (float)hl_power_to_db(fmax(powers[bin] / full_scale, LEAST_POWER));
    return true;
}

bool hl_spectrum_tap_measure(hl_spectrum_tap *tap, hl_spectrum *spectrum)
{
    int stage = atomic_load(&tap->stage);
    bool measured = stage == HAS_HEARD && transform(tap, spectrum);
    if (stage == IDLE || stage == HAS_HEARD)
        atomic_store(&tap->stage, ASKED);
    return measured;
}
