/* The keys that change the link. Each says what it did, or why not, as an event. */
#include "ui/dashboard/view.h"

#include "harq/combiner.h"
#include "ui/status/summary.h"

#include <errno.h>
#include <string.h>

enum { MOST_SNAPSHOTS = 9999 };

#define SNR_STEP_DB 1.0
#define GAIN_STEP_DB 1.0
#define LEAST_SETTLING_S 0.2

void ui_reset_statistics(ui_view *view, int unused)
{
    (void)unused;
    hl_run_reset_statistics(view->run);
    ui_events_add(view->events, UI_EVENT_PROGRESS, "counting anew");
}

/* Reports a change as an event, and resets the counts, which would mix old and new settings. */
static void conclude(ui_view *view, bool changed, const char *what, const char *value,
                     const hl_error *error)
{
    if (!changed) {
        ui_events_add(view->events, UI_EVENT_SETBACK, "%s not changed: %s", what, error->text);
        return;
    }
    hl_run_reset_statistics(view->run);
    view->just_changed = true;
    ui_events_add(view->events, UI_EVENT_PROGRESS, "%s is now %s; counting anew", what, value);
}

/* Blocks in flight finish under the old scheme, so the counts are reset again once they have. */
void ui_follow_change(ui_view *view, const hl_run_status *status)
{
    if (view->just_changed) {
        double in_flight_s = (view->air.max_transmissions + 1) * status->link.round_trip_ms / 1e3;
        view->recount_at_s = status->air_time_s + fmax(in_flight_s, LEAST_SETTLING_S);
        view->just_changed = false;
    } else if (view->recount_at_s > 0 && status->air_time_s >= view->recount_at_s) {
        hl_run_reset_statistics(view->run);
        view->recount_at_s = 0;
    }
}

static const char *scheme_at(int index)
{
    if (index == 0)
        return "auto";
    return hl_scheme_preset_at(index - 1) ? hl_scheme_preset_at(index - 1)->name : NULL;
}

static const char *receiver_at(int index)
{
    return index < HL_RECEIVER_COUNT ? hl_receiver_name((hl_receiver_kind)index) : NULL;
}

static const char *mcs_at(int index)
{
    static const char *const names[] = {"auto",      "qpsk-1/4",  "qpsk-1/3",  "qpsk-1/2",
                                        "qpsk-3/4",  "16qam-1/2", "16qam-2/3", "16qam-3/4",
                                        "64qam-2/3", "64qam-3/4", "64qam-5/6"};
    return index < HL_COUNT(names) ? names[index] : NULL;
}

/* Steps the option `what` to the next name that the link accepts. */
static void step_name(ui_view *view, const char *what, const char *(*name_at)(int index), int step)
{
    char before[HL_TEXT_SIZE];
    hl_air_config air = view->air;
    hl_air_format(&air, what, before);
    int count = 1;
    int index = 0;
    for (; name_at(count); count++)
        if (strcmp(name_at(count), before) == 0)
            index = count;
    hl_error error = {0};
    bool changed = false;
    for (int tries = 1; tries < count && !changed; tries++) {
        index = (index + count + step) % count;
        changed = hl_air_set(&air, what, name_at(index), &error) &&
                  hl_run_change(view->run, &air, &error);
    }
    if (changed)
        view->air = air;
    conclude(view, changed, what, name_at(index), &error);
}

void ui_step_scheme(ui_view *view, int step)
{
    step_name(view, "scheme", scheme_at, step);
}

void ui_step_receiver(ui_view *view, int step)
{
    step_name(view, "receiver", receiver_at, step);
}

void ui_step_mcs(ui_view *view, int step)
{
    step_name(view, "MCS", mcs_at, step);
}

void ui_step_snr(ui_view *view, int step)
{
    /* Where the options did not set the channel, what is measured is the best guess at it. */
    double from_db = isnan(view->snr_db) ? round(view->status.link.snr_db) : view->snr_db;
    double snr_db = fmin(fmax((isnan(from_db) ? 0 : from_db) + step * SNR_STEP_DB, -50), 100);
    hl_error error;
    bool changed = hl_run_set_channel(view->run, HL_KNOB_SNR_DB, snr_db, &error);
    if (changed)
        view->snr_db = snr_db;
    conclude(view, changed, "channel SNR", ui_format("%g dB", snr_db).text, &error);
}

void ui_step_speed(ui_view *view, int step)
{
    static const double speeds_kmh[] = {0, 3, 5, 10, 30, 60, 120, 250, 350, 500, 1000};
    int index = step > 0 ? 0 : HL_COUNT(speeds_kmh) - 1;
    int last = HL_COUNT(speeds_kmh) - 1 - index;
    while (index != last && step * (speeds_kmh[index] - view->speed_kmh) <= 0)
        index += step;
    hl_error error;
    bool changed = hl_run_set_channel(view->run, HL_KNOB_SPEED_KMH, speeds_kmh[index], &error);
    if (changed)
        view->speed_kmh = speeds_kmh[index];
    conclude(view, changed, "speed", ui_format("%g km/h", speeds_kmh[index]).text, &error);
}

static void step_gain(ui_view *view, bool receive, int step)
{
    hl_error error;
    double gain_db = NAN;
    bool changed = hl_run_step_gain(view->run, receive, step * GAIN_STEP_DB, &gain_db, &error);
    conclude(view, changed, receive ? "receive gain" : "transmit gain",
             ui_format("%g dB", gain_db).text, &error);
}

void ui_step_receive_gain(ui_view *view, int step)
{
    step_gain(view, true, step);
}

void ui_step_transmit_gain(ui_view *view, int step)
{
    step_gain(view, false, step);
}

void ui_save_snapshot(ui_view *view, int unused)
{
    (void)unused;
    char path[UI_LINE_SIZE];
    FILE *file = NULL;
    int number = 0;
    do {
        (void)snprintf(path, sizeof path, "harqlink-snapshot-%d.json", ++number);
        file = fopen(path, "wxe");
    } while (!file && errno == EEXIST && number < MOST_SNAPSHOTS);
    bool saved =
        file && hl_json_print(hl_summary_json(view->request, &view->status, NULL), file, NULL);
    if (file && fclose(file) != 0)
        saved = false;
    if (saved) {
        ui_events_add(view->events, UI_EVENT_NOTICE, "saved %s", path);
        return;
    }
    ui_events_add(view->events, UI_EVENT_SETBACK, "cannot save %s: %s", path, strerror(errno));
    if (file)
        (void)remove(path);
}
