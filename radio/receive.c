/* Reads samples, gives them their time, and revives a stream that stops. */
#include "radio/device.h"

#include <SoapySDR/Time.h>

#define LONGEST_UNCONFIRMED_S 1.0
#define RESTART_AFTER_SILENCE_S 1.0
#define RESTART_AFTER_ERRORS_S 0.25
#define REOPEN_PERIOD_S 0.25
#define MENTION_WAITING_AFTER_S 2.0
/* Faster than any crystal's error, so a real radio is never held back. */
#define FASTEST_PACE 1.01
enum { MAX_RESTARTS = 3 };

/* Closes a device that has failed, so that reads try to open it again. */
static bool give_up(hl_radio *radio, const char *symptom, hl_error *error)
{
    hl_radio_receiver *receiver = &radio->receiver;
    double patience_s = radio->settings.reopen_patience_s;
    if (receiver->reopen_until_s == 0 && patience_s > 0) {
        receiver->reopen_until_s = hl_wall_time_s() + patience_s;
        hl_notify(radio->driver.notices, "%s has vanished; trying to open it again for %g s",
                  radio->info.name, patience_s);
    }
    if (hl_wall_time_s() >= receiver->reopen_until_s)
        return hl_fail(error, "%s gives no samples (reads are %s)%s; check its cable and power",
                       radio->info.name, symptom,
                       receiver->restarts ? ", and restarting its stream does not help" : "");
    hl_radio_abandon(radio);
    return true;
}

static bool try_to_reopen(hl_radio *radio, hl_error *error)
{
    hl_radio_receiver *receiver = &radio->receiver;
    hl_sleep_s(REOPEN_PERIOD_S);
    receiver->restarts = 0;
    receiver->idle_s = 0;
    receiver->timebase.anchored = false;
    receiver->timebase.unconfirmed_samples = 0;
    hl_error cause;
    return hl_radio_reopen(radio, &cause) || hl_wall_time_s() < receiver->reopen_until_s ||
           hl_fail(error,
                   "%s has vanished, and did not come back in %g s; check its cable and "
                   "power (last, %.300s)",
                   radio->info.name, radio->settings.reopen_patience_s, cause.text);
}

static bool start_receiving(hl_radio *radio, hl_error *error)
{
    return hl_radio_activate(radio, &radio->rx, error);
}

static bool restart(hl_radio *radio, hl_error *error)
{
    hl_radio_receiver *receiver = &radio->receiver;
    const char *symptom = receiver->last_code ? SoapySDR_errToStr(receiver->last_code) : "empty";
    if (receiver->restarts == MAX_RESTARTS || radio->driver.quirks->cannot_restart)
        return give_up(radio, symptom, error);
    hl_notify(radio->driver.notices, "%s gives no samples (reads are %s); restarting its stream",
              radio->info.name, symptom);
    /* A device that does not even answer is gone, and each further call would wait for it. */
    if (SoapySDRDevice_deactivateStream(radio->driver.device, radio->rx.stream, 0, 0) != 0 &&
        SoapySDRDevice_lastStatus() != 0)
        return give_up(radio, symptom, error);
    if (!receiver->timebase.anchored && !radio->driver.quirks->timed_start)
        hl_radio_switch_start_mode(radio);
    receiver->restarts++;
    receiver->idle_s = 0;
    receiver->loss_reported = true;
    /* A failure shows in the next reads, and is met with another restart. */
    hl_radio_call_driver(radio, start_receiving, NULL);
    return true;
}

static bool wait_for_other_nodes(hl_radio *radio, double waited_s, hl_error *error)
{
    double idle_s = radio->receiver.idle_s;
    if (idle_s > MENTION_WAITING_AFTER_S && idle_s - waited_s <= MENTION_WAITING_AFTER_S)
        hl_notify(radio->driver.notices, "the lockstep clock is waiting for another node");
    return idle_s < radio->settings.lockstep_patience_s ||
           hl_fail(error,
                   "the lockstep clock has waited %g s for another node; start the other end with "
                   "the same air= name, or raise --timeout",
                   radio->settings.lockstep_patience_s);
}

static bool endure_empty_read(hl_radio *radio, int code, double began_s, hl_error *error)
{
    hl_radio_receiver *receiver = &radio->receiver;
    bool quiet = code == 0 || code == SOAPY_SDR_TIMEOUT;
    receiver->loss_reported |= code == SOAPY_SDR_OVERFLOW || code == SOAPY_SDR_CORRUPTION;
    receiver->last_code = code;
    hl_radio_back_off(++receiver->idle_reads);
    /* Capped, so that a process that was suspended does not blame the radio. */
    double waited_s = fmin(hl_wall_time_s() - began_s, RESTART_AFTER_SILENCE_S / 2);
    receiver->idle_s += waited_s;
    if (radio->info.lockstep && quiet)
        return wait_for_other_nodes(radio, waited_s, error);
    /* A read after an error leaves libbladeRF unable to close the device. */
    if (code == SOAPY_SDR_STREAM_ERROR && radio->driver.quirks->cannot_restart)
        return restart(radio, error);
    double patience_s = quiet ? RESTART_AFTER_SILENCE_S : RESTART_AFTER_ERRORS_S;
    return receiver->idle_s < patience_s || restart(radio, error);
}

/* A device that makes samples on demand would otherwise take a core and outrun the modem. */
static void hold_to_real_time(hl_radio *radio, int count)
{
    if (radio->info.lockstep)
        return;
    hl_sleep_s(radio->receiver.next_due_s - hl_wall_time_s());
    radio->receiver.next_due_s += count / (radio->info.device_rate_hz * FASTEST_PACE);
}

