/* Putting packets on the air: lateness, and waiting for room. */
#include "radio/virtual/path.h"
#include "radio/virtual/state.h"

static const double wall_start_up_s = 1e-3; /* keeps an untimed stream from underflowing at once */
static const double wall_history_s = 0.05;
static const double wall_room_check_s = 1e-3;

static double air_time_s(const hl_sim_device *device, int64_t sample)
{
    return hl_sim_air_time_s(device, HL_SIM_TX, sample);
}

static int64_t sample_from(const hl_sim_device *device, double air_s)
{
    return hl_sim_sample_from(device, HL_SIM_TX, air_s);
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static void post(hl_sim_device *device, int code, int64_t sample)
{
    hl_sim_stamp stamp = {SOAPY_SDR_HAS_TIME, hl_sim_stamp_of(device, HL_SIM_TX, sample)};
    hl_sim_event event = {code, stamp, 0};
    if (code == 0) {
        event.stamp.flags |= SOAPY_SDR_END_BURST;
        event.due_s = air_time_s(device, sample);
    }
    hl_sim_post(device, HL_SIM_TX, event);
}

static void report_late(hl_sim_device *device, int64_t sample)
{
    bool unseen =
        hl_sim_has(device, HL_SIM_CLOCK_RUNS_WITH_RX) && !device->streams[HL_SIM_RX].active;
    if (!device->tx.reported_late && !unseen && device->options.late_reports &&
        hl_sim_has(device, HL_SIM_REPORTS_LATE))
        post(device, SOAPY_SDR_TIME_ERROR, sample);
    device->tx.reported_late = true;
}

/* The first sample that can still be sent. */
static int64_t earliest(hl_sim_device *device)
{
    double from_s = hl_sim_now_s(device) + 1e-3 * device->options.lead_ms;
    int64_t first = sample_from(device, from_s) + device->personality->prefill_samples;
    if (hl_sim_in_lockstep(device))
        first = later(first, sample_from(device, device->promise_s));
    return later(first, device->tx.head);
}

int64_t hl_sim_untimed_start(hl_sim_device *device)
{
    int64_t first = earliest(device);
    if (first == device->tx.head || hl_sim_in_lockstep(device))
        return first;
    return first + (int64_t)(wall_start_up_s * device->controls[HL_SIM_TX].rate_hz);
}

/* A half-duplex radio may yet lose the tail of what it has queued, so it cannot promise that. */
static void promise(hl_sim_device *device, int64_t sample)
{
    if (hl_sim_in_lockstep(device))
        device->promise_s = fmax(
            device->promise_s, air_time_s(device, sample - device->personality->lost_tail_samples));
}

/*
 * Lockstep time normally moves only when the node reads. A write that finds the queue full moves
 * it too when no read can come: the receiver is off, or an imitated driver's only thread is here.
 */
static bool waiting_passes_time(const hl_sim_device *device, const hl_sim_packet *next)
{
    if (!device->streams[HL_SIM_RX].active || device->rx.stalled)
        return true;
    return !next->timed && device->personality->bits &&
           pthread_equal(device->rx.thread, pthread_self());
}

static bool queue_takes(hl_sim_device *device, const hl_sim_packet *next,
                        const hl_sim_outlook *outlook, double due_s)
{
    if (hl_sim_now_s(device) >= due_s)
        return true;
    if (!hl_sim_in_lockstep(device) || !waiting_passes_time(device, next))
        return next->timed;
    if (outlook->covered_s < due_s)
        return false;
    device->now_s = device->waited_s = due_s;
    return true;
}

static bool track_takes(hl_sim_device *device, const hl_sim_packet *next,
                        const hl_sim_outlook *outlook)
{
    int64_t keep_from =
        sample_from(device, outlook->needed_s) - 2 * (int64_t)HL_SIM_LATENCY_SAMPLES;
    if (!hl_sim_in_lockstep(device)) {
        int history = (int)(wall_history_s * device->controls[HL_SIM_TX].rate_hz);
        keep_from =
            sample_from(device, outlook->covered_s) - hl_min(history, device->tx.capacity / 3);
    }
    return hl_sim_track_room(hl_sim_air_track(device->air), keep_from) >= next->count;
}

bool hl_sim_await_room(hl_sim_device *device, hl_sim_packet *next, double deadline_s)
{
    while (device->streams[HL_SIM_TX].active && !device->vanished) {
        next->first = next->timed ? next->first : hl_sim_untimed_start(device);
        if (next->timed && next->first < earliest(device))
            return true;
        promise(device, next->first);
        hl_sim_outlook outlook = hl_sim_report(device);
        int queue = hl_sim_queue_samples(device, HL_SIM_TX);
        double due_s = air_time_s(device, next->first + (next->timed ? 0 : next->count) - queue);
        bool queued = queue_takes(device, next, &outlook, due_s);
        if (queued)
            outlook = hl_sim_report(device);
        if (queued && track_takes(device, next, &outlook))
            return true;
        double wanted_s = outlook.paced && !queued && due_s > outlook.covered_s ? due_s : -INFINITY;
        if (queued && !hl_sim_in_lockstep(device))
            wanted_s = outlook.covered_s + wall_room_check_s;
        if (!hl_sim_wait(device, &outlook, wanted_s, deadline_s))
            break;
    }
    return false;
}

static void radiate(hl_sim_device *device, const hl_sim_packet *next, float complex *const *samples)
{
    const hl_sim_personality *personality = device->personality;
    hl_sim_dac dac = {personality->bits ? personality->bits : 16,
                      hl_sim_has(device, HL_SIM_WRAPS_AROUND)};
    hl_sim_burst burst = {.first = next->first, .end = next->first + next->count};
    for (int index = 0; index < device->streams[HL_SIM_TX].chain_count; index++) {
        hl_sim_stage stage = hl_sim_stage_of(device, HL_SIM_TX, index);
        hl_sim_compress(device, &stage, samples[index], next->count);
        float antenna = hl_sim_antenna_gain(device, HL_SIM_TX, index);
        float per_code = antenna / hl_sim_code_scale(dac);
        burst.stage[index] =
            (hl_sim_stage){stage.gain * per_code, stage.image * per_code, stage.offset * antenna};
    }
    hl_sim_mix_packet(device, next, samples);
    hl_sim_track_append(hl_sim_air_track(device->air), &burst, dac,
                        (const float complex *const *)samples);
    device->tx.head = burst.end;
    promise(device, burst.end);
    hl_sim_report(device);
}

void hl_sim_send_packet(hl_sim_device *device, const hl_sim_packet *next,
                        float complex *const *samples)
{
    hl_sim_transmission *tx = &device->tx;
    bool late = next->timed && next->first < earliest(device);
    bool dropped = late || (tx->dropping && !next->timed);
    if (!dropped && next->count > 0) {
        if (tx->in_burst && !next->timed && next->first > tx->head &&
            hl_sim_has(device, HL_SIM_REPORTS_UNDERFLOW))
            post(device, SOAPY_SDR_UNDERFLOW, tx->head);
        radiate(device, next, samples);
        /* The thread may have been held up since the check. */
        late = next->timed && !hl_sim_in_lockstep(device) &&
               hl_sim_now_s(device) > air_time_s(device, next->first);
    }
    if (late)
        report_late(device, next->first);
    if (next->ends_burst && !dropped && hl_sim_has(device, HL_SIM_ACKS_BURSTS))
        post(device, 0, tx->head);
    tx->in_burst = !dropped && !next->ends_burst;
    tx->dropping =
        dropped && !next->ends_burst && !hl_sim_has(device, HL_SIM_SENDS_REST_OF_LATE_BURST);
    tx->reported_late = tx->reported_late && (late || dropped) && !next->ends_burst;
}
