/* Reading: waiting for samples, losing them, and stamping them. */
#include <string.h>

#include "phy/base/random.h"
#include "radio/virtual/state.h"

enum { SPLIT_BUFFERS_A_SLIP = 4, FROZEN_PARTS_A_PERIOD = 4, MAX_REQUEST = 1 << 30 };

/* One read, which may have lost samples in its middle. */
typedef struct {
    int count;
    int before_gap, gap;
    int64_t settled;
} read_plan;

static int64_t next_cut(const hl_sim_device *device)
{
    double period = 1e-3 * device->options.cut_period_ms * device->controls[HL_SIM_RX].rate_hz;
    return period > 0 ? device->rx.last_cut + llround(ceil(period - 1e-6)) : INT64_MAX / 2;
}

/* Drops received samples, and returns the SoapySDR code that shows the loss, or 0. */
static int lose(hl_sim_device *device, int64_t count, int sign)
{
    hl_sim_reception *rx = &device->rx;
    rx->next += count;
    if (sign == HL_SIM_SIGN_NONE)
        device->origin_s -= (double)count / device->controls[HL_SIM_RX].rate_hz;
    else if (hl_sim_has(device, HL_SIM_REPORTS_RX_LOSS))
        hl_sim_post(device, HL_SIM_RX, (hl_sim_event){.code = SOAPY_SDR_TIME_ERROR});
    return sign == HL_SIM_SIGN_OVERFLOW ? SOAPY_SDR_OVERFLOW : 0;
}

static int cut(hl_sim_device *device)
{
    int code = lose(device, device->options.cut_samples, device->options.cut_sign);
    device->rx.last_cut = device->rx.next;
    return code;
}

/* Whether a transmitter has already overwritten what this receiver has yet to hear. */
static bool air_has_moved_on(hl_sim_device *device)
{
    double next_s = hl_sim_air_time_s(device, HL_SIM_RX, device->rx.next);
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++) {
        const hl_sim_emitter *emitter = &device->rx.setup.emitters[slot];
        const hl_sim_terminal *terminal = &emitter->terminal;
        if (terminal->chains > 0 &&
            hl_sim_time_of(&terminal->crystal, terminal->rate_hz,
                           hl_sim_track_lost_before(&emitter->track)) > next_s)
            return true;
    }
    return false;
}

static int check_backlog(hl_sim_device *device)
{
    const hl_sim_personality *personality = device->personality;
    bool lockstep = hl_sim_in_lockstep(device);
    double now_s = lockstep ? device->waited_s : hl_sim_now_s(device);
    double behind_s = now_s - hl_sim_air_time_s(device, HL_SIM_RX, device->rx.next);
    double depth_s = hl_sim_queue_samples(device, HL_SIM_RX) / device->controls[HL_SIM_RX].rate_hz;
    if (!lockstep)
        hl_sim_air_emitters(device->air, device->rx.setup.emitters);
    if (behind_s <= 0 || (behind_s <= depth_s &&
                          (lockstep ? behind_s <= HL_SIM_QUEUE_S : !air_has_moved_on(device))))
        return 0;
    if (device->streams[HL_SIM_RX].chain_count > 1)
        now_s += 1e-3 * personality->two_chain_restart_ms;
    return lose(device, hl_sim_sample_from(device, HL_SIM_RX, now_s) - device->rx.next,
                (int)personality->loss_sign);
}

static int apply_losses(hl_sim_device *device)
{
    int code = check_backlog(device);
    return code == 0 && device->rx.next >= next_cut(device) ? cut(device) : code;
}

static read_plan plan_read(const hl_sim_device *device, int requested)
{
    const hl_sim_reception *rx = &device->rx;
    int mtu = hl_sim_mtu_of(device, HL_SIM_RX);
    bool whole_buffers = hl_sim_has(device, HL_SIM_WHOLE_BUFFERS);
    int count = hl_min(requested, mtu);
    if (whole_buffers && !hl_sim_has(device, HL_SIM_RING_SLIPS))
        count = hl_min(count, mtu - (int)(rx->delivered % mtu));
    count = count < rx->remaining ? count : (int)rx->remaining;
    int64_t until_cut = next_cut(device) - rx->next;
    int sign = device->options.cut_sign;
    if (until_cut >= count || (whole_buffers && sign == HL_SIM_SIGN_OVERFLOW))
        return (read_plan){.count = count, .before_gap = count};
    int before = until_cut > 0 ? (int)until_cut : 1;
    bool hidden = whole_buffers || sign == HL_SIM_SIGN_NONE ||
                  (sign == HL_SIM_SIGN_JUMP && hl_sim_has(device, HL_SIM_GAPS_INSIDE_READS));
    if (!hidden)
        return (read_plan){.count = before, .before_gap = before};
    return (read_plan){.count = count, .before_gap = before, .gap = device->options.cut_samples};
}

