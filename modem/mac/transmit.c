/* A node's transmit side: when its bursts go out, in shared frames or in turns. */
#include <string.h>

#include "modem/mac/state.h"

enum { CONTROL_REVIEW_BURSTS = 400, EAGER_JOIN_BURSTS = 8, ASKING_SPACINGS = 5 };

#define MAX_LOOKAHEAD_S                                                                            \
    2.0 /* a last burst further ahead than this means that the clock was reset */

/* Stations that try to join at once would collide for ever, so each sits out frames at random. */
static bool sits_out(const hl_node *node, int frames_after_last_heard)
{
    const hl_node_shared *shared = &node->shared;
    if (shared->joined ||
        (shared->frame.subchannels_log2 == 0 && shared->join_bursts < EAGER_JOIN_BURSTS))
        return false;
    return hl_seed_derive(node->session,
                          (uint64_t)((int64_t)shared->join_bursts + frames_after_last_heard)) %
           2;
}

static bool next_station_burst(hl_node *node, int64_t earliest, int64_t *start_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_node_shared *shared = &node->shared;
    const hl_peer *base = node->peers;
    if (!base->locked || shared->cell_full || shared->frame.uplink_subframes == 0)
        return false;
    double period =
        hl_frame_samples(numerology, shared->frame.ticks) * (1 + base->figures.clock_error);
    int64_t origin = base->frame_origin + hl_frame_uplink_offset(numerology, &shared->frame) -
                     base->corrections.advance_samples;
    double frames = ceil((double)(earliest - origin) / period);
    while (sits_out(node, (int)fmin(fmax(frames, -1e6), 1e6)) &&
           frames * period < (double)(earliest - origin) + 8 * period)
        frames++;
    *start_samples = origin + (int64_t)ceil(frames * period);
    node->transmit.planned_frame = shared->frame;
    node->transmit.planned_advance_samples = base->corrections.advance_samples;
    return true;
}

bool hl_node_next_burst(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_node_shared *shared = &node->shared;
    pthread_mutex_lock(&node->lock);
    int64_t period = hl_frame_samples(numerology, shared->frame.ticks);
    int64_t earliest = not_before_samples;
    int64_t after_last = shared->last_start + period * 3 / 4;
    if (shared->started && after_last > earliest &&
        (double)(after_last - earliest) < MAX_LOOKAHEAD_S * numerology->sample_rate_hz)
        earliest = after_last;

    bool found = !shared->turns.active;
    if (found && node->role == HL_ROLE_STATION)
        found = next_station_burst(node, earliest, start_samples);
    else if (found)
        *start_samples =
            shared->started
                ? earliest + ((shared->last_start - earliest) % period + period) % period
                : earliest;
    pthread_mutex_unlock(&node->lock);
    return found;
}

/* Every change moves some blocks off their subcarriers: grow at once, and shrink rarely. */
static void review_control_rows(hl_transmit_side *transmit, int wanted_rows)
{
    transmit->recent_control_rows = hl_max(transmit->recent_control_rows, wanted_rows);
    transmit->control_rows = hl_max(transmit->control_rows, wanted_rows);
    if (++transmit->recent_bursts < CONTROL_REVIEW_BURSTS)
        return;
    if (transmit->recent_control_rows < transmit->control_rows * 3 / 4)
        transmit->control_rows = transmit->recent_control_rows;
    transmit->recent_control_rows = transmit->recent_bursts = 0;
}

/* Only this side changes payloads, so they need no lock. */
static int write_burst(hl_transmit_side *transmit, hl_burst_writer *writer,
                       const hl_burst_plan *plan, float complex *const *samples)
{
    if (plan->strength != transmit->strength) {
        transmit->control_rows = transmit->recent_control_rows = 0;
        transmit->strength = plan->strength;
    }
    hl_written_burst written = hl_burst_write(writer, plan, samples);
    review_control_rows(transmit, written.wanted_control_rows);
    return written.samples;
}

static hl_burst_plan plan_downlink(hl_node *node)
{
    hl_node_shared *shared = &node->shared;
    int uplink_demand = 0;
    for (int index = 0; index < node->peer_count; index++)
        uplink_demand = hl_max(uplink_demand, node->peers[index].demand_subframes);
    hl_share_update(&shared->share, shared->demand_subframes, uplink_demand);
    shared->frame.uplink_subframes = shared->share.uplink_subframes;
    node->transmit.map.frame = shared->frame;
    return hl_node_plan_burst(node, node->transmit.writers[0], &node->shape.numerology,
                              hl_share_downlink_subframes(&shared->share), false);
}

static hl_burst_plan plan_uplink(hl_node *node)
{
    const hl_numerology *band = &node->shape.numerology;
    hl_transmit_side *transmit = &node->transmit;
    const hl_peer *base = node->peers;
    int subchannels = 1 << transmit->planned_frame.subchannels_log2;
    hl_numerology part = hl_subchannel_numerology(band, subchannels);
    transmit->map.frame = transmit->planned_frame;
    hl_burst_plan plan =
        hl_node_plan_burst(node, transmit->writers[transmit->planned_frame.subchannels_log2], &part,
                           hl_max(transmit->planned_frame.uplink_subframes, 1), false);
    transmit->map.sections[0].corrections.advance_samples = transmit->planned_advance_samples;
    if (subchannels > 1) {
        /* The base's carrier is heard as far above this station's as the station's must be raised.
         */
        double shift_hz =
            base->figures.carrier_offset_hz + base->corrections.trim_steps * HL_TRIM_STEP_HZ;
        plan.shift_subcarriers =
            hl_subchannel_centre(band, subchannels, base->subchannel % subchannels) +
            shift_hz / HL_SUBCARRIER_SPACING_HZ;
        plan.backoff_db = base->corrections.backoff_db;
    }
    return plan;
}

