/* Joins ARQ, packets and authentication under one lock, which the I/O threads never take. */
#include "modem/traffic/traffic.h"

#include "modem/traffic/broadcast/broadcast.h"
#include "modem/traffic/io/failure.h"
#include "modem/traffic/io/packet_path.h"
#include "modem/traffic/security/authentication.h"
#include "modem/traffic/security/key_file.h"
#include "phy/base/append.h"
#include "phy/base/random.h"
#include "radio/host.h"

#include <stdlib.h>

struct hl_traffic {
    pthread_mutex_t lock;
    hl_arq arq;
    hl_source *source;
    hl_sink *sink;
    hl_broadcast *broadcast; /* in the place of those two, for a file that goes one way */
    hl_packet_path *packets; /* NULL if not asked for */
    hl_auth auth;
    hl_payload_filter filter;
    bool one_way, lockstep, last_was_packets, heard_unwanted_packets, key_is_exposed;
};

static uint32_t choose_id(uint64_t seed)
{
    uint32_t id = seed ? (uint32_t)hl_seed_derive(seed, 0) : randombytes_random();
    return id ? id : 1;
}

static bool set_up_auth(hl_traffic *traffic, const hl_traffic_settings *settings, hl_error *error)
{
    const hl_auth *sibling = settings->sibling ? &settings->sibling->auth : NULL;
    if (sibling ? !sibling->keyed : !*settings->key_path)
        return sibling || !settings->encrypt ||
               hl_refuse(error, "--encrypt needs a key; give both ends the same --key-file");
    uint8_t key[HL_KEY_BYTES], entropy[HL_KEY_BYTES];
    if (!sibling && !hl_read_key_file(settings->key_path, key, &traffic->key_is_exposed, error))
        return false;
    randombytes_buf(entropy, sizeof entropy);
    hl_auth_init(&traffic->auth, sibling ? sibling->key : key, entropy,
                 sibling ? sibling->role : settings->role,
                 sibling ? sibling->encrypts : settings->encrypt);
    if (settings->one_way)
        hl_auth_go_one_way(&traffic->auth);
    sodium_memzero(key, sizeof key);
    sodium_memzero(entropy, sizeof entropy);
    return true;
}

static bool set_up_packets(hl_traffic *traffic, const hl_traffic_settings *settings, uint32_t id,
                           hl_error *error)
{
    const hl_traffic *sibling = settings->sibling;
    if (*settings->tun && *settings->udp)
        return hl_refuse(error,
                         "a link carries either IP packets or datagrams; give --tun or --udp");
    if (*settings->address && !*settings->tun)
        return hl_refuse(error, "--address is that of an interface; give --tun NAME too");
    if (sibling ? !sibling->packets : !*settings->tun && !*settings->udp)
        return true;
    hl_gateway *gateway =
        sibling ? sibling->packets->gateway
                : hl_gateway_open(settings->tun, settings->address, settings->udp, error);
    traffic->packets = gateway ? hl_packet_path_create(gateway, id, error) : NULL;
    if (!traffic->packets)
        return false;
    traffic->packets->unpacker.is_told_of_restarts = traffic->auth.keyed;
    traffic->packets->packer.queue.max_delay_s = settings->max_delay_s;
    return true;
}

static bool set_up_broadcast(hl_traffic *traffic, const hl_traffic_settings *settings,
                             hl_error *error)
{
    bool sends = settings->role == HL_ROLE_BASE;
    if (*(sends ? settings->receive_path : settings->send_path))
        return hl_refuse(error, "with --one-way only the base sends; drop %s, or change --role",
                         sends ? "--receive" : "--send");
    if (!*settings->send_path && !*settings->receive_path && !settings->discard_received)
        return true;
    traffic->broadcast =
        sends ? hl_carousel_create(settings->send_path, error)
              : hl_collector_create(settings->receive_path, settings->timeout_s, error);
    return traffic->broadcast;
}

