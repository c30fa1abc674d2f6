/* The stream arguments that change what an imitated driver does. */
#include <string.h>

#include "radio/virtual/state.h"
#include "phy/base/decimal.h"

enum { BUFFER_STEP_SAMPLES = 1024, MAX_BUFFER_SAMPLES = 65536 };

static bool is(hl_sim_argument argument, const char *key, const char *value)
{
    return strcmp(argument.key, key) == 0 && (!value || strcmp(argument.value, value) == 0);
}

static bool set_buffer_length(hl_sim_device *device, int direction, const char *text,
                              hl_error *error)
{
    double samples = hl_read_number(text, '\0');
    if (!(samples >= 0 && samples <= MAX_BUFFER_SAMPLES))
        return hl_refuse(error, "harqsim: buflen=%.40s is not valid; give a number up to %d", text,
                         MAX_BUFFER_SAMPLES);
    device->streams[direction].buffer_samples =
        hl_divide_up((int)samples, BUFFER_STEP_SAMPLES) * BUFFER_STEP_SAMPLES;
    return direction == HL_SIM_RX ||
           hl_sim_allocate_messages(&device->tx.buffer, hl_sim_mtu_of(device, direction)) ||
           hl_fail(error, "harqsim is out of memory");
}

static bool set_latency(hl_sim_stream *stream, const char *text, hl_error *error)
{
    double latency = hl_read_number(text, '\0');
    if (isnan(latency))
        return hl_refuse(error, "harqsim: latency=%.40s is not valid; give a number from 0 to 1",
                         text);
    stream->latency = fmax(0, fmin(latency, 1));
    return true;
}

static bool take(hl_sim_device *device, int direction, hl_sim_argument argument, hl_error *error)
{
    hl_sim_stream *stream = &device->streams[direction];
    if (is(argument, "buflen", NULL) && hl_sim_has(device, HL_SIM_WRITES_MESSAGES))
        return set_buffer_length(device, direction, argument.value, error);
    if (is(argument, "latency", NULL) && device->personality->chains_share_packet)
        return set_latency(stream, argument.value, error);
    if (is(argument, "skipCal", "true"))
        stream->cured_quirks |= HL_SIM_CALIBRATES_AT_START;
    if (is(argument, "underflow_policy", "next_burst") && direction == HL_SIM_TX &&
        hl_sim_has(device, HL_SIM_STARTS_AS_UHD) &&
        !hl_sim_has(device, HL_SIM_IGNORES_UNDERFLOW_POLICY))
        stream->cured_quirks |= HL_SIM_SENDS_REST_OF_LATE_BURST;
    return true;
}

bool hl_sim_stream_argument(hl_sim_device *device, int direction, hl_sim_argument argument,
                            hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    bool taken = take(device, direction, argument, error);
    pthread_mutex_unlock(&device->lock);
    return taken;
}
