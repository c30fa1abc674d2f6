/* Writes timed bursts or an untimed stream, and collects the device's reports on them. */
#include "radio/device.h"

#include <SoapySDR/Time.h>
#include <string.h>

/* Drivers convert without saturating, so 1.0 would wrap around. */
#define FULL_SCALE 0.99F
#define GIVE_UP_AFTER_S 6.0 /* the reader finds out sooner that a device has vanished */
#define STREAM_PATIENCE_S 1.0
/* An untimed stream is written this far ahead, since a driver may queue seconds of it unasked. */
#define STREAM_AHEAD_S 0.1
#define STREAM_PACE 1.001 /* a little faster than any crystal */
#define LEAST_PADDING_S 0.02
/* Shares of the longest time that a driver's transmit stream may stay idle. */
#define FEED_IDLE_SHARE 0.3
#define RESTART_IDLE_SHARE 0.9
/* A HackRF loses its last four buffers and a little more when it stops transmitting. */
enum { STREAM_AHEAD_MTUS = 8, HALF_DUPLEX_PADDING_MTUS = 5 };
enum { GIVE_UP_AFTER_BURSTS = 10, MAX_REPORTS_PER_POLL = 256, LIMITER_LANES = 8 };

static float limited(float value)
{
    float below = value < FULL_SCALE ? value : FULL_SCALE;
    return below > -FULL_SCALE ? below : -FULL_SCALE;
}

/* In groups, so that it vectorises. */
static void limit_to_full_scale(float complex *samples, int count)
{
    float *parts = (float *)samples;
    int left = 2 * count;
    for (; left >= LIMITER_LANES; left -= LIMITER_LANES, parts += LIMITER_LANES)
        for (int i = 0; i < LIMITER_LANES; i++)
            parts[i] = limited(parts[i]);
    for (int i = 0; i < left; i++)
        parts[i] = limited(parts[i]);
}

/* Samples to write; NULL ones are zeros. */
typedef struct {
    float complex *const *samples;
    int count;
    bool ends_burst;
    double give_up_at_s;
} span;

static void pace_stream(hl_radio *radio, int written_ticks)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    double rate_hz = radio->info.device_rate_hz, now_s = hl_wall_time_s();
    double ahead_s = fmax(STREAM_AHEAD_S, STREAM_AHEAD_MTUS * radio->tx.mtu_samples / rate_hz);
    transmitter->streamed_ticks += written_ticks;
    atomic_store(&radio->adjuster.streamed, true);
    transmitter->dry_at_s =
        fmax(transmitter->dry_at_s, now_s) + written_ticks / (rate_hz * STREAM_PACE);
    if (!radio->info.lockstep)
        hl_sleep_s(transmitter->dry_at_s - ahead_s - now_s);
}

/* Whether the driver's queue may simply have been full. */
static bool may_write_again(const hl_radio *radio, int code)
{
    return code == 0 || code == SOAPY_SDR_UNDERFLOW ||
           (code == SOAPY_SDR_TIMEOUT && !radio->driver.quirks->cannot_restart);
}

/* Writes a chunk at a time, each with its own time if they are `stamped`. Returns 0 or a code. */
static int write_chunks(hl_radio *radio, span s, int64_t first_tick, bool stamped)
{
    const hl_radio_side *tx = &radio->tx;
    hl_radio_transmitter *transmitter = &radio->transmitter;
    for (int done = 0, fruitless_calls = 0; done < s.count;) {
        const void *buffers[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; i < tx->opened.count; i++)
            buffers[i] = s.samples && tx->antenna_of[i] != HL_SPARE_CHANNEL
                             ? s.samples[tx->antenna_of[i]] + done
                             : tx->spare;
        /* A HackRF can lose a write that crosses from one of its buffers into the next. */
        int chunk = hl_min(s.count - done,
                           tx->mtu_samples - (int)(transmitter->streamed_ticks % tx->mtu_samples));
        bool last = s.ends_burst && done + chunk == s.count;
        int flags = (stamped ? SOAPY_SDR_HAS_TIME : 0) | (last ? SOAPY_SDR_END_BURST : 0);
        long long time_ns =
            stamped ? SoapySDR_ticksToTimeNs(first_tick + done, radio->info.device_rate_hz) : 0;
        int result =
            SoapySDRDevice_writeStream(radio->driver.device, tx->stream, buffers, (size_t)chunk,
                                       &flags, time_ns, HL_DRIVER_TIMEOUT_US);
        if (result > 0) {
            result = hl_min(result, chunk);
            done += result;
            transmitter->burst_open = !last || done < s.count;
            transmitter->fed_at_s = hl_radio_now_s(radio);
            fruitless_calls = 0;
            hl_radio_note_flow(radio, &radio->tx);
            if (transmitter->streaming)
                pace_stream(radio, result);
            continue;
        }
        if (!may_write_again(radio, result))
            return result;
        if (hl_wall_time_s() > s.give_up_at_s || atomic_load(&radio->interrupted) ||
            hl_radio_is_away(radio))
            return SOAPY_SDR_TIMEOUT;
        hl_radio_back_off(++fruitless_calls);
    }
    return 0;
}

