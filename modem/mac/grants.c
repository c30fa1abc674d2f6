#include "modem/mac/grants.h"

#include <string.h>

#include "modem/mac/auto_scheme.h"
#include "modem/mac/peak_budget.h"
#include "modem/mac/state.h"
#include "phy/ofdm/peak_canceller.h"

enum {
    REPORTS_BESIDE_DATA = 3,
    BUSY_BAND_STRENGTH = 4,       /* lets a map lose a whole symbol to a pulse */
    STRENGTH_PER_TILE_REPEAT = 3, /* gives a verdict the energy of TILE_BITS control bits */
    CHEAP_STRENGTH = 4, /* Up to this, the map is small and a brief header is twice as strong. */
    RARE_REPORT_BURSTS = 4,
    TILE_BITS = 16,
    REPORT_BITS = 24, /* the size of a report without its verdicts */
};

#define BUSY_BAND_SHARE 0.04 /* Of the time. Below it, stronger maps cost more than they save. */

#define FAIRNESS_BURSTS 50.0 /* The stations' grants even out over this many bursts. */
#define USUAL_ROUND_TRIP_FRAMES 3

typedef struct {
    hl_node *node;
    const hl_duplex *duplex;
    const hl_numerology *numerology;
    hl_burst_plan plan;
    int step_symbols; /* The burst's length is a multiple of this. */
    int last_control_rows;
    int forgone_control_rows; /* to leave room for a block */
    bool has_blocks;
    int count;
    hl_peer *peers[HL_MAX_STATIONS];
    hl_burst_offer offers[HL_MAX_STATIONS];
} burst_fill;

static hl_burst_load load_of(const burst_fill *fill, const hl_adaptation *adaptation)
{
    return (hl_burst_load){fill->numerology, adaptation->formats, adaptation->format_count};
}

static int burst_rows(const burst_fill *fill)
{
    return fill->plan.max_symbols * fill->numerology->columns;
}

/* A short uplink grows to hold a block, so its present length must not bar a robust MCS. */
static int max_block_rows(const burst_fill *fill)
{
    int subframes = fill->node->role->sends == HL_UPLINK && fill->plan.map->version >= 2
                        ? fill->node->settings.budget.least_uplink_subframes
                        : 0;
    return hl_max(burst_rows(fill), subframes * hl_subframe_rows(fill->numerology)) / 2;
}

static hl_cqi_detail quality_wanted(const hl_node *node)
{
    const hl_node_settings *settings = &node->settings;
    if (node->peer_count > 1 && settings->plan.order == HL_ORDER_LOCALIZED)
        return HL_CQI_SUBBANDS;
    return settings->automatic.mcs || settings->automatic.scheme ? HL_CQI_WIDEBAND : HL_CQI_NONE;
}

static double round_trip_s(const hl_node *node, const hl_peer *peer)
{
    double measured_s = hl_harq_sender_round_trip_s(peer->sender);
    return isnan(measured_s) ? USUAL_ROUND_TRIP_FRAMES * hl_frame_seconds(node->frame.ticks)
                             : measured_s;
}

/* Control depends on the formats, so they are first chosen for as much of it as last time. */
static int expected_rows(const burst_fill *fill)
{
    return hl_max(burst_rows(fill) - fill->last_control_rows, 0);
}

static void choose_formats(const burst_fill *fill, hl_peer *peer, int rows)
{
    const hl_node_settings *settings = &fill->node->settings;
    hl_burst_room room = {.version = fill->plan.map->version,
                          .rows = hl_max(rows / fill->count, 1),
                          .is_shared = fill->count > 1,
                          .is_overloaded = peer->requests.shed_steps > 0,
                          .max_block_rows = max_block_rows(fill),
                          .round_trip_s = round_trip_s(fill->node, peer)};
    hl_adaptation_choose(&peer->adaptation, &settings->plan, settings->automatic, &room);
}

/* The margin that control keeps below the reported SINR. Fewer antennas fade more deeply. */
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

