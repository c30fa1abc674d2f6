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
    int bursts = frame->uplink_subframes > 0 ? 2 : 1;
    return frame->downlink_subframes > 0 &&
           hl_max(frame->downlink_subframes, frame->uplink_subframes) <=
               numerology->max_subframes &&
           frame->downlink_subframes + frame->uplink_subframes <=
               hl_frame_capacity(numerology, frame->ticks, bursts);
}

int hl_frame_uplink_offset(const hl_numerology *numerology, const hl_frame_timing *frame)
{
    int downlink_samples = hl_burst_samples(numerology, frame->downlink_subframes);
    int idle_samples = hl_frame_samples(numerology, frame->ticks) - downlink_samples -
                       hl_burst_samples(numerology, frame->uplink_subframes);
    /* The second gap is the longer: it also takes the round trip through air and radios. */
    return downlink_samples + idle_samples / 4;
}
