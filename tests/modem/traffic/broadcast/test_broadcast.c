/* What is sent one way, from one traffic to another, with blocks lost, forged and replayed. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "modem/traffic/broadcast/piece.h"
#include "modem/traffic/traffic.h"
#include "phy/base/random.h"

enum { PAYLOAD_BYTES = 116, PIECE_BYTES = PAYLOAD_BYTES - HL_PIECE_HEADER_BYTES };
enum { MOST_BYTES = 200 * PIECE_BYTES, PATIENCE_BLOCKS = 5000 };

typedef struct {
    char directory[32];
    uint8_t sent[MOST_BYTES], payload[PAYLOAD_BYTES];
    size_t size;
    hl_random random;
    hl_traffic *base, *listener;
    const char *key_path;
    double now_s;
} rig;

static hl_traffic *create(const rig *r, hl_role role)
{
    hl_traffic *traffic =
        hl_traffic_create(&(hl_traffic_settings){.send_path = role == HL_ROLE_BASE ? "sent" : "",
                                                 .receive_path = role == HL_ROLE_BASE ? "" : "copy",
                                                 .key_path = r->key_path,
                                                 .timeout_s = 1,
                                                 .one_way = true,
                                                 .role = role},
                          NULL);
    assert_non_null(traffic);
    return traffic;
}

static void write_random(rig *r, const char *path, size_t size)
{
    r->size = size;
    for (size_t i = 0; i < size; i++)
        r->sent[i] = (uint8_t)hl_random_bits(&r->random);
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(r->sent, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

static void start_base(rig *r, size_t size)
{
    hl_traffic_destroy(r->base);
    write_random(r, "sent", size);
    r->base = create(r, HL_ROLE_BASE);
}

static void start(rig *r, size_t size)
{
    start_base(r, size);
    hl_traffic_destroy(r->listener);
    r->listener = create(r, HL_ROLE_STATION);
}

static hl_traffic_status tick(const rig *r, hl_traffic *traffic)
{
    hl_traffic_status status;
    hl_traffic_advance(traffic, r->now_s, 0.02);
    hl_traffic_wait_for_io(traffic);
    hl_traffic_get_status(traffic, &status);
    return status;
}

static bool next_block(rig *r)
{
    uint32_t ticket = 0;
    r->now_s += 0.005;
    tick(r, r->base);
    return hl_traffic_next_payload(r->base, r->payload, PAYLOAD_BYTES, &ticket);
}

static hl_traffic_status hear(rig *r)
{
    hl_traffic_deliver(r->listener, r->payload, PAYLOAD_BYTES);
    return tick(r, r->listener);
}

/* Returns the blocks that it took. */
static int run_until_whole(rig *r, int lost_percent)
{
    int blocks = 0;
    hl_traffic_status status = {0};
    for (; !status.finished && blocks < PATIENCE_BLOCKS; blocks++)
        if (next_block(r) && hl_random_below(&r->random, 100) >= lost_percent)
            status = hear(r);
    assert_int_equal(status.receiving.state, HL_TRANSFER_DONE);
    static uint8_t copy[MOST_BYTES + 1];
    FILE *file = fopen("copy", "rb");
    assert_non_null(file);
    assert_int_equal(fread(copy, 1, sizeof copy, file), r->size);
    assert_int_equal(fclose(file), 0);
    assert_memory_equal(copy, r->sent, r->size);
    return blocks;
}

static void a_late_listener_needs_one_pass(void **state)
{
    const int sizes[] = {0, 1, PIECE_BYTES - HL_DIGEST_BYTES, PIECE_BYTES - 1, MOST_BYTES};
    for (int i = 0; i < HL_COUNT(sizes); i++) {
        start(*state, (size_t)sizes[i]);
        for (int missed = 0; missed < 77; missed++)
            assert_true(next_block(*state));
        assert_int_equal(run_until_whole(*state, 0),
                         hl_divide_up(sizes[i] + HL_DIGEST_BYTES, PIECE_BYTES));
    }
}

static void later_passes_fill_the_holes(void **state)
{
    start(*state, MOST_BYTES);
    /* 201 pieces, of which 30% are lost each time, take about ln 201 / ln (1 / 0.3) passes. */
    assert_in_range(run_until_whole(*state, 30), 3 * 201, 9 * 201);
}

static void a_false_piece_costs_a_pass(void **state)
{
    rig *r = *state;
    start(r, MOST_BYTES);
    assert_true(next_block(r));
    r->payload[HL_PIECE_HEADER_BYTES] ^= 1;
    hear(r);
    assert_int_equal(run_until_whole(r, 0), 200 + 201);
}

static void noise_and_other_files_do_not_stop_it(void **state)
{
    rig *r = *state;
    start(r, MOST_BYTES);
    for (int block = 0; block < 500; block++) {
        for (int i = 0; i < PAYLOAD_BYTES; i++)
            r->payload[i] = (uint8_t)hl_random_bits(&r->random);
        r->payload[0] = HL_MESSAGE_PIECE;
        assert_false(hear(r).finished);
    }
    for (int block = 0; block < 100; block++) {
        assert_true(next_block(r));
        hear(r);
    }
    start_base(r, MOST_BYTES / 2);
    run_until_whole(r, 0);
}

static void a_changed_file_and_a_silent_base_fail(void **state)
{
    rig *r = *state;
    start(r, 200);
    assert_true(next_block(r));
    hear(r);
    write_random(r, "sent", 200);
    for (int block = 0; block < PATIENCE_BLOCKS && next_block(r); block++)
        continue;
    assert_non_null(strstr(tick(r, r->base).error.text, "changed"));
    r->now_s += 1;
    assert_non_null(strstr(tick(r, r->listener).error.text, "no longer heard"));
    assert_int_not_equal(access("copy", F_OK), 0);
}

static void a_key_shuts_out_forged_and_repeated_blocks(void **state)
{
    rig *r = *state;
    write_random(r, r->key_path = "key", 32);
    start(r, MOST_BYTES / 2);
    for (int block = 0; block < 10; block++) {
        assert_true(next_block(r));
        hear(r);
    }
    assert_int_equal(hear(r).auth.replayed_blocks, 1);
    assert_true(next_block(r));
    r->payload[PAYLOAD_BYTES / 2] ^= 1;
    assert_int_equal(hear(r).auth.forged_blocks, 1);
    /* The one block that was spoilt comes again in the second pass. */
    assert_in_range(run_until_whole(r, 0), 112, 118);
}

static int set_up(void **state)
{
    static rig r;
    r = (rig){.directory = "/tmp/broadcast-XXXXXX", .random = {1}};
    *state = &r;
    return mkdtemp(r.directory) ? chdir(r.directory) : -1;
}

static int tear_down(void **state)
{
    rig *r = *state;
    hl_traffic_destroy(r->base);
    hl_traffic_destroy(r->listener);
    unlink("sent");
    unlink("copy");
    unlink("key");
    return rmdir(r->directory); /* which fails if a temporary file is left */
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_late_listener_needs_one_pass),
        TEST(later_passes_fill_the_holes),
        TEST(a_false_piece_costs_a_pass),
        TEST(noise_and_other_files_do_not_stop_it),
        TEST(a_changed_file_and_a_silent_base_fail),
        TEST(a_key_shuts_out_forged_and_repeated_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
