/* A TDD frame: the base's burst, a gap, the stations' bursts, a gap. An FDD frame has one burst. */
#ifndef HL_MODEM_FRAME_TIMING_H
#define HL_MODEM_FRAME_TIMING_H

#include "phy/ofdm/numerology.h"

enum {
    HL_FRAME_TICKS_PER_MS = 10,
    HL_USUAL_FRAME_TICKS = 5 * HL_FRAME_TICKS_PER_MS, /* A map names this length with one bit. */
    HL_MAX_FRAME_TICKS = 1000,
    HL_MAX_SUBFRAMES = 32,
    HL_MAX_BURST_SYMBOLS = HL_MAX_SUBFRAMES * HL_SUBFRAME_SYMBOLS,
    HL_HALF_SUBFRAME_SYMBOLS = HL_SUBFRAME_SYMBOLS / 2,
    HL_MAX_SUBCHANNELS_LOG2 = 3,
    HL_MAX_STATIONS = 1 << HL_MAX_SUBCHANNELS_LOG2,
};

typedef struct {
    int ticks;            /* the frame's length */
    int uplink_symbols;   /* the most that a station's burst may have after its preamble */
    int subchannels_log2; /* the uplink's band is cut into 2 to this power parts, one a station */
    bool feedback_only;   /* The uplink is kept as short as it can be, with no test traffic. */
    bool one_way;         /* There is no uplink, here or on another carrier. */
} hl_frame_timing;

/* Whether it keeps time for the stations, which a loopback's and an FDD frame do not. */
static inline bool hl_frame_has_uplink(const hl_frame_timing *frame)
{
    return frame->uplink_symbols > 0;
}

static inline double hl_frame_seconds(int ticks)
{
    return ticks / (1000.0 * HL_FRAME_TICKS_PER_MS);
}

/* A burst's length with its preamble. */
static inline int hl_burst_length_samples(const hl_numerology *numerology, int symbols)
{
    return (HL_PREAMBLE_SYMBOLS + symbols) * numerology->symbol_samples;
}

int hl_frame_samples(const hl_numerology *numerology, int ticks);

/* The subframes that fit beside the preambles and gaps of one burst or two. */
int hl_frame_capacity(const hl_numerology *numerology, int ticks, int bursts);

bool hl_frame_is_valid(const hl_numerology *numerology, const hl_frame_timing *frame);

/*
 * From the start of the base's burst to that of the stations', at the base. The uplink ends at a
 * fixed time, so its length can change without both ends switching in the same frame.
 */
int hl_frame_uplink_offset(const hl_numerology *numerology, const hl_frame_timing *frame);

/* The least ticks, from `ticks` up, that leave this gap between two bursts of so many subframes. */
int hl_frame_ticks_for_gap(const hl_numerology *numerology, int ticks, int subframes,
                           int gap_samples);

#endif
