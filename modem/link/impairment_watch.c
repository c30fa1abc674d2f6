#include "modem/link/impairment_watch.h"

#define PATIENCE_S 1.0
#define SHORT_RUN_SHARE 0.25 /* Of a short run; the receiver's means take the rest to settle. */
#define LONGEST_STEP_S 0.2   /* A longer wait between two looks may have been silence. */

static void tell_of_limit(hl_impairment_watch *watch)
{
    const hl_impairments *last = &watch->last;
    if (watch->told_limits & 1U << last->limit)
        return;
    watch->told_limits |= 1U << last->limit;
    switch (last->limit) {
    case HL_LIMIT_NOISE:
        break;
    case HL_LIMIT_IMAGE:
        hl_notify(watch->notices,
                  "the transmitter's image limits the SINR: it is only %.0f dB down before "
                  "correction; calibrate that radio's IQ balance, or try another --tx-gain on it",
                  last->image_rejection_db);
        break;
    case HL_LIMIT_PHASE_NOISE:
        hl_notify(watch->notices,
                  "phase noise limits the SINR: %.1f degrees from symbol to symbol; give the "
                  "radios a cleaner reference (--clock-source), or use a lower --frequency",
                  last->phase_noise_deg);
        break;
    case HL_LIMIT_INTERFERENCE:
        hl_notify(watch->notices,
                  "interference limits the SINR: it is there for %.1f%% of the time; move to a "
                  "quieter --frequency, or move the antennas away from its source",
                  100 * last->interference_share);
        break;
    }
}

void hl_impairment_watch_update(hl_impairment_watch *watch, const hl_node_status *status,
                                double now_s)
{
    double step_s = fmin(now_s - watch->looked_at_s, LONGEST_STEP_S);
    watch->looked_at_s = now_s;
    /* The figures stand still while nothing is heard, which is no sign that a flaw lasts. */
    if (!watch->notices || status->bursts_heard == watch->bursts_heard)
        return;
    watch->bursts_heard = status->bursts_heard;
    watch->heard_s += step_s;
    watch->held_s = step_s + (status->impairments.limit == watch->last.limit ? watch->held_s : 0);
    watch->last = status->impairments;
    if (watch->last.iq_swapped && !watch->told_of_swap) {
        watch->told_of_swap = true;
        hl_notify(watch->notices, "I and Q are exchanged at one end, or a converter inverts the "
                                  "spectrum; this is being corrected");
    }
    if (watch->held_s >= PATIENCE_S)
        tell_of_limit(watch);
}

void hl_impairment_watch_finish(hl_impairment_watch *watch, const hl_node_status *status,
                                double now_s)
{
    hl_impairment_watch_update(watch, status, now_s);
    if (watch->held_s > SHORT_RUN_SHARE * watch->heard_s)
        tell_of_limit(watch);
}