/* The read must wait for every sample before the one returned. */
static int64_t end_of_wait(const hl_sim_device *device, const read_plan *plan)
{
    int mtu = hl_sim_mtu_of(device, HL_SIM_RX);
    int64_t end = device->rx.next + plan->count + plan->gap;
    if (hl_sim_has(device, HL_SIM_WHOLE_BUFFERS))
        end += (mtu - (device->rx.delivered + plan->count) % mtu) % mtu;
    return end;
}

static void shorten(read_plan *plan, int64_t available)
{
    if (available >= plan->count + plan->gap)
        return;
    if (available > plan->before_gap + plan->gap) {
        plan->count = (int)available - plan->gap;
        return;
    }
    plan->count = plan->before_gap = hl_min(plan->before_gap, (int)available);
    plan->gap = 0;
}

static void ask_for(hl_sim_device *device, int64_t end, int requested)
{
    int64_t asked =
        device->rx.next + (requested < device->rx.remaining ? requested : device->rx.remaining);
    if (asked < end || hl_sim_has(device, HL_SIM_WHOLE_BUFFERS))
        asked = end;
    if (hl_sim_in_lockstep(device))
        device->now_s = fmax(device->now_s, hl_sim_air_time_s(device, HL_SIM_RX, asked));
}

/* Returns 0 once the plan can be carried out. */
static int await_samples(hl_sim_device *device, int requested, double deadline_s, read_plan *plan)
{
    hl_sim_reception *rx = &device->rx;
    bool whole_buffers = hl_sim_has(device, HL_SIM_WHOLE_BUFFERS);
    while (device->streams[HL_SIM_RX].active) {
        *plan = plan_read(device, requested);
        int64_t end = end_of_wait(device, plan);
        ask_for(device, end, requested);
        hl_sim_outlook outlook = hl_sim_report(device);
        /* A node that hears itself can still transmit at any time after its own clock. */
        double settled_s =
            hl_sim_in_lockstep(device) ? fmin(outlook.covered_s, device->now_s) : outlook.covered_s;
        plan->settled = hl_sim_sample_from(device, HL_SIM_RX, settled_s);
        int64_t least = whole_buffers ? end : rx->next + 1;
        int64_t wanted = outlook.paced ? end : least;
        if (plan->settled < wanted &&
            hl_sim_wait(device, &outlook, hl_sim_air_time_s(device, HL_SIM_RX, wanted - 1),
                        deadline_s))
            continue;
        if (plan->settled < least)
            break;
        shorten(plan, plan->settled - rx->next);
        return 0;
    }
    return SOAPY_SDR_TIMEOUT;
}

static long long stamp_read(hl_sim_device *device)
{
    hl_sim_reception *rx = &device->rx;
    double period_s = 1e-3 * device->options.stamp_period_ms;
    double periods = hl_sim_air_time_s(device, HL_SIM_RX, rx->next) / period_s;
    bool new_period = (int64_t)periods > rx->stamp_period;
    int fault = device->options.stamps;
    rx->stamp_period = (int64_t)periods;
    if (fault == HL_SIM_STAMPS_WILD && new_period)
        return (long long)(hl_seed_derive(device->seed, (uint64_t)rx->stamp_period) >> 8);
    if (fault == HL_SIM_STAMPS_BACKWARD && new_period)
        device->origin_s -= period_s / 2;
    bool frozen = fault == HL_SIM_STAMPS_FROZEN && periods >= 1 &&
                  (periods - floor(periods)) * FROZEN_PARTS_A_PERIOD < 1;
    if (!frozen)
        rx->last_stamp_ns = hl_sim_stamp_of(device, HL_SIM_RX, rx->next);
    return rx->last_stamp_ns;
}

static void describe_tuner(hl_sim_device *device)
{
    hl_sim_tuner_setup *setup = &device->rx.setup;
    const hl_sim_stream *stream = &device->streams[HL_SIM_RX];
    hl_sim_air_emitters(device->air, setup->emitters);
    if (setup->revision == device->revision)
        return;
    setup->revision = device->revision;
    setup->options = device->options;
    setup->terminal = hl_sim_terminal_of(device, HL_SIM_RX);
    setup->own_carrier_hz =
        device->streams[HL_SIM_TX].open ? device->controls[HL_SIM_TX].frequency_hz : 0;
    setup->format = stream->format;
    setup->full_scale = hl_sim_full_scale(device, HL_SIM_RX);
    for (int index = 0; index < stream->chain_count; index++) {
        setup->chain[index].antenna_gain = hl_sim_antenna_gain(device, HL_SIM_RX, index);
        setup->chain[index].offset_hz = hl_sim_chain_offset_hz(device, HL_SIM_RX, index);
        setup->chain[index].stage = hl_sim_stage_of(device, HL_SIM_RX, index);
        setup->chain[index].agc = device->controls[HL_SIM_RX].chain[stream->chains[index]].agc;
    }
}