/*
 * The SINR report is only for show, and where control is dear it would take a sixth of the map.
 * There it goes in a few bursts, which give up some margin for it. Returns the bits not to reserve.
 */
static int add_sinr_report(burst_fill *fill, hl_peer *peer, hl_section *section)
{
    const hl_map *map = fill->plan.map;
    bool is_rare = map->version >= 2 && section->requests.strength > CHEAP_STRENGTH &&
                   !fill->duplex->batches_feedback;
    bool is_due = !is_rare || peer->sinr_wait_bursts == 0;
    section->sinr = is_due && fill->node->role->write_feedback ? hl_peer_next_sinr_report(peer)
                                                               : (hl_sinr_report){0};
    peer->sinr_wait_bursts =
        section->sinr.streams > 0 ? RARE_REPORT_BURSTS - 1 : hl_max(peer->sinr_wait_bursts - 1, 0);
    fill->plan.is_unusual |= is_rare && section->sinr.streams > 0;
    return is_rare ? hl_budget_sinr_bits(load_of(fill, &peer->adaptation)) : 0;
}

/* Returns about how many bits the section will take. */
static int open_section(burst_fill *fill, int index, bool empty)
{
    hl_node *node = fill->node;
    hl_peer *peer = fill->peers[index];
    const hl_node_settings *settings = &node->settings;
    hl_adaptation_take_report(&peer->adaptation, &peer->requests.quality, round_trip_s(node, peer));
    peer->requests.quality.ranks = 0; /* each report counts once */
    choose_formats(fill, peer, expected_rows(fill));
    hl_burst_load load = load_of(fill, &peer->adaptation);

    hl_section *section = &fill->plan.map->sections[index];
    section->station = peer->index;
    section->subchannel = peer->subchannel;
    section->station_session = peer->session;
    section->corrections = peer->corrections;
    /* A batch of feedback is sent as fast as it fits, unless there is data to send beside it. */
    bool backlog = fill->duplex->batches_feedback && node->grants.demand_subframes == 0;
    int max_reports = backlog ? HL_MAX_MAP_REPORTS : REPORTS_BESIDE_DATA;
    section->requests = (hl_requests){0};
    if (node->role->write_feedback)
        node->role->write_feedback(peer, empty ? 0 : max_reports, section);
    if (fill->plan.map->version >= 2 && !node->air.ack_tiles)
        for (int verdict = hl_section_verdict_count(section) - 1; verdict >= 0; verdict--)
            section->verdicts[verdict].by_tiles = false;
    section->requests.strength = hl_budget_strength(load);
    if ((settings->automatic.mcs || settings->automatic.scheme) &&
        peer->adaptation.quality.ranks > 0)
        section->requests.strength = hl_min(
            section->requests.strength, hl_budget_strength_at(peer->adaptation.quality.sinr_db[0] -
                                                              fade_margin_db(&settings->plan)));
    if (peer->figures.impairments.interference_share > BUSY_BAND_SHARE)
        section->requests.strength = hl_max(section->requests.strength, BUSY_BAND_STRENGTH);
    section->requests.quality_wanted = quality_wanted(node);
    section->requests.ranks_wanted = hl_wanted_ranks(&peer->adaptation, &settings->plan,
                                                     settings->automatic, round_trip_s(node, peer));
    section->requests.ici_cancel_wanted = peer->adaptation.cancels_ici;
    section->requests.codebook_tag = settings->plan.codebook.tag;
    section->requests.shed_steps = atomic_load(&node->shed_steps);
    section->schedule.block_count = 0;
    fill->plan.strength =
        hl_max(fill->plan.strength, hl_max(section->requests.strength, peer->requests.strength));
    fill->plan.payloads[index] = peer->sender;

    /* The usual size has room for one short report. */
    int report_bits = estimate_report_bits(section);
    return hl_budget_section_bits(load, (double)fill->plan.max_symbols / fill->count) +
           hl_max(report_bits - 4 * REPORT_BITS, 0) - add_sinr_report(fill, peer, section);
}

