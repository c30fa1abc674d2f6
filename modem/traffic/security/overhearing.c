#include "modem/traffic/security/overhearing.h"

#include <string.h>

static int known_count(const hl_key_ring *ring)
{
    return ring->identity_count < HL_KNOWN_IDENTITIES ? (int)ring->identity_count
                                                      : HL_KNOWN_IDENTITIES;
}

void hl_key_ring_add(hl_key_ring *ring, const uint8_t identity[HL_IDENTITY_BYTES])
{
    for (int index = 0; index < known_count(ring); index++)
        if (!memcmp(ring->identities[index], identity, HL_IDENTITY_BYTES))
            return;
    memcpy(ring->identities[ring->identity_count++ % HL_KNOWN_IDENTITIES], identity,
           HL_IDENTITY_BYTES);
}

/* A response cannot be checked without its challenge, so it counts once a block has borne it out.
 */
static void take_response(hl_overhearer *listener, const uint8_t *payload)
{
    listener->author = hl_auth_read_response(payload);
    listener->knows_author = true;
    hl_key_ring_add(listener->ring, listener->author.identity);
}

/* Keys that the session already has keep their window, so that no block comes out twice. */
static bool open_under(hl_overhearer *listener, hl_role role, const uint8_t *reader,
                       const uint8_t *payload, size_t size)
{
    const hl_auth_response *author = &listener->author;
    hl_seal_keys keys =
        hl_auth_derive_keys(listener->ring->key, author->encrypts, role, author->identity, reader);
    hl_replay_window window;
    hl_replay_window_reset(&window, author->counter);
    window.first = 0; /* HARQ may deliver a block after a later response. */
    if ((listener->has_keys && !memcmp(keys.tag, listener->keys.tag, HL_KEY_BYTES)) ||
        hl_unseal(&keys, &window, payload, size, listener->content) != HL_SEAL_OPENED)
        return false;
    listener->has_keys = true;
    listener->keys = keys;
    listener->window = window;
    return true;
}

static bool open_block(hl_overhearer *listener, const uint8_t *payload, size_t size)
{
    hl_seal_verdict verdict = listener->has_keys ? hl_unseal(&listener->keys, &listener->window,
                                                             payload, size, listener->content)
                                                 : HL_SEAL_FORGED;
    if (verdict != HL_SEAL_FORGED || !listener->knows_author)
        return verdict == HL_SEAL_OPENED;
    for (int index = 0; index < known_count(listener->ring); index++)
        if (open_under(listener, listener->role, listener->ring->identities[index], payload, size))
            return true;
    return open_under(listener, HL_ROLE_LOOPBACK, listener->author.identity, payload, size);
}

const uint8_t *hl_overhear(hl_overhearer *listener, const uint8_t *payload, size_t *size)
{
    const hl_key_ring *ring = listener->ring;
    bool fits = *size >= HL_MIN_KEYED_PAYLOAD_BYTES && *size <= HL_MAX_SEALED_BYTES;
    bool is_sealed = fits && payload[0] >= HL_MESSAGE_SEALED && payload[0] < HL_MESSAGE_DATA;
    listener->sealed_blocks += is_sealed;
    if (!ring->has_key)
        return payload;
    if (fits && payload[0] == HL_MESSAGE_RESPONSE)
        take_response(listener, payload);
    if (fits && payload[0] == HL_MESSAGE_CHALLENGE) {
        bool is_own = hl_auth_is_challenge_under(ring->key, listener->role, payload) ||
                      hl_auth_is_challenge_under(ring->key, HL_ROLE_LOOPBACK, payload);
        ++*(is_own ? &listener->own_challenges : &listener->other_challenges);
    }
    if (!is_sealed || !open_block(listener, payload, *size))
        return NULL;
    listener->opened_blocks++;
    *size -= HL_SEAL_BYTES;
    return listener->content;
}

const char *hl_overhearer_obstacle(const hl_overhearer *listener)
{
    if (!listener->ring->has_key)
        return listener->sealed_blocks ? "the recorded link has a key; give its --key-file" : NULL;
    if (listener->opened_blocks)
        return NULL;
    if (listener->other_challenges && !listener->own_challenges)
        return "the recorded link has another key; give its --key-file";
    if (!listener->sealed_blocks)
        return "the recording holds no data sealed under a key; if its link had none, drop "
               "--key-file";
    if (!listener->knows_author)
        return "the recording lacks the handshake, without which a key opens nothing; start "
               "recording before the ends meet";
    return "a key opens a session only with both ends' identities, and the recording holds the "
           "sender's alone; capture both directions, or use --record at the receiving end";
}
