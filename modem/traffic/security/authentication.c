#include "modem/traffic/security/authentication.h"

#include <sodium.h>
#include <string.h>

enum { VERSION = 1, VERSION_SHIFT = 4, FLAG_ENCRYPTS = 1, FLAG_TRUSTS_READER = 2 };
enum { HINT_BYTES = 4, COUNTER_BYTES = 6 };

/* Places in a challenge and in a response. The first two bytes stay the same in every version. */
enum {
    AT_FLAGS = 1,
    AT_IDENTITY = 2, /* of which a challenge has only a hint */
    AT_CHALLENGE = AT_IDENTITY + HINT_BYTES,
    AT_COUNTER = AT_IDENTITY + HL_IDENTITY_BYTES,
    AT_TAG = AT_COUNTER + COUNTER_BYTES,
};

_Static_assert(AT_CHALLENGE + HL_CHALLENGE_BYTES == AT_TAG, "both messages end alike");
_Static_assert(AT_TAG + HL_TAG_BYTES == HL_MIN_KEYED_PAYLOAD_BYTES, "the limit is the handshake's");
_Static_assert(HL_MIN_TRAFFIC_PAYLOAD_BYTES + HL_SEAL_BYTES <= HL_MIN_KEYED_PAYLOAD_BYTES,
               "every message fits a sealed block");

/* Domain separation: every input hashed under the shared key begins with one of these bytes. */
enum { FOR_HANDSHAKE = 1, FOR_TAGS = 2, FOR_CIPHER = 3 };

enum { PROOF_HARQ_LIMITS = 4 };
static const double min_proof_s = 2, announcement_period_s = 0.25;

/* What is sent one way is addressed to this identity. */
static const uint8_t anyone[HL_IDENTITY_BYTES] = {0};

/* The time in which a peer can prove itself, even on a poor link. */
static double proof_s(const hl_traffic_timers *timers)
{
    return fmax(min_proof_s, PROOF_HARQ_LIMITS * timers->harq_limit_s);
}

static hl_role peer_role(const hl_auth *auth)
{
    return auth->role == HL_ROLE_BASE      ? HL_ROLE_STATION
           : auth->role == HL_ROLE_STATION ? HL_ROLE_BASE
                                           : HL_ROLE_LOOPBACK;
}

/* Nonces come from stored entropy, because the sample path may not make a system call. */
static void draw_nonce(hl_auth *auth, uint8_t *nonce, size_t size)
{
    uint8_t number[crypto_stream_chacha20_NONCEBYTES];
    hl_wire_put(number, sizeof number, auth->nonces_drawn++);
    crypto_stream_chacha20(nonce, size, number, auth->entropy);
}

static void draw_challenge(hl_auth *auth, double now_s)
{
    draw_nonce(auth, auth->challenge, HL_CHALLENGE_BYTES);
    auth->challenge_drawn_s = now_s;
}

void hl_auth_init(hl_auth *auth, const uint8_t key[HL_KEY_BYTES],
                  const uint8_t entropy[HL_KEY_BYTES], hl_role role, bool encrypts)
{
    *auth = (hl_auth){.keyed = true, .encrypts = encrypts, .role = role, .challenging = true};
    memcpy(auth->key, key, HL_KEY_BYTES);
    memcpy(auth->entropy, entropy, HL_KEY_BYTES);
    draw_nonce(auth, auth->identity, HL_IDENTITY_BYTES);
    draw_challenge(auth, 0);
}

static bool announces(const hl_auth *auth)
{
    return auth->one_way && auth->role == HL_ROLE_BASE;
}

void hl_auth_go_one_way(hl_auth *auth)
{
    auth->one_way = true;
    auth->peer_trusts_us = announces(auth);
    auth->outgoing =
        hl_auth_derive_keys(auth->key, auth->encrypts, auth->role, auth->identity, anyone);
}

