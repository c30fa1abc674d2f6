/* Setting streams up, and starting and stopping them. */
#include <stdlib.h>
#include <time.h>
#include <string.h>

#include "radio/virtual/state.h"

/* A track holds a full transmit queue and this much more, for receivers that are behind. */
static const double track_history_s = 0.06;
static const double default_latency = 0.5;
enum { MIN_TRACK_CODES = 1 << 21 };

/* Discards the samples that the imitated driver has gathered but not yet sent. */
static void forget_unsent(hl_sim_device *device, double now_s)
{
    hl_sim_transmission *tx = &device->tx;
    tx->skew.fed_s = now_s;
    tx->skew.slipped = tx->buffer.in_burst = false;
    tx->buffer.whole = tx->buffer.words = 0;
}

static bool reserve_track(hl_sim_device *device, hl_error *error)
{
    hl_sim_terminal terminal = hl_sim_terminal_of(device, HL_SIM_TX);
    hl_sim_transmission *tx = &device->tx;
    double ahead = fmax(hl_sim_queue_samples(device, HL_SIM_TX), HL_SIM_QUEUE_S * terminal.rate_hz);
    int capacity =
        (int)(ahead + track_history_s * terminal.rate_hz) + 2 * hl_sim_mtu_of(device, HL_SIM_TX);
    tx->capacity = hl_max(capacity, MIN_TRACK_CODES / terminal.chains);
    tx->head = tx->buffer.time = tx->packet_fill = 0;
    forget_unsent(device, hl_sim_now_s(device));
    tx->in_burst = tx->dropping = tx->reported_late = false;
    return hl_sim_air_reserve(device->air, &terminal, &tx->capacity, error);
}

static void receive_from(hl_sim_device *device, int64_t first)
{
    hl_sim_reception *rx = &device->rx;
    rx->next = rx->last_cut = first;
    rx->remaining = INT64_MAX;
    rx->refusal = 0;
    rx->stalled = false;
    rx->thread = pthread_self();
    rx->stamp_period = (int64_t)(1e3 * hl_sim_air_time_s(device, HL_SIM_RX, first) /
                                 device->options.stamp_period_ms);
}

bool hl_sim_follow_rate(hl_sim_device *device, int direction, hl_error *error)
{
    hl_sim_stream *stream = &device->streams[direction];
    if (direction == HL_SIM_RX)
        receive_from(device, hl_sim_sample_from(device, HL_SIM_RX, hl_sim_now_s(device)));
    else if (stream->open && !reserve_track(device, error))
        return stream->open = stream->active = false;
    return true;
}

static bool check_chains(const hl_sim_device *device, int direction, const int *chains, int count,
                         hl_error *error)
{
    const hl_sim_personality *personality = device->personality;
    if (device->streams[direction].open)
        return hl_refuse(error, "harqsim has one stream each way; close the other one first");
    unsigned used = 0;
    for (int at = 0; at < count; at++) {
        if (chains[at] < 0 || chains[at] >= device->options.chains || used & 1U << chains[at])
            return hl_refuse(error, "%s cannot stream channel %d; use each of 0 to %d at most once",
                             personality->hardware_key, chains[at], device->options.chains - 1);
        if (hl_sim_has(device, HL_SIM_CHAINS_FROM_ZERO) && chains[at] != at)
            return hl_refuse(error, "%s streams channel 0, or 0 and 1", personality->hardware_key);
        used |= 1U << chains[at];
    }
    if (count < 1)
        return hl_refuse(error, "a stream needs a channel");
    const hl_sim_stream *other = &device->streams[!direction];
    if (hl_sim_has(device, HL_SIM_PAIRED_CHAINS) && other->open && other->chain_count != count)
        return hl_refuse(error, "%s cannot run 2 channels one way and 1 the other; open 2 each way",
                         personality->hardware_key);
    if (count > 1 && personality->two_chain_rate_hz > 0 &&
        device->controls[direction].rate_hz > personality->two_chain_rate_hz)
        return hl_refuse(error, "%s runs 2 channels at up to %g MS/s; lower the sample rate",
                         personality->hardware_key, personality->two_chain_rate_hz / 1e6);
    return true;
}

/* A read renders without the lock, and a driver may close the stream from another thread. */
static void await_rendering(hl_sim_device *device)
{
    while (device->rx.rendering != INT64_MAX) {
        pthread_mutex_unlock(&device->lock);
        (void)nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
        pthread_mutex_lock(&device->lock);
    }
}

static void release(hl_sim_device *device, int direction)
{
    if (direction == HL_SIM_RX) {
        await_rendering(device);
        hl_sim_tuner_destroy(device->rx.tuner);
        free(device->rx.ring);
        device->rx.tuner = NULL;
        device->rx.ring = NULL;
    } else {
        for (int chain = 0; chain < HL_MAX_ANTENNAS; chain++) {
            free(device->tx.packet[chain]);
            device->tx.packet[chain] = NULL;
        }
        free(device->tx.skew.samples);
        free(device->tx.buffer.messages);
        device->tx.skew.samples = NULL;
        device->tx.buffer.messages = NULL;
    }
    device->streams[direction] = (hl_sim_stream){0};
}

