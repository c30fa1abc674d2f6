/*
 * Writing as libbladeRF 2022.11 does: words go into stamped messages, and messages leave a whole
 * buffer at a time. The library counts each word as a sample, so with two chains its time runs
 * twice as fast as the radio's.
 */
#include <stdlib.h>

#include "radio/virtual/state.h"

enum { HEADER_WORDS = 4, SETTLING_WORDS = 3 };

bool hl_sim_allocate_messages(hl_sim_message_buffer *buffer, int mtu)
{
    int capacity = mtu / (HL_SIM_MESSAGE_WORDS + HEADER_WORDS);
    hl_sim_message *messages = hl_allocate((size_t)capacity, sizeof *messages);
    if (!messages)
        return false;
    free(buffer->messages);
    *buffer = (hl_sim_message_buffer){.messages = messages, .capacity = capacity};
    return true;
}

/* The radio sends or drops each message by that message's own timestamp. */
static void send_buffer(hl_sim_device *device)
{
    hl_sim_transmission *tx = &device->tx;
    int chains = device->streams[HL_SIM_TX].chain_count;
    for (int number = 0; number < tx->buffer.capacity; number++) {
        const hl_sim_message *message = &tx->buffer.messages[number];
        hl_sim_packet packet = {HL_SIM_MESSAGE_WORDS / chains, message->timed, true,
                                message->first};
        if (!packet.timed)
            packet.first = hl_sim_untimed_start(device);
        for (int chain = 0; chain < chains; chain++)
            for (int at = 0; at < packet.count; at++)
                tx->packet[chain][at] = message->words[at * chains + chain];
        hl_sim_send_packet(device, &packet, tx->packet);
    }
    tx->buffer.whole = 0;
}

static void put_word(hl_sim_device *device, float complex word)
{
    hl_sim_message_buffer *buffer = &device->tx.buffer;
    hl_sim_message *message = &buffer->messages[buffer->whole];
    if (buffer->words == 0) {
        message->timed = buffer->timed;
        message->first = buffer->time;
    }
    message->words[buffer->words++] = word;
    buffer->time++;
    if (buffer->words < HL_SIM_MESSAGE_WORDS)
        return;
    buffer->words = 0;
    if (++buffer->whole == buffer->capacity)
        send_buffer(device);
}

/* Zeros fill the gap, until a message has ended in enough of them to let the converter settle. */
static void pad_towards(hl_sim_device *device, int64_t time)
{
    hl_sim_message_buffer *buffer = &device->tx.buffer;
    for (int zeros = 1; buffer->time < time; zeros++) {
        put_word(device, 0);
        if (buffer->words == 0 && zeros >= SETTLING_WORDS)
            break;
    }
}

static void put_samples(hl_sim_device *device, const void *const *buffers, int count)
{
    enum { RUN = 256 };
    int chains = device->streams[HL_SIM_TX].chain_count;
    float complex run[HL_MAX_ANTENNAS][RUN];
    for (int done = 0; done < count; done += RUN) {
        int length = hl_min(count - done, RUN);
        for (int chain = 0; chain < chains; chain++)
            hl_sim_import(device, buffers[chain], done, length, run[chain]);
        for (int at = 0; at < length; at++)
            for (int chain = 0; chain < chains; chain++)
                put_word(device, run[chain][at]);
    }
}

/* SoapyBladeRF acknowledges every burst itself, whether or not the radio sends it. */
static void end_burst(hl_sim_device *device, bool is_empty)
{
    hl_sim_message_buffer *buffer = &device->tx.buffer;
    if (is_empty)
        put_word(device, 0);
    while (buffer->whole > 0 || buffer->words > 0)
        put_word(device, 0);
    buffer->in_burst = false;
    hl_sim_stamp stamp = {SOAPY_SDR_HAS_TIME | SOAPY_SDR_END_BURST,
                          hl_sim_stamp_of(device, HL_SIM_TX, buffer->burst_end)};
    hl_sim_post(device, HL_SIM_TX,
                (hl_sim_event){0, stamp, hl_sim_air_time_s(device, HL_SIM_TX, buffer->burst_end)});
}

/* An upper bound on what this write sends, so that one wait for room covers all of it. */
static hl_sim_packet reach_of(const hl_sim_device *device, hl_sim_packet request)
{
    const hl_sim_message_buffer *buffer = &device->tx.buffer;
    hl_sim_packet reach = request;
    reach.count +=
        2 * (buffer->capacity + 1) * HL_SIM_MESSAGE_WORDS / device->streams[HL_SIM_TX].chain_count;
    if (buffer->in_burst) {
        reach.timed = buffer->timed;
        reach.first = buffer->whole || buffer->words ? buffer->messages[0].first : buffer->time;
    }
    return reach;
}

int hl_sim_write_messages(hl_sim_device *device, const void *const *buffers, hl_sim_packet request,
                          double deadline_s)
{
    hl_sim_message_buffer *buffer = &device->tx.buffer;
    /* The library's time is unsigned, so a stamp below zero lies far ahead, and wraps it round. */
    bool wraps = request.timed && hl_sim_stamp_of(device, HL_SIM_TX, request.first) < 0;
    if (request.timed && request.first < buffer->time && !wraps)
        return SOAPY_SDR_TIME_ERROR;
    hl_sim_packet reach = reach_of(device, request);
    if (!hl_sim_await_room(device, &reach, deadline_s))
        return SOAPY_SDR_TIMEOUT;
    if (!buffer->in_burst) {
        buffer->in_burst = true;
        buffer->timed = request.timed;
        buffer->time = request.timed ? request.first : buffer->time;
        buffer->burst_end = hl_sim_sample_from(device, HL_SIM_TX, hl_sim_now_s(device));
    } else if (request.timed && (request.count > 0 || request.ends_burst)) {
        pad_towards(device, wraps ? INT64_MAX : request.first);
        buffer->time = request.first;
    }
    buffer->burst_end = (request.timed ? request.first : buffer->burst_end) + request.count;
    put_samples(device, buffers, request.count);
    if (request.ends_burst)
        end_burst(device, request.count == 0);
    return request.count;
}
