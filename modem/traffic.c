/* Joins the protocol to the threads that do its I/O. Those never take the protocol's lock. */
#include "modem/traffic.h"

#include "modem/traffic/failure.h"
#include "phy/random.h"

#include <stdlib.h>

struct hl_traffic {
    pthread_mutex_t lock;
    hl_protocol protocol;
    hl_source *source;
    hl_sink *sink;
    bool lockstep;
};

static uint32_t choose_id(uint64_t seed)
{
    uint32_t id = seed ? (uint32_t)hl_seed_derive(seed, 0) : randombytes_random();
    return id ? id : 1;
}

static void init_lock(pthread_mutex_t *lock)
{
    /* The dashboard takes it too, and must not keep a real-time thread waiting. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(lock, &attributes) != 0)
        pthread_mutex_init(lock, NULL);
    pthread_mutexattr_destroy(&attributes);
}

static bool set_up(hl_traffic *traffic, const hl_traffic_settings *settings, hl_error *error)
{
    const char *send_path = settings->send_path ? settings->send_path : "";
    const char *receive_path = settings->receive_path ? settings->receive_path : "";
    bool sends = *send_path, receives = *receive_path || settings->discard_received;
    if ((sends || receives) && !(settings->timeout_s > 0))
        return hl_refuse(error, "a timeout of %g s is too short; give --timeout a positive time",
                         settings->timeout_s);
    if (sodium_init() < 0)
        return hl_fail(error, "cannot initialise libsodium");

    hl_sender *sender = sends ? hl_allocate(1, sizeof *sender) : NULL;
    hl_receiver *receiver = receives ? hl_allocate(1, sizeof *receiver) : NULL;
    hl_protocol_init(&traffic->protocol, choose_id(settings->seed), settings->timeout_s, sender,
                     receiver);
    if ((sends && !sender) || (receives && !receiver))
        return hl_fail(error, "out of memory for the transfer window");
    /* The output comes first, so that refusing it does not cost a pipe its first bytes. */
    if (receives)
        traffic->sink = hl_sink_create(receive_path, receiver, error);
    if (receives && !traffic->sink)
        return false;
    if (sends)
        traffic->source = hl_source_create(send_path, sender, error);
    return !sends || traffic->source;
}

hl_traffic *hl_traffic_create(const hl_traffic_settings *settings, hl_error *error)
{
    hl_traffic *traffic = hl_allocate(1, sizeof *traffic);
    if (!traffic) {
        hl_fail(error, "out of memory for the traffic");
        return NULL;
    }
    init_lock(&traffic->lock);
    if (set_up(traffic, settings, error))
        return traffic;
    hl_traffic_destroy(traffic);
    return NULL;
}

void hl_traffic_destroy(hl_traffic *traffic)
{
    if (!traffic)
        return;
    hl_source_destroy(traffic->source);
    hl_sink_destroy(traffic->sink);
    free(traffic->protocol.sender);
    free(traffic->protocol.receiver);
    pthread_mutex_destroy(&traffic->lock);
    free(traffic);
}

static void request_io(hl_traffic *traffic)
{
    if (traffic->source)
        hl_source_request(traffic->source, &traffic->protocol);
    if (traffic->sink)
        hl_sink_request(traffic->sink, &traffic->protocol);
}

static void collect_io(hl_traffic *traffic)
{
    if (traffic->source)
        hl_source_collect(traffic->source, &traffic->protocol);
    if (traffic->sink)
        hl_sink_collect(traffic->sink, &traffic->protocol);
}

void hl_traffic_wait_for_io(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    traffic->lockstep = true;
    request_io(traffic);
    pthread_mutex_unlock(&traffic->lock);

    if (traffic->source)
        hl_worker_wait_until_idle(&traffic->source->worker);
    if (traffic->sink)
        hl_worker_wait_until_idle(&traffic->sink->worker);

    pthread_mutex_lock(&traffic->lock);
    collect_io(traffic);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_abort(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    hl_protocol *protocol = &traffic->protocol;
    hl_protocol_end(protocol, HL_SENDING, HL_OUTCOME_STOPPED);
    /* A whole file may be taking its name this moment, so its own thread has the last word. */
    if (traffic->sink && !(hl_receiver_is_whole(protocol->receiver) &&
                           traffic->sink->output.kind != HL_OUTPUT_STREAM))
        hl_protocol_end(protocol, HL_RECEIVING, HL_OUTCOME_STOPPED);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_close(hl_traffic *traffic, hl_traffic_status *status)
{
    hl_traffic_wait_for_io(traffic);
    if (traffic->source)
        hl_worker_stop(&traffic->source->worker);
    if (traffic->sink)
        hl_sink_stop(traffic->sink);

    pthread_mutex_lock(&traffic->lock);
    collect_io(traffic);
    hl_protocol_end(&traffic->protocol, HL_SENDING, HL_OUTCOME_STOPPED);
    hl_protocol_end(&traffic->protocol, HL_RECEIVING, HL_OUTCOME_STOPPED);
    traffic->protocol.finished = traffic->source || traffic->sink;
    pthread_mutex_unlock(&traffic->lock);
    if (status)
        hl_traffic_get_status(traffic, status);
}

bool hl_traffic_has_source(const hl_traffic *traffic)
{
    return traffic->source;
}

void hl_traffic_advance(hl_traffic *traffic, double air_time_s, double round_trip_s)
{
    pthread_mutex_lock(&traffic->lock);
    if (!traffic->lockstep) {
        collect_io(traffic);
        request_io(traffic);
    }
    hl_protocol_advance(&traffic->protocol, air_time_s, round_trip_s);
    pthread_mutex_unlock(&traffic->lock);
}

bool hl_traffic_next_payload(hl_traffic *traffic, uint8_t *payload, size_t size, uint32_t *ticket)
{
    pthread_mutex_lock(&traffic->lock);
    bool filled = hl_protocol_next_payload(&traffic->protocol, payload, size, ticket);
    pthread_mutex_unlock(&traffic->lock);
    return filled;
}

void hl_traffic_settle(hl_traffic *traffic, uint32_t ticket, bool acked)
{
    pthread_mutex_lock(&traffic->lock);
    hl_protocol_settle(&traffic->protocol, ticket, acked);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_deliver(hl_traffic *traffic, const uint8_t *payload, size_t size)
{
    pthread_mutex_lock(&traffic->lock);
    hl_protocol_deliver(&traffic->protocol, payload, size);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_get_status(hl_traffic *traffic, hl_traffic_status *status)
{
    pthread_mutex_lock(&traffic->lock);
    const hl_protocol *protocol = &traffic->protocol;
    status->sending = hl_protocol_progress(protocol, HL_SENDING);
    status->receiving = hl_protocol_progress(protocol, HL_RECEIVING);
    status->finished = protocol->finished;
    hl_describe_transfer_failures(protocol, traffic->source, traffic->sink, &status->error);
    pthread_mutex_unlock(&traffic->lock);
}
