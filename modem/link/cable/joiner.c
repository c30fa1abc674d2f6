#include "modem/link/cable/joiner.h"

#include "modem/frame/history.h"
#include "phy/channel/filter.h"
#include "phy/ofdm/sync.h"

#include <stdlib.h>
#include <string.h>

#define DC_SPAN_S 0.05
#define LEAST_LIKENESS 0.25F /* of a marker's symbols to each other; noise gives about 0.09 */

enum {
    MAX_LAG = 8, /* between where two slices' preambles seem to be, and where they are */
    LAG_SPAN = MAX_LAG + HL_INTERPOLATOR_REACH + 1,
    LAG_STEPS = 64, /* in a sample */
    QUARTERS = 4,
};

typedef enum { SEARCHING, AWAITING_MARKER, AWAITING_END } joiner_state;

/* How a slice differs from its frame's first. */
typedef struct {
    double lag_samples;
    float complex gain;
} mismatch;

struct hl_joiner {
    hl_slicing slicing;
    hl_history history;
    hl_sync *sync;
    hl_interpolator interpolator;
    hl_fading *wire; /* a channel of gain 1, whose filter delays by fractions of a sample */
    hl_channel_filter *delay;
    float complex *frame[HL_MAX_ANTENNAS];
    float complex *reference; /* the first slice's T T, as received */
    float reference_power;

    joiner_state state;
    int64_t next_time, search_time;
    double cfo_subcarriers;
    int64_t slice_time, last_slice_time;
    int antenna, joined; /* of the slice in progress; the slices in hand */
    mismatch mismatch;
    int64_t given_until; /* on the radio's clock */
    int64_t frame_time;  /* on the node's */
};

static int reference_samples(const hl_slicing *slicing)
{
    return 2 * slicing->numerology.symbol_samples - slicing->numerology.prefix_samples;
}

static bool create_parts(hl_joiner *joiner)
{
    const hl_slicing *slicing = &joiner->slicing;
    const hl_numerology *numerology = &slicing->numerology;
    int capacity = hl_slice_samples(slicing) + 2 * hl_sync_samples_after(numerology) +
                   hl_sync_samples_before(numerology);
    for (int antenna = 0; antenna < slicing->antennas; antenna++) {
        joiner->frame[antenna] = hl_allocate((size_t)slicing->frame_samples, sizeof(float complex));
        if (!joiner->frame[antenna])
            return false;
    }
    joiner->reference = hl_allocate((size_t)reference_samples(slicing), sizeof(float complex));
    joiner->sync = hl_sync_create(numerology, HL_UPLINK, 1, HL_MAX_CFO_SUBCARRIERS, slicing->isa);
    joiner->wire = hl_fading_create(&(hl_fading_config){.spec.kind = HL_CHANNEL_AWGN,
                                                        .base_antennas = 1,
                                                        .station_antennas = 1,
                                                        .carrier_hz = 1,
                                                        .isa = slicing->isa},
                                    NULL);
    if (joiner->wire)
        joiner->delay =
            hl_channel_filter_create(joiner->wire, numerology->sample_rate_hz, slicing->isa);
    return joiner->reference && joiner->sync && joiner->delay &&
           hl_interpolator_init(&joiner->interpolator, 1, 1, slicing->isa) &&
           hl_history_init(&joiner->history, 1, capacity,
                           (int)(DC_SPAN_S * numerology->sample_rate_hz), slicing->isa);
}

hl_joiner *hl_joiner_create(const hl_slicing *slicing)
{
    hl_joiner *joiner = hl_allocate(1, sizeof *joiner);
    if (!joiner)
        return NULL;
    joiner->slicing = *slicing;
    joiner->next_time = INT64_MIN;
    joiner->cfo_subcarriers = NAN;
    if (create_parts(joiner))
        return joiner;
    hl_joiner_destroy(joiner);
    return NULL;
}

void hl_joiner_destroy(hl_joiner *joiner)
{
    if (!joiner)
        return;
    hl_history_release(&joiner->history);
    hl_sync_destroy(joiner->sync);
    hl_interpolator_free(&joiner->interpolator);
    hl_channel_filter_destroy(joiner->delay);
    hl_fading_destroy(joiner->wire);
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        free(joiner->frame[antenna]);
    free(joiner->reference);
    free(joiner);
}

