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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phase_noise_leaves_its_leak_between_subcarriers),
        cmocka_unit_test(weak_pulses_add_their_mean_power),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