static bool allocate(hl_sim_device *device, int direction)
{
    const hl_sim_stream *stream = &device->streams[direction];
    int mtu = hl_sim_mtu_of(device, direction);
    if (direction == HL_SIM_RX) {
        size_t ring_samples =
            hl_sim_has(device, HL_SIM_RING_SLIPS) ? (size_t)HL_SIM_RING_BUFFERS * (size_t)mtu : 0;
        device->rx.tuner = hl_sim_tuner_create();
        device->rx.ring = hl_allocate(ring_samples, hl_sim_sample_bytes(stream->format));
        return device->rx.tuner && device->rx.ring;
    }
    int packet_samples = device->personality->packet_samples;
    for (int chain = 0; chain < stream->chain_count; chain++) {
        device->tx.packet[chain] =
            hl_allocate((size_t)(packet_samples ? packet_samples : mtu), sizeof(float complex));
        if (!device->tx.packet[chain])
            return false;
    }
    if (stream->chain_count > 1 && hl_sim_has(device, HL_SIM_IDLENESS_SKEWS_CHAINS)) {
        device->tx.skew.samples = hl_allocate((size_t)packet_samples, sizeof(float complex));
        return device->tx.skew.samples;
    }
    return !hl_sim_has(device, HL_SIM_WRITES_MESSAGES) ||
           hl_sim_allocate_messages(&device->tx.buffer, mtu);
}

static void disturb_front_end(hl_sim_device *device, int direction)
{
    /* The second chain changes the master clock, and each filter then follows that. */
    if (device->streams[direction].chain_count > 1 &&
        hl_sim_has(device, HL_SIM_TWO_CHAINS_RESET_FILTERS))
        for (int side = 0; side < HL_SIM_DIRECTIONS; side++)
            device->controls[side].filter_hz = device->personality->direction[side].filter_hz.high;
    hl_sim_calibrate_after_setup(device, direction);
    hl_sim_apply_controls(device);
}

bool hl_sim_setup_stream(hl_sim_device *device, int direction, hl_sim_format format,
                         const int *chains, int count, hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    bool ready = check_chains(device, direction, chains, count, error);
    if (ready) {
        hl_sim_stream *stream = &device->streams[direction];
        release(device, direction);
        *stream = (hl_sim_stream){
            .open = true, .format = format, .latency = default_latency, .chain_count = count};
        memcpy(stream->chains, chains, (size_t)count * sizeof *chains);
        ready = (allocate(device, direction) || hl_fail(error, "harqsim is out of memory")) &&
                (direction == HL_SIM_RX || reserve_track(device, error));
        if (ready)
            disturb_front_end(device, direction);
        else
            release(device, direction);
    }
    pthread_mutex_unlock(&device->lock);
    return ready;
}

/* Drops samples not yet at the antenna. Returns the time at which the transmitter falls silent. */
static double cut_off_tail(hl_sim_device *device)
{
    hl_sim_transmission *tx = &device->tx;
    int64_t last = tx->head - device->personality->lost_tail_samples;
    double stop_s = fmax(fmax(hl_sim_now_s(device), device->promise_s),
                         hl_sim_air_time_s(device, HL_SIM_TX, last));
    tx->head = hl_sim_sample_from(device, HL_SIM_TX, stop_s);
    hl_sim_track_truncate(hl_sim_air_track(device->air), tx->head);
    return stop_s;
}

static double turn_round(hl_sim_device *device, int direction)
{
    hl_sim_stream *other = &device->streams[!direction];
    hl_sim_controls *controls = &device->controls[direction];
    double ready_s = hl_sim_now_s(device);
    /* The shared synthesiser is retuned only on a switch straight from the other direction. */
    if (other->active) {
        device->synthesiser_hz = controls->frequency_hz;
        ready_s = direction == HL_SIM_RX ? cut_off_tail(device) : ready_s;
        ready_s += 1e-3 * device->options.turnaround_ms;
        other->active = false;
    }
    controls->carrier_hz = device->synthesiser_hz;
    hl_sim_apply_controls(device);
    return ready_s;
}

void hl_sim_engage(hl_sim_device *device, int direction)
{
    if (device->streams[direction].active)
        return;
    if (!device->running) {
        device->now_s = hl_sim_air_start(device->air, device->promise_s);
        device->running = true;
        if (hl_sim_has(device, HL_SIM_CLOCK_RUNS_WITH_RX))
            hl_sim_restart_clock(device);
    }
    double ready_s = hl_sim_has(device, HL_SIM_HALF_DUPLEX) ? turn_round(device, direction)
                                                            : hl_sim_now_s(device);
    int64_t first = hl_sim_sample_from(device, direction, ready_s);
    if (direction == HL_SIM_RX) {
        receive_from(device, first);
    } else {
        first += device->personality->prefill_samples;
        device->tx.head = first > device->tx.head ? first : device->tx.head;
        device->tx.in_burst = device->tx.dropping = false;
        device->tx.idle_report_s = ready_s;
        forget_unsent(device, ready_s);
    }
    device->streams[direction].active = true;
}

