/* A node's transmit side: when its bursts go out, and what they carry. */
#include "modem/frame/budget.h"
#include "modem/node/state.h"

enum {
    CONTROL_REVIEW_BURSTS = 400,
    STRENGTH_PER_TILE_REPEAT = 3, /* gives a verdict the energy of 16 control bits */
};

#define MAX_LOOKAHEAD_S                                                                            \
    2.0 /* a last burst further ahead than this means that the clock was reset */

bool hl_node_next_burst(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    const hl_numerology *numerology = &node->shape.numerology;
    const hl_transmit_side *transmit = &node->transmit;
    pthread_mutex_lock(&node->lock);
    hl_frame_timing frame = node->shared.frame;
    bool locked = node->shared.status.locked;
    int64_t origin = node->shared.peer_start;
    double clock_error = node->shared.clock_error;
    pthread_mutex_unlock(&node->lock);

    double period = hl_frame_samples(numerology, frame.ticks);
    int64_t earliest = not_before_samples;
    int64_t after_last = transmit->last_start + (int64_t)(period * 0.75);
    if (transmit->started && after_last > earliest &&
        (double)(after_last - earliest) < MAX_LOOKAHEAD_S * numerology->sample_rate_hz)
        earliest = after_last;

    if (node->role == HL_ROLE_STATION) {
        if (!locked || frame.uplink_subframes == 0)
            return false;
        origin += hl_frame_uplink_offset(numerology, &frame);
        period *= 1 + clock_error;
    } else {
        origin = transmit->started ? transmit->last_start : earliest;
    }
    *start_samples = origin + (int64_t)ceil(ceil((double)(earliest - origin) / period) * period);
    return true;
}

/* Reports on each measured scheme and transmission in turn. */
static hl_sinr_report next_sinr_report(hl_transmit_side *transmit, const hl_tally *heard)
{
    int slots = heard->scheme_count * HL_MAX_TRANSMISSIONS;
    for (int tried = 0; tried < slots; tried++) {
        transmit->next_sinr_report = (transmit->next_sinr_report + 1) % slots;
        const hl_scheme_tally *scheme =
            &heard->schemes[transmit->next_sinr_report / HL_MAX_TRANSMISSIONS];
        int number = transmit->next_sinr_report % HL_MAX_TRANSMISSIONS;
        if (scheme->transmissions[number].samples[0] > 0)
            return (hl_sinr_report){.streams = scheme->streams,
                                    .scheme = scheme->scheme,
                                    .number = number,
                                    .mean = hl_tally_mean_sinr(&scheme->transmissions[number])};
    }
    return (hl_sinr_report){0};
}

static int choose_control_rows(const hl_node *node, int subframes, int strength)
{
    const hl_link_plan *plan = &node->plan;
    int all_rows = subframes * hl_subframe_rows(&plan->numerology);
    int usual = hl_min(hl_budget_control_rows(plan, subframes, strength), all_rows);
    /* Control may grow past its usual size, but then not so far that no block fits. */
    int most = hl_max(all_rows - hl_budget_block_rows(plan), usual);
    return hl_clamp(node->transmit.control_rows + 1, usual, most) / 2 * 2;
}

/* Every change moves some blocks off their subcarriers: grow with room to spare, shrink rarely. */
static void review_control_rows(hl_transmit_side *transmit, int wanted_rows)
{
    transmit->recent_control_rows = hl_max(transmit->recent_control_rows, wanted_rows);
    if (wanted_rows > transmit->control_rows)
        transmit->control_rows = wanted_rows;
    if (++transmit->recent_bursts < CONTROL_REVIEW_BURSTS)
        return;
    if (transmit->recent_control_rows < transmit->control_rows * 3 / 4)
        transmit->control_rows = transmit->recent_control_rows;
    transmit->recent_control_rows = transmit->recent_bursts = 0;
}

static void advance_sender_time(hl_node *node, int64_t start_samples)
{
    hl_transmit_side *transmit = &node->transmit;
    double step_s =
        (double)(start_samples - transmit->last_start) / node->shape.numerology.sample_rate_hz;
    if (transmit->started)
        node->shared.sender_time_s += fmax(step_s, 0);
    transmit->started = true;
    transmit->last_start = start_samples;
}

/* Fills in the map. The caller holds the lock. */
static hl_burst_plan plan_burst(hl_node *node)
{
    hl_node_shared *shared = &node->shared;
    hl_map *map = &node->transmit.map;
    hl_burst_plan plan = {
        .map = map,
        .max_subframes = node->role == HL_ROLE_STATION ? hl_max(shared->frame.uplink_subframes, 1)
                                                       : shared->frame.downlink_subframes,
        .strength = hl_max(node->strength, shared->peer_requests.strength),
        .payloads = shared->sender,
        .codebook = &node->plan.codebook,
    };
    map->session = node->session;
    map->burst_number = (map->burst_number + 1) % HL_BURST_NUMBERS;
    map->frame = shared->frame;
    map->order = node->plan.order;
    map->control_rows = choose_control_rows(node, plan.max_subframes, plan.strength);
    map->tile_repeats = hl_divide_up(plan.strength, STRENGTH_PER_TILE_REPEAT);
    map->requests = shared->own_requests;
    if (node->role != HL_ROLE_LOOPBACK)
        map->sinr = next_sinr_report(&node->transmit, &shared->heard);
    hl_report_queue_take(&shared->reports, map);

    hl_burst_offer offer = {
        .rows = hl_burst_writer_rows(node->transmit.writer, plan.max_subframes, map),
        .formats = node->plan.formats,
        .format_count = node->plan.format_count,
        .repeats_only = !shared->status.locked, /* nobody is known to listen */
        .band_precoders = shared->peer_requests.band_precoders,
        .pairs_asked = shared->peer_requests.pairs_asked,
        .burst_number = map->burst_number,
        .time_s = shared->sender_time_s,
    };
    hl_harq_sender_fill(shared->sender, &offer, &map->schedule);
    return plan;
}

int hl_node_build_burst(hl_node *node, int64_t start_samples, float complex *const *samples)
{
    pthread_mutex_lock(&node->lock);
    advance_sender_time(node, start_samples);
    hl_burst_plan plan = plan_burst(node);
    node->shared.status.bursts_sent++;
    pthread_mutex_unlock(&node->lock);

    /* Only this side changes payloads, so they need no lock. */
    hl_written_burst written = hl_burst_write(node->transmit.writer, &plan, samples);
    review_control_rows(&node->transmit, written.wanted_control_rows);
    return written.samples;
}
