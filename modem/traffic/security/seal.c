#include "modem/traffic/security/seal.h"

#include "modem/traffic/wire.h"

#include <sodium.h>
#include <string.h>

enum { COUNTER_BITS = 22, COUNTER_MASK = (1 << COUNTER_BITS) - 1 };
enum { NONCE_BYTES = crypto_stream_chacha20_NONCEBYTES };

void hl_make_tag(uint8_t tag[HL_TAG_BYTES], const uint8_t key[HL_KEY_BYTES], const uint8_t *prefix,
                 size_t prefix_size, const uint8_t *message, size_t message_size)
{
    crypto_generichash_state hash;
    uint8_t digest[crypto_generichash_BYTES_MIN];
    crypto_generichash_init(&hash, key, HL_KEY_BYTES, sizeof digest);
    crypto_generichash_update(&hash, prefix, prefix_size);
    crypto_generichash_update(&hash, message, message_size);
    crypto_generichash_final(&hash, digest, sizeof digest);
    memcpy(tag, digest, HL_TAG_BYTES);
}

void hl_seal(const hl_seal_keys *keys, uint64_t counter, uint8_t *payload, size_t size)
{
    uint8_t nonce[NONCE_BYTES];
    uint8_t *content = payload + HL_SEAL_HEADER_BYTES;
    hl_wire_put(nonce, NONCE_BYTES, counter);
    hl_wire_put(payload, HL_SEAL_HEADER_BYTES, counter & COUNTER_MASK);
    payload[0] |= HL_MESSAGE_SEALED;
    if (keys->encrypts)
        crypto_stream_chacha20_xor(content, content, size - HL_SEAL_BYTES, nonce, keys->cipher);
    hl_make_tag(payload + size - HL_TAG_BYTES, keys->tag, nonce, NONCE_BYTES, payload,
                size - HL_TAG_BYTES);
}

void hl_replay_window_reset(hl_replay_window *window, uint64_t counter)
{
    *window = (hl_replay_window){.first = counter, .next = counter};
}

static uint64_t *word_of(hl_replay_window *window, uint64_t counter)
{
    return &window->seen[counter % HL_REPLAY_WINDOW_BLOCKS / 64];
}

static bool admit(hl_replay_window *window, uint64_t counter)
{
    if (counter < window->first || counter + HL_REPLAY_WINDOW_BLOCKS < window->next)
        return false;
    if (counter >= window->next + HL_REPLAY_WINDOW_BLOCKS)
        window->next = counter + 1 - HL_REPLAY_WINDOW_BLOCKS;
    for (; window->next <= counter; window->next++)
        *word_of(window, window->next) &= ~(UINT64_C(1) << window->next % 64);
    uint64_t bit = UINT64_C(1) << counter % 64;
    bool is_new = !(*word_of(window, counter) & bit);
    *word_of(window, counter) |= bit;
    return is_new;
}

hl_seal_verdict hl_unseal(const hl_seal_keys *keys, hl_replay_window *window,
                          const uint8_t *payload, size_t size, uint8_t *content)
{
    int64_t counter = hl_wire_unwrap(hl_wire_get(payload, HL_SEAL_HEADER_BYTES) & COUNTER_MASK,
                                     COUNTER_BITS, window->next);
    uint8_t nonce[NONCE_BYTES], tag[HL_TAG_BYTES];
    hl_wire_put(nonce, NONCE_BYTES, (uint64_t)counter);
    hl_make_tag(tag, keys->tag, nonce, NONCE_BYTES, payload, size - HL_TAG_BYTES);
    if (counter < 0 || sodium_memcmp(tag, payload + size - HL_TAG_BYTES, HL_TAG_BYTES) != 0)
        return HL_SEAL_FORGED;
    if (!admit(window, (uint64_t)counter))
        return HL_SEAL_REPLAYED;
    memcpy(content, payload + HL_SEAL_HEADER_BYTES, size - HL_SEAL_BYTES);
    if (keys->encrypts)
        crypto_stream_chacha20_xor(content, content, size - HL_SEAL_BYTES, nonce, keys->cipher);
    return HL_SEAL_OPENED;
}
