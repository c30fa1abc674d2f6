#include "phy/channel/filter.h"

#include <stdlib.h>
#include <string.h>

#include "phy/channel/channel_kernels.h"
#include "phy/channel/mixer.h"

/* A delay is held, and a gain follows a straight line, while the error stays below -50 dB. */
static const double max_slip_samples = 0.004;
static const double max_doppler_turns = 0.03;
static const double anchor_doppler_turns = 0.015;

enum { MAX_KNOTS = HL_FILTER_BLOCK / HL_PLANE_STEP + 1 };

struct hl_channel_filter {
    const hl_fading *fading;
    const hl_fading_shape *shape;
    const hl_channel_kernels *kernels;
    double sample_rate_hz;
    int history;
    hl_interpolator interpolator;
    hl_planes delayed;
    hl_planes window, block; /* for bursts */
    hl_tap_gains knots[MAX_KNOTS];
    struct {
        uint64_t revision;
        double number;
        hl_tap_gains gains;
    } anchors[2];
};

hl_channel_filter *hl_channel_filter_create(const hl_fading *fading, double sample_rate_hz,
                                            hl_isa isa)
{
    hl_channel_filter *filter = hl_allocate(1, sizeof *filter);
    if (!filter)
        return NULL;
    const hl_fading_shape *shape = hl_fading_shape_of(fading);
    filter->fading = fading;
    filter->shape = shape;
    filter->kernels = HL_SELECT_KERNELS(hl_channel_kernels, isa);
    filter->sample_rate_hz = sample_rate_hz;
    filter->history =
        (int)ceil(shape->delay_s[shape->taps - 1] * sample_rate_hz) + HL_FILTER_LOOKAHEAD;
    if (hl_interpolator_init(&filter->interpolator, 1, 1, isa) &&
        hl_planes_allocate(&filter->delayed, 1, HL_FILTER_BLOCK) &&
        hl_planes_allocate(&filter->block, shape->receivers, HL_FILTER_BLOCK) &&
        hl_planes_allocate(&filter->window, shape->transmitters, hl_channel_filter_window(filter)))
        return filter;
    hl_channel_filter_destroy(filter);
    return NULL;
}

void hl_channel_filter_destroy(hl_channel_filter *filter)
{
    if (!filter)
        return;
    hl_interpolator_free(&filter->interpolator);
    hl_planes_free(&filter->delayed);
    hl_planes_free(&filter->window);
    hl_planes_free(&filter->block);
    free(filter);
}

int hl_channel_filter_history(const hl_channel_filter *filter)
{
    return filter->history;
}

int hl_channel_filter_window(const hl_channel_filter *filter)
{
    return filter->history + HL_FILTER_BLOCK + HL_FILTER_LOOKAHEAD + 1;
}

/* The longest even division of a block over which something changes by no more than `limit`. */
static int span_for(double change_a_sample, double limit)
{
    int span = HL_FILTER_BLOCK;
    while (span > HL_PLANE_STEP && fabs(change_a_sample) * span > limit)
        span /= 2;
    return span;
}

static hl_plane_source delay_input(hl_channel_filter *filter, const hl_planes *window, int antenna,
                                   double position, double step)
{
    int span = span_for(step - 1, max_slip_samples);
    for (int at = 0; at < HL_FILTER_BLOCK; at += span) {
        double middle_slip = (step - 1) * (span - 1) / 2;
        hl_interpolation point =
            hl_interpolation_at(&filter->interpolator, position + at * step + middle_slip);
        if (point.on_sample && span == HL_FILTER_BLOCK)
            return hl_source_at(window, antenna, point.first + HL_INTERPOLATOR_REACH - 1);
        filter->kernels->delay(point.weights, hl_source_at(window, antenna, point.first),
                               hl_target_at(&filter->delayed, 0, at), span);
    }
    return hl_source_at(&filter->delayed, 0, 0);
}

static const hl_tap_gains *anchor(hl_channel_filter *filter, double number)
{
    const hl_fading_shape *shape = filter->shape;
    int slot = (int)((int64_t)number & 1);
    if (filter->anchors[slot].revision != shape->revision ||
        filter->anchors[slot].number != number) {
        filter->anchors[slot].revision = shape->revision;
        filter->anchors[slot].number = number;
        hl_fading_gains(filter->fading,
                        number ? number * anchor_doppler_turns / shape->doppler_hz : 0,
                        &filter->anchors[slot].gains);
    }
    return &filter->anchors[slot].gains;
}

