#include "ui/status/history.h"

static ui_totals totals_of(const hl_run_status *status)
{
    const hl_direction_summary *downlink = &status->link.downlink;
    ui_totals totals = {.air_time_s = status->air_time_s,
                        .counted_from_s = status->counted_from_s,
                        .bits = {downlink->delivered_bits, status->link.uplink.delivered_bits},
                        .deadlines = status->realtime.deadlines,
                        .missed_deadlines = status->realtime.missed_deadlines};
    for (int i = 0; i < downlink->scheme_count; i++) {
        totals.first_sent += downlink->schemes[i].transmissions[0].sent;
        totals.first_acked += downlink->schemes[i].transmissions[0].acked;
    }
    return totals;
}

/* The rise of a counter divided by `per`; NAN if `per` is not positive or the counter was reset. */
static double growth(uint64_t now, uint64_t before, double per)
{
    return now >= before && per > 0 ? (double)(now - before) / per : NAN;
}

void ui_history_sample(ui_history *history, const hl_run_status *status)
{
    ui_totals now = totals_of(status);
    ui_totals *last = &history->last;
    if (now.counted_from_s > last->counted_from_s)
        *last = (ui_totals){.air_time_s = now.counted_from_s,
                            .deadlines = last->deadlines,
                            .missed_deadlines = last->missed_deadlines};
    double span_us = 1e6 * (now.air_time_s - last->air_time_s);
    double *sample = history->samples[history->count++ % UI_HISTORY_LENGTH];
    sample[UI_SERIES_DOWNLINK_MBPS] =
        growth(now.bits[UI_DOWNLINK], last->bits[UI_DOWNLINK], span_us);
    sample[UI_SERIES_UPLINK_MBPS] = growth(now.bits[UI_UPLINK], last->bits[UI_UPLINK], span_us);
    sample[UI_SERIES_FIRST_ACK_PERCENT] =
        growth(now.first_acked, last->first_acked, growth(now.first_sent, last->first_sent, 100));
    sample[UI_SERIES_SNR_DB] = status->link.locked ? status->link.snr_db : NAN;
    sample[UI_SERIES_LOAD_PERCENT] = 100 * status->realtime.load;
    sample[UI_SERIES_MISSED_PERCENT] = growth(now.missed_deadlines, last->missed_deadlines,
                                              growth(now.deadlines, last->deadlines, 100));
    history->last = now;
}

double ui_history_value(const ui_history *history, ui_series series, int age)
{
    if (age >= UI_HISTORY_LENGTH || (uint64_t)age >= history->count)
        return NAN;
    return history->samples[(history->count - 1 - (uint64_t)age) % UI_HISTORY_LENGTH][series];
}
