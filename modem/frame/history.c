#include "modem/frame/history.h"

#include <stdlib.h>
#include <string.h>

#include "phy/ofdm/numerology.h"

bool hl_history_init(hl_history *history, int antennas, int capacity, int dc_span_samples,
                     hl_isa isa)
{
    *history = (hl_history){.kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa),
                            .antennas = antennas,
                            .capacity = capacity,
                            .dc_span_samples = dc_span_samples};
    for (int antenna = 0; antenna < antennas; antenna++) {
        history->samples[antenna] = hl_allocate((size_t)capacity, sizeof(float complex));
        if (!history->samples[antenna])
            return false;
    }
    return true;
}

void hl_history_release(hl_history *history)
{
    for (int antenna = 0; antenna < history->antennas; antenna++)
        free(history->samples[antenna]);
    *history = (hl_history){0};
}

void hl_history_restart(hl_history *history, int64_t time, int silence)
{
    for (int antenna = 0; antenna < history->antennas; antenna++)
        memset(history->samples[antenna], 0, sizeof(float complex) * (size_t)silence);
    history->start_time = time - silence;
    history->filled = silence;
}

void hl_history_drop_before(hl_history *history, int64_t time)
{
    if (time <= history->start_time)
        return;
    int kept = time < hl_history_end_time(history) ? (int)(hl_history_end_time(history) - time) : 0;
    for (int antenna = 0; antenna < history->antennas; antenna++)
        memmove(history->samples[antenna], history->samples[antenna] + history->filled - kept,
                sizeof(float complex) * (size_t)kept);
    history->start_time = time;
    history->filled = kept;
}

static void conjugate(float complex *samples, int count)
{
    for (int i = 0; i < count; i++)
        samples[i] = conjf(samples[i]);
}

void hl_history_invert(hl_history *history)
{
    history->inverted = !history->inverted;
    for (int antenna = 0; antenna < history->antennas; antenna++)
        conjugate(history->samples[antenna], history->filled);
}

void hl_history_append(hl_history *history, const float complex *const *samples, int first,
                       int count, double turns_per_sample)
{
    history->dc_samples =
        hl_max(hl_min(history->dc_samples + count, history->dc_span_samples), count);
    for (int antenna = 0; antenna < history->antennas; antenna++) {
        float complex *dc = &history->dc[antenna];
        float complex sum = history->kernels->condition(history->samples[antenna] + history->filled,
                                                        samples[antenna] + first, count, *dc);
        *dc += (sum - (float)count * *dc) / (float)history->dc_samples;
        if (history->inverted)
            conjugate(history->samples[antenna] + history->filled, count);
        if (turns_per_sample != 0)
            history->kernels->mix(
                history->samples[antenna] + history->filled, count,
                hl_phasor(turns_per_sample *
                          (double)(hl_history_end_time(history) % HL_MAX_FFT_SIZE)),
                turns_per_sample);
    }
    history->filled += count;
}
