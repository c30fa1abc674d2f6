/* The messages of two sessions under one key, overheard in any order, repeated and altered. */
#include "modem/traffic/security/overhearing.h"
#include "tests/fuzz/fuzz.h"

#include <sodium.h>

enum { SIZE = 32, BLOCKS = 8, MESSAGES = 1 + BLOCKS, SESSIONS = 2 };

static const uint8_t READER[HL_IDENTITY_BYTES] = {9};

/* A response whose tag cannot be checked, then blocks that hold their own numbers. */
static void make_message(const hl_key_ring *ring, int session, int number, uint8_t message[SIZE])
{
    memset(message, 0, SIZE);
    message[0] = HL_MESSAGE_RESPONSE;
    message[2] = (uint8_t)(1 + session);
    if (number == 0)
        return;
    hl_seal_keys keys = hl_auth_derive_keys(ring->key, false, HL_ROLE_BASE, message + 2, READER);
    memset(message, session * MESSAGES + number, SIZE);
    hl_seal(&keys, (uint64_t)number, message, SIZE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    require(sodium_init() >= 0);
    fuzz_input input = {data, size};
    hl_key_ring ring = {.has_key = true};
    hl_overhearer listener = {.ring = &ring, .role = HL_ROLE_BASE};
    hl_key_ring_add(&ring, READER);
    int last_session = 0;
    bool seen[MESSAGES] = {0};
    for (int step = 0; step < 200 && input.size > 0; step++) {
        uint8_t message[SIZE];
        int session = fuzz_below(&input, SESSIONS), number = fuzz_below(&input, MESSAGES);
        make_message(&ring, session, number, message);
        if (fuzz_byte(&input) % 2)
            fuzz_alter(&input, message, SIZE);
        size_t content_size = SIZE;
        const uint8_t *content = hl_overhear(&listener, message, &content_size);
        if (!content)
            continue;
        if (session != last_session)
            memset(seen, 0, sizeof seen);
        require(content_size == SIZE - HL_SEAL_BYTES && number > 0 && !seen[number]);
        /* A forged flag for the cipher gives noise, which the file's hash shows up. */
        require(listener.keys.encrypts || content[0] == session * MESSAGES + number);
        require(!hl_overhearer_obstacle(&listener));
        seen[number] = true;
        last_session = session;
    }
    return 0;
}