/* Fading that is slow against a block is worked out on a coarser grid of absolute times. */
static void slow_gains(hl_channel_filter *filter, double time_s, hl_tap_gains *gains)
{
    const hl_fading_shape *shape = filter->shape;
    double position = time_s * shape->doppler_hz / anchor_doppler_turns;
    double number = floor(position);
    float part = (float)(position - number);
    const hl_tap_gains *from = anchor(filter, number);
    const hl_tap_gains *to = anchor(filter, number + (part > 0));
    for (int tap = 0; tap < shape->taps; tap++)
        for (int receiver = 0; receiver < shape->receivers; receiver++)
            for (int transmitter = 0; transmitter < shape->transmitters; transmitter++) {
                float complex first = from->gain[tap][receiver][transmitter];
                gains->gain[tap][receiver][transmitter] =
                    first + part * (to->gain[tap][receiver][transmitter] - first);
            }
}

/* Returns the samples between knots. */
static int place_knots(hl_channel_filter *filter, double time_s)
{
    double turns_per_sample = filter->shape->doppler_hz / filter->sample_rate_hz;
    int span = span_for(turns_per_sample, max_doppler_turns);
    for (int knot = 0; knot * span <= HL_FILTER_BLOCK; knot++) {
        double knot_s = time_s + knot * span / filter->sample_rate_hz;
        if (turns_per_sample * HL_FILTER_BLOCK < anchor_doppler_turns)
            slow_gains(filter, knot_s, &filter->knots[knot]);
        else
            hl_fading_gains(filter->fading, knot_s, &filter->knots[knot]);
    }
    return span;
}

static void spread(const hl_channel_filter *filter, hl_plane_source delayed, int tap,
                   int transmitter, int span, const hl_planes *out)
{
    for (int receiver = 0; receiver < filter->shape->receivers; receiver++)
        for (int knot = 0, at = 0; at < HL_FILTER_BLOCK; knot++, at += span) {
            float complex from = filter->knots[knot].gain[tap][receiver][transmitter];
            float complex to = filter->knots[knot + 1].gain[tap][receiver][transmitter];
            if (from != 0 || to != 0)
                filter->kernels->add_scaled(from, (to - from) * (1 / (float)span),
                                            (hl_plane_source){delayed.re + at, delayed.im + at},
                                            hl_target_at(out, receiver, at), span);
        }
}

void hl_channel_filter_block(hl_channel_filter *filter, double time_s, const hl_planes *window,
                             double fraction, double step, const hl_planes *out)
{
    const hl_fading_shape *shape = filter->shape;
    int span = place_knots(filter, time_s);
    hl_planes_clear(out, HL_FILTER_BLOCK);
    for (int tap = 0; tap < shape->taps; tap++) {
        double position = filter->history + fraction - shape->delay_s[tap] * filter->sample_rate_hz;
        for (int transmitter = 0; transmitter < shape->transmitters; transmitter++)
            spread(filter, delay_input(filter, window, transmitter, position, step), tap,
                   transmitter, span, out);
    }
}

static bool is_silent(const float complex *samples, int count)
{
    for (int at = 0; at < count; at++)
        if (samples[at] != 0)
            return false;
    return true;
}

/* Fills the window from input sample `first` on; false if all of it is silence. */
static bool load_window(hl_channel_filter *filter, const hl_channel_burst *burst, double first)
{
    int size = hl_channel_filter_window(filter);
    if (first >= burst->in_count || first + size <= 0)
        return false;
    int from = hl_max((int)first, 0);
    int count = hl_min((int)first + size, burst->in_count) - from;
    if (count < size)
        hl_planes_clear(&filter->window, size);
    bool silent = true;
    for (int antenna = 0; antenna < filter->shape->transmitters; antenna++) {
        silent = silent && is_silent(burst->in[antenna] + from, count);
        filter->kernels->split(burst->in[antenna] + from,
                               hl_target_at(&filter->window, antenna, from - (int)first), count);
    }
    return !silent;
}

void hl_channel_filter_burst(hl_channel_filter *filter, const hl_channel_burst *burst)
{
    double step = 1 + fmax(-HL_FILTER_MAX_SKEW, fmin(burst->clock_ppm * 1e-6, HL_FILTER_MAX_SKEW));
    double turns_per_sample = burst->offset_hz / filter->sample_rate_hz;
    for (int at = 0; at < burst->out_count; at += HL_FILTER_BLOCK) {
        double position = (at - burst->delay_samples) * step;
        double whole = floor(position);
        if (load_window(filter, burst, whole - filter->history)) {
            hl_channel_filter_block(filter, burst->time_s + at / filter->sample_rate_hz,
                                    &filter->window, position - whole, step, &filter->block);
            hl_mixer mixer = {at * turns_per_sample, turns_per_sample, filter->interpolator.isa};
            hl_mix(&mixer, &filter->block, HL_FILTER_BLOCK);
        } else {
            hl_planes_clear(&filter->block, HL_FILTER_BLOCK);
        }
        for (int antenna = 0; antenna < filter->shape->receivers; antenna++)
            filter->kernels->join(hl_source_at(&filter->block, antenna, 0),
                                  burst->out[antenna] + at,
                                  hl_min(HL_FILTER_BLOCK, burst->out_count - at));
    }
}
