/* The recent past of a few figures of a run. */
#ifndef UI_STATUS_HISTORY_H
#define UI_STATUS_HISTORY_H

#include "ui/status/figures.h"

enum { UI_HISTORY_LENGTH = 256 };

typedef enum {
    UI_SERIES_DOWNLINK_MBPS,
    UI_SERIES_UPLINK_MBPS,
    UI_SERIES_FIRST_ACK_PERCENT, /* of the downlink's first transmissions */
    UI_SERIES_SNR_DB,
    UI_SERIES_LOAD_PERCENT,
    UI_SERIES_MISSED_PERCENT,
    UI_SERIES_COUNT,
} ui_series;

typedef struct {
    double air_time_s, counted_from_s;
    uint64_t bits[UI_DIRECTION_COUNT];
    uint64_t first_sent, first_acked;
    uint64_t deadlines, missed_deadlines;
} ui_totals;

/* Start it zeroed. */
typedef struct {
    double samples[UI_HISTORY_LENGTH][UI_SERIES_COUNT];
    uint64_t count;
    ui_totals last;
} ui_history;

/* Rates are averaged over the air time since the previous sample. */
void ui_history_sample(ui_history *history, const hl_run_status *status);

/* Age 0 is the newest. NAN where it is unknown, or before the oldest sample. */
double ui_history_value(const ui_history *history, ui_series series, int age);

#endif
