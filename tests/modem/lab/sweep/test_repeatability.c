/* A seed gives the same counts however the work is cut up. */
#include "modem/lab/sweep/curves.h"
#include "tests/modem/lab/sweep/quick_sweep.h"

#define LINK                                                                                       \
    "--profile 1.25 --antennas 2x2 --channel ped-b --speed 120 --block-bits 192 --max-tx 2 "
/* Closed loops, feedback errors and both domains: all that could leave state behind. */
#define BUSY                                                                                       \
    LINK "--scheme stc,precode-progressive,ici-auto --receiver mmse,llr --feedback-error 0.2 "     \
         "--feedback-loss 0.2 --snr 2:22:20 --blocks 50 --vary csi=estimated,ideal "
#define FOCUSED LINK "--csi ideal --scheme chase,stc --snr -8:10:2 --blocks 400 "

static void run(const char *options, hl_sweep_results *results)
{
    hl_config config = config_of(options);
    assert_true(hl_sweep_prepare(&config, results, NULL));
    assert_true(hl_sweep_run(&config, results, never_stop, NULL, NULL));
}

static void assert_same_counts(const hl_sweep_results *a, const hl_sweep_results *b)
{
    assert_int_equal(a->point_count, b->point_count);
    for (int point = 0; point < a->point_count; point++)
        assert_memory_equal(&a->points[point].counts, &b->points[point].counts, sizeof(hl_counts));
}

static void threads_change_nothing_and_the_seed_does(void **state)
{
    (void)state;
    hl_sweep_results alone;
    run(BUSY, &alone);
    assert_same_counts(&alone, sweep(BUSY "--workers 3"));
    assert_true(sinr_db(&alone, 0, 1) != sinr_db(sweep(BUSY "--seed 2"), 0, 1));
    hl_results_release(&alone);
}

static void a_curve_does_not_depend_on_its_neighbours(void **state)
{
    (void)state;
    hl_sweep_results alone;
    run(LINK "--snr 2 --blocks 50 --scheme stc --receiver zf", &alone);
    const hl_sweep_results *amid =
        sweep(LINK "--snr 2 --blocks 50 --scheme hop,stc --receiver ml,zf");
    assert_memory_equal(&alone.points[0].counts, &amid->points[3].counts, sizeof(hl_counts));
    /* The same first transmission meets the same channel and noise. */
    assert_memory_equal(&amid->points[1].counts.transmissions[0],
                        &amid->points[3].counts.transmissions[0], sizeof(hl_transmission_counts));
    hl_results_release(&alone);
}

static void shards_add_up_to_the_whole(void **state)
{
    (void)state;
    hl_sweep_results total;
    run(FOCUSED "--focus --shard 1/3", &total);
    assert_true(hl_results_add(&total, sweep(FOCUSED "--focus --shard 3/3"), "third", NULL));
    assert_true(hl_results_add(&total, sweep(FOCUSED "--focus --shard 2/3"), "second", NULL));
    assert_same_counts(&total, sweep(FOCUSED "--focus"));
    hl_results_release(&total);
}

static bool stop_after_some_calls(void *context, const hl_sweep_results *results, double step_share)
{
    (void)results;
    (void)step_share;
    return --*(int *)context > 0;
}

static void stopping_and_going_on_changes_nothing(void **state)
{
    (void)state;
    hl_config config = config_of(FOCUSED "--focus");
    hl_sweep_results results;
    int runs = 0;
    assert_true(hl_sweep_prepare(&config, &results, NULL));
    for (; !hl_results_complete(&results); runs++) {
        int calls = 40;
        assert_true(hl_sweep_run(&config, &results, stop_after_some_calls, &calls, NULL));
    }
    assert_between(runs, 3, 10);
    assert_same_counts(&results, sweep_config(&config));
    hl_results_release(&results);
}

static int64_t crossing_and_cost(const char *options, double *gain_db)
{
    const hl_sweep_results *results = sweep("%s", options);
    hl_curves curves;
    assert_true(hl_curves_init(&curves, results, NULL));
    *gain_db = hl_curve_crossing(&curves.curves[1], 1, HL_METRIC_BLER, 0.1).gain_db.value;
    hl_curves_release(&curves);
    int64_t blocks = 0;
    for (int point = 0; point < results->point_count; point++)
        blocks += results->points[point].counts.blocks;
    return blocks;
}

static void focus_finds_the_same_gain_with_fewer_blocks(void **state)
{
    (void)state;
    double full_db = 0;
    double focused_db = 0;
    int64_t full = crossing_and_cost(FOCUSED "--blocks 1000 --gap-ms 0", &full_db);
    int64_t focused = crossing_and_cost(FOCUSED "--blocks 1000 --gap-ms 0 --focus", &focused_db);
    assert_near(focused_db, full_db, 0.1);
    assert_true(2 * focused < full);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_change_nothing_and_the_seed_does),
        cmocka_unit_test(a_curve_does_not_depend_on_its_neighbours),
        cmocka_unit_test(shards_add_up_to_the_whole),
        cmocka_unit_test(stopping_and_going_on_changes_nothing),
        cmocka_unit_test(focus_finds_the_same_gain_with_fewer_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
