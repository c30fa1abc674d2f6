/* What has happened in a run: its notices, and the changes in its status. */
#ifndef UI_STATUS_EVENTS_H
#define UI_STATUS_EVENTS_H

#include "ui/status/figures.h"

enum { UI_KEPT_EVENTS = 500, UI_EVENT_SIZE = 320 };

typedef enum {
    UI_EVENT_PROGRESS, /* lock gained, a transfer begun or done */
    UI_EVENT_SETBACK,  /* lock lost, a transfer failed */
    UI_EVENT_NOTICE,   /* from the run or a driver; worth keeping when the dashboard closes */
} ui_event_kind;

typedef struct {
    double air_time_s;
    ui_event_kind kind;
    char text[UI_EVENT_SIZE]; /* sanitised */
} ui_event;

/* Start it zeroed. */
typedef struct {
    ui_event kept[UI_KEPT_EVENTS];
    uint64_t count; /* ever added */
    FILE *echo;     /* if not NULL, each is also printed there */
    /* The previous status, with which the next is compared. */
    double air_time_s;
    bool locked;
    uint64_t resyncs;
    hl_transfer_state transfers[UI_TRANSFER_COUNT];
    bool joined[HL_MAX_STATIONS];
    char call_signs[HL_MAX_STATIONS][HL_CALL_SIGN_SIZE];
    hl_auth_state auth;
    char link_notice[UI_EVENT_SIZE], traffic_notice[UI_EVENT_SIZE];
} ui_events;

void ui_events_add(ui_events *events, ui_event_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Adds an event for each change since the last status. */
void ui_events_watch(ui_events *events, const hl_run_status *status);

/* Age 0 is the newest. NULL past the oldest that is kept. */
const ui_event *ui_event_at(const ui_events *events, int age);

void ui_event_print(const ui_event *event, FILE *out);

#endif
