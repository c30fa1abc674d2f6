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

/* The first byte of all that is hashed under the shared key. */
enum { FOR_HANDSHAKE = 1, FOR_TAGS = 2, FOR_CIPHER = 3 };

enum { PROOF_ROUND_TRIPS = 4 };
static const double min_proof_s = 2;

/* The time in which a peer can prove itself, even on a poor link. */
static double proof_s(const hl_traffic_context *context)
{
    return fmax(min_proof_s, PROOF_ROUND_TRIPS * context->round_trip_s);
}

static hl_role peer_role(const hl_trust *trust)
{
    return trust->role == HL_ROLE_BASE      ? HL_ROLE_STATION
           : trust->role == HL_ROLE_STATION ? HL_ROLE_BASE
                                            : HL_ROLE_LOOPBACK;
}

/* Asking the system would be a system call on the sample path. */
static void draw_nonce(hl_trust *trust, uint8_t *nonce, size_t size)
{
    uint8_t number[crypto_stream_chacha20_NONCEBYTES];
    hl_wire_put(number, sizeof number, trust->nonces_drawn++);
    crypto_stream_chacha20(nonce, size, number, trust->entropy);
}

static void draw_challenge(hl_trust *trust, double now_s)
{
    draw_nonce(trust, trust->challenge, HL_CHALLENGE_BYTES);
    trust->challenge_drawn_s = now_s;
}

void hl_trust_init(hl_trust *trust, const uint8_t key[HL_KEY_BYTES],
                   const uint8_t entropy[HL_KEY_BYTES], hl_role role, bool encrypts)
{
    *trust = (hl_trust){.keyed = true, .encrypts = encrypts, .role = role, .challenging = true};
    memcpy(trust->key, key, HL_KEY_BYTES);
    memcpy(trust->entropy, entropy, HL_KEY_BYTES);
    draw_nonce(trust, trust->identity, HL_IDENTITY_BYTES);
    draw_challenge(trust, 0);
}

void hl_trust_peer_changed(hl_trust *trust, const hl_traffic_context *context)
{
    trust->has_peer = true;
    trust->peer_came_s = trust->next_challenge_s = context->now_s;
    trust->trusts_peer = trust->peer_trusts_us = trust->answer_trusts = false;
    trust->challenging = trust->keyed;
    if (trust->keyed)
        draw_challenge(trust, context->now_s);
    else
        trust->dispute = HL_DISPUTE_NONE;
}

bool hl_trust_rejects_peer(const hl_trust *trust, const hl_traffic_context *context)
{
    return trust->keyed && trust->has_peer && !trust->trusts_peer &&
           context->now_s - trust->peer_came_s > proof_s(context);
}

/* The handshake */

/* The role keeps an end's own messages from being played back to it. */
static void tag_handshake(const hl_trust *trust, hl_role author, const uint8_t *answered,
                          const uint8_t *message, uint8_t tag[HL_TAG_BYTES])
{
    uint8_t context[2 + HL_CHALLENGE_BYTES] = {FOR_HANDSHAKE, (uint8_t)author};
    if (answered)
        memcpy(context + 2, answered, HL_CHALLENGE_BYTES);
    hl_make_tag(tag, trust->key, context, sizeof context, message, AT_TAG);
}

static void begin_message(const hl_trust *trust, hl_message_type type, uint8_t *payload,
                          size_t size)
{
    memset(payload, 0, size);
    payload[0] = (uint8_t)type;
    payload[AT_FLAGS] = VERSION << VERSION_SHIFT | (trust->encrypts ? FLAG_ENCRYPTS : 0);
}

static void write_challenge(hl_trust *trust, const hl_traffic_context *context, uint8_t *payload,
                            size_t size)
{
    /* A response that someone has held back must not stay good for ever. */
    if (context->now_s - trust->challenge_drawn_s > proof_s(context))
        draw_challenge(trust, context->now_s);
    trust->next_challenge_s = context->now_s + context->repeat_s;
    begin_message(trust, HL_MESSAGE_CHALLENGE, payload, size);
    memcpy(payload + AT_IDENTITY, trust->identity, HINT_BYTES);
    memcpy(payload + AT_CHALLENGE, trust->challenge, HL_CHALLENGE_BYTES);
    tag_handshake(trust, trust->role, NULL, payload, payload + AT_TAG);
}