static bool set_up_transfers(hl_traffic *traffic, const hl_traffic_settings *settings, uint32_t id,
                             hl_error *error)
{
    const char *send_path = settings->send_path, *receive_path = settings->receive_path;
    bool sends = *send_path, receives = *receive_path || settings->discard_received;
    if ((sends || receives) && !(settings->timeout_s > 0))
        return hl_refuse(error, "a timeout of %g s is too short; give --timeout a positive time",
                         settings->timeout_s);
    if (settings->one_way) {
        hl_arq_init(&traffic->arq, id, settings->timeout_s, NULL, NULL); /* for its timers */
        return set_up_broadcast(traffic, settings, error);
    }

    hl_arq_sender *sender = sends ? hl_allocate(1, sizeof *sender) : NULL;
    hl_arq_receiver *receiver = receives ? hl_allocate(1, sizeof *receiver) : NULL;
    hl_arq_init(&traffic->arq, id, settings->timeout_s, sender, receiver);
    traffic->arq.overhears = settings->overhears;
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

static bool set_up(hl_traffic *traffic, hl_traffic_settings settings, hl_error *error)
{
    const char **texts[] = {&settings.send_path, &settings.receive_path, &settings.tun,
                            &settings.address,   &settings.udp,          &settings.key_path};
    for (int index = 0; index < HL_COUNT(texts); index++)
        if (!*texts[index])
            *texts[index] = "";
    if (sodium_init() < 0)
        return hl_fail(error, "cannot initialise libsodium");
    traffic->filter = settings.filter;
    traffic->one_way = settings.one_way;
    uint32_t id = choose_id(settings.seed);
    return set_up_auth(traffic, &settings, error) &&
           set_up_packets(traffic, &settings, id, error) &&
           set_up_transfers(traffic, &settings, id, error);
}

hl_traffic *hl_traffic_create(const hl_traffic_settings *settings, hl_error *error)
{
    hl_traffic *traffic = hl_allocate(1, sizeof *traffic);
    if (!traffic) {
        hl_fail(error, "out of memory for the traffic");
        return NULL;
    }
    hl_lock_init(&traffic->lock);
    if (set_up(traffic, *settings, error))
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
    if (traffic->broadcast)
        traffic->broadcast->ops->destroy(traffic->broadcast);
    hl_packet_path_destroy(traffic->packets);
    sodium_memzero(&traffic->auth, sizeof traffic->auth);
    free(traffic->arq.sender);
    free(traffic->arq.receiver);
    pthread_mutex_destroy(&traffic->lock);
    free(traffic);
}

static void request_io(hl_traffic *traffic)
{
    if (traffic->source)
        hl_source_request(traffic->source, &traffic->arq);
    if (traffic->sink)
        hl_sink_request(traffic->sink, &traffic->arq);
    if (traffic->broadcast)
        traffic->broadcast->ops->request_io(traffic->broadcast);
}

static void collect_io(hl_traffic *traffic)
{
    if (traffic->source)
        hl_source_collect(traffic->source, &traffic->arq);
    if (traffic->sink)
        hl_sink_collect(traffic->sink, &traffic->arq);
    if (traffic->broadcast)
        traffic->broadcast->ops->collect_io(traffic->broadcast, traffic->arq.timers.now_s);
}

void hl_traffic_wait_for_io(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    traffic->lockstep = true;
    request_io(traffic);
    pthread_mutex_unlock(&traffic->lock);

    if (traffic->source)
        hl_io_thread_wait_until_idle(&traffic->source->thread);
    if (traffic->sink)
        hl_io_thread_wait_until_idle(&traffic->sink->thread);
    if (traffic->broadcast)
        hl_io_thread_wait_until_idle(&traffic->broadcast->thread);
    if (traffic->packets)
        hl_gateway_wait(traffic->packets->gateway);

    pthread_mutex_lock(&traffic->lock);
    collect_io(traffic);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_sync_pipes(hl_traffic *traffic)
{
    if (traffic->source)
        hl_io_thread_wake(&traffic->source->thread);
    if (traffic->sink)
        hl_io_thread_wake(&traffic->sink->thread);
    hl_traffic_wait_for_io(traffic);
}

bool hl_traffic_is_storing(hl_traffic *traffic)
{
    const hl_sink *sink = traffic->sink;
    pthread_mutex_lock(&traffic->lock);
    bool storing =
        sink && hl_arq_is_open(&traffic->arq, HL_RECEIVING) &&
        (atomic_load(&sink->is_whole) || atomic_load(&sink->written) < atomic_load(&sink->offered));
    if (traffic->broadcast && traffic->broadcast->ops->is_storing)
        storing = traffic->broadcast->ops->is_storing(traffic->broadcast);
    pthread_mutex_unlock(&traffic->lock);
    return storing;
}

void hl_traffic_abort(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    hl_arq *arq = &traffic->arq;
    hl_arq_end(arq, HL_SENDING, HL_ARQ_STOPPED);
    /* The I/O thread may be renaming a complete file right now, so it decides that outcome. */
    if (traffic->sink && !(hl_arq_receiver_is_whole(arq->receiver) &&
                           traffic->sink->output.kind != HL_OUTPUT_STREAM))
        hl_arq_end(arq, HL_RECEIVING, HL_ARQ_STOPPED);
    pthread_mutex_unlock(&traffic->lock);
}

void hl_traffic_close(hl_traffic *traffic, hl_traffic_status *status)
{
    pthread_mutex_lock(&traffic->lock);
    if (traffic->sink)
        traffic->sink->is_closing = true;
    pthread_mutex_unlock(&traffic->lock);
    hl_traffic_wait_for_io(traffic);
    if (traffic->source)
        hl_io_thread_stop(&traffic->source->thread);
    if (traffic->sink)
        hl_sink_stop(traffic->sink);
    if (traffic->broadcast)
        hl_io_thread_stop(&traffic->broadcast->thread);

    pthread_mutex_lock(&traffic->lock);
    collect_io(traffic);
    if (traffic->broadcast)
        traffic->broadcast->ops->close(traffic->broadcast);
    hl_arq_end(&traffic->arq, HL_SENDING, HL_ARQ_STOPPED);
    hl_arq_end(&traffic->arq, HL_RECEIVING, HL_ARQ_STOPPED);
    traffic->arq.finished = traffic->source || traffic->sink;
    pthread_mutex_unlock(&traffic->lock);
    if (status)
        hl_traffic_get_status(traffic, status);
}

bool hl_traffic_has_source(const hl_traffic *traffic)
{
    return traffic->source || traffic->broadcast || traffic->packets;
}

int hl_traffic_min_payload_bytes(const hl_traffic *traffic)
{
    return traffic->auth.keyed ? HL_MIN_KEYED_PAYLOAD_BYTES : HL_MIN_TRAFFIC_PAYLOAD_BYTES;
}

void hl_traffic_peer_changed(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    hl_auth_peer_changed(&traffic->auth, &traffic->arq.timers);
    traffic->heard_unwanted_packets = false;
    traffic->arq.peer_was_heard = true;
    /* With a key, only a completed handshake shows that the peer has really changed. */
    if (traffic->packets && !traffic->auth.keyed)
        hl_packet_path_restart(traffic->packets);
    pthread_mutex_unlock(&traffic->lock);
}

bool hl_traffic_trusts_peer(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    bool trusts = !traffic->auth.keyed || traffic->auth.trusts_peer;
    pthread_mutex_unlock(&traffic->lock);
    return trusts;
}

bool hl_traffic_rejects_peer(hl_traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    bool rejects = hl_auth_rejects_peer(&traffic->auth, &traffic->arq.timers);
    pthread_mutex_unlock(&traffic->lock);
    return rejects;
}

void hl_traffic_advance(hl_traffic *traffic, double air_time_s, double harq_limit_s)
{
    const hl_traffic_timers *timers = &traffic->arq.timers;
    pthread_mutex_lock(&traffic->lock);
    if (!traffic->lockstep) {
        collect_io(traffic);
        request_io(traffic);
    }
    hl_arq_advance(&traffic->arq, air_time_s, harq_limit_s);
    if (traffic->packets) {
        hl_packet_path_collect(traffic->packets, timers);
        hl_packer_advance(&traffic->packets->packer, timers);
        hl_unpacker_advance(&traffic->packets->unpacker, timers);
    }
    pthread_mutex_unlock(&traffic->lock);
}

static bool next_packets(hl_traffic *traffic, uint8_t *content, size_t size, uint32_t *ticket)
{
    const hl_traffic_timers *timers = &traffic->arq.timers;
    if (!traffic->packets)
        return false;
    hl_packet_path_collect(traffic->packets, timers);
    traffic->last_was_packets =
        hl_packer_next_payload(&traffic->packets->packer, timers, content, size, ticket);
    return traffic->last_was_packets;
}

static bool next_of_file(hl_traffic *traffic, uint8_t *content, size_t size, uint32_t *ticket)
{
    hl_broadcast *broadcast = traffic->broadcast;
    if (!broadcast)
        return hl_arq_next_payload(&traffic->arq, content, size, ticket);
    *ticket = HL_UNTRACKED_TICKET;
    return broadcast->ops->next_payload && broadcast->ops->next_payload(broadcast, content, size);
}

/* Packets and a file take turns while both have something to send. */
static bool next_content(hl_traffic *traffic, uint8_t *content, size_t size, uint32_t *ticket)
{
    bool file_first = traffic->last_was_packets;
    traffic->last_was_packets = false;
    return (!file_first && next_packets(traffic, content, size, ticket)) ||
           next_of_file(traffic, content, size, ticket) ||
           (file_first && next_packets(traffic, content, size, ticket));
}

static bool next_payload(hl_traffic *traffic, uint8_t *payload, size_t size, uint32_t *ticket)
{
    if (hl_auth_next_handshake(&traffic->auth, &traffic->arq.timers, payload, size)) {
        *ticket = HL_UNTRACKED_TICKET;
        return true;
    }
    size_t content_size = size;
    uint8_t *content = hl_auth_content(&traffic->auth, payload, &content_size);
    if (!content || !next_content(traffic, content, content_size, ticket))
        return false;
    hl_auth_seal(&traffic->auth, payload, size);
    return true;
}

bool hl_traffic_next_payload(hl_traffic *traffic, uint8_t *payload, size_t size, uint32_t *ticket)
{
    pthread_mutex_lock(&traffic->lock);
    bool filled = next_payload(traffic, payload, size, ticket);
    pthread_mutex_unlock(&traffic->lock);
    return filled;
}

void hl_traffic_settle(hl_traffic *traffic, uint32_t ticket, bool acked)
{
    pthread_mutex_lock(&traffic->lock);
    if (ticket < HL_FIRST_PACKET_TICKET)
        hl_arq_settle(&traffic->arq, ticket, acked);
    else if (ticket != HL_UNTRACKED_TICKET && traffic->packets)
        hl_packer_settle(&traffic->packets->packer, ticket, acked || traffic->one_way);
    pthread_mutex_unlock(&traffic->lock);
}

static void take_content(hl_traffic *traffic, const uint8_t *content, size_t size)
{
    hl_broadcast *broadcast = traffic->broadcast;
    if (content[0] == HL_MESSAGE_PIECE && broadcast && broadcast->ops->deliver)
        broadcast->ops->deliver(broadcast, content, size);
    else if (content[0] < HL_MESSAGE_PACKETS || content[0] >= HL_MESSAGE_SEALED)
        hl_arq_deliver(&traffic->arq, content, size);
    else if (traffic->packets)
        hl_unpacker_take(&traffic->packets->unpacker, &traffic->arq.timers, content, size);
    else
        traffic->heard_unwanted_packets = true;
}

void hl_traffic_deliver(hl_traffic *traffic, const uint8_t *payload, size_t size)
{
    pthread_mutex_lock(&traffic->lock);
    uint64_t sessions = traffic->auth.sessions;
    if (traffic->filter.apply)
        payload = traffic->filter.apply(traffic->filter.context, payload, &size);
    const uint8_t *content =
        payload ? hl_auth_take(&traffic->auth, &traffic->arq.timers, payload, &size) : NULL;
    if (traffic->auth.sessions != sessions)
        hl_arq_note_proof(&traffic->arq);
    if (content)
        take_content(traffic, content, size);
    else if (traffic->packets && traffic->auth.sessions != sessions)
        hl_packet_path_restart(traffic->packets);
    pthread_mutex_unlock(&traffic->lock);
}

static const char *find_warning(const hl_traffic *traffic)
{
    if (traffic->key_is_exposed)
        return "other users can read the key file; protect it with chmod 600";
    if (traffic->packets && traffic->packets->packer.kind == HL_PACKET_IP && !traffic->auth.keyed)
        return "--tun without a key lets anyone in radio range send packets into this machine; "
               "give both ends the same --key-file";
    return NULL;
}

static const char *find_packet_notice(const hl_traffic *traffic)
{
    if (traffic->heard_unwanted_packets)
        return "the other end sends packets, which are dropped; give this end --tun or --udp too";
    return traffic->packets ? hl_packet_path_notice(traffic->packets) : NULL;
}

static void describe_broadcast(const hl_broadcast *broadcast, hl_traffic_status *status)
{
    *(broadcast->ops->deliver ? &status->receiving : &status->sending) = broadcast->progress;
    status->finished = hl_broadcast_has_ended(broadcast);
    status->stalled = broadcast->stalled;
    status->error = broadcast->error;
}

void hl_traffic_get_status(hl_traffic *traffic, hl_traffic_status *status)
{
    pthread_mutex_lock(&traffic->lock);
    const hl_arq *arq = &traffic->arq;
    const char *dispute = hl_auth_notice(&traffic->auth, &arq->timers);
    status->sending = hl_arq_progress(arq, HL_SENDING);
    status->receiving = hl_arq_progress(arq, HL_RECEIVING);
    status->packets =
        traffic->packets ? hl_packet_path_get_status(traffic->packets) : (hl_packet_status){0};
    status->auth = hl_auth_get_status(&traffic->auth, &arq->timers);
    status->warning = find_warning(traffic);
    status->notice = dispute ? dispute : find_packet_notice(traffic);
    status->finished = arq->finished;
    status->stalled =
        hl_transfer_has_stalled(arq, HL_SENDING) || hl_transfer_has_stalled(arq, HL_RECEIVING);
    hl_describe_transfer_failures(arq, traffic->source, traffic->sink, &status->error);
    if (traffic->broadcast)
        describe_broadcast(traffic->broadcast, status);
    status->stalled &= !dispute;
    pthread_mutex_unlock(&traffic->lock);

    if (*status->error.text && dispute)
        hl_append(status->error.text, sizeof status->error.text, " (%s)", dispute);
}
