#include "ui/status/events.h"

#include <stdarg.h>
#include <string.h>

void ui_events_add(ui_events *events, ui_event_kind kind, const char *format, ...)
{
    ui_event *event = &events->kept[events->count++ % UI_KEPT_EVENTS];
    *event = (ui_event){.air_time_s = events->air_time_s, .kind = kind};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(event->text, sizeof event->text, format, arguments);
    va_end(arguments);
    hl_sanitize(event->text);
    if (events->echo)
        ui_event_print(event, events->echo);
}

static void watch_lock(ui_events *events, const hl_node_status *link)
{
    /* Lock can be lost and regained between two polls, which only the resync count shows. */
    bool lost = events->locked && (!link->locked || link->resyncs > events->resyncs);
    if (lost)
        ui_events_add(events, UI_EVENT_SETBACK, "lock lost");
    if (link->locked && (lost || !events->locked))
        ui_events_add(events, UI_EVENT_PROGRESS, "locked, at a carrier offset of %s",
                      ui_scaled(link->carrier_offset_hz, "Hz").text);
    events->locked = link->locked;
    events->resyncs = link->resyncs;
}

/* With one station, the lock events already say when it joins and leaves. */
static void watch_stations(ui_events *events, const hl_node_status *link)
{
    for (int index = 0; link->station_count > 1 && index < link->station_count; index++) {
        const hl_station_status *station = &link->stations[index];
        if (station->joined != events->joined[index])
            ui_events_add(events, station->joined ? UI_EVENT_PROGRESS : UI_EVENT_SETBACK,
                          "station %d %s", station->number, station->joined ? "joined" : "left");
        events->joined[index] = station->joined;
    }
}

static void watch_call_signs(ui_events *events, const hl_node_status *link)
{
    for (int index = 0; index < link->station_count; index++) {
        const char *sign = link->stations[index].call_sign;
        if (*sign && strcmp(sign, events->call_signs[index]) != 0)
            ui_events_add(events, UI_EVENT_PROGRESS, "heard the call sign %s", sign);
        memcpy(events->call_signs[index], sign, HL_CALL_SIGN_SIZE);
    }
}

static void watch_text(ui_events *events, const char *text, char last[UI_EVENT_SIZE])
{
    if (text && *text && strncmp(text, last, UI_EVENT_SIZE - 1) != 0)
        ui_events_add(events, UI_EVENT_NOTICE, "%s", text);
    (void)snprintf(last, UI_EVENT_SIZE, "%s", text ? text : "");
}

void ui_events_watch(ui_events *events, const hl_run_status *status)
{
    events->air_time_s = status->air_time_s;
    watch_lock(events, &status->link);
    watch_stations(events, &status->link);
    watch_call_signs(events, &status->link);
    watch_text(events, status->link.notice, events->link_notice);
    watch_text(events, status->traffic.notice, events->traffic_notice);
    if (status->traffic.auth.state == HL_AUTH_PROVEN && events->auth != HL_AUTH_PROVEN)
        ui_events_add(events, UI_EVENT_PROGRESS, "the other end has proved that it has the key");
    events->auth = status->traffic.auth.state;
    for (ui_transfer transfer = 0; transfer < UI_TRANSFER_COUNT; transfer++) {
        const hl_transfer_progress *progress = ui_transfer_of(status, transfer);
        if (progress->state != events->transfers[transfer])
            ui_events_add(
                events,
                progress->state == HL_TRANSFER_FAILED ? UI_EVENT_SETBACK : UI_EVENT_PROGRESS,
                "%s: %s, %s", transfer == UI_SENDING ? "sending" : "receiving",
                hl_transfer_state_name(progress->state), ui_transfer_amount(progress).text);
        events->transfers[transfer] = progress->state;
    }
}

const ui_event *ui_event_at(const ui_events *events, int age)
{
    if (age >= UI_KEPT_EVENTS || (uint64_t)age >= events->count)
        return NULL;
    return &events->kept[(events->count - 1 - (uint64_t)age) % UI_KEPT_EVENTS];
}

void ui_event_print(const ui_event *event, FILE *out)
{
    (void)fprintf(out, "%7.1f s  %s\n", event->air_time_s, event->text);
}