static int write_behind_anchor(hl_radio *radio, span s, int64_t first_tick)
{
    bool ends_burst = s.ends_burst;
    s.ends_burst = false;
    int code = radio->transmitter.burst_open ? 0 : hl_anchor_begin_burst(radio, first_tick);
    code = code ? code : write_chunks(radio, s, first_tick, false);
    if (code || !ends_burst)
        return code;
    radio->transmitter.burst_open = false;
    return hl_anchor_end_burst(radio);
}

/* Writes at the device's rate. Returns 0 or a code. */
static int write_device(hl_radio *radio, span s, int64_t first_tick)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    first_tick += atomic_load(&radio->device_offset_ticks);
    for (int i = 0; s.samples && i < radio->tx.antennas; i++)
        limit_to_full_scale(s.samples[i], s.count);
    int code = transmitter->anchor_ticks && !transmitter->streaming && s.count
                   ? write_behind_anchor(radio, s, first_tick)
                   : write_chunks(radio, s, first_tick, !transmitter->streaming);
    if (code && code != SOAPY_SDR_TIME_ERROR && radio->driver.quirks->cannot_restart)
        atomic_store(&transmitter->is_wedged, true);
    return code;
}

/* Writes all that the resampler has ready. */
static int drain_resampler(hl_radio *radio, span s)
{
    hl_resampler *resampler = radio->tx.resampler;
    float complex *const *resampled = radio->transmitter.resampled;
    int code = 0;
    while (hl_resampler_lacks(resampler, 1) <= 0) {
        int64_t tick = 0;
        int count =
            hl_resampler_take(resampler, code ? NULL : resampled, HL_TX_PIECE_SAMPLES, &tick);
        if (code)
            continue;
        for (int i = 0; i < radio->tx.antennas; i++)
            hl_radio_shift(radio, resampled[i], count, tick, true);
        bool last = s.ends_burst && hl_resampler_lacks(resampler, 1) > 0;
        code = write_device(radio, (span){resampled, count, last, s.give_up_at_s}, tick);
    }
    return code;
}

/* Writes at the profile's rate, from the transmitter's end_samples on. Returns 0 or a code. */
static int write_span(hl_radio *radio, span s)
{
    hl_resampler *resampler = radio->tx.resampler;
    int64_t first = radio->transmitter.end_samples;
    radio->transmitter.end_samples += s.count;
    if (!resampler)
        return write_device(radio, s, first);
    int code = 0;
    for (int done = 0, count = 0; done < s.count && code == 0; done += count) {
        /* The last piece is long enough to give an output, which carries the burst's end. */
        int left = s.count - done;
        count = left <= HL_TX_PIECE_SAMPLES ? left : HL_TX_PIECE_SAMPLES / 2;
        for (int i = 0; i < radio->tx.antennas; i++) {
            float complex *inlet = hl_resampler_inlet(resampler, i);
            if (s.samples)
                memcpy(inlet, s.samples[i] + done, (size_t)count * sizeof *inlet);
            else
                memset(inlet, 0, (size_t)count * sizeof *inlet);
        }
        hl_resampler_add(resampler, first + done, count);
        code = drain_resampler(radio, (span){.ends_burst = s.ends_burst && count == left,
                                             .give_up_at_s = s.give_up_at_s});
    }
    return code;
}

void hl_radio_end_open_burst(hl_radio *radio)
{
    if (radio->transmitter.burst_open)
        write_span(radio, (span){.count = HL_RADIO_TAIL_SAMPLES, .ends_burst = true});
    radio->transmitter.burst_open = false;
}

/* A burst that the driver's padding would carry into the next is joined to it with zeros. */
static int write_burst(hl_radio *radio, const hl_radio_burst *burst, double give_up_at_s)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    int padding = hl_radio_padding_samples(radio);
    int64_t gap = burst->start_samples - transmitter->end_samples;
    if (transmitter->burst_open && gap >= 0 && gap <= 2 * (int64_t)padding) {
        int code = write_span(radio, (span){NULL, (int)gap, false, give_up_at_s});
        if (code != 0)
            return code;
    } else {
        hl_radio_end_open_burst(radio);
    }

    int room = burst->period_samples - burst->count;
    int tail = hl_clamp(room / 2, 0, HL_RADIO_TAIL_SAMPLES);
    for (int i = 0; i < radio->tx.antennas; i++)
        memset(burst->samples[i] + burst->count, 0, HL_RADIO_TAIL_SAMPLES * sizeof(float complex));
    hl_radio_note_own_burst(radio, burst);
    transmitter->end_samples = burst->start_samples;
    bool ends = room > 0 && room - tail >= padding;
    return write_span(radio, (span){burst->samples, burst->count + tail, ends, give_up_at_s});
}

