/* What a burst carries: each peer's section, and the sharing of rows among the peers. */
#include "modem/mac/state.h"

enum {
    REPORTS_BESIDE_DATA = 3,
    STRENGTH_PER_TILE_REPEAT = 3, /* gives a verdict the energy of TILE_BITS control bits */
    TILE_BITS = 16,
    REPORT_BITS = 24, /* beside its verdicts */
};

#define FAIRNESS_BURSTS 50.0 /* over which the stations' shares even out */
#define USUAL_ROUND_TRIP_FRAMES 3

typedef struct {
    hl_node *node;
    const hl_numerology *numerology;
    hl_burst_plan plan;
    int count;
    hl_peer *peers[HL_MAX_STATIONS];
    hl_burst_offer offers[HL_MAX_STATIONS];
} burst_fill;

static hl_burst_load load_of(const burst_fill *fill, const hl_adaptation *adaptation)
{
    return (hl_burst_load){fill->numerology, adaptation->formats, adaptation->format_count};
}

/* Reports on each measured scheme and transmission in turn. */
static hl_sinr_report next_sinr_report(hl_peer *peer)
{
    int slots = peer->heard.scheme_count * HL_MAX_TRANSMISSIONS;
    for (int tried = 0; tried < slots; tried++) {
        peer->next_sinr_report = (peer->next_sinr_report + 1) % slots;
        const hl_scheme_tally *scheme =
            &peer->heard.schemes[peer->next_sinr_report / HL_MAX_TRANSMISSIONS];
        int number = peer->next_sinr_report % HL_MAX_TRANSMISSIONS;
        if (scheme->transmissions[number].samples[0] > 0)
            return (hl_sinr_report){.streams = scheme->streams,
                                    .scheme = scheme->scheme,
                                    .number = number,
                                    .mean = hl_tally_mean_sinr(&scheme->transmissions[number])};
    }
    return (hl_sinr_report){0};
}

static hl_cqi_detail quality_wanted(const hl_node *node)
{
    const hl_node_settings *settings = &node->shared.settings;
    if (node->peer_count > 1 && settings->plan.order == HL_ORDER_LOCALIZED)
        return HL_CQI_SUBBANDS;
    return settings->automatic.mcs || settings->automatic.scheme ? HL_CQI_WIDEBAND : HL_CQI_NONE;
}

static double round_trip_s(const hl_node *node, const hl_peer *peer)
{
    double measured_s = hl_harq_sender_round_trip_s(peer->sender);
    return isnan(measured_s) ? USUAL_ROUND_TRIP_FRAMES * hl_frame_seconds(node->shared.frame.ticks)
                             : measured_s;
}

/* Of control, below the reported SINR. Fades are deeper with fewer antennas. */
static double fade_margin_db(const hl_link_plan *plan)
{
    return 3 + 3 / sqrt(plan->tx_antennas * plan->rx_antennas);
}

static int estimate_report_bits(const hl_section *section)
{
    int bits = REPORT_BITS * section->report_count;
    for (int index = hl_section_verdict_count(section) - 1; index >= 0; index--) {
        const hl_verdict *verdict = &section->verdicts[index];
        bits += verdict->by_tiles ? TILE_BITS
                                  : 1 + verdict->precoders.count * 2 * HL_PRECODER_INDEX_BITS;
    }
    return bits;
}

/* Returns about how many bits the section will take. */
static int open_section(burst_fill *fill, int index, bool empty)
{
    hl_node *node = fill->node;
    hl_peer *peer = fill->peers[index];
    const hl_node_settings *settings = &node->shared.settings;
    double trip_s = round_trip_s(node, peer);
    hl_adaptation_take_report(&peer->adaptation, &peer->requests.quality, trip_s);
    peer->requests.quality.ranks = 0; /* each report counts once */
    hl_adaptation_choose(&peer->adaptation, &settings->plan, settings->automatic, trip_s,
                         fill->plan.max_subframes * hl_subframe_rows(fill->numerology) / 2);
    hl_burst_load load = load_of(fill, &peer->adaptation);

    hl_section *section = &fill->plan.map->sections[index];
    section->station = peer->index;
    section->subchannel = peer->subchannel;
    section->station_session = node->role == HL_ROLE_LOOPBACK ? node->session : peer->session;
    section->corrections = peer->corrections;
    section->requests = node->role == HL_ROLE_LOOPBACK ? (hl_requests){0} : peer->own_requests;
    section->requests.strength = hl_budget_strength(load);
    if (settings->automatic.mcs && peer->adaptation.quality.ranks > 0)
        section->requests.strength = hl_min(
            section->requests.strength, hl_budget_strength_at(peer->adaptation.quality.sinr_db[0] -
                                                              fade_margin_db(&settings->plan)));
    section->requests.quality_wanted = quality_wanted(node);
    section->requests.shed_steps = atomic_load(&node->shed_steps);
    section->sinr = node->role == HL_ROLE_LOOPBACK ? (hl_sinr_report){0} : next_sinr_report(peer);
    section->schedule.block_count = 0;
    bool backlog = node->shared.turns.active && node->shared.demand_subframes == 0;
    hl_report_queue_take(&peer->reports,
                         empty     ? 0
                         : backlog ? HL_MAX_MAP_REPORTS
                                   : REPORTS_BESIDE_DATA,
                         section);
    fill->plan.strength =
        hl_max(fill->plan.strength, hl_max(section->requests.strength, peer->requests.strength));
    fill->plan.payloads[index] = peer->sender;

    /* The usual size has room for one short report. */
    int report_bits = estimate_report_bits(section);
    return hl_budget_section_bits(load, (double)fill->plan.max_subframes / fill->count) +
           hl_max(report_bits - 4 * REPORT_BITS, 0);
}