static void write_answer(hl_trust *trust, uint8_t *payload, size_t size)
{
    trust->owes_answer = false;
    begin_message(trust, trust->keyed ? HL_MESSAGE_RESPONSE : HL_MESSAGE_KEYLESS, payload, size);
    if (!trust->keyed)
        return;
    payload[AT_FLAGS] |= trust->answer_trusts ? FLAG_TRUSTS_READER : 0;
    memcpy(payload + AT_IDENTITY, trust->identity, HL_IDENTITY_BYTES);
    hl_wire_put(payload + AT_COUNTER, COUNTER_BYTES, trust->counter);
    tag_handshake(trust, trust->role, trust->peer_challenge, payload, payload + AT_TAG);
}

static bool fits(const hl_trust *trust, size_t size)
{
    return trust->keyed ? size >= HL_MIN_KEYED_PAYLOAD_BYTES && size <= HL_MAX_SEALED_BYTES
                        : size >= HL_MIN_TRAFFIC_PAYLOAD_BYTES;
}

bool hl_trust_next_handshake(hl_trust *trust, const hl_traffic_context *context, uint8_t *payload,
                             size_t size)
{
    if (!fits(trust, size)) {
        if (trust->keyed)
            trust->dispute = HL_DISPUTE_SMALL_BLOCKS;
        return false;
    }
    if (trust->dispute == HL_DISPUTE_SMALL_BLOCKS)
        trust->dispute = HL_DISPUTE_NONE;
    if (trust->challenging && context->now_s >= trust->next_challenge_s)
        write_challenge(trust, context, payload, size);
    else if (trust->owes_answer)
        write_answer(trust, payload, size);
    else
        return false;
    return true;
}

static void note_dispute(hl_trust *trust, hl_dispute dispute)
{
    if (!trust->trusts_peer && trust->dispute != HL_DISPUTE_SMALL_BLOCKS)
        trust->dispute = dispute;
}

static hl_dispute check_handshake(const hl_trust *trust, const uint8_t *message)
{
    if (message[AT_FLAGS] >> VERSION_SHIFT != VERSION)
        return HL_DISPUTE_OTHER_VERSION;
    uint8_t tag[HL_TAG_BYTES];
    tag_handshake(trust, peer_role(trust),
                  message[0] == HL_MESSAGE_RESPONSE ? trust->challenge : NULL, message, tag);
    if (sodium_memcmp(tag, message + AT_TAG, HL_TAG_BYTES) != 0)
        return HL_DISPUTE_OTHER_KEY;
    bool peer_encrypts = message[AT_FLAGS] & FLAG_ENCRYPTS;
    if (peer_encrypts != trust->encrypts)
        return peer_encrypts ? HL_DISPUTE_PEER_ENCRYPTS : HL_DISPUTE_PEER_DOES_NOT_ENCRYPT;
    return HL_DISPUTE_NONE;
}

/* A challenge may be a replay, so all that it can cause is an answer and a question. */
static void take_challenge(hl_trust *trust, const uint8_t *message)
{
    hl_dispute dispute = check_handshake(trust, message);
    note_dispute(trust, dispute);
    if (dispute)
        return;
    trust->owes_answer = true;
    memcpy(trust->peer_challenge, message + AT_CHALLENGE, HL_CHALLENGE_BYTES);
    trust->answer_trusts =
        trust->trusts_peer && memcmp(message + AT_IDENTITY, trust->peer_identity, HINT_BYTES) == 0;
    trust->challenging |= !trust->answer_trusts;
}

static hl_seal_keys derive_keys(const hl_trust *trust, hl_role author,
                                const uint8_t *author_identity, const uint8_t *reader_identity)
{
    hl_seal_keys keys = {.encrypts = trust->encrypts};
    uint8_t input[2 + 2 * HL_IDENTITY_BYTES] = {FOR_TAGS, (uint8_t)author};
    memcpy(input + 2, author_identity, HL_IDENTITY_BYTES);
    memcpy(input + 2 + HL_IDENTITY_BYTES, reader_identity, HL_IDENTITY_BYTES);
    crypto_generichash(keys.tag, HL_KEY_BYTES, input, sizeof input, trust->key, HL_KEY_BYTES);
    input[0] = FOR_CIPHER;
    crypto_generichash(keys.cipher, HL_KEY_BYTES, input, sizeof input, trust->key, HL_KEY_BYTES);
    return keys;
}

