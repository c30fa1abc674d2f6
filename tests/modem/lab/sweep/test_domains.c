/* The channel applied to each subcarrier, against the same through OFDM and samples. */
#include "tests/modem/lab/sweep/quick_sweep.h"

static void compare_domains(const char *link, double tolerance_db)
{
    const hl_sweep_results *results =
        sweep("--profile 5 --max-tx 2 --always-retransmit --vary domain=frequency,time %s", link);
    int curves = results->point_count / 2;
    for (int curve = 0; curve < curves; curve++) {
        assert_false(results->points[curve].by_samples);
        assert_true(results->points[curves + curve].by_samples);
        for (int n = 1; n <= 2; n++) {
            assert_near(sinr_db(results, curve, n), sinr_db(results, curves + curve, n),
                        tolerance_db);
            assert_near(bler(results, curve, n), bler(results, curves + curve, n), 0.06);
        }
    }
}

static void they_agree_on_a_slow_channel(void **state)
{
    (void)state;
    compare_domains("--csi ideal --antennas 3x2 --channel ped-b --speed 3 --snr 3 --blocks 60 "
                    "--scheme stc,sttd,precode-progressive,freq-hop,ici",
                    0.03);
    compare_domains("--csi ideal --antennas 4x4 --channel veh-a --snr 20 --mcs 64qam-1/2 "
                    "--scheme sicc --blocks 60",
                    0.05);
}

static void they_agree_with_estimated_channels(void **state)
{
    (void)state;
    compare_domains("--channel veh-a --speed 30 --snr 4 --blocks 100", 0.08);
    compare_domains("--antennas 3x3 --channel veh-a --speed 30 --snr 3 --scheme stc --blocks 60",
                    0.08);
}

/* At 120 km/h the leak is a tenth of the noise at 19.7 dB. */
static void they_agree_where_one_hands_over_to_the_other(void **state)
{
    (void)state;
    compare_domains("--csi ideal --antennas 2x2 --channel veh-a --speed 120 --snr 19.7 "
                    "--mcs 64qam-1/2 --scheme chase,ici --blocks 100",
                    0.1);
    const hl_sweep_results *results = sweep("--channel veh-a --speed 120 --snr 19:20:1 --blocks 1");
    assert_false(results->points[0].by_samples);
    assert_true(results->points[1].by_samples);
}

static void echoes_beyond_the_prefix_take_samples_and_set_a_ceiling(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep("--csi ideal --channel veh-b --snr 50 --max-tx 1 --blocks 40 --vary prefix=1/8,1/4");
    assert_true(results->points[0].by_samples);
    assert_between(sinr_db(results, 0, 1), 14, 26);
    assert_between(sinr_db(results, 1, 1), 38, 50);
}

static void veh_b_is_estimated_nearly_as_well_as_it_is_known(void **state)
{
    (void)state;
    const hl_sweep_results *results = sweep(
        "--channel veh-b --prefix 1/4 --snr 35 --max-tx 1 --blocks 40 --vary csi=ideal,estimated");
    assert_between(sinr_db(results, 0, 1) - sinr_db(results, 1, 1), 0, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(they_agree_on_a_slow_channel),
        cmocka_unit_test(veh_b_is_estimated_nearly_as_well_as_it_is_known),
        cmocka_unit_test(they_agree_with_estimated_channels),
        cmocka_unit_test(they_agree_where_one_hands_over_to_the_other),
        cmocka_unit_test(echoes_beyond_the_prefix_take_samples_and_set_a_ceiling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