static int largest_block_rows(const burst_fill *fill)
{
    int rows = 0;
    for (int index = 0; index < fill->count; index++)
        rows = hl_max(rows, hl_budget_block_rows(load_of(fill, &fill->peers[index]->adaptation)));
    return rows;
}

/* Control may grow past its usual size, but then not so far that no block fits. */
static int choose_control_rows(const burst_fill *fill, int usual_rows, int recent_rows)
{
    int usual = hl_min(usual_rows, burst_rows(fill));
    int block_rows = fill->has_blocks ? largest_block_rows(fill) : 0;
    return hl_clamp(recent_rows + 1, usual, hl_max(burst_rows(fill) - block_rows, usual)) / 2 * 2;
}

/* Even the receiver of a file sends a block now and then, for ARQ or to prove its key. */
static bool carries_data(const hl_peer *peer)
{
    return peer->has_sent_data || hl_traffic_has_source(peer->traffic) ||
           !hl_traffic_trusts_peer(peer->traffic);
}

/*
 * The base sizes the frame for its own MCS, and a more robust one at the station needs more
 * control. If no change of the split has made room for a block, control gives way.
 */
static void make_room_for_a_block(burst_fill *fill, int least_control_rows)
{
    hl_node *node = fill->node;
    hl_map *map = fill->plan.map;
    int room_rows = (burst_rows(fill) - largest_block_rows(fill)) / 2 * 2;
    bool needs_block = node->role->sends == HL_DOWNLINK || carries_data(node->peers);
    bool is_cramped = needs_block && fill->count > 0 && map->control_rows > room_rows;
    int *bursts = &node->grants.cramped_bursts;
    *bursts = is_cramped ? hl_min(*bursts + 1, HL_CRAMPED_BURSTS) : 0;
    if (*bursts < HL_CRAMPED_BURSTS || room_rows < least_control_rows)
        return;
    fill->forgone_control_rows = map->control_rows - room_rows;
    map->control_rows = room_rows;
}