static void take_response(hl_trust *trust, const hl_traffic_context *context,
                          const uint8_t *message)
{
    /* A bad tag says nothing here: the response may be to an earlier challenge. */
    if (!trust->challenging || check_handshake(trust, message))
        return;
    const uint8_t *identity = message + AT_IDENTITY;
    bool is_new =
        !trust->sessions || memcmp(identity, trust->peer_identity, HL_IDENTITY_BYTES) != 0;
    if (is_new) {
        trust->sessions++;
        trust->answer_trusts = false;
        memcpy(trust->peer_identity, identity, HL_IDENTITY_BYTES);
        trust->outgoing = derive_keys(trust, trust->role, trust->identity, identity);
        trust->incoming = derive_keys(trust, peer_role(trust), identity, trust->identity);
    }
    /* A running session keeps its window, so that blocks that HARQ still holds get in. */
    uint64_t counter = hl_wire_get(message + AT_COUNTER, COUNTER_BYTES);
    if (is_new || !trust->trusts_peer || counter > trust->window.next + HL_REPLAY_WINDOW_BLOCKS)
        hl_replay_window_reset(&trust->window, counter);
    if (is_new || !trust->trusts_peer)
        trust->next_challenge_s = context->now_s;
    trust->trusts_peer = true;
    trust->peer_trusts_us = message[AT_FLAGS] & FLAG_TRUSTS_READER;
    trust->challenging = !trust->peer_trusts_us;
    trust->dispute = HL_DISPUTE_NONE;
    draw_challenge(trust, context->now_s);
}

/* Blocks */

uint8_t *hl_trust_content(hl_trust *trust, uint8_t *payload, size_t *size)
{
    if (!fits(trust, *size) || (trust->keyed && !trust->peer_trusts_us))
        return NULL;
    if (!trust->keyed)
        return payload;
    *size -= HL_SEAL_BYTES;
    return payload + HL_SEAL_HEADER_BYTES;
}

void hl_trust_seal(hl_trust *trust, uint8_t *payload, size_t size)
{
    if (trust->keyed)
        hl_seal(&trust->outgoing, trust->counter++, payload, size);
}

static const uint8_t *take_sealed(hl_trust *trust, const uint8_t *payload, size_t *size)
{
    hl_seal_verdict verdict =
        trust->trusts_peer && fits(trust, *size)
            ? hl_unseal(&trust->incoming, &trust->window, payload, *size, trust->content)
            : HL_SEAL_FORGED;
    trust->forged_blocks += verdict == HL_SEAL_FORGED;
    trust->replayed_blocks += verdict == HL_SEAL_REPLAYED;
    /* After a long outage the counter may be out of sight, and a response brings it back. */
    trust->challenging |= verdict == HL_SEAL_FORGED;
    if (verdict != HL_SEAL_OPENED)
        return NULL;
    *size -= HL_SEAL_BYTES;
    return trust->content;
}

static bool is_sealed(uint8_t type)
{
    return type >= HL_MESSAGE_SEALED && type < HL_MESSAGE_DATA;
}

const uint8_t *hl_trust_take(hl_trust *trust, const hl_traffic_context *context,
                             const uint8_t *payload, size_t *size)
{
    if (*size < HL_MIN_TRAFFIC_PAYLOAD_BYTES || payload[0] == HL_FOREIGN_PAYLOAD_TYPE)
        return NULL;
    uint8_t type = payload[0];
    if (!trust->keyed) {
        if (type != HL_MESSAGE_CHALLENGE)
            return payload;
        trust->dispute = HL_DISPUTE_PEER_HAS_KEY;
        trust->owes_answer = true;
    } else if (is_sealed(type)) {
        return take_sealed(trust, payload, size);
    } else if (type == HL_MESSAGE_CHALLENGE && fits(trust, *size)) {
        take_challenge(trust, payload);
    } else if (type == HL_MESSAGE_RESPONSE && fits(trust, *size)) {
        take_response(trust, context, payload);
    } else {
        trust->forged_blocks += type != HL_MESSAGE_KEYLESS;
        note_dispute(trust, HL_DISPUTE_PEER_HAS_NO_KEY);
    }
    return NULL;
}

/* Reports */

hl_trust_status hl_trust_get_status(const hl_trust *trust, const hl_traffic_context *context)
{
    return (hl_trust_status){
        .state = !trust->keyed                           ? HL_TRUST_NO_KEY
                 : trust->trusts_peer                    ? HL_TRUST_PROVEN
                 : hl_trust_rejects_peer(trust, context) ? HL_TRUST_REJECTED
                                                         : HL_TRUST_WAITING,
        .encrypted = trust->encrypts,
        .sessions = trust->sessions,
        .forged_blocks = trust->forged_blocks,
        .replayed_blocks = trust->replayed_blocks,
    };
}

const char *hl_trust_notice(const hl_trust *trust, const hl_traffic_context *context)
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
    return texts[!trust->dispute && hl_trust_rejects_peer(trust, context) ? HL_DISPUTE_NO_PROOF
                                                                          : trust->dispute];
}