void hl_auth_peer_changed(hl_auth *auth, const hl_traffic_timers *timers)
{
    auth->has_peer = true;
    auth->peer_came_s = auth->next_challenge_s = timers->now_s;
    auth->trusts_peer = auth->peer_trusts_us = auth->answer_trusts = false;
    auth->challenging = auth->keyed;
    if (auth->keyed)
        draw_challenge(auth, timers->now_s);
    else
        auth->dispute = HL_DISPUTE_NONE;
}

bool hl_auth_rejects_peer(const hl_auth *auth, const hl_traffic_timers *timers)
{
    return auth->keyed && auth->has_peer && !auth->trusts_peer &&
           timers->now_s - auth->peer_came_s > proof_s(timers);
}

/* The handshake */

/* The role keeps an end's own messages from being played back to it. */
static void tag_handshake(const uint8_t key[HL_KEY_BYTES], hl_role author, const uint8_t *answered,
                          const uint8_t *message, uint8_t tag[HL_TAG_BYTES])
{
    uint8_t prefix[2 + HL_CHALLENGE_BYTES] = {FOR_HANDSHAKE, (uint8_t)author};
    if (answered)
        memcpy(prefix + 2, answered, HL_CHALLENGE_BYTES);
    hl_make_tag(tag, key, prefix, sizeof prefix, message, AT_TAG);
}

static void begin_message(const hl_auth *auth, hl_message_type type, uint8_t *payload, size_t size)
{
    memset(payload, 0, size);
    payload[0] = (uint8_t)type;
    payload[AT_FLAGS] = VERSION << VERSION_SHIFT | (auth->encrypts ? FLAG_ENCRYPTS : 0);
}

static void write_challenge(hl_auth *auth, const hl_traffic_timers *timers, uint8_t *payload,
                            size_t size)
{
    /* A response that someone has held back must not stay good for ever. */
    if (timers->now_s - auth->challenge_drawn_s > proof_s(timers))
        draw_challenge(auth, timers->now_s);
    auth->next_challenge_s = timers->now_s + timers->repeat_s;
    begin_message(auth, HL_MESSAGE_CHALLENGE, payload, size);
    memcpy(payload + AT_IDENTITY, auth->identity, HINT_BYTES);
    memcpy(payload + AT_CHALLENGE, auth->challenge, HL_CHALLENGE_BYTES);
    tag_handshake(auth->key, auth->role, NULL, payload, payload + AT_TAG);
}

static void write_answer(hl_auth *auth, uint8_t *payload, size_t size)
{
    auth->owes_answer = false;
    begin_message(auth, auth->keyed ? HL_MESSAGE_RESPONSE : HL_MESSAGE_KEYLESS, payload, size);
    if (!auth->keyed)
        return;
    payload[AT_FLAGS] |= auth->answer_trusts ? FLAG_TRUSTS_READER : 0;
    memcpy(payload + AT_IDENTITY, auth->identity, HL_IDENTITY_BYTES);
    hl_wire_put(payload + AT_COUNTER, COUNTER_BYTES, auth->counter);
    tag_handshake(auth->key, auth->role, auth->peer_challenge, payload, payload + AT_TAG);
}

static void write_announcement(hl_auth *auth, const hl_traffic_timers *timers, uint8_t *payload,
                               size_t size)
{
    auth->next_challenge_s = timers->now_s + fmax(announcement_period_s, 4 * timers->harq_limit_s);
    begin_message(auth, HL_MESSAGE_ANNOUNCEMENT, payload, size);
    memcpy(payload + AT_IDENTITY, auth->identity, HL_IDENTITY_BYTES);
    hl_wire_put(payload + AT_COUNTER, COUNTER_BYTES, auth->counter);
    tag_handshake(auth->key, auth->role, NULL, payload, payload + AT_TAG);
}

static bool fits(const hl_auth *auth, size_t size)
{
    return auth->keyed ? size >= HL_MIN_KEYED_PAYLOAD_BYTES && size <= HL_MAX_SEALED_BYTES
                       : size >= HL_MIN_TRAFFIC_PAYLOAD_BYTES;
}