static void note_samples(hl_radio *radio)
{
    hl_radio_receiver *receiver = &radio->receiver;
    double now_s = hl_wall_time_s();
    if (receiver->reopen_until_s > 0) {
        hl_notify(radio->driver.notices, "%s is back", radio->info.name);
        receiver->timebase.next_samples +=
            llround((now_s - receiver->last_samples_at_s) * radio->info.device_rate_hz);
        receiver->reopen_until_s = 0;
    }
    receiver->last_samples_at_s = now_s;
    receiver->idle_reads = receiver->restarts = 0;
    receiver->idle_s = 0;
}

static void judge_stamps(hl_radio *radio, bool stamped)
{
    const hl_timebase *timebase = &radio->receiver.timebase;
    atomic_store(&radio->clock_in_doubt, timebase->doubts == 1 || !timebase->anchored);
    if (radio->receiver.ignores_stamps || !radio->info.has_time ||
        (double)timebase->unconfirmed_samples < LONGEST_UNCONFIRMED_S * radio->info.device_rate_hz)
        return;
    hl_notify(radio->driver.notices, "the timestamps of %s %s; going on without them",
              radio->info.name, stamped ? "do not advance with its samples" : "are missing");
    radio->receiver.ignores_stamps = true;
    atomic_store(&radio->timed, false);
}

static void place_in_time(hl_radio *radio, bool stamped, long long time_ns,
                          hl_radio_reading *reading)
{
    hl_radio_receiver *receiver = &radio->receiver;
    hl_timebase *timebase = &receiver->timebase;
    bool has_stamps = radio->info.has_time && !receiver->ignores_stamps;
    int64_t expected_ticks = timebase->next_samples;
    if (stamped && has_stamps) {
        int64_t ticks = SoapySDR_timeNsToTicks(time_ns, radio->info.device_rate_hz);
        reading->time_samples = hl_timebase_stamped(timebase, ticks, reading->count);
        atomic_store(&radio->device_offset_ticks, timebase->device_offset_ticks);
    } else {
        /* The size of the loss is unknown; any gap tells the receiver that there was one. */
        if (receiver->loss_reported && !(has_stamps && timebase->anchored))
            timebase->next_samples += radio->rx.mtu_samples;
        reading->time_samples = hl_timebase_unstamped(timebase, reading->count);
    }
    reading->follows_loss = receiver->loss_reported || reading->time_samples != expected_ticks;
    receiver->loss_reported = false;
    judge_stamps(radio, stamped);
    atomic_store(&radio->away, false);
}

/* Gives the reading in ticks. */
static bool read_device(hl_radio *radio, float complex *const *samples, int capacity,
                        hl_radio_reading *reading, hl_error *error)
{
    const hl_radio_side *rx = &radio->rx;
    void *buffers[HL_MAX_ANTENNAS] = {0};
    for (int i = 0; i < rx->opened.count; i++)
        buffers[i] = samples && rx->antenna_of[i] != HL_SPARE_CHANNEL
                         ? samples[rx->antenna_of[i]]
                         : rx->spare + (ptrdiff_t)i * rx->mtu_samples;
    int wanted =
        radio->info.fixed_read_samples ? rx->mtu_samples : hl_min(capacity, rx->mtu_samples);
    int flags = 0;
    long long time_ns = 0;
    double began_s = hl_wall_time_s();
    int result = SoapySDRDevice_readStream(radio->driver.device, rx->stream, buffers,
                                           (size_t)wanted, &flags, &time_ns, HL_DRIVER_TIMEOUT_US);
    if (result <= 0 || result > wanted)
        return endure_empty_read(radio, result > 0 ? SOAPY_SDR_CORRUPTION : result, began_s, error);

    note_samples(radio);
    hl_radio_note_flow(radio, &radio->rx);
    hold_to_real_time(radio, result);
    reading->count = result;
    place_in_time(radio, flags & SOAPY_SDR_HAS_TIME, time_ns, reading);
    atomic_store(&radio->head_ticks, reading->time_samples + reading->count);
    hl_radio_adjust(radio, samples, reading);
    hl_radio_feed_idle_transmitter(radio);
    return true;
}

static bool read_and_resample(hl_radio *radio, float complex *const *samples, int capacity,
                              hl_radio_reading *reading, hl_error *error)
{
    hl_resampler *resampler = radio->rx.resampler;
    if (hl_resampler_lacks(resampler, 1) > 0) {
        float complex *inlets[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; i < radio->rx.antennas; i++)
            inlets[i] = hl_resampler_inlet(resampler, i);
        if (!read_device(radio, inlets, hl_resampler_lacks(resampler, capacity), reading, error))
            return false;
        if (!reading->count)
            return true;
        for (int i = 0; samples && i < radio->rx.antennas; i++)
            hl_radio_shift(radio, inlets[i], reading->count, reading->time_samples, false);
        hl_resampler_add(resampler, reading->time_samples, reading->count);
    }
    reading->count = hl_resampler_take(resampler, samples, capacity, &reading->time_samples);
    return true;
}

bool hl_radio_read(hl_radio *radio, float complex *const *samples, int capacity,
                   hl_radio_reading *reading, hl_error *error)
{
    *reading = (hl_radio_reading){0};
    atomic_fetch_add(&radio->reads_begun, 1);
    if (!radio->driver.device)
        return try_to_reopen(radio, error);
    if (atomic_load(&radio->transmitter.is_wedged))
        return give_up(radio, "stopped by a failed write", error);
    return radio->rx.resampler ? read_and_resample(radio, samples, capacity, reading, error)
                               : read_device(radio, samples, capacity, reading, error);
}

int64_t hl_radio_count_reads(const hl_radio *radio)
{
    return atomic_load(&radio->reads_begun);
}
