/* Queues the events that readStreamStatus returns: late bursts, underflows and burst ACKs. */
#include <string.h>

#include "radio/virtual/state.h"

static const double idle_report_period_s = 0.1;
static const double due_check_period_s = 0.002;

static void remove_event(hl_sim_stream *stream, int at)
{
    stream->event_count--;
    memmove(&stream->events[at], &stream->events[at + 1],
            (size_t)(stream->event_count - at) * sizeof stream->events[0]);
}

void hl_sim_post(hl_sim_device *device, int direction, hl_sim_event event)
{
    hl_sim_stream *stream = &device->streams[direction];
    if (stream->event_count == HL_SIM_MAX_EVENTS)
        remove_event(stream, 0);
    if (!hl_sim_has(device, HL_SIM_TIMESTAMPS))
        event.stamp = (hl_sim_stamp){0};
    stream->events[stream->event_count++] = event;
    pthread_cond_broadcast(&device->event_posted);
}

static bool take_due(hl_sim_device *device, int direction, hl_sim_event *event)
{
    hl_sim_stream *stream = &device->streams[direction];
    double now_s = hl_sim_now_s(device);
    for (int at = 0; at < stream->event_count; at++)
        if (stream->events[at].due_s <= now_s) {
            *event = stream->events[at];
            remove_event(stream, at);
            return true;
        }
    if (direction == HL_SIM_RX || !stream->active || !hl_sim_has(device, HL_SIM_REPORTS_IDLE))
        return false;
    double quiet_from_s =
        fmax(device->tx.idle_report_s, hl_sim_air_time_s(device, HL_SIM_TX, device->tx.head));
    if (now_s < quiet_from_s + idle_report_period_s)
        return false;
    device->tx.idle_report_s = now_s;
    *event = (hl_sim_event){.code = SOAPY_SDR_UNDERFLOW};
    return true;
}

static bool await_event(hl_sim_device *device, int direction, hl_sim_event *event, long timeout_us)
{
    double deadline_s = hl_sim_wall_s() + 1e-6 * (double)timeout_us;
    while (!take_due(device, direction, event)) {
        double wall_s = hl_sim_wall_s();
        if (wall_s >= deadline_s)
            return false;
        bool pending = device->streams[direction].event_count > 0;
        double until_s =
            fmin(deadline_s, wall_s + (pending ? due_check_period_s : idle_report_period_s));
        struct timespec until = hl_sim_timespec(until_s);
        pthread_cond_timedwait(&device->event_posted, &device->lock, &until);
    }
    return true;
}

int hl_sim_read_status(hl_sim_device *device, int direction, hl_sim_stamp *stamp, long timeout_us)
{
    hl_sim_quirks reports = direction == HL_SIM_RX ? HL_SIM_REPORTS_RX_LOSS
                                                   : HL_SIM_REPORTS_UNDERFLOW | HL_SIM_ACKS_BURSTS |
                                                         HL_SIM_WRITES_MESSAGES;
    if (!(device->personality->quirks & reports))
        return SOAPY_SDR_NOT_SUPPORTED;
    hl_sim_event event = {.code = SOAPY_SDR_TIMEOUT};
    pthread_mutex_lock(&device->lock);
    if (hl_sim_has_vanished(device))
        event.code = SOAPY_SDR_STREAM_ERROR;
    else if (await_event(device, direction, &event, timeout_us))
        *stamp = event.stamp;
    pthread_mutex_unlock(&device->lock);
    return event.code;
}