static bool shares_one_path(const hl_radio *radio)
{
    return !radio->info.full_duplex && radio->rx.stream;
}

/* A failure shows in the calls that follow. */
static void turn_round(hl_radio *radio, hl_radio_side *from, hl_radio_side *to)
{
    if (!radio->driver.quirks->turns_itself_round) {
        SoapySDRDevice_deactivateStream(radio->driver.device, from->stream, 0, 0);
        hl_radio_tune_for_turn(radio, to);
        SoapySDRDevice_activateStream(radio->driver.device, to->stream, 0, 0, 0);
    }
    from->active = from->flowing = false;
    to->active = true;
}

static double stream_deadline_s(const hl_radio *radio)
{
    return hl_wall_time_s() +
           (radio->info.lockstep ? radio->settings.lockstep_patience_s : STREAM_PATIENCE_S);
}

static int stream_burst(hl_radio *radio, const hl_radio_burst *burst)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    if (!transmitter->streaming) {
        hl_radio_end_open_burst(radio);
        transmitter->streaming = true;
        transmitter->first_tick = transmitter->streamed_ticks;
        if (shares_one_path(radio))
            turn_round(radio, &radio->rx, &radio->tx);
    }
    double give_up_at_s = stream_deadline_s(radio);
    int code = write_span(radio, (span){burst->samples, burst->count, false, give_up_at_s});
    int rest = hl_max(burst->period_samples - burst->count, 0);
    return code ? code : write_span(radio, (span){NULL, rest, false, give_up_at_s});
}

/* Not every driver heeds END_BURST, and some send only full buffers. */
static void end_stream(hl_radio *radio)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    double rate_hz = radio->info.device_rate_hz, give_up_at_s = stream_deadline_s(radio);
    int mtu = radio->tx.mtu_samples, mtus = 1;
    if (shares_one_path(radio))
        mtus = hl_max(HALF_DUPLEX_PADDING_MTUS, (int)ceil(LEAST_PADDING_S * rate_hz / mtu));
    if (write_span(radio, (span){NULL, HL_RADIO_TAIL_SAMPLES, false, give_up_at_s}) == 0) {
        int padding = (mtus + 1) * mtu - (int)(transmitter->streamed_ticks % mtu);
        write_device(radio, (span){NULL, padding, true, give_up_at_s}, 0);
    }
    transmitter->streaming = transmitter->burst_open = false;
    if (!shares_one_path(radio))
        return;
    /* A driver may spin until its queue is empty, or cut it off. */
    if (!radio->info.lockstep)
        hl_sleep_s(transmitter->dry_at_s - hl_wall_time_s() - mtu / rate_hz);
    turn_round(radio, &radio->tx, &radio->rx);
    radio->receiver.timebase.next_samples += transmitter->streamed_ticks - transmitter->first_tick;
}

/* Takes the writing lock, unless the device is away or stopped. */
static bool lock_writing(hl_radio *radio)
{
    pthread_mutex_lock(&radio->writing_lock);
    if (!hl_radio_is_away(radio) && radio->tx.stream)
        return true;
    pthread_mutex_unlock(&radio->writing_lock);
    return false;
}

void hl_radio_end_stream(hl_radio *radio)
{
    if (!lock_writing(radio))
        return;
    if (radio->transmitter.streaming)
        end_stream(radio);
    else
        hl_radio_end_open_burst(radio);
    pthread_mutex_unlock(&radio->writing_lock);
}

static bool has_idled(const hl_radio *radio, double share)
{
    double longest_s = radio->driver.quirks->longest_idle_s;
    return longest_s > 0 && radio->tx.opened.count > 1 && radio->tx.active &&
           hl_radio_now_s(radio) - radio->transmitter.fed_at_s > share * longest_s;
}

static bool restart_transmitter(hl_radio *radio, hl_error *error)
{
    hl_radio_deactivate(radio, &radio->tx);
    radio->transmitter.burst_open = false;
    return hl_radio_activate(radio, &radio->tx, error);
}

/* After a pause of the host, only a fresh stream is sure to have its channels in step. */
static void restart_if_idle_too_long(hl_radio *radio)
{
    if (has_idled(radio, RESTART_IDLE_SHARE))
        hl_radio_call_driver(radio, restart_transmitter, NULL);
}