static float complex correlate(const float complex *samples, const float complex *against,
                               int count)
{
    float complex sum = 0;
    for (int i = 0; i < count; i++)
        sum += samples[i] * conjf(against[i]);
    return sum;
}

static void search(hl_joiner *joiner)
{
    const hl_history *history = &joiner->history;
    int position = (int)(joiner->search_time - history->start_time);
    hl_symbol_timing timing;
    bool found = hl_sync_search(joiner->sync, (const float complex *const *)history->samples,
                                &position, joiner->cfo_subcarriers, &timing);
    joiner->search_time = history->start_time + position;
    if (!found)
        return;
    joiner->slice_time = history->start_time + timing.first_sample -
                         hl_burst_samples(&joiner->slicing.numerology, 0);
    joiner->cfo_subcarriers = timing.cfo_subcarriers;
    joiner->state = AWAITING_MARKER;
}

/* The antenna that a marker names, or -1. A carrier offset turns both products alike. */
static int identify(const hl_numerology *numerology, const float complex *known, float *power)
{
    int count = numerology->fft_size;
    const float complex *second = known + numerology->symbol_samples;
    float complex plain = correlate(second, known, count);
    float complex turned = correlate(second + numerology->symbol_samples, second, count);
    *power = cabsf(plain); /* without the noise, which differs between the two */
    if (!(fminf(*power, cabsf(turned)) > LEAST_LIKENESS * crealf(correlate(second, second, count))))
        return -1;
    return (int)(lround(cargf(turned * conjf(plain)) / HL_TWO_PI * QUARTERS) + QUARTERS) % QUARTERS;
}

/* Both markers have crossed the same radio, so its filters and its carrier offset cancel. */
static mismatch compare(const hl_joiner *joiner, const float complex *known, float power)
{
    float complex products[2 * LAG_SPAN + 1];
    for (int lag = -LAG_SPAN; lag <= LAG_SPAN; lag++)
        products[lag + LAG_SPAN] =
            correlate(known + lag, joiner->reference, reference_samples(&joiner->slicing));
    mismatch best = {0, 0};
    for (int step = -MAX_LAG * LAG_STEPS; step <= MAX_LAG * LAG_STEPS; step++) {
        double lag = (double)step / LAG_STEPS;
        hl_interpolation point = hl_interpolation_at(&joiner->interpolator, LAG_SPAN + lag);
        float complex product = 0;
        for (int tap = 0; tap < HL_INTERPOLATOR_TAPS; tap++)
            product += point.weights[tap] * products[point.first + tap];
        if (hl_power_of(product) > hl_power_of(best.gain))
            best = (mismatch){lag, product};
    }
    best.gain = hl_phasor(cargf(best.gain) / HL_TWO_PI) * sqrtf(power / joiner->reference_power);
    return best;
}

static bool follows_last_slice(const hl_joiner *joiner)
{
    int slice_samples = hl_slice_samples(&joiner->slicing);
    return joiner->antenna == joiner->joined &&
           (double)llabs(joiner->slice_time - joiner->last_slice_time - slice_samples) <
               2 * (MAX_LAG + slice_samples * HL_MAX_CLOCK_ERROR);
}

static void read_marker(hl_joiner *joiner)
{
    const hl_numerology *numerology = &joiner->slicing.numerology;
    int64_t known_time =
        joiner->slice_time + hl_burst_samples(numerology, 0) + numerology->prefix_samples / 2;
    const float complex *known =
        joiner->history.samples[0] + (known_time - joiner->history.start_time);
    float power = 0;
    joiner->antenna = identify(numerology, known, &power);
    joiner->state = AWAITING_END;
    if (joiner->antenna == 0) {
        memcpy(joiner->reference, known,
               (size_t)reference_samples(&joiner->slicing) * sizeof *known);
        joiner->reference_power = power;
        joiner->mismatch = (mismatch){0, 1};
    } else if (follows_last_slice(joiner)) {
        joiner->mismatch = compare(joiner, known, power);
    } else {
        joiner->state = SEARCHING;
        joiner->search_time = joiner->slice_time + numerology->symbol_samples;
    }
}

