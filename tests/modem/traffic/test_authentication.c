/* Keys: who gets in, and what a recording or a changed bit can do. */
#include "modem/traffic/security/authentication.h"
#include "modem/traffic/security/key_file.h"
#include "tests/modem/traffic/traffic_end.h"
#include "tests/support/scratch.h"

#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>

enum { BLOCK_BYTES = 116, TAPE_BLOCKS = 4096 };

static const char phrase[] = "a phrase that must stay private";

/* All that one end has sent. */
static struct {
    const void *end;
    int count;
    uint8_t blocks[TAPE_BLOCKS][BLOCK_BYTES];
} tape;

static bool next_payload(void *end, uint8_t *payload, size_t size, uint32_t *ticket)
{
    bool filled = hl_traffic_next_payload(end, payload, size, ticket);
    if (filled && end == tape.end && size == BLOCK_BYTES && tape.count < TAPE_BLOCKS)
        memcpy(tape.blocks[tape.count++], payload, size);
    return filled;
}

static void play_tape(hl_traffic *to)
{
    for (int index = 0; index < tape.count; index++)
        hl_traffic_deliver(to, tape.blocks[index], BLOCK_BYTES);
}

static const char *write_key(const char *name, const char *text)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0 && fclose(file) == 0 && chmod(path, 0600) == 0);
    return path;
}

static hl_traffic_settings keyed(hl_role role)
{
    return (hl_traffic_settings){
        .key_path = write_key("key", "0123456789abcdef"), .role = role, .seed = 1 + role};
}

/* The base sends datagrams from `client` on to the station, which forwards them to `server`. */
typedef struct {
    link_model link;
    int client, server, base_port, server_port;
} keyed_link;

static void start_end(keyed_link *ends, int index, hl_traffic_settings settings)
{
    char udp[32];
    int port = free_port();
    (void)snprintf(udp, sizeof udp, "%d,%d", port, ends->server_port);
    ends->base_port = index == 0 ? port : ends->base_port;
    settings.udp = udp;
    hl_traffic_destroy(ends->link.ends[index]);
    ends->link.ends[index] = create_traffic(settings);
    hl_traffic_peer_changed(ends->link.ends[index]);
}

static keyed_link open_link(hl_traffic_settings base, hl_traffic_settings station)
{
    static const model_calls calls = {advance_in_lockstep, next_payload, settle, deliver,
                                      is_finished};
    keyed_link ends = {
        .link = {.calls = &calls,
                 .paths = {model_clean_path(20, BLOCK_BYTES), model_clean_path(20, BLOCK_BYTES)},
                 .harq_limit_frames = 4,
                 .random = {1}}};
    ends.client = open_socket(&(int){0});
    ends.server = open_socket(&ends.server_port);
    start_end(&ends, 0, base);
    start_end(&ends, 1, station);
    tape.end = ends.link.ends[0];
    tape.count = 0;
    return ends;
}

static void close_link(keyed_link *ends)
{
    hl_traffic_destroy(ends->link.ends[0]);
    hl_traffic_destroy(ends->link.ends[1]);
    model_release(&ends->link);
    close(ends->client);
    close(ends->server);
}

static void send_phrase(keyed_link *ends, double wait_s)
{
    send_bytes(ends->client, ends->base_port, phrase, sizeof phrase);
    model_run_for(&ends->link, wait_s);
}

static void assert_phrase_crosses(keyed_link *ends)
{
    send_phrase(ends, 0.3);
    assert_receives(ends->server, phrase, sizeof phrase);
}

static void assert_hex(const uint8_t *bytes, size_t size, const char *expected)
{
    char text[2 * HL_KEY_BYTES + 1];
    assert_string_equal(sodium_bin2hex(text, sizeof text, bytes, size), expected);
}

