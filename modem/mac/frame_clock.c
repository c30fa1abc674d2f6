#include "modem/mac/frame_clock.h"

#include <stdio.h>

#include "modem/mac/state.h"

enum { GATE_SYMBOLS = 4, MAX_FRAMES_SAT_OUT = 8 };

/* A last burst that lies further ahead than this means that the radio's clock was reset. */
#define MAX_LOOKAHEAD_S 2.0

/* The earliest start that neither falls in the frame of the last burst nor overlaps it. */
static int64_t after_last_burst(const hl_node *node, int64_t not_before_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_frame_clock *clock = &node->duplex.clock;
    int period = hl_frame_samples(numerology, node->frame.ticks);
    int64_t ahead = clock->last_start_samples + hl_max(period * 3 / 4, clock->busy_samples) -
                    not_before_samples;
    bool applies =
        clock->started && ahead > 0 && (double)ahead < MAX_LOOKAHEAD_S * numerology->sample_rate_hz;
    return applies ? not_before_samples + ahead : not_before_samples;
}

void hl_frame_clock_note_burst(hl_node *node, int64_t start_samples, int busy_samples)
{
    hl_frame_clock *clock = &node->duplex.clock;
    if (clock->started)
        node->time.harq_s += fmax((double)(start_samples - clock->last_start_samples), 0) /
                             node->shape.numerology.sample_rate_hz;
    clock->started = true;
    clock->last_start_samples = start_samples;
    clock->busy_samples = busy_samples;
}

bool hl_frame_clock_next_downlink(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    const hl_frame_clock *clock = &node->duplex.clock;
    int64_t period = hl_frame_samples(&node->shape.numerology, node->frame.ticks);
    *start_samples = after_last_burst(node, not_before_samples);
    if (clock->started)
        *start_samples += ((clock->last_start_samples - *start_samples) % period + period) % period;
    return true;
}

/* Only a base of version 2 can serve a station that is too far to be heard without an advance. */
static int choose_advance(const hl_node *node, const hl_peer *base)
{
    int trial_symbols =
        base->joined || base->newest_version < 2 ? 0 : hl_joining_trial_symbols(&node->joining);
    return trial_symbols ? trial_symbols * node->shape.numerology.symbol_samples
                         : base->corrections.advance_samples;
}

bool hl_frame_clock_next_uplink(hl_node *node, int offset_samples, int64_t not_before_samples,
                                int64_t *start_samples)
{
    const hl_peer *base = node->peers;
    if (!base->locked || node->joining.cell_full || node->frame.one_way ||
        node->duplex.frames->mismatch(&node->frame))
        return false;
    double period = hl_frame_samples(&node->shape.numerology, node->frame.ticks) *
                    (1 + base->figures.clock_error);
    int advance_samples = choose_advance(node, base);
    int64_t origin = base->frame_origin_samples + offset_samples - advance_samples;
    double wait_samples = (double)(after_last_burst(node, not_before_samples) - origin);
    double frames = ceil(wait_samples / period);
    while (!base->joined && frames * period < wait_samples + MAX_FRAMES_SAT_OUT * period &&
           hl_joining_sits_out(&node->joining, 1 << node->frame.subchannels_log2,
                               (int)fmin(fmax(frames, -1e6), 1e6)))
        frames++;
    *start_samples = origin + (int64_t)ceil(frames * period);
    node->duplex.clock.planned_frame = node->frame;
    node->duplex.clock.planned_advance_samples = advance_samples;
    return true;
}

void hl_frame_clock_apply_corrections(hl_node *node, const hl_burst_slot *slot, hl_burst_plan *plan)
{
    const hl_peer *base = node->peers;
    int subchannels = 1 << slot->subchannels_log2;
    plan->map->sections[0].corrections.advance_samples = node->duplex.clock.planned_advance_samples;
    if (subchannels == 1)
        return;
    /* One crystal makes both of a station's carriers, so each is off by the same share. */
    double shift_hz = base->figures.carrier_offset_hz * node->duplex.carrier_ratio +
                      base->corrections.trim_steps * HL_TRIM_STEP_HZ;
    plan->shift_subcarriers =
        hl_subchannel_centre(&node->shape.numerology, subchannels, base->subchannel % subchannels) +
        shift_hz / HL_SUBCARRIER_SPACING_HZ;
    plan->backoff_db = base->corrections.backoff_db;
}

