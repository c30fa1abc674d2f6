/* The samples of a whole transfer, played to a new run with the same seed and session. */
#include "tests/modem/traffic/traffic_end.h"
#include "tests/support/cell.h"
#include "tests/support/scratch.h"

enum { FRAME_SAMPLES = 14000, STEP_SAMPLES = FRAME_SAMPLES / 4, FRAMES = 70 };

/* All that each role has sent, at its time. */
static float complex tapes[2][(FRAMES + 4) * FRAME_SAMPLES];

typedef struct {
    hl_role role;
    hl_traffic *traffic;
    hl_node *node;
} node_end;

static node_end start_end(hl_role role, hl_traffic_settings settings)
{
    hl_config config = test_config(1.25, 1, "chase", "16qam-1/2");
    settings.role = role;
    settings.seed = 1 + role;
    node_end end = {role, create_traffic(settings), NULL};
    end.node =
        hl_node_create(&(hl_node_setup){&config, role, 1e9, 1 + role, &end.traffic, NULL}, NULL);
    assert_non_null(end.node);
    assert_int_equal(hl_node_frame_samples(end.node), FRAME_SAMPLES);
    return end;
}

static void step(const node_end *end, int64_t now)
{
    int64_t start = 0;
    hl_traffic_wait_for_io(end->traffic);
    if (hl_node_next_burst(end->node, now + STEP_SAMPLES, &start) && start < now + 2 * STEP_SAMPLES)
        (void)hl_node_build_burst(end->node, start, (float complex *[]){tapes[end->role] + start});
    hl_node_receive(end->node, (const float complex *[]){tapes[1 - end->role] + now}, STEP_SAMPLES,
                    now, HL_EFFORT_FULL);
}

/* Returns the station's status. It is the last of the ends. */
static hl_traffic_status run_ends(const node_end *ends, int count)
{
    for (int64_t now = 0; now < FRAMES * FRAME_SAMPLES; now += STEP_SAMPLES)
        for (int index = 0; index < count; index++)
            step(&ends[index], now);
    hl_traffic_status status = status_of(ends[count - 1].traffic);
    for (int index = 0; index < count; index++) {
        hl_node_destroy(ends[index].node);
        hl_traffic_destroy(ends[index].traffic);
    }
    return status;
}

static hl_traffic_status record_and_replay(const char *key_path)
{
    hl_traffic_settings base = {.send_path = scratch_random_file("in", 2000), .key_path = key_path};
    hl_traffic_settings station = {.discard_received = true, .key_path = key_path};
    memset(tapes, 0, sizeof tapes);
    node_end ends[] = {start_end(HL_ROLE_BASE, base), start_end(HL_ROLE_STATION, station)};
    assert_int_equal(run_ends(ends, 2).receiving.state, HL_TRANSFER_DONE);
    ends[0] = start_end(HL_ROLE_STATION, station);
    return run_ends(ends, 1);
}

static void without_a_key_a_recording_is_believed(void **state)
{
    (void)state;
    assert_int_equal(record_and_replay(NULL).receiving.state, HL_TRANSFER_DONE);
}

static void with_a_key_it_delivers_nothing(void **state)
{
    (void)state;
    hl_traffic_status status = record_and_replay(scratch_random_file("key", 32));
    assert_int_equal(status.receiving.state, HL_TRANSFER_WAITING);
    assert_int_equal(status.receiving.done_bytes, 0);
    assert_int_equal(status.auth.sessions, 0);
    assert_true(status.auth.forged_blocks > 2000 / 116); /* it did hear them */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_a_key_a_recording_is_believed),
        cmocka_unit_test(with_a_key_it_delivers_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
