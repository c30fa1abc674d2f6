#include "modem/link/chain_watch.h"

#define LEAST_SPAN_S 0.15
#define DEAD_SHARE 0.02 /* Fewer ACKs than this for each NACK mean that nothing arrives. */
#define FIRST_RETRY_S 15.0
#define LONGEST_RETRY_S 600.0
#define AMPLE_MARGIN_DB 6.0 /* Over Shannon's bound. */
#define DEAD_CHAIN                                                                                 \
    "no block arrives although the signal is strong, so a chain at one end seems dead"
enum { LEAST_SPAN_BLOCKS = 12 };

static hl_feedback_counts count_feedback(const hl_direction_summary *sent)
{
    hl_feedback_counts counts = {0};
    for (int i = 0; i < sent->scheme_count; i++) {
        counts.blocks += sent->schemes[i].blocks;
        for (int n = 0; n < sent->schemes[i].transmission_count; n++) {
            counts.acked += sent->schemes[i].transmissions[n].acked;
            counts.nacked += sent->schemes[i].transmissions[n].nacked;
        }
    }
    return counts;
}

static double ample_snr_db(const hl_station_status *link)
{
    hl_mcs mcs;
    if (!hl_mcs_parse(link->mcs, &mcs, NULL))
        return INFINITY;
    double needed = link->streams * (exp2(mcs.bits_per_symbol * hl_mcs_code_rate(mcs)) - 1);
    return hl_power_to_db(needed) + AMPLE_MARGIN_DB;
}

/* The scheme may need more streams, and a block on fewer may fit the frame only at a denser MCS. */
static bool use_streams(hl_chain_watch *watch, int streams)
{
    const hl_mcs mcs[] = {
        watch->air->mcs, {4, HL_RATE_1_2}, {4, HL_RATE_3_4}, {6, HL_RATE_2_3}, {6, HL_RATE_5_6}};
    hl_air_config air = *watch->air;
    air.streams = streams;
    for (int i = 0; i < 2 * HL_COUNT(mcs); i++) {
        air.mcs = mcs[i / 2];
        air.schemes = i % 2 ? HL_ONLY_CHASE : watch->air->schemes;
        if (hl_node_change(watch->node, &air, NULL))
            return true;
    }
    return false;
}

/* Fewer streams use the first antennas, so each chain gets a turn at being left out. */
static void fall_back(hl_chain_watch *watch, int streams, double now_s)
{
    int chains = hl_node_get_shape(watch->node)->tx_antennas;
    if (watch->has_fallen_back || streams == 1)
        watch->first_chain = (watch->first_chain + 1) % chains;
    if (watch->first_chain == 0 && streams > 1 && !use_streams(watch, --streams)) {
        hl_notify(watch->notices,
                  DEAD_CHAIN "; fewer streams do not fit this frame, so start again "
                             "with fewer --antennas");
        return;
    }
    watch->has_fallen_back = true;
    watch->fell_back_at_s = now_s;
    hl_radio_lead_with_chain(watch->tx_radio, watch->first_chain);
    watch->span_is_stale = true;
    hl_notify(watch->notices, DEAD_CHAIN "; sending %d stream%s, from transmit channel %d%s",
              streams, streams > 1 ? "s" : "", watch->first_chain, streams > 1 ? " on" : "");
}

/* A cable may have been mended, or a channel that could not separate the streams may have changed.
 */
static void retry_all_chains(hl_chain_watch *watch, double now_s)
{
    double wait_s = fmin(ldexp(FIRST_RETRY_S, watch->retries), LONGEST_RETRY_S);
    if (!watch->has_fallen_back || now_s - watch->fell_back_at_s < wait_s ||
        !hl_node_change(watch->node, watch->air, NULL))
        return;
    watch->retries += wait_s < LONGEST_RETRY_S;
    watch->has_fallen_back = false;
    watch->first_chain = 0;
    hl_radio_lead_with_chain(watch->tx_radio, 0);
    watch->span_is_stale = true;
    hl_notify(watch->notices, "trying every chain again");
}

void hl_chain_watch_update(hl_chain_watch *watch, const hl_node_status *status,
                           const hl_direction_summary *sent, double now_s)
{
    const hl_node_shape *shape = hl_node_get_shape(watch->node);
    if (shape->tx_antennas == 1 || watch->air->streams > 1 || watch->air->stations > 1 ||
        !status->station_count)
        return;
    retry_all_chains(watch, now_s);
    hl_feedback_counts now = count_feedback(sent);
    hl_feedback_counts before = watch->counts;
    bool was_reset = now.acked < before.acked || now.nacked < before.nacked;
    uint64_t acked = now.acked - before.acked, nacked = now.nacked - before.nacked;
    bool enough = now.blocks > before.blocks && now_s - watch->span_start_s >= LEAST_SPAN_S &&
                  acked + nacked >= (uint64_t)LEAST_SPAN_BLOCKS;
    if (!enough && !was_reset)
        return;
    bool stale = watch->span_is_stale || was_reset;
    watch->counts = now;
    watch->span_start_s = now_s;
    watch->span_is_stale = false;
    if (!watch->has_fallen_back && !stale)
        watch->ample_snr_db = ample_snr_db(status->stations);
    if (!stale && (double)acked < DEAD_SHARE * (double)nacked &&
        status->snr_db > watch->ample_snr_db)
        fall_back(watch, status->stations[0].streams, now_s);
}
