#include "modem/link/supervisor.h"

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

static void explain_silence(hl_supervisor *supervisor, const hl_node_status *status, double now_s)
{
    if (supervisor->told_of_silence || now_s < SILENCE_S)
        return;
    supervisor->told_of_silence = true;
    const hl_radio_info *info = hl_radio_get_info(supervisor->rx_radio);
    if (!status->bursts_heard && info->rx.port_count > 1)
        hl_notify(supervisor->notices,
                  "nothing is heard on the receive port %s; if the other end is on, the antenna or "
                  "cable may be on another port: give --rx-antenna one of: %s",
                  info->rx.port, info->rx.ports);
}

static void watch_reference(hl_supervisor *supervisor, double now_s)
{
    if (now_s < supervisor->next_reference_s)
        return;
    supervisor->next_reference_s = now_s + REFERENCE_PERIOD_S;
    hl_radio *radios[] = {supervisor->rx_radio, supervisor->tx_radio};
    for (int i = 0; i < (radios[0] == radios[1] ? 1 : 2); i++)
        if (hl_radio_has_lost_reference(radios[i]))
            hl_notify(supervisor->notices,
                      "%s has lost the lock to its clock source; check the cable",
                      hl_radio_get_info(radios[i])->name);
}

/* A station moves both ways to the base's carrier, so the base need not. */
static void follow_carrier(hl_supervisor *supervisor, const hl_node_status *status, double now_s)
{
    double rate_hz = hl_node_get_shape(supervisor->node)->numerology.sample_rate_hz;
    bool follows =
        supervisor->role == HL_ROLE_STATION || supervisor->rx_radio != supervisor->tx_radio;
    /* Bursts that were on their way still show the old offset. */
    if (now_s < supervisor->retune_after_s)
        supervisor->retune_after_bursts = status->bursts_heard + RETUNE_PAUSE_BURSTS;
    if (!follows || status->bursts_heard <= supervisor->retune_after_bursts ||
        !(fabs(status->carrier_offset_hz) > RETUNE_OFFSET_SHARE * rate_hz))
        return;
    double trim_hz = atomic_load(&supervisor->trim_hz) + round(status->carrier_offset_hz);
    atomic_store(&supervisor->former_trim_hz, atomic_exchange(&supervisor->trim_hz, trim_hz));
    hl_radio_trim_frequency(supervisor->rx_radio, trim_hz);
    supervisor->retune_after_s = now_s + RETUNE_PAUSE_S;
    supervisor->retune_after_bursts = status->bursts_heard + RETUNE_PAUSE_BURSTS;
    hl_notify(supervisor->notices,
              "retuned by %.1f kHz, to keep the other end inside the radio's filter",
              trim_hz / 1e3);
}

double hl_supervisor_carrier_offset_hz(const hl_supervisor *supervisor, double heard_hz)
{
    double trim_hz = atomic_load(&supervisor->trim_hz),
           former_hz = atomic_load(&supervisor->former_trim_hz);
    bool heard_before_retuning = fabs(heard_hz - (trim_hz - former_hz)) < fabs(heard_hz);
    return heard_hz + (heard_before_retuning ? former_hz : trim_hz);
}

