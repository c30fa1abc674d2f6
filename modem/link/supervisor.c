#include "modem/link/supervisor.h"

#define LOOK_PERIOD_S 0.05
#define ECHO_PERIOD_S 0.25
#define REFERENCE_PERIOD_S 2.0
#define SILENCE_S 4.0 /* A base that takes turns is never silent for this long. */

static void explain_silence(hl_supervisor *supervisor, const hl_node_status *status, double now_s)
{
    if (supervisor->told_of_silence || status->broadcasting || now_s < SILENCE_S)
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
    /* In FDD the offset is larger on the higher carrier, which may be the one that it sends on. */
    rate_hz /= fmax(supervisor->carrier_ratio, 1);
    /* With an inverted spectrum, the sign of the CFO at this radio is unknown. */
    if (!follows || status->impairments.iq_swapped ||
        !hl_afc_update(&supervisor->afc, status, rate_hz, now_s))
        return;
    double trim_hz = atomic_load(&supervisor->afc.trim_hz);
    hl_radio_trim_frequency(supervisor->rx_radio, trim_hz);
    hl_notify(supervisor->notices,
              "retuned by %.1f kHz, to keep the other end inside the radio's filter",
              trim_hz / 1e3);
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
    hl_impairment_watch_update(&supervisor->impairments, &status, now_s);
    if (!atomic_load(&supervisor->user_has_set))
        hl_chain_watch_update(
            &supervisor->chains, &status,
            supervisor->role == HL_ROLE_STATION ? &status.uplink : &status.downlink, now_s);
}

void hl_supervisor_finish(hl_supervisor *supervisor)
{
    hl_node_status status;
    hl_node_get_status(supervisor->node, &status);
    hl_impairment_watch_finish(&supervisor->impairments, &status, atomic_load(&supervisor->now_s));
}