/* The zeros have no time, so they can be neither late nor in the way of a later burst. */
static void write_idle_zeros(hl_radio *radio)
{
    const void *buffers[HL_MAX_ANTENNAS] = {0};
    for (int i = 0; i < radio->tx.opened.count; i++)
        buffers[i] = radio->tx.spare;
    int flags = SOAPY_SDR_END_BURST;
    SoapySDRDevice_writeStream(radio->driver.device, radio->tx.stream, buffers,
                               HL_RADIO_TAIL_SAMPLES, &flags, 0, 0);
    radio->transmitter.fed_at_s = hl_radio_now_s(radio);
}

void hl_radio_feed_idle_transmitter(hl_radio *radio)
{
    if (!(radio->driver.quirks->longest_idle_s > 0) ||
        pthread_mutex_trylock(&radio->writing_lock) != 0)
        return;
    if (has_idled(radio, FEED_IDLE_SHARE) && !radio->transmitter.streaming) {
        restart_if_idle_too_long(radio);
        hl_radio_end_open_burst(radio);
        write_idle_zeros(radio);
    }
    pthread_mutex_unlock(&radio->writing_lock);
}

static hl_burst_outcome send_burst(hl_radio *radio, const hl_radio_burst *burst, double patience_s,
                                   hl_error *error)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    bool timed = hl_radio_is_timed(radio);
    /* Stamped by a clock that has been set back, it would hold up all that follow. */
    if (timed && atomic_load(&radio->clock_in_doubt))
        return HL_BURST_LOST;
    restart_if_idle_too_long(radio);
    double now_s = hl_wall_time_s();
    int code = timed ? write_burst(radio, burst, now_s + patience_s) : stream_burst(radio, burst);
    if (code == 0) {
        transmitter->failed_bursts = 0;
        return HL_BURST_ACCEPTED;
    }
    if (!transmitter->failed_bursts++)
        transmitter->failing_since_s = now_s;
    if (transmitter->failed_bursts >= GIVE_UP_AFTER_BURSTS &&
        now_s - transmitter->failing_since_s > GIVE_UP_AFTER_S) {
        hl_fail(error, "%s has taken no burst for %g s: %s; check its cable and power",
                radio->info.name, GIVE_UP_AFTER_S, hl_driver_why(&radio->driver, code).text);
        return HL_BURST_RADIO_FAILED;
    }
    if (timed)
        hl_radio_end_open_burst(radio);
    return code == SOAPY_SDR_TIME_ERROR ? HL_BURST_LATE : HL_BURST_LOST;
}

hl_burst_outcome hl_radio_write(hl_radio *radio, const hl_radio_burst *burst, double patience_s,
                                hl_error *error)
{
    hl_burst_outcome outcome = HL_BURST_LOST;
    if (lock_writing(radio)) {
        hl_radio_burst turned = *burst;
        int first_chain = atomic_load(&radio->adjuster.first_chain);
        for (int i = 0; i < radio->tx.antennas; i++)
            turned.samples[(first_chain + i) % radio->tx.antennas] = burst->samples[i];
        outcome = send_burst(radio, &turned, patience_s, error);
        pthread_mutex_unlock(&radio->writing_lock);
    }
    /* A stream is paced by its writes, so those that fail must take their time too. */
    if (outcome == HL_BURST_LOST && !hl_radio_is_timed(radio) && !atomic_load(&radio->interrupted))
        hl_sleep_s(burst->period_samples / radio->info.sample_rate_hz);
    return outcome;
}

bool hl_radio_poll_late(hl_radio *radio)
{
    if (!lock_writing(radio))
        return false;
    bool late = false;
    for (int i = 0; i < MAX_REPORTS_PER_POLL && !radio->transmitter.status_unsupported; i++) {
        size_t channel_mask = 0;
        int flags = 0;
        long long time_ns = 0;
        int code = SoapySDRDevice_readStreamStatus(radio->driver.device, radio->tx.stream,
                                                   &channel_mask, &flags, &time_ns, 0);
        /* From most drivers an underflow says nothing: some report one whenever they are idle. */
        late |= code == SOAPY_SDR_TIME_ERROR ||
                (code == SOAPY_SDR_UNDERFLOW && radio->driver.quirks->underflow_ends_burst);
        radio->transmitter.status_unsupported = code == SOAPY_SDR_NOT_SUPPORTED;
        if (code == SOAPY_SDR_TIMEOUT || code == SOAPY_SDR_STREAM_ERROR)
            break;
    }
    pthread_mutex_unlock(&radio->writing_lock);
    return late;
}
