/* The sizes of a stream's buffers, and the format of the samples in them. */
#include <string.h>

#include "radio/virtual/state.h"

static int chains_in_use(const hl_sim_device *device)
{
    unsigned used = 0;
    for (int direction = 0; direction < HL_SIM_DIRECTIONS; direction++)
        for (int index = 0; index < device->streams[direction].chain_count; index++)
            used |= 1U << device->streams[direction].chains[index];
    return hl_max(__builtin_popcount(used), 1);
}

static int reported_mtu(const hl_sim_device *device, int direction)
{
    const hl_sim_chain_traits *traits = hl_sim_traits_of(device, direction);
    const hl_sim_stream *stream = &device->streams[direction];
    if (traits->mtu_at)
        return traits->mtu_at((hl_sim_load){device->controls[direction].rate_hz, stream->latency,
                                            chains_in_use(device)});
    return stream->buffer_samples ? stream->buffer_samples : traits->mtu;
}

/* A driver that reports an MTU of 0 still moves samples. */
int hl_sim_mtu_of(const hl_sim_device *device, int direction)
{
    int mtu = reported_mtu(device, direction);
    return mtu ? mtu : device->personality->packet_samples;
}

int hl_sim_mtu(hl_sim_device *device, int direction)
{
    pthread_mutex_lock(&device->lock);
    int mtu = reported_mtu(device, direction);
    pthread_mutex_unlock(&device->lock);
    return mtu;
}

int hl_sim_queue_samples(const hl_sim_device *device, int direction)
{
    const hl_sim_chain_traits *traits = hl_sim_traits_of(device, direction);
    int samples = traits->queue_samples + traits->queue_mtus * hl_sim_mtu_of(device, direction);
    return samples ? samples : (int)(HL_SIM_QUEUE_S * device->controls[direction].rate_hz);
}

float hl_sim_full_scale(const hl_sim_device *device, int direction)
{
    hl_sim_format format = device->streams[direction].format;
    if (format == device->personality->native_format)
        return (float)device->personality->direction[direction].full_scale;
    return format == HL_SIM_CS8 ? INT8_MAX + 1 : INT16_MAX + 1;
}

void hl_sim_import(const hl_sim_device *device, const void *buffer, int offset, int count,
                   float complex *samples)
{
    hl_sim_format format = device->streams[HL_SIM_TX].format;
    float scale = 1 / hl_sim_full_scale(device, HL_SIM_TX);
    float *to = (float *)samples;
    const void *from = (const char *)buffer + (size_t)offset * hl_sim_sample_bytes(format);
    if (format == HL_SIM_CF32)
        memcpy(to, from, (size_t)count * sizeof *samples);
    for (int at = 0; format != HL_SIM_CF32 && at < 2 * count; at++)
        to[at] = scale * (format == HL_SIM_CS16 ? (float)((const int16_t *)from)[at]
                                                : (float)((const int8_t *)from)[at]);
}