/* SoapyHackRF's ring index can slip while a buffer is partly read, and an old buffer comes back. */
static void pass_through_ring(hl_sim_device *device, char *samples, int count)
{
    hl_sim_reception *rx = &device->rx;
    int mtu = hl_sim_mtu_of(device, HL_SIM_RX);
    size_t bytes = hl_sim_sample_bytes(device->streams[HL_SIM_RX].format);
    for (int done = 0; done < count;) {
        int64_t position = rx->delivered + done;
        int run = hl_min(count - done, mtu - (int)(position % mtu));
        if (position % mtu == 0) {
            rx->buffer_slipped = rx->next_slips && position >= (int64_t)HL_SIM_RING_BUFFERS * mtu;
            rx->next_slips = run < mtu && ++rx->split_buffers % SPLIT_BUFFERS_A_SLIP == 0;
        }
        char *kept = rx->ring + (size_t)(position % ((int64_t)HL_SIM_RING_BUFFERS * mtu)) * bytes;
        char *fresh = samples + (size_t)done * bytes;
        memcpy(rx->buffer_slipped ? fresh : kept, rx->buffer_slipped ? kept : fresh,
               (size_t)run * bytes);
        done += run;
    }
}

/* The link to the host cannot carry the rate, so some of the time between buffers goes missing. */
static void drop_between_buffers(hl_sim_device *device)
{
    int mtu = hl_sim_mtu_of(device, HL_SIM_RX);
    double limit_hz = device->personality->lossless_rate_hz;
    double rate_hz = device->controls[HL_SIM_RX].rate_hz;
    if (limit_hz > 0 && rate_hz > limit_hz && device->rx.delivered % mtu == 0)
        lose(device, llround(mtu * (rate_hz / limit_hz - 1)), HL_SIM_SIGN_NONE);
}

static bool render(hl_sim_device *device, const read_plan *plan, void *const *buffers)
{
    hl_sim_reception *rx = &device->rx;
    hl_sim_stretch before = {rx->next, plan->before_gap, plan->settled};
    rx->rendering = rx->next;
    rx->next += before.count;
    if (plan->gap)
        cut(device);
    hl_sim_stretch after = {rx->next, plan->count - before.count, plan->settled};
    rx->next += after.count;
    describe_tuner(device);

    pthread_mutex_unlock(&device->lock);
    bool prepared = hl_sim_tuner_prepare(rx->tuner, &rx->setup);
    if (prepared) {
        hl_sim_tuner_render(rx->tuner, before, buffers, 0);
        hl_sim_tuner_render(rx->tuner, after, buffers, before.count);
    }
    pthread_mutex_lock(&device->lock);

    rx->rendering = INT64_MAX;
    if (hl_sim_has(device, HL_SIM_RING_SLIPS))
        pass_through_ring(device, buffers[0], plan->count);
    rx->delivered += plan->count;
    drop_between_buffers(device);
    hl_sim_report(device);
    return prepared;
}

static int read_while_stopped(hl_sim_device *device, double deadline_s)
{
    int refusal = device->rx.refusal;
    device->rx.refusal = 0;
    if (refusal || hl_sim_has(device, HL_SIM_IGNORES_TIMEOUTS))
        return refusal;
    hl_sim_idle_until(device, deadline_s);
    return SOAPY_SDR_TIMEOUT;
}

static int read_locked(hl_sim_device *device, void *const *buffers, int requested,
                       hl_sim_stamp *stamp, double deadline_s)
{
    hl_sim_reception *rx = &device->rx;
    if (!device->streams[HL_SIM_RX].open || hl_sim_has_vanished(device))
        return SOAPY_SDR_STREAM_ERROR;
    if (hl_sim_has(device, HL_SIM_HALF_DUPLEX))
        hl_sim_engage(device, HL_SIM_RX);
    if (!device->streams[HL_SIM_RX].active || rx->stalled)
        return read_while_stopped(device, deadline_s);
    if (requested == 0)
        return 0;
    rx->thread = pthread_self();
    read_plan plan;
    int code = apply_losses(device);
    if (code)
        stamp->flags = SOAPY_SDR_END_ABRUPT;
    else
        code = await_samples(device, requested, deadline_s, &plan);
    if (code)
        return code;
    if (hl_sim_has(device, HL_SIM_TIMESTAMPS))
        *stamp = (hl_sim_stamp){SOAPY_SDR_HAS_TIME, stamp_read(device)};
    if (rx->remaining != INT64_MAX)
        rx->remaining -= plan.count;
    if (rx->remaining == 0) {
        stamp->flags |= SOAPY_SDR_END_BURST;
        rx->stalled = true;
    }
    return render(device, &plan, buffers) ? plan.count : SOAPY_SDR_STREAM_ERROR;
}

int hl_sim_read(hl_sim_device *device, void *const *buffers, size_t count, hl_sim_stamp *stamp,
                long timeout_us)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    int result = read_locked(device, buffers, count < MAX_REQUEST ? (int)count : MAX_REQUEST, stamp,
                             hl_sim_deadline_s(device, timeout_us));
    pthread_mutex_unlock(&device->lock);
    return result;
}
