/* A sweep's phase noise and pulses against closed forms. */
#include "tests/modem/lab/sweep/quick_sweep.h"

#define KNOWN "--csi ideal --max-tx 1 --blocks 300 "

/* With its common phase known, a symbol of length T leaks pi * linewidth * T / 3. */
static void phase_noise_leaves_its_leak_between_subcarriers(void **state)
{
    (void)state;
    double leak = HL_TWO_PI * 10 / HL_SUBCARRIER_SPACING_HZ / 6;
    assert_near(sinr_db(sweep(KNOWN "--profile 5 --snr 35 --linewidth 10"), 0, 1),
                -hl_power_to_db(leak + hl_db_to_power(-35)), 0.7);
}

/* They are white, so only the occupied share of their power falls on subcarriers. */
static void weak_pulses_add_their_mean_power(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep(KNOWN "--profile 1.25 --snr 15 --pulse-duty 0.25 --pulse-length 5 --pulse-level -6 "
                    "--vary pulse-timing=periodic,random");
    double noise = hl_db_to_power(-15) + 0.25 * hl_db_to_power(-6) * HL_OCCUPIED_SHARE;
    for (int point = 0; point < 2; point++)
        assert_near(sinr_db(results, point, 1), -hl_power_to_db(noise), 0.15);
}

static void the_receiver_follows_the_phase_nearly_as_well_as_if_it_knew_it(void **state)
{
    (void)state;
    const hl_sweep_results *results = sweep("--max-tx 1 --blocks 100 --profile 5 --snr 40 "
                                            "--linewidth 10 --vary csi=ideal,estimated");
    assert_near(sinr_db(results, 1, 1), sinr_db(results, 0, 1), 1);
}

/* Blanking a share b of a symbol leaves it an SINR of (1 - b) / b: 6 dB for a fifth. */
static void strong_pulses_cost_only_the_samples_that_they_cover(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep("--max-tx 1 --blocks 100 --profile 5 --snr 40 --pulse-duty 0.2 --pulse-length 10 "
              "--vary csi=ideal,estimated");
    for (int point = 0; point < 2; point++)
        assert_near(sinr_db(results, point, 1), hl_power_to_db(0.8 / 0.2), 1.2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phase_noise_leaves_its_leak_between_subcarriers),
        cmocka_unit_test(weak_pulses_add_their_mean_power),
        cmocka_unit_test(the_receiver_follows_the_phase_nearly_as_well_as_if_it_knew_it),
        cmocka_unit_test(strong_pulses_cost_only_the_samples_that_they_cover),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