bool hl_auth_next_handshake(hl_auth *auth, const hl_traffic_timers *timers, uint8_t *payload,
                            size_t size)
{
    if (!fits(auth, size)) {
        if (auth->keyed)
            auth->dispute = HL_DISPUTE_SMALL_BLOCKS;
        return false;
    }
    if (auth->dispute == HL_DISPUTE_SMALL_BLOCKS)
        auth->dispute = HL_DISPUTE_NONE;
    if (auth->challenging && timers->now_s >= auth->next_challenge_s)
        (auth->one_way ? write_announcement : write_challenge)(auth, timers, payload, size);
    else if (auth->owes_answer)
        write_answer(auth, payload, size);
    else
        return false;
    return true;
}

static void note_dispute(hl_auth *auth, hl_dispute dispute)
{
    if (!auth->trusts_peer && auth->dispute != HL_DISPUTE_SMALL_BLOCKS)
        auth->dispute = dispute;
}

static hl_dispute check_handshake(const hl_auth *auth, const uint8_t *message)
{
    if (message[AT_FLAGS] >> VERSION_SHIFT != VERSION)
        return HL_DISPUTE_OTHER_VERSION;
    uint8_t tag[HL_TAG_BYTES];
    tag_handshake(auth->key, peer_role(auth),
                  message[0] == HL_MESSAGE_RESPONSE ? auth->challenge : NULL, message, tag);
    if (sodium_memcmp(tag, message + AT_TAG, HL_TAG_BYTES) != 0)
        return HL_DISPUTE_OTHER_KEY;
    bool peer_encrypts = message[AT_FLAGS] & FLAG_ENCRYPTS;
    if (peer_encrypts != auth->encrypts && !(auth->one_way && peer_encrypts))
        return peer_encrypts ? HL_DISPUTE_PEER_ENCRYPTS : HL_DISPUTE_PEER_DOES_NOT_ENCRYPT;
    return HL_DISPUTE_NONE;
}

/* A challenge may be a replay, so it can cause only a response and a challenge in return. */
static void take_challenge(hl_auth *auth, const uint8_t *message)
{
    hl_dispute dispute = check_handshake(auth, message);
    note_dispute(auth, dispute);
    if (dispute)
        return;
    auth->owes_answer = true;
    memcpy(auth->peer_challenge, message + AT_CHALLENGE, HL_CHALLENGE_BYTES);
    auth->answer_trusts =
        auth->trusts_peer && memcmp(message + AT_IDENTITY, auth->peer_identity, HINT_BYTES) == 0;
    auth->challenging |= !auth->answer_trusts;
}

bool hl_auth_is_challenge_under(const uint8_t key[HL_KEY_BYTES], hl_role author,
                                const uint8_t *message)
{
    uint8_t tag[HL_TAG_BYTES];
    tag_handshake(key, author, NULL, message, tag);
    return sodium_memcmp(tag, message + AT_TAG, HL_TAG_BYTES) == 0;
}

hl_auth_response hl_auth_read_response(const uint8_t *message)
{
    hl_auth_response response = {.counter = hl_wire_get(message + AT_COUNTER, COUNTER_BYTES),
                                 .encrypts = message[AT_FLAGS] & FLAG_ENCRYPTS};
    memcpy(response.identity, message + AT_IDENTITY, HL_IDENTITY_BYTES);
    return response;
}

hl_seal_keys hl_auth_derive_keys(const uint8_t key[HL_KEY_BYTES], bool encrypts, hl_role author,
                                 const uint8_t *author_identity, const uint8_t *reader_identity)
{
    hl_seal_keys keys = {.encrypts = encrypts};
    uint8_t input[2 + 2 * HL_IDENTITY_BYTES] = {FOR_TAGS, (uint8_t)author};
    memcpy(input + 2, author_identity, HL_IDENTITY_BYTES);
    memcpy(input + 2 + HL_IDENTITY_BYTES, reader_identity, HL_IDENTITY_BYTES);
    crypto_generichash(keys.tag, HL_KEY_BYTES, input, sizeof input, key, HL_KEY_BYTES);
    input[0] = FOR_CIPHER;
    crypto_generichash(keys.cipher, HL_KEY_BYTES, input, sizeof input, key, HL_KEY_BYTES);
    return keys;
}