/* The answers follow docs/security.md, through Python's BLAKE2b and OpenSSL's ChaCha20. */
static void messages_are_as_documented(void **state)
{
    (void)state;
    uint8_t key[HL_KEY_BYTES], entropy[HL_KEY_BYTES], payload[HL_MIN_KEYED_PAYLOAD_BYTES];
    assert_true(hl_read_key_file(keyed(HL_ROLE_BASE).key_path, key, &(bool){false}, NULL));
    assert_hex(key, sizeof key, "c5b33877c7aeebd33e0ae81fc14a8f41e596ad69e5ae666d9e4ce7c5b7d6933d");
    static hl_auth ends[2];
    for (int role = 0; role < 2; role++)
        hl_auth_init(&ends[role], key, memset(entropy, 1 + role, sizeof entropy), role, true);
    const hl_traffic_timers timers = {.repeat_s = 1};
    size_t size = sizeof payload;

    assert_true(hl_auth_next_handshake(&ends[0], &timers, payload, size));
    assert_hex(payload, size, "0711023f3720d4e7f18757db630187b26204a28d3274a9e56e5d");
    assert_null(hl_auth_take(&ends[1], &timers, payload, &size));
    assert_true(hl_auth_next_handshake(&ends[1], &timers, payload, size)); /* its own challenge */
    assert_true(hl_auth_next_handshake(&ends[1], &timers, payload, size));
    assert_hex(payload, size, "0811f6a12ca8ffc30a66ca14000000000000d0748f525f4dc6fb");
    assert_null(hl_auth_take(&ends[0], &timers, payload, &size));
    assert_true(ends[0].trusts_peer);
    memcpy(payload + HL_SEAL_HEADER_BYTES, "fifteen letters", size - HL_SEAL_BYTES); // NOLINT
    hl_seal(&ends[0].outgoing, 1, payload, size);
    assert_hex(payload, size, "400001aba7eb6a2a389a539a0591f49c8c1bfba0618f1ddc6bfa");
}

static hl_seal_verdict try_counter(hl_replay_window *window, uint64_t counter, int flipped_bit)
{
    static const hl_seal_keys keys = {{1}, {2}, true};
    uint8_t payload[30] = {0}, content[sizeof payload];
    hl_seal(&keys, counter, payload, sizeof payload);
    if (flipped_bit >= 0)
        payload[flipped_bit / 8] ^= (uint8_t)(1 << flipped_bit % 8);
    return hl_unseal(&keys, window, payload, sizeof payload, content);
}

static void the_window_admits_each_counter_once(void **state)
{
    (void)state;
    enum { SPAN = HL_REPLAY_WINDOW_BLOCKS, FIRST = (1 << 22) - 100, COUNT = 12 * SPAN };
    static bool seen[COUNT];
    hl_replay_window window;
    hl_replay_window_reset(&window, FIRST);
    assert_int_equal(try_counter(&window, FIRST - 1, -1), HL_SEAL_REPLAYED);
    for (int bit = 0; bit < 8 * 30; bit++)
        assert_int_equal(try_counter(&window, FIRST, bit), HL_SEAL_FORGED);

    hl_random random = {1};
    for (int highest = 0, step = 0; highest < COUNT - 2 * SPAN; step++) {
        int at = step % 9000 == 8999 ? highest + SPAN + 7
                 : step % 16 == 0    ? highest - SPAN + step / 16 % 2
                                     : highest + 200 - hl_random_below(&random, SPAN + 400);
        at = hl_max(at, 0);
        bool is_new = !seen[at] && at > highest - SPAN;
        assert_int_equal(try_counter(&window, FIRST + (uint64_t)at, -1),
                         is_new ? HL_SEAL_OPENED : HL_SEAL_REPLAYED);
        seen[at] = true;
        highest = hl_max(highest, at);
    }
}

static void a_file_crosses_a_rough_link_in_the_smallest_blocks(void **state)
{
    (void)state;
    hl_traffic_settings base = keyed(HL_ROLE_BASE), station = keyed(HL_ROLE_STATION);
    base.send_path = scratch_random_file("in", 300000);
    station.receive_path = scratch_path("out");
    base.encrypt = station.encrypt = true;
    keyed_link ends = open_link(base, station);
    for (int index = 0; index < 2; index++) {
        ends.link.paths[index] = model_rough_path(60, 0.3);
        ends.link.paths[index].min_bytes = hl_traffic_min_payload_bytes(ends.link.ends[index]);
        ends.link.paths[index].max_bytes = HL_MIN_KEYED_PAYLOAD_BYTES + 10;
    }
    model_run_to_end(&ends.link, 30);
    assert_same_file(base.send_path, station.receive_path);
    assert_true(status_of(ends.link.ends[1]).auth.replayed_blocks > 100); /* the model's copies */
    close_link(&ends);
}

static void set_loss(keyed_link *ends, double loss)
{
    ends->link.paths[0].loss = ends->link.paths[1].loss = loss;
}

