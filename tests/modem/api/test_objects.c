/* The objects beside hl_link. tests/python/ goes further, but cannot run under the sanitizers. */
#include "include/harqlink.h"

#include <stdlib.h>
#include <string.h>

#include "phy/base/random.h"
#include "tests/support/check.h"

#define OPTIONS(...) ((const char *[]){__VA_ARGS__, NULL})

static char error[512];

/* Over the identity with no noise, though the receiver assumes some. */
static void pass_every_transmission(const char *const *options)
{
    static const float complex identity[4][4] = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}};
    uint8_t payload[600];
    hl_random_fill(&(hl_random){1}, payload, sizeof payload);
    hl_harq *harq = hl_harq_open(options, error, sizeof error);
    assert_non_null(harq);
    const hl_harq_shape *shape = hl_harq_get_shape(harq);
    hl_harq_buffer *buffer = hl_harq_buffer_open(harq);
    hl_harq_result result = {.next_choice = shape->choices - 1};
    for (int n = 1; n <= shape->max_transmissions; n++) {
        int choice = result.next_choice;
        int count = hl_harq_count(harq, n, choice, NULL, 0);
        float *x = hl_allocate((size_t)count * (size_t)shape->tx_antennas, sizeof(float complex));
        assert_true(hl_harq_transmit(harq, payload, n, choice, x, NULL, 0));
        hl_harq_reception heard = {n, choice, x, (const float *)identity, .noise_power = 0.01};
        assert_true(hl_harq_combine(harq, buffer, &heard, &result, NULL, 0));
        assert_memory_equal(result.payload, payload, (size_t)shape->payload_bytes);
        free(x);
    }
    assert_int_equal(hl_harq_count(harq, 9, 0, error, sizeof error), 0);
    assert_contains(error, "--max-tx");
    hl_harq_buffer_close(buffer);
    hl_harq_close(harq);
}

static void blocks_of_the_extreme_formats_pass(void **state)
{
    (void)state;
    pass_every_transmission(NULL);
    pass_every_transmission(OPTIONS("--block-bits=48", "--mcs=256qam-9/10", "--receiver=llr"));
    pass_every_transmission(OPTIONS("--block-bits=4800", "--mcs=qpsk-1/4", "--scheme=ici-auto"));
    pass_every_transmission(OPTIONS("--antennas=4x4", "--scheme=stc-adaptive", "--max-tx=8"));
    pass_every_transmission(OPTIONS("--antennas=4x4", "--scheme=sttd", "--receiver=ml"));
    pass_every_transmission(OPTIONS("--antennas=4x4", "--streams=1", "--block-bits=4800",
                                    "--mcs=qpsk-1/4", "--scheme=precode-progressive"));
}

static void a_soft_buffer_serves_only_its_own_format(void **state)
{
    (void)state;
    hl_harq *one = hl_harq_open(NULL, NULL, 0), *other = hl_harq_open(NULL, NULL, 0);
    hl_harq_buffer *buffer = hl_harq_buffer_open(one);
    hl_harq_result result;
    assert_false(
        hl_harq_combine(other, buffer, &(hl_harq_reception){.n = 1}, &result, error, sizeof error));
    assert_contains(error, "another");
    hl_harq_buffer_close(buffer);
    hl_harq_close(one);
    hl_harq_close(other);
}

static void carry_text(const char *duplexing)
{
    enum { COUNT = 1001 };
    hl_sample_node *base = hl_sample_node_open(
        OPTIONS("--role=base", "--profile=1.25", "--seed=1", duplexing), HL_LINK_WRITE, NULL, 0);
    hl_sample_node *station = hl_sample_node_open(
        OPTIONS("--role=station", "--profile=1.25", "--seed=1", duplexing), HL_LINK_READ, NULL, 0);
    assert_true(base && station);
    assert_int_equal(hl_sample_node_write(base, "text", 4), 4);
    hl_sample_node_end_writing(base);
    assert_int_equal(hl_sample_node_write(base, "more", 4), HL_STREAM_ENDED);
    for (int step = 0; step < 1000 && !hl_sample_node_has_ended(base); step++) {
        float down[2 * COUNT], up[2 * COUNT];
        hl_sample_node_transmit(base, down, COUNT);
        hl_sample_node_transmit(station, up, COUNT);
        assert_true(hl_sample_node_receive(station, down, COUNT, NULL, 0));
        assert_true(hl_sample_node_receive(base, up, COUNT, NULL, 0));
    }
    char heard[8] = "";
    assert_int_equal(hl_sample_node_read(station, heard, sizeof heard), 4);
    assert_string_equal(heard, "text");
    assert_int_equal(hl_sample_node_read(station, heard, sizeof heard), HL_STREAM_ENDED);
    char *summary = hl_sample_node_summary(base);
    assert_contains(summary, "\"sending\": {\"state\": \"done\", \"done_bytes\": 4,");
    hl_summary_free(summary);
    hl_sample_node_close(base);
    hl_sample_node_close(station);
}

static void nodes_carry_a_stream_on_one_carrier_or_two(void **state)
{
    (void)state;
    carry_text("--frequency=2.4G");
    carry_text("--uplink-frequency=2.4G");
}

static void a_sweep_gives_the_points_that_it_finished(void **state)
{
    (void)state;
    for (int stopped = 0; stopped <= 1; stopped++) {
        hl_sweep *sweep =
            hl_sweep_open(OPTIONS("--profile=1.25", "--snr=5", "--blocks=4"), NULL, 0);
        assert_non_null(sweep);
        if (stopped)
            hl_sweep_stop(sweep);
        assert_true(hl_sweep_measure(sweep, NULL, 0));
        char *summary = hl_sweep_summary(sweep);
        assert_contains(summary, stopped ? "\"finished_steps\": 0" : "\"finished_steps\": 1");
        hl_summary_free(summary);
        hl_sweep_close(sweep);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_of_the_extreme_formats_pass),
        cmocka_unit_test(a_soft_buffer_serves_only_its_own_format),
        cmocka_unit_test(nodes_carry_a_stream_on_one_carrier_or_two),
        cmocka_unit_test(a_sweep_gives_the_points_that_it_finished),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