static void take_response(hl_auth *auth, const hl_traffic_timers *timers, const uint8_t *message)
{
    /* A bad tag says nothing here: the response may be to an earlier challenge. */
    if (!auth->challenging || check_handshake(auth, message))
        return;
    const uint8_t *identity = message + AT_IDENTITY;
    bool is_new = !auth->sessions || memcmp(identity, auth->peer_identity, HL_IDENTITY_BYTES) != 0;
    if (is_new) {
        auth->sessions++;
        auth->answer_trusts = false;
        memcpy(auth->peer_identity, identity, HL_IDENTITY_BYTES);
        auth->outgoing =
            hl_auth_derive_keys(auth->key, auth->encrypts, auth->role, auth->identity, identity);
        auth->incoming = hl_auth_derive_keys(auth->key, auth->encrypts, peer_role(auth), identity,
                                             auth->identity);
    }
    /* A running session keeps its window, so that blocks that HARQ still holds get in. */
    uint64_t counter = hl_wire_get(message + AT_COUNTER, COUNTER_BYTES);
    if (is_new || !auth->trusts_peer || counter > auth->window.next + HL_REPLAY_WINDOW_BLOCKS)
        hl_replay_window_reset(&auth->window, counter);
    if (is_new || !auth->trusts_peer)
        auth->next_challenge_s = timers->now_s;
    auth->trusts_peer = true;
    auth->peer_trusts_us = message[AT_FLAGS] & FLAG_TRUSTS_READER;
    auth->challenging = !auth->peer_trusts_us;
    auth->dispute = HL_DISPUTE_NONE;
    draw_challenge(auth, timers->now_s);
}

/* Nothing can show that it is fresh, so only the run that is being heard is safe from replays. */
static void take_announcement(hl_auth *auth, const uint8_t *message)
{
    hl_dispute dispute = check_handshake(auth, message);
    note_dispute(auth, dispute);
    if (dispute)
        return;
    hl_auth_response run = hl_auth_read_response(message);
    bool is_new =
        !auth->sessions || memcmp(run.identity, auth->peer_identity, HL_IDENTITY_BYTES) != 0;
    if (is_new) {
        auth->sessions++;
        memcpy(auth->peer_identity, run.identity, HL_IDENTITY_BYTES);
        auth->incoming =
            hl_auth_derive_keys(auth->key, run.encrypts, HL_ROLE_BASE, run.identity, anyone);
    }
    if (is_new || run.counter > auth->window.next + HL_REPLAY_WINDOW_BLOCKS)
        hl_replay_window_reset(&auth->window, run.counter);
    auth->trusts_peer = true;
    auth->dispute = HL_DISPUTE_NONE;
}

/* Blocks */

uint8_t *hl_auth_content(hl_auth *auth, uint8_t *payload, size_t *size)
{
    if (!fits(auth, *size) || (auth->keyed && !auth->peer_trusts_us))
        return NULL;
    if (!auth->keyed)
        return payload;
    *size -= HL_SEAL_BYTES;
    return payload + HL_SEAL_HEADER_BYTES;
}

void hl_auth_seal(hl_auth *auth, uint8_t *payload, size_t size)
{
    if (auth->keyed)
        hl_seal(&auth->outgoing, auth->counter++, payload, size);
}

static const uint8_t *take_sealed(hl_auth *auth, const uint8_t *payload, size_t *size)
{
    /* A listener that tunes in late hears blocks before it hears whose they are. */
    if (auth->one_way && !auth->trusts_peer)
        return NULL;
    hl_seal_verdict verdict =
        auth->trusts_peer && fits(auth, *size)
            ? hl_unseal(&auth->incoming, &auth->window, payload, *size, auth->content)
            : HL_SEAL_FORGED;
    auth->forged_blocks += verdict == HL_SEAL_FORGED;
    auth->replayed_blocks += verdict == HL_SEAL_REPLAYED;
    /* After a long outage the counter may be too far ahead to unwrap; a response restores it. */
    auth->challenging |= verdict == HL_SEAL_FORGED;
    if (verdict != HL_SEAL_OPENED)
        return NULL;
    *size -= HL_SEAL_BYTES;
    return auth->content;
}