static void a_proof_of_the_key_renews_the_wait_for_a_receiver(void **state)
{
    (void)state;
    hl_traffic_settings base = keyed(HL_ROLE_BASE), station = keyed(HL_ROLE_STATION);
    base.send_path = scratch_random_file("in", 1000);
    station.receive_path = scratch_path("after-outage");
    keyed_link ends = open_link(base, station);
    /* Each outage is shorter than the timeout of 5 s, and the two together are longer. */
    set_loss(&ends, 1);
    model_run_for(&ends.link, 3);
    set_loss(&ends, 0);
    while (status_of(ends.link.ends[0]).auth.sessions == 0 && model_time_s(&ends.link) < 5)
        model_run_for(&ends.link, model_frame_s);
    set_loss(&ends, 1);
    model_run_for(&ends.link, 3);
    assert_int_equal(status_of(ends.link.ends[0]).sending.state, HL_TRANSFER_WAITING);
    set_loss(&ends, 0);
    model_run_to_end(&ends.link, 30);
    assert_same_file(base.send_path, station.receive_path);
    close_link(&ends);
}

static void only_encryption_hides_the_data(void **state)
{
    (void)state;
    for (int encrypt = 0; encrypt < 2; encrypt++) {
        hl_traffic_settings base = keyed(HL_ROLE_BASE), station = keyed(HL_ROLE_STATION);
        base.encrypt = station.encrypt = encrypt;
        keyed_link ends = open_link(base, station);
        assert_false(hl_traffic_trusts_peer(ends.link.ends[0]));
        assert_phrase_crosses(&ends);
        assert_true(hl_traffic_trusts_peer(ends.link.ends[0]));
        assert_int_equal(!memmem(tape.blocks, (size_t)tape.count * BLOCK_BYTES, phrase, 12),
                         encrypt);
        /* Once both are sure, the handshake falls silent. */
        int count = tape.count;
        model_run_for(&ends.link, 3);
        assert_int_equal(tape.count, count);
        assert_false(hl_traffic_rejects_peer(ends.link.ends[0]));
        close_link(&ends);
    }
}

static void assert_disagreement(hl_traffic_settings station, const char *base_says,
                                const char *station_says)
{
    hl_traffic_settings base = keyed(HL_ROLE_BASE);
    base.receive_path = scratch_path("unwanted");
    station.send_path = scratch_random_file("in", 1000);
    keyed_link ends = open_link(station, base); /* so that the station has the datagram */
    send_phrase(&ends, 1.9);
    assert_false(hl_traffic_rejects_peer(ends.link.ends[1]));
    model_run_for(&ends.link, 3.5);
    assert_true(hl_traffic_rejects_peer(ends.link.ends[1]));
    hl_traffic_status status = status_of(ends.link.ends[1]);
    assert_int_equal(status.auth.state, HL_AUTH_REJECTED);
    assert_int_equal(status.packets.delivered + status.packets.undeliverable, 0);
    assert_int_equal(status.receiving.state, HL_TRANSFER_WAITING);
    assert_holds(status.notice, base_says);
    status = status_of(ends.link.ends[0]);
    assert_holds(status.notice, station_says);
    assert_holds(status.error.text, station_says);
    close_link(&ends);
}

static void ends_that_disagree_deliver_nothing_and_say_why(void **state)
{
    (void)state;
    hl_traffic_settings station = keyed(HL_ROLE_STATION);
    station.encrypt = true;
    assert_disagreement(station, "the other end encrypts", "this end encrypts");
    station.encrypt = false;
    station.key_path = write_key("other", "0123456789abcdeg");
    assert_disagreement(station, "another key", "another key");
    station.key_path = NULL;
    assert_disagreement(station, "has no key", "demands a key");
}

static void a_recording_neither_delivers_nor_disturbs(void **state)
{
    (void)state;
    keyed_link ends = open_link(keyed(HL_ROLE_BASE), keyed(HL_ROLE_STATION));
    assert_phrase_crosses(&ends);
    start_end(&ends, 0, keyed(HL_ROLE_BASE)); /* so that the tape holds two runs */
    tape.end = ends.link.ends[0];
    assert_phrase_crosses(&ends);
    tape.end = NULL;
    for (int round = 0; round < 100; round++) {
        send_phrase(&ends, model_frame_s);
        play_tape(ends.link.ends[1]);
        assert_true(hl_traffic_trusts_peer(ends.link.ends[1]));
    }
    model_run_for(&ends.link, 0.1);
    hl_traffic_status status = status_of(ends.link.ends[1]);
    assert_int_equal(status.packets.delivered, 102);
    assert_int_equal(status.auth.sessions, 2);
    assert_int_equal(status.auth.forged_blocks, 100);
    assert_int_equal(status.auth.replayed_blocks, 100);
    assert_int_equal(status_of(ends.link.ends[0]).packets.resent_blocks, 0);

    /* Now the base is gone. The same station meets the tape, and then a new run of the same seed.
     */
    hl_traffic_destroy(ends.link.ends[0]);
    ends.link.ends[0] = NULL;
    hl_traffic_peer_changed(ends.link.ends[1]);
    for (int run = 0; run < 2; run++) {
        for (int round = 0; round < 25; round++) {
            play_tape(ends.link.ends[1]);
            model_run_for(&ends.link, 0.1);
        }
        status = status_of(ends.link.ends[1]);
        assert_int_equal(status.auth.state, HL_AUTH_REJECTED);
        assert_int_equal(status.packets.delivered, run ? 0 : 102);
        assert_holds(status.notice, "recording");
        start_end(&ends, 1, keyed(HL_ROLE_STATION));
    }
    close_link(&ends);
}