static int choose_control_rows(const burst_fill *fill, int section_bits)
{
    int all_rows = fill->plan.max_subframes * hl_subframe_rows(fill->numerology);
    int block_rows = 0;
    for (int index = 0; index < fill->count; index++)
        block_rows = hl_max(block_rows,
                            hl_budget_block_rows(load_of(fill, &fill->peers[index]->adaptation)));
    int usual = hl_min(hl_budget_control_rows(fill->numerology, section_bits, fill->plan.strength),
                       all_rows);
    /* Control may grow past its usual size, but then not so far that no block fits. */
    return hl_clamp(fill->node->transmit.control_rows + 1, usual,
                    hl_max(all_rows - block_rows, usual)) /
           2 * 2;
}

/* What a row at the first free place would carry for a peer, over what the peer has had lately. */
static double fairness(const burst_fill *fill, int index)
{
    const hl_peer *peer = fill->peers[index];
    const hl_burst_offer *offer = &fill->offers[index];
    const hl_cqi *quality = &peer->adaptation.quality;
    const hl_format *format = &offer->formats[0];
    double bits = (double)hl_format_block_bits(format) / hl_format_vectors(format);
    int subband = offer->rows.rows[offer->allocator->first_free].column / HL_SUBBAND_COLUMNS;
    if (subband < quality->subbands) {
        double sinr_db = quality->sinr_db[quality->ranks - 1];
        bits *= log1p(hl_db_to_power(sinr_db + quality->subband_db[subband])) /
                log1p(hl_db_to_power(sinr_db));
    }
    return bits / (peer->mean_bits + 1);
}

/* Every peer's retransmissions go first; each new block then goes to the peer that ranks highest.
 */
static void share_rows(burst_fill *fill)
{
    hl_row_allocator *allocator = &fill->node->transmit.allocator;
    bool has_more[HL_MAX_STATIONS];
    for (int turn = 0; turn < fill->count; turn++) {
        int index = (turn + fill->plan.map->burst_number) % fill->count;
        const hl_burst_offer *offer = &fill->offers[index];
        hl_peer *peer = fill->peers[index];
        hl_harq_sender_begin(peer->sender, offer);
        peer->mean_bits += (offer->schedule->block_count * hl_format_block_bits(offer->formats) -
                            peer->mean_bits) /
                           FAIRNESS_BURSTS;
        has_more[index] = true;
    }
    while (allocator->first_free < allocator->count) {
        int best = -1;
        for (int index = 0; index < fill->count; index++)
            if (has_more[index] && (best < 0 || fairness(fill, index) > fairness(fill, best)))
                best = index;
        if (best < 0)
            break;
        has_more[best] = hl_harq_sender_add(fill->peers[best]->sender, &fill->offers[best]);
        if (has_more[best])
            fill->peers[best]->mean_bits +=
                hl_format_block_bits(fill->offers[best].formats) / FAIRNESS_BURSTS;
    }
    for (int index = 0; index < fill->count; index++)
        hl_harq_sender_finish(fill->peers[index]->sender, &fill->offers[index]);
}

/* Only an automatic MCS changes block sizes. Stations of different sizes have no slots in common.
 */
static int slot_rows(const burst_fill *fill, const hl_peer *peer)
{
    if (!fill->node->shared.settings.automatic.mcs)
        return 0;
    int rows = hl_format_rows(peer->adaptation.formats, &(hl_transmission){0});
    return fill->count == 1 && rows == hl_budget_block_rows(load_of(fill, &peer->adaptation)) ? rows
                                                                                              : 1;
}