/* What a station tells the base that it needs: its control, and a block if there may be one. */
static int least_uplink_symbols(const burst_fill *fill, int control_rows)
{
    const hl_peer *base = fill->node->peers;
    bool needs_block = carries_data(base);
    /* Rows that go in groups are lost beside control, which the frame's budget allows for. */
    if (!base->joined || (needs_block && fill->plan.map->order != HL_ORDER_DISTRIBUTED))
        return 0;
    int rows = control_rows + (needs_block ? largest_block_rows(fill) : 0);
    int step = fill->step_symbols;
    return hl_min(step * hl_divide_up(rows, step * fill->numerology->columns),
                  fill->numerology->max_subframes * HL_SUBFRAME_SYMBOLS);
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

/* Every peer's retransmissions go first. Each new block then goes to the highest in fairness. */
static void grant_rows(burst_fill *fill)
{
    hl_row_allocator *allocator = &fill->node->grants.allocator;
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

/* An automatic MCS changes block sizes, so it keeps to slots; several peers have none in common. */
static int slot_rows(const burst_fill *fill, const hl_peer *peer)
{
    if (!fill->node->settings.automatic.mcs)
        return 0;
    int rows = hl_format_rows(peer->adaptation.formats, &(hl_transmission){0});
    return fill->count == 1 && rows == hl_budget_block_rows(load_of(fill, &peer->adaptation)) ? rows
                                                                                              : 1;
}

/* The rows to leave empty, for the peer's overload or this node's own, whichever is worse. */
static int shed_rows(const hl_node *node, const hl_peer *peer, int rows)
{
    int own_steps = atomic_load(&node->shed_steps);
    int steps = node->role->hears_itself
                    ? own_steps
                    : hl_max(peer->requests.shed_steps, 2 * own_steps - HL_SHED_STEPS);
    return rows * steps / HL_SHED_STEPS;
}

static int scheduled_rows(const hl_schedule *schedule, bool with_test_traffic)
{
    int rows = 0;
    for (int block = 0; block < schedule->block_count; block++) {
        const hl_format *format = &schedule->formats[schedule->blocks[block].format];
        if (with_test_traffic || !format->test_traffic)
            rows += hl_format_rows(format, &schedule->blocks[block].transmission);
    }
    return rows;
}

static bool is_feedback_only(const burst_fill *fill)
{
    return fill->node->role->sends == HL_UPLINK && fill->plan.map->version >= 2 &&
           fill->plan.map->frame.feedback_only;
}

static void schedule_blocks(burst_fill *fill, hl_data_rows rows)
{
    hl_node *node = fill->node;
    hl_rows_reset(&node->grants.allocator, rows.count);
    for (int index = 0; index < fill->count; index++) {
        hl_peer *peer = fill->peers[index];
        if (rows.count != expected_rows(fill))
            choose_formats(fill, peer, rows.count);
        fill->offers[index] = (hl_burst_offer){
            .rows = rows,
            .formats = peer->adaptation.formats,
            .format_count = peer->adaptation.format_count,
            .slot_rows = slot_rows(fill, peer),
            .shed_rows = shed_rows(node, peer, rows.count),
            .allocator = &node->grants.allocator,
            .schedule = &fill->plan.map->sections[index].schedule,
            .await_reports = fill->duplex->batches_feedback,
            .band_precoders = peer->requests.band_precoders,
            .version_1_only = fill->plan.map->version == 1,
            .no_test_traffic = is_feedback_only(fill),
            .pairs_asked = peer->requests.pairs_asked,
            .burst_number = fill->plan.map->burst_number,
            .time_s = node->time.harq_s,
            .outage_s = fill->duplex->batches_feedback ? 0 : fill->duplex->lock_patience_s(node),
        };
    }
    grant_rows(fill);
    for (int index = 0; index < fill->count; index++) {
        int taken = scheduled_rows(fill->offers[index].schedule, true);
        hl_adaptation_finish_burst(&fill->peers[index]->adaptation,
                                   (float)(taken * fill->count) / (float)hl_max(rows.count, 1));
    }
}

/* Room for the real data and one block more, so that a full burst asks for more than it has. */
static int measure_demand(const burst_fill *fill, hl_data_rows rows)
{
    int real_rows = 0;
    int block_rows = largest_block_rows(fill);
    bool starved = fill->has_blocks && block_rows > rows.count;
    for (int index = 0; index < fill->count; index++)
        real_rows += scheduled_rows(fill->offers[index].schedule, false);
    int unusable_rows = burst_rows(fill) - rows.count + fill->forgone_control_rows;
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
    const hl_node_settings *settings = &fill->node->settings;
    if (fill->count == fill->node->peer_count)
        return HL_MIN_STRENGTH;
    hl_adaptation fresh;
    hl_adaptation_reset(&fresh, &settings->plan, settings->automatic);
    return hl_budget_strength(load_of(fill, &fresh));
}

/* All peers hear the same samples, so the one that bears the least error decides. */
static void plan_peaks(burst_fill *fill)
{
    hl_peak_reduction mode = fill->node->air.peak_reduction;
    if (mode == HL_PEAKS_KEPT || (mode == HL_PEAKS_AUTO && fill->count == 0))
        return;
    double reduction_db = HL_NATURAL_PAPR_DB - hl_papr_for_error_db(0);
    for (int index = 0; index < fill->count; index++)
        reduction_db =
            fmin(reduction_db, hl_bearable_peak_reduction_db(
                                   fill->peers[index], &fill->plan.map->sections[index].schedule));
    fill->plan.peak_reduction_db = reduction_db;
    fill->plan.boost_db = mode == HL_PEAKS_REDUCED ? reduction_db : 0;
}

/* The newest version that all listeners speak. A node that has none yet begins with the first. */
static int common_version(const burst_fill *fill)
{
    int version = fill->count > 0 ? fill->node->air.version : 1;
    for (int index = 0; index < fill->count; index++)
        version = hl_min(version, fill->peers[index]->newest_version);
    return hl_max(version, 1);
}

/* Returns whether all that the burst addresses have joined. */
static bool list_peers(burst_fill *fill)
{
    hl_node *node = fill->node;
    bool all_joined = true;
    /* An uplink map always has its one section, with which a station asks to join. */
    for (hl_peer *peer = node->peers; peer < node->peers + node->peer_count; peer++)
        if (peer->joined || node->role->sends == HL_UPLINK) {
            fill->peers[fill->count++] = peer;
            all_joined = all_joined && peer->joined;
        }
    return all_joined;
}

static void open_map(burst_fill *fill, const hl_burst_slot *slot)
{
    const hl_node *node = fill->node;
    hl_map *map = fill->plan.map;
    map->version = common_version(fill);
    map->newest_version = node->air.version;
    memcpy(map->call_sign, node->air.call_sign, sizeof map->call_sign);
    map->frame = slot->frame;
    map->turn = slot->turn;
    map->session = node->session;
    map->burst_number = (map->burst_number + 1) % HL_BURST_NUMBERS;
    map->section_count = fill->count;
    int step = fill->step_symbols = hl_burst_step_symbols(map->version, node->shape.tx_antennas);
    fill->plan.max_symbols = hl_clamp(slot->max_symbols / step * step, step,
                                      fill->numerology->max_subframes * HL_SUBFRAME_SYMBOLS);
}

/* A burst has one order, which any peer may move away from the plan's. */
static hl_row_order row_order(const burst_fill *fill)
{
    hl_row_order planned = fill->node->settings.plan.order;
    for (int index = 0; index < fill->count; index++)
        if (fill->peers[index]->adaptation.order != planned)
            return fill->peers[index]->adaptation.order;
    return planned;
}

static void plan_control(burst_fill *fill, bool empty, int recent_rows)
{
    hl_map *map = fill->plan.map;
    fill->plan.strength = newcomer_strength(fill);
    int section_bits = 0;
    for (int index = 0; index < fill->count; index++)
        section_bits += open_section(fill, index, empty);
    map->order = row_order(fill);
    /* A newcomer of any version must be able to read which version this is. */
    fill->plan.has_brief_header = map->version >= 2 && fill->count == fill->node->peer_count &&
                                  fill->plan.strength <= CHEAP_STRENGTH;
    int usual_rows = hl_budget_control_rows(fill->numerology, section_bits, fill->plan.strength,
                                            fill->plan.has_brief_header);
    map->control_rows = choose_control_rows(fill, usual_rows, recent_rows);
    make_room_for_a_block(fill,
                          hl_budget_control_rows(fill->numerology, section_bits, HL_MIN_STRENGTH,
                                                 fill->plan.has_brief_header));
    map->tile_repeats = hl_divide_up(fill->plan.strength, STRENGTH_PER_TILE_REPEAT);
    if (fill->node->role->sends == HL_UPLINK)
        map->least_uplink_symbols = least_uplink_symbols(fill, hl_max(usual_rows, recent_rows));
}

hl_burst_plan hl_grants_plan_burst(hl_node *node, const hl_burst_slot *slot,
                                   hl_burst_writer *writer, int control_rows)
{
    hl_map *map = &node->grants.map;
    hl_numerology numerology =
        hl_subchannel_numerology(&node->shape.numerology, 1 << slot->subchannels_log2);
    node->grants.codebooks = node->settings.codebooks;
    burst_fill fill = {.node = node,
                       .duplex = hl_duplex_in_force(node),
                       .numerology = &numerology,
                       .last_control_rows = map->control_rows,
                       .plan = {.map = map, .codebooks = &node->grants.codebooks}};
    bool all_joined = list_peers(&fill);
    open_map(&fill, slot);
    fill.has_blocks = !is_feedback_only(&fill) || carries_data(node->peers);
    plan_control(&fill, slot->empty, control_rows);
    if (!slot->empty && all_joined) {
        hl_data_rows rows = hl_burst_writer_rows(writer, fill.plan.max_symbols, map);
        schedule_blocks(&fill, rows);
        node->grants.demand_subframes = measure_demand(&fill, rows);
    }
    plan_peaks(&fill);
    map->demand_subframes = node->grants.demand_subframes;
    node->counters.bursts_sent++;
    return fill.plan;
}
