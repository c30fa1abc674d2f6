#include "modem/frame/timing.h"

enum { MIN_GAP_SYMBOLS = 1 };

int hl_frame_samples(const hl_numerology *numerology, int ticks)
{
    return (int)lround(numerology->sample_rate_hz * ticks / (1000 * HL_FRAME_TICKS_PER_MS));
}

int hl_frame_capacity(const hl_numerology *numerology, int ticks, int bursts)
{
    int symbols = hl_frame_samples(numerology, ticks) / numerology->symbol_samples;
    return hl_max(symbols - bursts * (HL_PREAMBLE_SYMBOLS + MIN_GAP_SYMBOLS), 0) /
           HL_SUBFRAME_SYMBOLS;
}

bool hl_frame_is_valid(const hl_numerology *numerology, const hl_frame_timing *frame)
{
    int subframes = hl_divide_up(frame->uplink_symbols, HL_SUBFRAME_SYMBOLS);
    return numerology->columns >> frame->subchannels_log2 >= HL_MIN_COLUMNS &&
           subframes <= numerology->max_subframes &&
           (subframes == 0 || subframes < hl_frame_capacity(numerology, frame->ticks, 2)) &&
           hl_frame_capacity(numerology, frame->ticks, 1) > 0;
}

int hl_frame_uplink_offset(const hl_numerology *numerology, const hl_frame_timing *frame)
{
    int frame_samples = hl_frame_samples(numerology, frame->ticks);
    int idle_samples = frame_samples - hl_burst_samples(numerology, 0) -
                       hl_burst_samples(numerology, hl_frame_capacity(numerology, frame->ticks, 2));
    return frame_samples - idle_samples / 2 -
           hl_burst_length_samples(numerology, frame->uplink_symbols);
}

int hl_frame_ticks_for_gap(const hl_numerology *numerology, int ticks, int subframes,
                           int gap_samples)
{
    hl_frame_timing frame = {.ticks = ticks};
    int needed_samples = hl_burst_samples(numerology, subframes) + gap_samples;
    while (frame.ticks < HL_MAX_FRAME_TICKS &&
           hl_frame_uplink_offset(numerology, &frame) < needed_samples)
        frame.ticks++;
    return frame.ticks;
}
