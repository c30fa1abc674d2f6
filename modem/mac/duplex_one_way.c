/* One way: the base fills every frame and waits for nothing, and a station only listens. */
#include "modem/mac/frame_clock.h"
#include "modem/mac/state.h"

/* Nothing depends on the lock, and a radio without timestamps may pause. */
#define LOCK_PATIENCE_S 0.5

static bool open_downlink(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    hl_frame_clock_note_burst(node, start_samples, 0);
    *slot = (hl_burst_slot){.frame = node->frame,
                            .max_symbols = node->settings.budget.subframes * HL_SUBFRAME_SYMBOLS};
    return true;
}

/* No feedback will come, so each block's next transmission goes in the next burst. */
static void expect_no_feedback(hl_node *node, const hl_burst_slot *slot, hl_burst_plan *plan)
{
    (void)slot;
    (void)plan;
    hl_harq_sender_stop_waiting(node->peers[0].sender);
}

static bool open_nothing(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    (void)node;
    (void)start_samples;
    (void)slot;
    return false;
}

static double lock_patience_s(const hl_node *node)
{
    return fmax(HL_LOCK_FRAMES * hl_frame_seconds(node->frame.ticks), LOCK_PATIENCE_S);
}

static double retransmission_s(const hl_peer *peer)
{
    return hl_frame_seconds(peer->node->frame.ticks);
}

static double uplink_share(const hl_node *node)
{
    (void)node;
    return 0;
}

#define IN_EVERY_ROLE                                                                              \
    .lock_patience_s = lock_patience_s, .retransmission_s = retransmission_s,                      \
    .uplink_share = uplink_share

const hl_duplex hl_one_way_duplex[] = {
    [HL_ROLE_BASE] = {IN_EVERY_ROLE, .next_burst = hl_frame_clock_next_downlink,
                      .open_burst = open_downlink, .close_burst = expect_no_feedback},
    [HL_ROLE_STATION] = {IN_EVERY_ROLE, .open_burst = open_nothing,
                         .follow_timing = hl_frame_clock_follow_downlink},
};
