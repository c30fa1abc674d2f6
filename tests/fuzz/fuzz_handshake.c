/*
 * Two keyed ends that may restart, and an input that plays any of their payloads to either, changed
 * or not. No content may come out but the other end's, once, and the two must find each other
 * again.
 */
#include "modem/traffic/security/authentication.h"
#include "tests/fuzz/fuzz.h"

#include <sodium.h>

enum { PASS, RECORD, PLAY, PLAY_ALTERED, WAIT, RESTART, CHANGE_PEER, ACTIONS };
enum { BYTES = HL_MIN_KEYED_PAYLOAD_BYTES, CONTENT_BYTES = BYTES - HL_SEAL_BYTES, TAPE = 255 };

static struct {
    hl_auth ends[2];
    hl_traffic_timers timers;
    bool encrypts;
    uint8_t entropy[HL_KEY_BYTES];
    int count;
    struct {
        uint8_t payload[BYTES];
        int author;
        bool was_delivered;
    } tape[TAPE + 1];
} air;

static void restart(int end)
{
    static const uint8_t key[HL_KEY_BYTES] = {1};
    sodium_increment(air.entropy, sizeof air.entropy);
    hl_auth_init(&air.ends[end], key, air.entropy, (hl_role)end, air.encrypts);
}

/* Each byte of the content is its place on the tape. */
static int record(int end)
{
    int place = air.count++;
    uint8_t *payload = air.tape[place].payload;
    air.tape[place].author = end;
    if (hl_auth_next_handshake(&air.ends[end], &air.timers, payload, BYTES))
        return place;
    uint8_t *content = hl_auth_content(&air.ends[end], payload, &(size_t){BYTES});
    if (content) {
        memset(content, place, CONTENT_BYTES);
        hl_auth_seal(&air.ends[end], payload, BYTES);
    }
    return place;
}

static bool play(int place, int end, fuzz_input *alteration)
{
    size_t size = alteration ? 1 + (size_t)fuzz_below(alteration, 2 * BYTES) : BYTES;
    uint8_t *payload = fuzz_allocate(size);
    memcpy(payload, air.tape[place].payload, size < BYTES ? size : BYTES);
    if (alteration)
        fuzz_alter(alteration, payload, size);
    const uint8_t *content = hl_auth_take(&air.ends[end], &air.timers, payload, &size);
    if (content) {
        require(size == CONTENT_BYTES && memcmp(content, content + 1, size - 1) == 0);
        require(content[0] < air.count && air.tape[content[0]].author != end);
        require(!air.tape[content[0]].was_delivered);
        air.tape[content[0]].was_delivered = true;
    }
    free(payload);
    return content;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { MENDING_STEPS = 64 };
    require(sodium_init() >= 0);
    fuzz_input input = {data, size};
    memset(&air, 0, sizeof air);
    air.timers.repeat_s = 0.1;
    air.encrypts = fuzz_below(&input, 2);
    restart(0);
    restart(1);
    while (input.size && air.count < TAPE - MENDING_STEPS) {
        int choice = fuzz_below(&input, 2 * ACTIONS), end = choice % 2, action = choice / 2;
        if (action == PASS)
            (void)play(record(end), 1 - end, NULL);
        else if (action == RECORD)
            (void)record(end);
        else if (action == PLAY || action == PLAY_ALTERED)
            (void)play(fuzz_below(&input, air.count + 1), end, action == PLAY ? NULL : &input);
        else if (action == WAIT)
            air.timers.now_s += 0.02 * fuzz_byte(&input);
        else if (action == RESTART)
            restart(end);
        else
            hl_auth_peer_changed(&air.ends[end], &air.timers);
    }
    for (int step = 0; step < MENDING_STEPS; step++) {
        air.timers.now_s += 0.02;
        bool crossed = play(record(step % 2), 1 - step % 2, NULL);
        require(crossed || step < MENDING_STEPS - 2);
    }
    return 0;
}