static void either_end_may_restart(void **state)
{
    (void)state;
    keyed_link ends = open_link(keyed(HL_ROLE_BASE), keyed(HL_ROLE_STATION));
    for (int round = 0; round < 12; round++) {
        int index = round % 2;
        if (round < 8)
            start_end(&ends, index, keyed(index));
        if (round >= 4) /* before that, the other end's node does not notice */
            hl_traffic_peer_changed(ends.link.ends[1 - index]);
        ends.link.paths[0].loss = ends.link.paths[1].loss = 0.3;
        model_run_for(&ends.link, 1);
        ends.link.paths[0].loss = ends.link.paths[1].loss = 0;
        model_run_for(&ends.link, 0.3);
        assert_phrase_crosses(&ends);
    }
    close_link(&ends);
}

static void only_a_loopback_believes_itself(void **state)
{
    (void)state;
    for (hl_role role = HL_ROLE_BASE; role <= HL_ROLE_LOOPBACK; role++) {
        keyed_link ends = open_link(keyed(role), keyed(role));
        ends.link.loopback = true;
        send_phrase(&ends, 0.5);
        assert_int_equal(status_of(ends.link.ends[0]).packets.delivered, role == HL_ROLE_LOOPBACK);
        assert_int_equal(hl_traffic_trusts_peer(ends.link.ends[0]), role == HL_ROLE_LOOPBACK);
        close_link(&ends);
    }
}

static void bad_keys_and_small_blocks_are_named(void **state)
{
    (void)state;
    assert_refused((hl_traffic_settings){.encrypt = true}, "--key-file");
    assert_refused((hl_traffic_settings){.key_path = scratch_path("none")}, "No such file");
    assert_refused((hl_traffic_settings){.key_path = scratch_path(".")}, "Is a directory");
    assert_refused((hl_traffic_settings){.key_path = "/dev/zero"}, "over 1 MiB");
    assert_refused((hl_traffic_settings){.key_path = write_key("short", "0123456789abcde")},
                   "has 15 bytes");

    hl_traffic_settings settings = keyed(HL_ROLE_BASE);
    assert_int_equal(chmod(settings.key_path, 0640), 0);
    hl_traffic *traffic = create_traffic(settings);
    hl_traffic *sibling = create_traffic((hl_traffic_settings){.sibling = traffic});
    assert_holds(status_of(traffic).warning, "chmod 600");
    hl_traffic_destroy(traffic);
    uint8_t payload[HL_MIN_KEYED_PAYLOAD_BYTES - 1];
    assert_false(hl_traffic_next_payload(sibling, payload, sizeof payload, &(uint32_t){0}));
    assert_holds(status_of(sibling).notice, "--block-bits 240");
    hl_traffic_destroy(sibling);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_are_as_documented),
        cmocka_unit_test(the_window_admits_each_counter_once),
        cmocka_unit_test(a_file_crosses_a_rough_link_in_the_smallest_blocks),
        cmocka_unit_test(a_proof_of_the_key_renews_the_wait_for_a_receiver),
        cmocka_unit_test(only_encryption_hides_the_data),
        cmocka_unit_test(ends_that_disagree_deliver_nothing_and_say_why),
        cmocka_unit_test(a_recording_neither_delivers_nor_disturbs),
        cmocka_unit_test(either_end_may_restart),
        cmocka_unit_test(only_a_loopback_believes_itself),
        cmocka_unit_test(bad_keys_and_small_blocks_are_named),
    };
    return sodium_init() < 0 ? 1 : cmocka_run_group_tests(tests, NULL, NULL);
}