static void report_loop_delay(hl_supervisor *supervisor, const hl_node_status *status, double now_s)
{
    int delay_samples = 0;
    if (!status->locked || now_s < supervisor->next_echo_s)
        return;
    supervisor->next_echo_s = now_s + ECHO_PERIOD_S;
    if (hl_loop_delay_find(&supervisor->loop, &delay_samples))
        hl_notify(supervisor->notices, "the loop delay is %d samples, %.1f us", delay_samples,
                  1e6 * delay_samples /
                      hl_node_get_shape(supervisor->node)->numerology.sample_rate_hz);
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
static bool use_streams(hl_supervisor *supervisor, int streams)
{
    const char *schemes[] = {supervisor->air->schemes, "chase"};
    const char *mcs[] = {supervisor->air->mcs, "16qam-1/2", "16qam-3/4", "64qam-2/3", "64qam-5/6"};
    hl_air_config air = *supervisor->air;
    air.streams = streams;
    for (int i = 0; i < HL_COUNT(mcs) * HL_COUNT(schemes); i++) {
        (void)snprintf(air.mcs, sizeof air.mcs, "%s", mcs[i / HL_COUNT(schemes)]);
        (void)snprintf(air.schemes, sizeof air.schemes, "%s", schemes[i % HL_COUNT(schemes)]);
        if (hl_node_change(supervisor->node, &air, NULL))
            return true;
    }
    return false;
}

/* Fewer streams use the first antennas, so each chain gets a turn at being left out. */
static void fall_back(hl_supervisor *supervisor, int streams, double now_s)
{
    int chains = hl_node_get_shape(supervisor->node)->tx_antennas;
    if (supervisor->has_fallen_back || streams == 1)
        supervisor->first_chain = (supervisor->first_chain + 1) % chains;
    if (supervisor->first_chain == 0 && streams > 1 && !use_streams(supervisor, --streams)) {
        hl_notify(supervisor->notices,
                  DEAD_CHAIN "; fewer streams do not fit this frame, so start again "
                             "with fewer --antennas");
        return;
    }
    supervisor->has_fallen_back = true;
    supervisor->fell_back_at_s = now_s;
    hl_radio_lead_with_chain(supervisor->tx_radio, supervisor->first_chain);
    supervisor->span_is_stale = true;
    hl_notify(supervisor->notices, DEAD_CHAIN "; sending %d stream%s, from transmit channel %d%s",
              streams, streams > 1 ? "s" : "", supervisor->first_chain, streams > 1 ? " on" : "");
}

/* A cable may have been mended, or a channel that could not part the streams may have changed. */
static void retry_all_chains(hl_supervisor *supervisor, double now_s)
{
    double wait_s = fmin(ldexp(FIRST_RETRY_S, supervisor->retries), LONGEST_RETRY_S);
    if (!supervisor->has_fallen_back || now_s - supervisor->fell_back_at_s < wait_s ||
        !hl_node_change(supervisor->node, supervisor->air, NULL))
        return;
    supervisor->retries += wait_s < LONGEST_RETRY_S;
    supervisor->has_fallen_back = false;
    supervisor->first_chain = 0;
    hl_radio_lead_with_chain(supervisor->tx_radio, 0);
    supervisor->span_is_stale = true;
    hl_notify(supervisor->notices, "trying every chain again");
}

static void watch_chains(hl_supervisor *supervisor, const hl_node_status *status, double now_s)
{
    const hl_node_shape *shape = hl_node_get_shape(supervisor->node);
    if (shape->tx_antennas == 1 || supervisor->air->streams > 1 || supervisor->air->stations > 1 ||
        atomic_load(&supervisor->user_has_set) || !status->station_count)
        return;
    retry_all_chains(supervisor, now_s);
    hl_feedback_counts now =
        count_feedback(supervisor->role == HL_ROLE_STATION ? &status->uplink : &status->downlink);
    hl_feedback_counts before = supervisor->counts;
    bool was_reset = now.acked < before.acked || now.nacked < before.nacked;
    uint64_t acked = now.acked - before.acked, nacked = now.nacked - before.nacked;
    bool enough = now.blocks > before.blocks && now_s - supervisor->span_start_s >= LEAST_SPAN_S &&
                  acked + nacked >= (uint64_t)LEAST_SPAN_BLOCKS;
    if (!enough && !was_reset)
        return;
    bool stale = supervisor->span_is_stale || was_reset;
    supervisor->counts = now;
    supervisor->span_start_s = now_s;
    supervisor->span_is_stale = false;
    if (!supervisor->has_fallen_back && !stale)
        supervisor->ample_snr_db = ample_snr_db(status->stations);
    if (!stale && (double)acked < DEAD_SHARE * (double)nacked &&
        status->snr_db > supervisor->ample_snr_db)
        fall_back(supervisor, status->stations[0].streams, now_s);
}

void hl_supervisor_look(hl_supervisor *supervisor)
{
    double now_s = atomic_load(&supervisor->now_s);
    if (now_s < supervisor->next_look_s)
        return;
    supervisor->next_look_s = now_s + LOOK_PERIOD_S;
    hl_node_status status;
    hl_node_get_status(supervisor->node, &status);
    explain_silence(supervisor, &status, now_s);
    watch_reference(supervisor, now_s);
    follow_carrier(supervisor, &status, now_s);
    report_loop_delay(supervisor, &status, now_s);
    watch_chains(supervisor, &status, now_s);
}