static int refusal_to_start(const hl_sim_device *device, int direction, int flags)
{
    bool timed = flags & SOAPY_SDR_HAS_TIME;
    if (hl_sim_has(device, HL_SIM_NEEDS_RATE) && !device->controls[HL_SIM_RX].rate_set &&
        !device->controls[HL_SIM_TX].rate_set)
        return SOAPY_SDR_STREAM_ERROR;
    if (timed && !hl_sim_has(device, HL_SIM_TIMESTAMPS | HL_SIM_HALF_DUPLEX))
        return SOAPY_SDR_NOT_SUPPORTED;
    if (direction == HL_SIM_TX)
        return flags && hl_sim_has(device, HL_SIM_TX_TAKES_NO_FLAGS) ? SOAPY_SDR_NOT_SUPPORTED : 0;
    bool needs_time =
        hl_sim_has(device, HL_SIM_STARTS_AS_UHD) && device->streams[HL_SIM_RX].chain_count > 1;
    return needs_time && !timed ? SOAPY_SDR_STREAM_ERROR : 0;
}

static void schedule_reception(hl_sim_device *device, hl_sim_stamp stamp, size_t count)
{
    hl_sim_reception *rx = &device->rx;
    if (!hl_sim_has(device, HL_SIM_TIMESTAMPS))
        return;
    if (stamp.flags & SOAPY_SDR_HAS_TIME) {
        int64_t first = hl_sim_sample_of(device, HL_SIM_RX, stamp.time_ns);
        if (first >= rx->next) {
            receive_from(device, first);
        } else {
            rx->stalled = true;
            rx->refusal = hl_sim_has(device, HL_SIM_STARTS_AS_UHD) ? SOAPY_SDR_STREAM_ERROR
                                                                   : SOAPY_SDR_TIME_ERROR;
        }
    }
    if (count > 0 && count < INT64_MAX)
        rx->remaining = (int64_t)count;
}

int hl_sim_activate(hl_sim_device *device, int direction, hl_sim_stamp stamp, size_t count)
{
    int failed_calibrations[HL_SIM_DIRECTIONS] = {0};
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    int code = !device->streams[direction].open || hl_sim_has_vanished(device)
                   ? SOAPY_SDR_STREAM_ERROR
                   : refusal_to_start(device, direction, stamp.flags);
    if (code == 0) {
        hl_sim_calibrate_at_start(device, direction, failed_calibrations);
        if (direction == HL_SIM_RX && device->rx.stalled)
            device->streams[direction].active = false;
        hl_sim_engage(device, direction);
        if (direction == HL_SIM_RX)
            schedule_reception(device, stamp, count);
        hl_sim_report(device);
    }
    pthread_mutex_unlock(&device->lock);
    hl_sim_log_calibration(failed_calibrations);
    return code;
}

static void disengage(hl_sim_device *device, int direction)
{
    hl_sim_stream *streams = device->streams;
    bool half_duplex = hl_sim_has(device, HL_SIM_HALF_DUPLEX);
    if (streams[direction].active && direction == HL_SIM_RX)
        device->stopped_clock_ns = hl_sim_clock_ns(device);
    if (streams[direction].active && direction == HL_SIM_TX && half_duplex) {
        double stop_s = cut_off_tail(device);
        device->now_s = hl_sim_in_lockstep(device) ? stop_s : device->now_s;
    }
    streams[direction].active = false;
    /* Lockstep peers keep waiting for a half-duplex radio that is between two directions. */
    bool wanted = half_duplex ? streams[HL_SIM_RX].open || streams[HL_SIM_TX].open
                              : streams[!direction].active;
    if (device->running)
        hl_sim_report(device);
    if (device->running && !wanted) {
        device->running = false;
        hl_sim_air_stop(device->air);
    }
}

int hl_sim_deactivate(hl_sim_device *device, int direction)
{
    pthread_mutex_lock(&device->lock);
    disengage(device, direction);
    pthread_mutex_unlock(&device->lock);
    return 0;
}

void hl_sim_close_stream(hl_sim_device *device, int direction)
{
    pthread_mutex_lock(&device->lock);
    device->streams[direction].open = false;
    disengage(device, direction);
    if (direction == HL_SIM_TX && !hl_sim_in_lockstep(device))
        hl_sim_track_truncate(hl_sim_air_track(device->air),
                              hl_sim_sample_from(device, HL_SIM_TX, hl_sim_now_s(device)));
    release(device, direction);
    pthread_mutex_unlock(&device->lock);
}
