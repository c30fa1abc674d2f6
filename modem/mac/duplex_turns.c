/* Half duplex: the ends take turns of many frames each. turns.c decides when, and for how long. */
#include "modem/mac/state.h"

enum { ASKING_SPACINGS = 5 };

bool hl_node_require_turns(hl_node *node, hl_error *error)
{
    if (node->peer_count > 1)
        return hl_refuse(error, "several stations need timed bursts, which this radio cannot send; "
                                "drop --stations, or use a full-duplex radio with timestamps");
    pthread_mutex_lock(&node->lock);
    if (node->shape.takes_turns)
        hl_turns_require(&node->duplex.turns);
    pthread_mutex_unlock(&node->lock);
    return true;
}

static int turn_subframes(const hl_node *node)
{
    return hl_min(node->settings.budget.subframes, node->shape.numerology.max_subframes);
}

/* The shortest frame that holds one burst with all the subframes of a TDD frame. */
static int turn_ticks(const hl_node *node)
{
    int ticks = 1;
    while (hl_frame_capacity(&node->shape.numerology, ticks, 1) < turn_subframes(node))
        ticks++;
    return ticks;
}

bool hl_node_begin_turn(hl_node *node)
{
    hl_turns *turns = &node->duplex.turns;
    pthread_mutex_lock(&node->lock);
    bool begun = turns->active &&
                 hl_turns_begin(turns, node->time.listened_s, hl_frame_seconds(turn_ticks(node)));
    if (begun) {
        /* Any report on the last turn has come by now. */
        hl_harq_sender_stop_waiting(node->peers[0].sender);
        node->time.harq_s = fmax(node->time.harq_s, node->time.listened_s + node->time.spoken_s);
    }
    pthread_mutex_unlock(&node->lock);
    return begun;
}

void hl_node_end_turn(hl_node *node)
{
    pthread_mutex_lock(&node->lock);
    hl_turns_end(&node->duplex.turns, node->time.listened_s);
    pthread_mutex_unlock(&node->lock);
}

static bool open_turn_frame(hl_node *node, int64_t start_samples, hl_burst_slot *slot)
{
    (void)start_samples;
    const hl_numerology *numerology = &node->shape.numerology;
    hl_turns *turns = &node->duplex.turns;
    *slot = (hl_burst_slot){.frame.ticks = turn_ticks(node),
                            .max_symbols = turn_subframes(node) * HL_SUBFRAME_SYMBOLS};
    if (!hl_turns_next_burst(turns, &slot->turn))
        return false;
    slot->empty = turns->asking || slot->turn.index < HL_TURN_LEAD_IN_BURSTS;
    slot->padded_samples = hl_frame_samples(numerology, slot->frame.ticks);
    /* The spacing is uneven, so that some bursts miss those of a base that is still in TDD. */
    if (turns->asking)
        slot->padded_samples += numerology->symbol_samples * (slot->turn.index % ASKING_SPACINGS);
    return true;
}

static void close_turn_frame(hl_node *node, const hl_burst_slot *slot, hl_burst_plan *plan)
{
    const hl_peer *peer = node->peers;
    hl_turns *turns = &node->duplex.turns;
    turns->more_to_say = peer->reports.report_count > 0 || node->grants.demand_subframes > 0 ||
                         (hl_map_end_row(plan->map) > 0 && hl_turns_have_time_to_spare(turns));
    double frame_s = slot->padded_samples / node->shape.numerology.sample_rate_hz;
    node->time.spoken_s += frame_s;
    node->time.harq_s += frame_s;
}

static double lock_patience_s(const hl_node *node)
{
    return hl_turns_patience_s(&node->duplex.turns);
}

static double retransmission_s(const hl_peer *peer)
{
    return hl_turns_cycle_s(&peer->node->duplex.turns);
}

const hl_duplex hl_turn_duplex = {
    .batches_feedback = true,
    .open_burst = open_turn_frame,
    .close_burst = close_turn_frame,
    .lock_patience_s = lock_patience_s,
    .retransmission_s = retransmission_s,
};
