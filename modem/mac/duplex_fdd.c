/* FDD: each direction has a carrier of its own, and a burst that may fill every frame. */
#include "modem/mac/frame_clock.h"
#include "modem/mac/state.h"

/* In a frame this long, a usual transmit lead fits between a burst's end and the next half frame.
 */
enum { STAGGERED_FROM_TICKS = 4 * HL_FRAME_TICKS_PER_MS };

/* The radio ends each burst in it, and the receiver measures noise and IQ imbalance there. */
enum { GAP_SYMBOLS = 1 };

/* Short frames must not lose a peer to a pause of its host, or to the longest transmit lead. */
#define LEAST_LOCK_PATIENCE_S 0.1

/* Half a frame between the directions lets each answer in 1.5 frames instead of 2. */
static int uplink_offset(const hl_node *node, const hl_frame_timing *frame)
{
    return frame->ticks < STAGGERED_FROM_TICKS
               ? 0
               : hl_frame_samples(&node->shape.numerology, frame->ticks) / 2;
}

static hl_burst_slot open_frame(hl_node *node, int64_t start_samples, hl_frame_timing frame)
{
    const hl_numerology *numerology = &node->shape.numerology;
    int symbols = hl_frame_samples(numerology, frame.ticks) / numerology->symbol_samples -
                  HL_PREAMBLE_SYMBOLS - GAP_SYMBOLS;
    /* A step in a station's timing advance can be longer than the gap between two bursts. */
    hl_frame_clock_note_burst(node, start_samples,
                              hl_burst_length_samples(numerology, symbols) +
                                  numerology->symbol_samples / 2);
    return (hl_burst_slot){.frame = frame, .max_symbols = symbols};
}

static bool open_downlink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    *slot = open_frame(node, start_samples, node->frame);
    return true;
}

static bool next_uplink(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    return hl_frame_clock_next_uplink(node, uplink_offset(node, &node->frame), not_before_samples,
                                      start_samples);
}

static bool open_uplink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    *slot = open_frame(node, start_samples, node->duplex.clock.planned_frame);
    slot->subchannels_log2 = slot->frame.subchannels_log2;
    return true;
}

static const char *mismatch(const hl_frame_timing *frame)
{
    return hl_frame_has_uplink(frame) ? "the base uses TDD; drop --uplink-frequency here, or give "
                                        "the base the same one"
                                      : NULL;
}

static int64_t range_station(hl_node *node, hl_peer *station, const hl_heard_burst *burst)
{
    return hl_frame_clock_range(node, station, burst, uplink_offset(node, &burst->map->frame));
}

static void aim_at_uplink(const hl_node *node, hl_burst_reader *reader)
{
    hl_frame_clock_aim(node, reader, uplink_offset(node, &node->frame), 0);
}

static double lock_patience_s(const hl_node *node)
{
    return fmax(HL_LOCK_FRAMES * hl_frame_seconds(node->frame.ticks), LEAST_LOCK_PATIENCE_S);
}

static double uplink_share(const hl_node *node)
{
    (void)node;
    return 1;
}

#define IN_EVERY_ROLE                                                                              \
    .lock_patience_s = lock_patience_s, .retransmission_s = hl_frame_clock_retransmission_s,       \
    .uplink_share = uplink_share

const hl_duplex hl_fdd_duplex[] = {
    [HL_ROLE_BASE] = {IN_EVERY_ROLE, .next_burst = hl_frame_clock_next_downlink,
                      .open_burst = open_downlink, .follow_timing = range_station,
                      .aim_reader = aim_at_uplink},
    [HL_ROLE_STATION] = {IN_EVERY_ROLE, .next_burst = next_uplink, .open_burst = open_uplink,
                         .close_burst = hl_frame_clock_apply_corrections,
                         .follow_timing = hl_frame_clock_follow_downlink, .mismatch = mismatch},
};
