/* What the benchmark does and counts, on little input. No test here depends on its speed. */
#include "modem/lab/bench/bench.h"
#include "modem/lab/bench/trial.h"
#include "tests/support/check.h"

#include <string.h>

typedef struct {
    int count;
    hl_bench_result results[32];
} collection;

static void collect(void *context, const hl_bench_result *result)
{
    collection *all = context;
    assert_in_range(all->count, 0, HL_COUNT(all->results) - 1);
    all->results[all->count++] = *result;
}

static bool run(const char *only, collection *all, hl_error *error)
{
    *all = (collection){0};
    return hl_bench_run(&(hl_bench_settings){hl_isa_best(), 1, only, 0.03}, collect, all, error);
}

static void every_result_is_measured(void **state)
{
    (void)state;
    collection all;
    hl_error error = {0};
    assert_true(run("", &all, &error));
    assert_null(hl_bench_name(all.count));
    for (int index = 0; index < all.count; index++) {
        const hl_bench_result *result = &all.results[index];
        assert_string_equal(result->name, hl_bench_name(index));
        assert_between(result->mbps, 1e-3, 1e6);
        assert_int_equal(isnan(result->realtime_factor) != 0,
                         strstr(result->name, "turbo") || strstr(result->name, "liquid"));
        if (!isnan(result->least_peer_ratio))
            assert_near(result->peer_ratio, result->mbps / all.results[2].mbps, 1e-9);
    }
}

static void results_are_chosen_by_name_or_pattern(void **state)
{
    (void)state;
    collection all;
    hl_error error = {0};
    assert_true(run("rx-10mhz-1x1-16qam-1/2, turbo-9*", &all, &error));
    assert_int_equal(all.count, 2);
    assert_string_equal(all.results[0].name, "turbo-960-4it");
    assert_between(all.results[1].peer_ratio, 1e-3, 1e3);

    assert_false(run("turbo-*,rx", &all, &error));
    assert_int_equal(all.count, 0);
    assert_true(error.bad_usage);
    assert_non_null(strstr(error.text, "'rx'"));
}

static void a_chain_is_full_and_finds_the_snr_for_a_tenth_to_fail(void **state)
{
    (void)state;
    hl_trial_input input = {60, 14.5, 960, 5, 2, "16qam-1/2", hl_isa_best(), 3};
    hl_trial trial = {0};
    assert_true(hl_trial_chain(&input, &trial, NULL));
    assert_between(trial.snr_db, 13, 14.3);
    assert_between(trial.first_failure_share, 0.04, 0.15);
    assert_near(trial.air_s, 60 * 0.005, 1e-9);
    /* 42 symbols of 384 data subcarriers carry 4 bits each, before control, CRCs and repeats. */
    assert_between(trial.delivered_bits / (60 * 42 * 384 * 4), 0.75, 0.95);
}

static void wrong_data_fails_a_trial(void **state)
{
    (void)state;
    hl_trial_input input = {.count = 8, .snr_db = -3, .block_bits = 960, .isa = hl_isa_best()};
    hl_error error = {0};
    assert_false(hl_trial_turbo(&input, &(hl_trial){0}, &error));
    assert_non_null(strstr(error.text, "8 of 8"));
    assert_false(hl_trial_liquid(&input, &(hl_trial){0}, &error));
    assert_non_null(strstr(error.text, "0 of 8"));
}

static void a_target_is_judged_by_the_ratio_alone(void **state)
{
    (void)state;
    hl_bench_result result = {.mbps = 1, .peer_ratio = 8, .least_peer_ratio = NAN};
    assert_true(hl_bench_meets_target(&result));
    result.least_peer_ratio = 7;
    assert_true(hl_bench_meets_target(&result));
    result = (hl_bench_result){.mbps = 1000, .peer_ratio = 6, .least_peer_ratio = 7};
    assert_false(hl_bench_meets_target(&result));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_result_is_measured),
        cmocka_unit_test(results_are_chosen_by_name_or_pattern),
        cmocka_unit_test(a_chain_is_full_and_finds_the_snr_for_a_tenth_to_fail),
        cmocka_unit_test(wrong_data_fails_a_trial),
        cmocka_unit_test(a_target_is_judged_by_the_ratio_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