int64_t hl_frame_clock_follow_downlink(hl_node *node, hl_peer *base, const hl_heard_burst *burst)
{
    /* A station knows the round trip only by the advance that it is given. */
    base->ranging.lateness_samples = base->corrections.advance_samples;
    base->ranging.knows_lateness = base->corrections.advance_samples != 0;
    if (!node->role->hears_itself)
        node->frame = burst->map->frame;
    return burst->start_time;
}

static void correct_timing(hl_node *node, hl_peer *station, const hl_map *map, int64_t origin)
{
    const hl_numerology *numerology = &node->shape.numerology;
    int period = hl_frame_samples(numerology, node->frame.ticks);
    double lateness_samples =
        remainder((double)(origin - node->duplex.clock.last_start_samples), period);
    if (lateness_samples < -HL_TIMING_JUMP_SYMBOLS * numerology->symbol_samples)
        lateness_samples += period;
    double samples_per_km = numerology->sample_rate_hz / HL_KM_PER_ROUND_TRIP_S;
    int most_samples =
        hl_min((int)(HL_MAX_DISTANCE_KM * samples_per_km),
               hl_max_advance_samples(hl_min(map->newest_version, node->air.version)));
    if (!hl_ranging_correct_timing(&station->ranging, numerology, lateness_samples, most_samples,
                                   &station->corrections))
        (void)snprintf(node->notice, sizeof node->notice,
                       "a station is too far: its delay is that of about %.0f km, and the timing "
                       "advance reaches %.0f km; if it is nearer, a radio's timestamps are wrong",
                       10 * round(hl_ranging_distance_km(&station->ranging, numerology) / 10),
                       most_samples / samples_per_km);
}

int64_t hl_frame_clock_range(hl_node *node, hl_peer *station, const hl_heard_burst *burst,
                             int offset_samples)
{
    int64_t origin =
        burst->start_time + burst->map->sections[0].corrections.advance_samples - offset_samples;
    if (!node->duplex.clock.started)
        return origin;
    station->ranging.knows_lateness &= station->locked;
    /* A burst that was built for another length of frame is off the present grid. */
    if (burst->map->frame.ticks == node->frame.ticks)
        correct_timing(node, station, burst->map, origin);
    double weakest_db = INFINITY;
    for (const hl_peer *other = node->peers; other < node->peers + node->peer_count; other++)
        if (other->locked && other != station)
            weakest_db = fmin(weakest_db, other->ranging.full_gain_db);
    if (node->frame.subchannels_log2 > 0)
        hl_ranging_correct_carrier_and_power(&station->ranging, burst, weakest_db, !station->locked,
                                             &station->corrections);
    return origin;
}

void hl_frame_clock_aim(const hl_node *node, hl_burst_reader *reader, int offset_samples,
                        int slack_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_frame_clock *clock = &node->duplex.clock;
    int symbol_samples = numerology->symbol_samples;
    hl_burst_reader_allow_early(reader, slack_samples + symbol_samples);
    /* Searching every empty sub-channel all the time would cost more than decoding. */
    if (node->frame.subchannels_log2 > 0 && clock->started)
        hl_burst_reader_gate(reader, clock->last_start_samples + offset_samples - symbol_samples,
                             hl_frame_samples(numerology, node->frame.ticks),
                             slack_samples + GATE_SYMBOLS * symbol_samples);
}

double hl_frame_clock_retransmission_s(const hl_peer *peer)
{
    return hl_harq_sender_patience_s(peer->sender);
}