static void take_slice(hl_joiner *joiner)
{
    const hl_slicing *slicing = &joiner->slicing;
    float complex *samples = joiner->frame[joiner->antenna];
    int64_t first = joiner->slice_time + hl_marker_samples(slicing) - joiner->history.start_time;
    hl_channel_filter_burst(
        joiner->delay,
        &(hl_channel_burst){.in = {joiner->history.samples[0]},
                            .out = {samples},
                            .in_count = joiner->history.filled,
                            .out_count = slicing->frame_samples,
                            .delay_samples = -((double)first + joiner->mismatch.lag_samples)});
    float complex correction = 1 / joiner->mismatch.gain;
    for (int i = 0; i < slicing->frame_samples; i++)
        samples[i] *= correction;
    joiner->joined = joiner->antenna + 1;
    joiner->last_slice_time = joiner->slice_time;
    joiner->search_time = joiner->slice_time + hl_slice_samples(slicing) -
                          slicing->numerology.fft_size -
                          (int)(hl_slice_samples(slicing) * HL_MAX_CLOCK_ERROR);
    joiner->state = SEARCHING;
}

/* One past the last sample that the next step reads. */
static int64_t needed_time(const hl_joiner *joiner)
{
    const hl_slicing *slicing = &joiner->slicing;
    if (joiner->state == SEARCHING)
        return joiner->search_time + hl_sync_samples_after(&slicing->numerology);
    return joiner->slice_time + hl_marker_samples(slicing) +
           (joiner->state == AWAITING_END ? slicing->frame_samples + LAG_SPAN : 0);
}

static void give_frame(hl_joiner *joiner, hl_frame_callback *callback, void *context)
{
    callback(context, (const float complex *const *)joiner->frame, joiner->slicing.frame_samples,
             joiner->frame_time);
    joiner->frame_time += joiner->slicing.frame_samples;
    joiner->joined = 0;
}

/* The node's timers run on the samples that it is given, so they need some when nothing comes. */
static void give_silence(hl_joiner *joiner, int64_t until, hl_frame_callback *callback,
                         void *context)
{
    const hl_slicing *slicing = &joiner->slicing;
    int period = slicing->antennas * hl_slice_samples(slicing);
    for (; until - joiner->given_until > period / 2; joiner->given_until += period) {
        for (int antenna = 0; antenna < slicing->antennas; antenna++)
            memset(joiner->frame[antenna], 0,
                   (size_t)slicing->frame_samples * sizeof(float complex));
        give_frame(joiner, callback, context);
    }
}

static void step(hl_joiner *joiner, hl_frame_callback *callback, void *context)
{
    int slice_samples = hl_slice_samples(&joiner->slicing);
    if (joiner->state == SEARCHING) {
        search(joiner);
        if (joiner->search_time - joiner->last_slice_time > 2 * (int64_t)slice_samples)
            give_silence(joiner,
                         joiner->search_time - (int64_t)joiner->slicing.antennas * slice_samples,
                         callback, context);
    } else if (joiner->state == AWAITING_MARKER) {
        read_marker(joiner);
        if (joiner->antenna == 0)
            give_silence(joiner, joiner->slice_time, callback, context);
    } else {
        take_slice(joiner);
        if (joiner->joined < joiner->slicing.antennas)
            return;
        joiner->given_until = joiner->slice_time + slice_samples;
        give_frame(joiner, callback, context);
    }
}

void hl_joiner_execute(hl_joiner *joiner, const float complex *chain, int count,
                       int64_t time_samples, hl_frame_callback *callback, void *context)
{
    hl_history *history = &joiner->history;
    int margin = hl_sync_samples_before(&joiner->slicing.numerology);
    if (joiner->next_time == INT64_MIN)
        joiner->given_until = time_samples;
    if (time_samples != joiner->next_time) {
        hl_history_restart(history, time_samples, margin);
        joiner->search_time = time_samples;
        joiner->state = SEARCHING;
        joiner->joined = 0;
    }
    joiner->next_time = time_samples + count;

    for (;;) {
        int64_t needed = needed_time(joiner);
        if (needed - history->start_time > history->capacity)
            hl_history_drop_before(history, joiner->search_time - margin);
        int64_t from = hl_history_end_time(history);
        int64_t to = needed < joiner->next_time ? needed : joiner->next_time;
        if (to > from)
            hl_history_append(history, &chain, (int)(from - time_samples), (int)(to - from), 0);
        if (needed > joiner->next_time)
            return;
        step(joiner, callback, context);
    }
}
