/* Writes timed bursts, and collects the device's reports on them. */
#include "radio/device.h"

#include <SoapySDR/Time.h>
#include <string.h>

/* Drivers convert without saturating, so 1.0 would wrap around. */
#define FULL_SCALE 0.99F
#define GIVE_UP_AFTER_S 3.0
enum { GIVE_UP_AFTER_BURSTS = 10, MAX_REPORTS_PER_POLL = 256, LIMITER_LANES = 8 };

static float limited(float value)
{
    float below = value < FULL_SCALE ? value : FULL_SCALE;
    return below > -FULL_SCALE ? below : -FULL_SCALE;
}

/* In groups, so that it vectorises. It may run on into the tail, which is zeroed afterwards. */
static void limit_to_full_scale(float complex *samples, int count)
{
    float *parts = (float *)samples;
    for (int done = 0; done < 2 * count; done += LIMITER_LANES, parts += LIMITER_LANES)
        for (int i = 0; i < LIMITER_LANES; i++)
            parts[i] = limited(parts[i]);
}

/* Writes from the transmitter's end_samples on; NULL `samples` are zeros. Returns 0 or a code. */
static int write_span(hl_radio *radio, float complex *const *samples, int count, bool ends_burst,
                      double give_up_at_s)
{
    const hl_radio_side *tx = &radio->tx;
    hl_radio_transmitter *transmitter = &radio->transmitter;
    int64_t offset_ticks = atomic_load(&radio->device_offset_ticks);
    for (int done = 0, fruitless_calls = 0; done < count;) {
        const void *buffers[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; i < tx->opened; i++)
            buffers[i] = samples && i < tx->channels ? samples[i] + done : tx->spare;
        int chunk = hl_min(count - done, tx->mtu_samples);
        bool last = ends_burst && done + chunk == count;
        int flags = SOAPY_SDR_HAS_TIME | (last ? SOAPY_SDR_END_BURST : 0);
        long long time_ns = SoapySDR_ticksToTimeNs(transmitter->end_samples + offset_ticks,
                                                   radio->info.sample_rate_hz);
        int result = SoapySDRDevice_writeStream(radio->device, tx->stream, buffers, (size_t)chunk,
                                                &flags, time_ns, HL_DRIVER_TIMEOUT_US);
        if (result > 0) {
            result = hl_min(result, chunk);
            done += result;
            transmitter->end_samples += result;
            transmitter->burst_open = !last || done < count;
            fruitless_calls = 0;
            continue;
        }
        if (result != 0 && result != SOAPY_SDR_TIMEOUT && result != SOAPY_SDR_UNDERFLOW)
            return result;
        if (hl_wall_time_s() > give_up_at_s)
            return SOAPY_SDR_TIMEOUT;
        hl_radio_back_off(++fruitless_calls);
    }
    return 0;
}

void hl_radio_end_open_burst(hl_radio *radio)
{
    if (radio->transmitter.burst_open)
        write_span(radio, NULL, HL_RADIO_TAIL_SAMPLES, true, 0);
    radio->transmitter.burst_open = false;
}

/* A burst that the driver's padding would carry into the next is joined to it with zeros. */
static int write_burst(hl_radio *radio, const hl_radio_burst *burst, double give_up_at_s)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    int padding = radio->quirks->burst_padding_samples;
    int64_t gap = burst->start_samples - transmitter->end_samples;
    if (transmitter->burst_open && gap >= 0 && gap <= 2 * (int64_t)padding) {
        int code = write_span(radio, NULL, (int)gap, false, give_up_at_s);
        if (code != 0)
            return code;
    } else {
        hl_radio_end_open_burst(radio);
    }

    int room = burst->period_samples - burst->count;
    int tail = hl_clamp(room / 2, 0, HL_RADIO_TAIL_SAMPLES);
    for (int i = 0; i < radio->tx.channels; i++) {
        limit_to_full_scale(burst->samples[i], burst->count);
        memset(burst->samples[i] + burst->count, 0, HL_RADIO_TAIL_SAMPLES * sizeof(float complex));
    }
    transmitter->end_samples = burst->start_samples;
    bool ends = !padding || room - tail >= padding;
    return write_span(radio, burst->samples, burst->count + tail, ends, give_up_at_s);
}

hl_burst_outcome hl_radio_write(hl_radio *radio, const hl_radio_burst *burst, double patience_s,
                                hl_error *error)
{
    hl_radio_transmitter *transmitter = &radio->transmitter;
    double now_s = hl_wall_time_s();
    int code = write_burst(radio, burst, now_s + patience_s);
    if (code == 0) {
        transmitter->failed_bursts = 0;
        return HL_BURST_ACCEPTED;
    }
    if (!transmitter->failed_bursts++)
        transmitter->failing_since_s = now_s;
    if (transmitter->failed_bursts >= GIVE_UP_AFTER_BURSTS &&
        now_s - transmitter->failing_since_s > GIVE_UP_AFTER_S) {
        hl_fail(error, "%s has taken no burst for %g s: %s; check its cable and power",
                radio->info.name, GIVE_UP_AFTER_S, hl_radio_cause(radio, code).text);
        return HL_BURST_RADIO_FAILED;
    }
    hl_radio_end_open_burst(radio);
    return code == SOAPY_SDR_TIME_ERROR ? HL_BURST_LATE : HL_BURST_LOST;
}

bool hl_radio_poll_late(hl_radio *radio)
{
    bool late = false;
    for (int i = 0; i < MAX_REPORTS_PER_POLL && !radio->transmitter.status_unsupported; i++) {
        size_t channel_mask = 0;
        int flags = 0;
        long long time_ns = 0;
        int code = SoapySDRDevice_readStreamStatus(radio->device, radio->tx.stream, &channel_mask,
                                                   &flags, &time_ns, 0);
        late |= code == SOAPY_SDR_TIME_ERROR;
        radio->transmitter.status_unsupported = code == SOAPY_SDR_NOT_SUPPORTED;
        /* An underflow says nothing: some drivers report one whenever they are idle. */
        if (code == SOAPY_SDR_TIMEOUT || code == SOAPY_SDR_STREAM_ERROR)
            break;
    }
    return late;
}