int hl_node_build_burst(hl_node *node, int64_t start_samples, float complex *const *samples)
{
    hl_node_shared *shared = &node->shared;
    hl_transmit_side *transmit = &node->transmit;
    bool is_station = node->role == HL_ROLE_STATION;
    pthread_mutex_lock(&node->lock);
    if (shared->started)
        shared->sender_time_s += fmax((double)(start_samples - shared->last_start), 0) /
                                 node->shape.numerology.sample_rate_hz;
    shared->started = true;
    shared->last_start = start_samples;
    transmit->map.turn.active = false;
    hl_burst_plan plan = is_station ? plan_uplink(node) : plan_downlink(node);
    pthread_mutex_unlock(&node->lock);
    return write_burst(transmit,
                       transmit->writers[is_station ? transmit->planned_frame.subchannels_log2 : 0],
                       &plan, samples);
}

bool hl_node_require_turns(hl_node *node, hl_error *error)
{
    if (node->peer_count > 1)
        return hl_refuse(error, "several stations need timed bursts, which this radio cannot send; "
                                "drop --stations, or use a full-duplex radio with timestamps");
    pthread_mutex_lock(&node->lock);
    if (node->role != HL_ROLE_LOOPBACK)
        hl_turns_require(&node->shared.turns);
    pthread_mutex_unlock(&node->lock);
    return true;
}

bool hl_node_takes_turns(hl_node *node)
{
    pthread_mutex_lock(&node->lock);
    bool active = node->shared.turns.active;
    pthread_mutex_unlock(&node->lock);
    return active;
}

/* The shortest frame that holds a burst of all the usual frame's subframes. */
static int turn_ticks(const hl_node *node, int *subframes)
{
    const hl_numerology *numerology = &node->shape.numerology;
    *subframes = hl_min(node->shared.settings.budget.subframes, numerology->max_subframes);
    int ticks = 1;
    while (hl_frame_capacity(numerology, ticks, 1) < *subframes)
        ticks++;
    return ticks;
}

bool hl_node_begin_turn(hl_node *node)
{
    hl_node_shared *shared = &node->shared;
    int subframes = 0;
    pthread_mutex_lock(&node->lock);
    bool crowded = node->role == HL_ROLE_STATION && node->peers[0].locked &&
                   shared->frame.subchannels_log2 > 0;
    bool begun = shared->turns.active && !crowded &&
                 hl_turns_begin(&shared->turns, shared->listened_s,
                                hl_frame_seconds(turn_ticks(node, &subframes)));
    if (begun) {
        /* Any report on the last turn has come by now. */
        hl_harq_sender_stop_waiting(node->peers[0].sender);
        shared->sender_time_s = fmax(shared->sender_time_s, shared->listened_s + shared->spoken_s);
        node->transmit.more_to_say = true;
    }
    pthread_mutex_unlock(&node->lock);
    return begun;
}

/* Test traffic keeps a turn going only while the other end has no real data waiting. */
static bool has_more_to_say(const hl_node *node)
{
    const hl_peer *peer = node->peers;
    const hl_map *map = &node->transmit.map;
    return peer->reports.report_count > 0 || node->shared.demand_subframes > 0 ||
           (hl_map_end_row(map) > 0 && peer->demand_subframes == 0);
}

int hl_node_build_turn_frame(hl_node *node, float complex *const *samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    hl_node_shared *shared = &node->shared;
    hl_transmit_side *transmit = &node->transmit;
    hl_map *map = &transmit->map;
    pthread_mutex_lock(&node->lock);
    if (!hl_turns_next_burst(&shared->turns, transmit->more_to_say, &map->turn)) {
        pthread_mutex_unlock(&node->lock);
        return 0;
    }
    int subframes = 0;
    map->frame = (hl_frame_timing){.ticks = turn_ticks(node, &subframes)};
    int frame_samples = hl_frame_samples(numerology, map->frame.ticks);
    /* Uneven spacing, so that some bursts miss those of a base that is still sharing frames. */
    if (shared->turns.asking)
        frame_samples += numerology->symbol_samples * (map->turn.index % ASKING_SPACINGS);
    hl_burst_plan plan =
        hl_node_plan_burst(node, transmit->writers[0], numerology, subframes,
                           shared->turns.asking || map->turn.index < HL_TURN_LEAD_IN_BURSTS);
    transmit->more_to_say = has_more_to_say(node);
    shared->spoken_s += frame_samples / numerology->sample_rate_hz;
    shared->sender_time_s += frame_samples / numerology->sample_rate_hz;
    pthread_mutex_unlock(&node->lock);

    int written = write_burst(transmit, transmit->writers[0], &plan, samples);
    for (int antenna = 0; antenna < node->shape.tx_antennas; antenna++)
        memset(samples[antenna] + written, 0,
               sizeof(float complex) * (size_t)(frame_samples - written));
    return frame_samples;
}

void hl_node_end_turn(hl_node *node)
{
    pthread_mutex_lock(&node->lock);
    hl_turns_end(&node->shared.turns, node->shared.listened_s);
    pthread_mutex_unlock(&node->lock);
}
