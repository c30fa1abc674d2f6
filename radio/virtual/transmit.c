/* Writing: the checks that a driver makes, and how it gathers samples into packets. */
#include <string.h>

#include "radio/virtual/state.h"

static int packet_size(const hl_sim_device *device)
{
    const hl_sim_personality *personality = device->personality;
    return personality->packet_samples /
           (personality->chains_share_packet ? device->streams[HL_SIM_TX].chain_count : 1);
}

static void stage_samples(hl_sim_device *device, const void *const *buffers, int offset, int count)
{
    for (int chain = 0; count > 0 && chain < device->streams[HL_SIM_TX].chain_count; chain++)
        hl_sim_import(device, buffers[chain], offset, count,
                      device->tx.packet[chain] + device->tx.packet_fill);
    device->tx.packet_fill += count;
}

/* The packet that these samples would complete or extend. */
static hl_sim_packet join_packet(const hl_sim_device *device, hl_sim_packet part)
{
    const hl_sim_transmission *tx = &device->tx;
    hl_sim_packet whole = part;
    whole.count += tx->packet_fill;
    whole.first -= tx->packet_fill;
    if (tx->packet_fill > 0 && !hl_sim_has(device, HL_SIM_LAST_WRITE_STAMPS_PACKET)) {
        whole.timed = tx->packet_timed;
        whole.first = tx->packet_first;
    }
    if (part.ends_burst && whole.count > 0 && hl_sim_has(device, HL_SIM_PADS_LAST_PACKET))
        whole.count = packet_size(device);
    return whole;
}

static bool write_part(hl_sim_device *device, const void *const *buffers, int offset,
                       hl_sim_packet part, double deadline_s)
{
    hl_sim_transmission *tx = &device->tx;
    hl_sim_packet whole = join_packet(device, part);
    bool complete = part.ends_burst || whole.count >= packet_size(device);
    hl_sim_packet leaving = complete ? hl_sim_skew_next(device, whole) : whole;
    if (complete && !hl_sim_await_room(device, &leaving, deadline_s))
        return false;
    stage_samples(device, buffers, offset, part.count);
    tx->packet_timed = whole.timed;
    tx->packet_first = whole.first;
    if (!complete)
        return true;
    int padding = hl_max(whole.count, leaving.count) - tx->packet_fill;
    for (int chain = 0; chain < device->streams[HL_SIM_TX].chain_count; chain++)
        memset(tx->packet[chain] + tx->packet_fill, 0, (size_t)padding * sizeof(float complex));
    hl_sim_skew_exchange(device, whole);
    hl_sim_send_packet(device, &leaving, tx->packet);
    tx->packet_fill = 0;
    return true;
}

static int write_packets(hl_sim_device *device, const void *const *buffers, hl_sim_packet request,
                         double deadline_s)
{
    int size = packet_size(device);
    int done = 0;
    do {
        hl_sim_packet part = request;
        part.count -= done;
        part.first += done;
        if (size > 0)
            part.count = hl_min(part.count, size - device->tx.packet_fill);
        part.ends_burst = request.ends_burst && done + part.count == request.count;
        if (!write_part(device, buffers, done, part, deadline_s))
            return done ? done : SOAPY_SDR_TIMEOUT;
        done += part.count;
    } while (done < request.count);
    return done;
}

static int write_locked(hl_sim_device *device, const void *const *buffers, size_t count,
                        const hl_sim_stamp *stamp, double deadline_s)
{
    hl_sim_stream *stream = &device->streams[HL_SIM_TX];
    if (!stream->open || hl_sim_has_vanished(device))
        return SOAPY_SDR_STREAM_ERROR;
    if (hl_sim_has(device, HL_SIM_HALF_DUPLEX | HL_SIM_STARTS_AS_UHD))
        hl_sim_engage(device, HL_SIM_TX);
    if (!stream->active) {
        hl_sim_idle_until(device, deadline_s);
        return SOAPY_SDR_TIMEOUT;
    }
    size_t mtu = (size_t)hl_sim_mtu_of(device, HL_SIM_TX);
    hl_sim_packet request = {
        .count = (int)(count < mtu ? count : mtu),
        .timed = stamp->flags & SOAPY_SDR_HAS_TIME && hl_sim_has(device, HL_SIM_TIMESTAMPS),
        .ends_burst = stamp->flags & SOAPY_SDR_END_BURST && count <= mtu &&
                      !hl_sim_has(device, HL_SIM_IGNORES_END_BURST),
    };
    if (request.timed)
        request.first = hl_sim_sample_of(device, HL_SIM_TX, stamp->time_ns);
    if (request.timed && stamp->time_ns <= 0 && hl_sim_has(device, HL_SIM_CLOCK_RUNS_WITH_RX))
        return SOAPY_SDR_TIME_ERROR;
    if (hl_sim_has(device, HL_SIM_WRITES_MESSAGES))
        return hl_sim_write_messages(device, buffers, request, deadline_s);
    return write_packets(device, buffers, request, deadline_s);
}

int hl_sim_write(hl_sim_device *device, const void *const *buffers, size_t count,
                 hl_sim_stamp *stamp, long timeout_us)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    int result = write_locked(device, buffers, count, stamp, hl_sim_deadline_s(device, timeout_us));
    pthread_mutex_unlock(&device->lock);
    if (result >= 0 && (size_t)result < count)
        stamp->flags &= ~SOAPY_SDR_END_BURST;
    if (!(device->personality->quirks & HL_SIM_WRITE_CLEARS_FLAGS))
        return result;
    stamp->flags = 0;
    return result == 0 ? SOAPY_SDR_TIMEOUT : result;
}