static bool is_sealed(uint8_t type)
{
    return type >= HL_MESSAGE_SEALED && type < HL_MESSAGE_DATA;
}

const uint8_t *hl_auth_take(hl_auth *auth, const hl_traffic_timers *timers, const uint8_t *payload,
                            size_t *size)
{
    if (*size < HL_MIN_TRAFFIC_PAYLOAD_BYTES || payload[0] == HL_FOREIGN_PAYLOAD_TYPE)
        return NULL;
    uint8_t type = payload[0];
    if (!auth->keyed) {
        if (type != HL_MESSAGE_CHALLENGE && type != HL_MESSAGE_ANNOUNCEMENT)
            return payload;
        auth->dispute = HL_DISPUTE_PEER_HAS_KEY;
        auth->owes_answer = true;
    } else if (is_sealed(type)) {
        return take_sealed(auth, payload, size);
    } else if (type == HL_MESSAGE_ANNOUNCEMENT && auth->one_way && fits(auth, *size)) {
        take_announcement(auth, payload);
    } else if (type == HL_MESSAGE_CHALLENGE && !auth->one_way && fits(auth, *size)) {
        take_challenge(auth, payload);
    } else if (type == HL_MESSAGE_RESPONSE && !auth->one_way && fits(auth, *size)) {
        take_response(auth, timers, payload);
    } else {
        auth->forged_blocks += type != HL_MESSAGE_KEYLESS;
        note_dispute(auth, HL_DISPUTE_PEER_HAS_NO_KEY);
    }
    return NULL;
}

/* Reports */

hl_auth_status hl_auth_get_status(const hl_auth *auth, const hl_traffic_timers *timers)
{
    hl_auth_status status = {
        .state = !auth->keyed                         ? HL_AUTH_NO_KEY
                 : announces(auth)                    ? HL_AUTH_ANNOUNCED
                 : auth->trusts_peer                  ? HL_AUTH_PROVEN
                 : hl_auth_rejects_peer(auth, timers) ? HL_AUTH_REJECTED
                                                      : HL_AUTH_WAITING,
        .encrypted = auth->encrypts || auth->incoming.encrypts,
        .sessions = auth->sessions,
        .forged_blocks = auth->forged_blocks,
        .replayed_blocks = auth->replayed_blocks,
    };
    memcpy(status.identity, auth->identity, HL_IDENTITY_BYTES);
    return status;
}

const char *hl_auth_notice(const hl_auth *auth, const hl_traffic_timers *timers)
{
    static const char *const texts[] = {
        [HL_DISPUTE_PEER_HAS_KEY] =
            "the other end demands a key; give this end the same --key-file",
        [HL_DISPUTE_PEER_HAS_NO_KEY] = "the other end has no key; give it the same --key-file",
        [HL_DISPUTE_OTHER_KEY] =
            "the other end has another key; give both ends copies of one --key-file",
        [HL_DISPUTE_OTHER_VERSION] =
            "the other end speaks another version of the handshake; run the same release on both",
        [HL_DISPUTE_PEER_ENCRYPTS] =
            "the other end encrypts and this end does not; give --encrypt to both or to neither",
        [HL_DISPUTE_PEER_DOES_NOT_ENCRYPT] =
            "this end encrypts and the other does not; give --encrypt to both or to neither",
        [HL_DISPUTE_NO_PROOF] =
            "the other end gives no proof of the key: it cannot hear this end, or is a recording",
        [HL_DISPUTE_SMALL_BLOCKS] =
            "the blocks are too small for a key; give --block-bits 240 or more",
    };
    return texts[!auth->dispute && hl_auth_rejects_peer(auth, timers) ? HL_DISPUTE_NO_PROOF
                                                                      : auth->dispute];
}
