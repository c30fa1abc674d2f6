#include "modem/scheduler/minder.h"

#include "harq/mcs.h"

#include <stdio.h>

#define LOOK_PERIOD_S 0.05
#define ECHO_PERIOD_S 0.25
#define REFERENCE_PERIOD_S 2.0
#define SILENCE_S 4.0            /* longer than a base that takes turns leaves between them */
#define RETUNE_OFFSET_SHARE 0.06 /* of the sample rate; the guard band is 0.078 */
#define RETUNE_PAUSE_S 0.5
#define LEAST_SPAN_S 0.15
#define DEAD_SHARE 0.02
#define FIRST_RETRY_S 15.0
#define LONGEST_RETRY_S 600.0
#define AMPLE_MARGIN_DB 6.0 /* over Shannon's bound */
#define DEAD_CHAIN                                                                                 \
    "no block arrives although the signal is strong, so a chain at one end seems dead"
enum { RETUNE_PAUSE_BURSTS = 4, LEAST_SPAN_BLOCKS = 12 };

static void explain_silence(hl_minder *minder, const hl_node_status *status, double now_s)
{
    if (minder->told_of_silence || now_s < SILENCE_S)
        return;
    minder->told_of_silence = true;
    const hl_radio_info *info = hl_radio_get_info(minder->rx_radio);
    if (!status->bursts_heard && info->rx.port_count > 1)
        hl_notify(minder->notices,
                  "nothing is heard on the receive port %s; if the other end is on, the antenna or "
                  "cable may be on another port: give --rx-antenna one of: %s",
                  info->rx.port, info->rx.ports);
}

static void watch_reference(hl_minder *minder, double now_s)
{
    if (now_s < minder->next_reference_s)
        return;
    minder->next_reference_s = now_s + REFERENCE_PERIOD_S;
    hl_radio *radios[] = {minder->rx_radio, minder->tx_radio};
    for (int i = 0; i < (radios[0] == radios[1] ? 1 : 2); i++)
        if (hl_radio_has_lost_reference(radios[i]))
            hl_notify(minder->notices, "%s has lost the lock to its clock source; check the cable",
                      hl_radio_get_info(radios[i])->name);
}

/* A station moves both ways to the base's carrier, so the base need not. */
static void follow_carrier(hl_minder *minder, const hl_node_status *status, double now_s)
{
    double rate_hz = hl_node_get_shape(minder->node)->numerology.sample_rate_hz;
    bool follows = minder->role == HL_ROLE_STATION || minder->rx_radio != minder->tx_radio;
    /* Bursts that were on their way still show the old offset. */
    if (now_s < minder->retune_after_s)
        minder->retune_after_bursts = status->bursts_heard + RETUNE_PAUSE_BURSTS;
    if (!follows || status->bursts_heard <= minder->retune_after_bursts ||
        !(fabs(status->carrier_offset_hz) > RETUNE_OFFSET_SHARE * rate_hz))
        return;
    double trim_hz = atomic_load(&minder->trim_hz) + round(status->carrier_offset_hz);
    atomic_store(&minder->former_trim_hz, atomic_exchange(&minder->trim_hz, trim_hz));
    hl_radio_trim_frequency(minder->rx_radio, trim_hz);
    minder->retune_after_s = now_s + RETUNE_PAUSE_S;
    minder->retune_after_bursts = status->bursts_heard + RETUNE_PAUSE_BURSTS;
    hl_notify(minder->notices,
              "retuned by %.1f kHz, to keep the other end inside the radio's filter",
              trim_hz / 1e3);
}

double hl_minder_carrier_offset_hz(const hl_minder *minder, double heard_hz)
{
    double trim_hz = atomic_load(&minder->trim_hz),
           former_hz = atomic_load(&minder->former_trim_hz);
    bool heard_before_retuning = fabs(heard_hz - (trim_hz - former_hz)) < fabs(heard_hz);
    return heard_hz + (heard_before_retuning ? former_hz : trim_hz);
}