/* The more of what the peer asks for and what this node's own load calls for. */
static int shed_rows(const hl_node *node, const hl_peer *peer, int rows)
{
    int own_steps = atomic_load(&node->shed_steps);
    int steps = node->role == HL_ROLE_LOOPBACK
                    ? own_steps
                    : hl_max(peer->requests.shed_steps, 2 * own_steps - HL_SHED_STEPS);
    return rows * steps / HL_SHED_STEPS;
}

static void schedule_blocks(burst_fill *fill, hl_data_rows rows)
{
    hl_node *node = fill->node;
    hl_rows_reset(&node->transmit.allocator, rows.count);
    for (int index = 0; index < fill->count; index++) {
        const hl_peer *peer = fill->peers[index];
        fill->offers[index] = (hl_burst_offer){
            .rows = rows,
            .formats = peer->adaptation.formats,
            .format_count = peer->adaptation.format_count,
            .slot_rows = slot_rows(fill, peer),
            .shed_rows = shed_rows(node, peer, rows.count),
            .allocator = &node->transmit.allocator,
            .schedule = &fill->plan.map->sections[index].schedule,
            .await_reports = node->shared.turns.active,
            .band_precoders = peer->requests.band_precoders,
            .pairs_asked = peer->requests.pairs_asked,
            .burst_number = fill->plan.map->burst_number,
            .time_s = node->shared.sender_time_s,
            .outage_s = node->shared.turns.active ? 0 : hl_node_lock_patience_s(node),
        };
    }
    share_rows(fill);
}

/* Room for the real data and one block more, so that a full burst asks for more than it has. */
static int measure_demand(const burst_fill *fill, hl_data_rows rows)
{
    int real_rows = 0;
    int block_rows = 0;
    bool starved = false;
    for (int index = 0; index < fill->count; index++) {
        const hl_schedule *schedule = &fill->plan.map->sections[index].schedule;
        for (int block = 0; block < schedule->block_count; block++) {
            const hl_format *format = &schedule->formats[schedule->blocks[block].format];
            if (!format->test_traffic)
                real_rows += hl_format_rows(format, &schedule->blocks[block].transmission);
        }
        block_rows = hl_max(block_rows,
                            hl_budget_block_rows(load_of(fill, &fill->peers[index]->adaptation)));
        starved = starved || block_rows > rows.count;
    }
    int unusable_rows = fill->plan.max_subframes * rows.subframe_rows - rows.count;
    /* Retransmissions keep their places, and leave gaps that no new block fits. */
    int gap_rows = real_rows / 8;
    return real_rows || starved
               ? hl_min(hl_divide_up(unusable_rows + real_rows + gap_rows + block_rows,
                                     rows.subframe_rows),
                        HL_MAX_SUBFRAMES)
               : 0;
}

/* Until every place is taken, the map must reach a newcomer about whom nothing is known. */
static int newcomer_strength(const burst_fill *fill)
{
    const hl_node_settings *settings = &fill->node->shared.settings;
    if (fill->count == fill->node->peer_count)
        return HL_MIN_STRENGTH;
    hl_adaptation fresh;
    hl_adaptation_reset(&fresh, &settings->plan, settings->automatic);
    return hl_budget_strength(load_of(fill, &fresh));
}

hl_burst_plan hl_node_plan_burst(hl_node *node, hl_burst_writer *writer,
                                 const hl_numerology *numerology, int max_subframes, bool empty)
{
    hl_node_shared *shared = &node->shared;
    hl_map *map = &node->transmit.map;
    node->transmit.codebook = shared->settings.plan.codebook;
    burst_fill fill = {
        .node = node,
        .numerology = numerology,
        .plan = {.map = map, .max_subframes = max_subframes, .codebook = &node->transmit.codebook}};
    for (int index = 0; index < node->peer_count; index++)
        if (node->peers[index].locked || node->role == HL_ROLE_STATION)
            fill.peers[fill.count++] = &node->peers[index];

    map->session = node->session;
    map->burst_number = (map->burst_number + 1) % HL_BURST_NUMBERS;
    map->order = shared->settings.plan.order;
    map->section_count = fill.count;
    fill.plan.strength = newcomer_strength(&fill);
    int section_bits = 0;
    for (int index = 0; index < fill.count; index++)
        section_bits += open_section(&fill, index, empty);
    map->control_rows = choose_control_rows(&fill, section_bits);
    map->tile_repeats = hl_divide_up(fill.plan.strength, STRENGTH_PER_TILE_REPEAT);

    if (!empty && (node->role != HL_ROLE_STATION || shared->joined)) {
        hl_data_rows rows = hl_burst_writer_rows(writer, max_subframes, map);
        schedule_blocks(&fill, rows);
        shared->demand_subframes = measure_demand(&fill, rows);
    }
    map->demand_subframes = shared->demand_subframes;
    shared->bursts_sent++;
    return fill.plan;
}