static void report_loop_delay(hl_minder *minder, const hl_node_status *status, double now_s)
{
    int delay_samples = 0;
    if (!status->locked || now_s < minder->next_echo_s)
        return;
    minder->next_echo_s = now_s + ECHO_PERIOD_S;
    if (hl_loop_delay_find(&minder->loop, &delay_samples))
        hl_notify(minder->notices, "the loop delay is %d samples, %.1f us", delay_samples,
                  1e6 * delay_samples / hl_node_get_shape(minder->node)->numerology.sample_rate_hz);
}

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
static bool use_streams(hl_minder *minder, int streams)
{
    const char *schemes[] = {minder->air->schemes, "chase"};
    const char *mcs[] = {minder->air->mcs, "16qam-1/2", "16qam-3/4", "64qam-2/3", "64qam-5/6"};
    hl_air_config air = *minder->air;
    air.streams = streams;
    for (int i = 0; i < HL_COUNT(mcs) * HL_COUNT(schemes); i++) {
        (void)snprintf(air.mcs, sizeof air.mcs, "%s", mcs[i / HL_COUNT(schemes)]);
        (void)snprintf(air.schemes, sizeof air.schemes, "%s", schemes[i % HL_COUNT(schemes)]);
        if (hl_node_change(minder->node, &air, NULL))
            return true;
    }
    return false;
}

/* Fewer streams use the first antennas, so each chain gets a turn at being left out. */
static void fall_back(hl_minder *minder, int streams, double now_s)
{
    int chains = hl_node_get_shape(minder->node)->tx_antennas;
    if (minder->has_fallen_back || streams == 1)
        minder->first_chain = (minder->first_chain + 1) % chains;
    if (minder->first_chain == 0 && streams > 1 && !use_streams(minder, --streams)) {
        hl_notify(minder->notices,
                  DEAD_CHAIN "; fewer streams do not fit this frame, so start again "
                             "with fewer --antennas");
        return;
    }
    minder->has_fallen_back = true;
    minder->fell_back_at_s = now_s;
    hl_radio_lead_with_chain(minder->tx_radio, minder->first_chain);
    minder->span_is_stale = true;
    hl_notify(minder->notices, DEAD_CHAIN "; sending %d stream%s, from transmit channel %d%s",
              streams, streams > 1 ? "s" : "", minder->first_chain, streams > 1 ? " on" : "");
}

/* A cable may have been mended, or a channel that could not part the streams may have changed. */
static void retry_all_chains(hl_minder *minder, double now_s)
{
    double wait_s = fmin(ldexp(FIRST_RETRY_S, minder->retries), LONGEST_RETRY_S);
    if (!minder->has_fallen_back || now_s - minder->fell_back_at_s < wait_s ||
        !hl_node_change(minder->node, minder->air, NULL))
        return;
    minder->retries += wait_s < LONGEST_RETRY_S;
    minder->has_fallen_back = false;
    minder->first_chain = 0;
    hl_radio_lead_with_chain(minder->tx_radio, 0);
    minder->span_is_stale = true;
    hl_notify(minder->notices, "trying every chain again");
}

static void watch_chains(hl_minder *minder, const hl_node_status *status, double now_s)
{
    const hl_node_shape *shape = hl_node_get_shape(minder->node);
    if (shape->tx_antennas == 1 || minder->air->streams > 1 || minder->air->stations > 1 ||
        atomic_load(&minder->user_has_set) || !status->station_count)
        return;
    retry_all_chains(minder, now_s);
    hl_feedback_counts now =
        count_feedback(minder->role == HL_ROLE_STATION ? &status->uplink : &status->downlink);
    hl_feedback_counts before = minder->counts;
    bool was_reset = now.acked < before.acked || now.nacked < before.nacked;
    uint64_t acked = now.acked - before.acked, nacked = now.nacked - before.nacked;
    bool enough = now.blocks > before.blocks && now_s - minder->span_start_s >= LEAST_SPAN_S &&
                  acked + nacked >= (uint64_t)LEAST_SPAN_BLOCKS;
    if (!enough && !was_reset)
        return;
    bool stale = minder->span_is_stale || was_reset;
    minder->counts = now;
    minder->span_start_s = now_s;
    minder->span_is_stale = false;
    if (!minder->has_fallen_back && !stale)
        minder->ample_snr_db = ample_snr_db(status->stations);
    if (!stale && (double)acked < DEAD_SHARE * (double)nacked &&
        status->snr_db > minder->ample_snr_db)
        fall_back(minder, status->stations[0].streams, now_s);
}

void hl_minder_look(hl_minder *minder)
{
    double now_s = atomic_load(&minder->now_s);
    if (now_s < minder->next_look_s)
        return;
    minder->next_look_s = now_s + LOOK_PERIOD_S;
    hl_node_status status;
    hl_node_get_status(minder->node, &status);
    explain_silence(minder, &status, now_s);
    watch_reference(minder, now_s);
    follow_carrier(minder, &status, now_s);
    report_loop_delay(minder, &status, now_s);
    watch_chains(minder, &status, now_s);
}
