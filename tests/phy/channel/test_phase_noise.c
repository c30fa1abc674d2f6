/* Wiener phase noise against its definition, and against the leak that theory gives OFDM. */
#include "phy/channel/phase_noise.h"
#include "tests/support/check.h"

enum { TRIALS = 4000 };

static void the_variance_grows_with_time_at_every_scale(void **state)
{
    (void)state;
    hl_phase_noise noise;
    hl_phase_noise_init(&noise, 3, 10, 5.6e6, hl_isa_best());
    for (uint64_t lag = 1; lag < 10000000; lag *= 7) {
        double sum = 0;
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
            double from_turns = hl_phase_noise_at(&noise, trial * lag).turns;
            sum += pow(hl_phase_noise_at(&noise, (trial + 1) * lag).turns - from_turns, 2);
        }
        double lag_s = (double)lag * noise.step_samples / 5.6e6;
        assert_near(HL_TWO_PI * HL_TWO_PI * sum / TRIALS / (HL_TWO_PI * 10 * lag_s), 1, 0.08);
    }
}

/* With its common phase known, a symbol of length T leaks pi * linewidth * T / 3. */
static void a_symbol_leaks_what_theory_says_at_every_rate(void **state)
{
    (void)state;
    for (int size = 128; size <= 2048; size *= 4) {
        double rate_hz = size * 10937.5, leak = 0;
        hl_phase_noise noise;
        hl_planes symbol;
        hl_phase_noise_init(&noise, 5, 10, rate_hz, hl_isa_best());
        assert_true(hl_planes_allocate(&symbol, 1, size));
        for (int trial = 0; trial < TRIALS; trial++) {
            double complex mean = 0;
            hl_planes_clear(&symbol, size);
            for (int at = 0; at < size; at++)
                symbol.re[0][at] = 1;
            hl_phase_noise_apply(&noise, (uint64_t)trial * (uint64_t)size, &symbol, size);
            for (int at = 0; at < size; at++)
                mean += hl_complex(symbol.re[0][at], symbol.im[0][at]) / size;
            for (int at = 0; at < size; at++)
                leak += hl_power_of(hl_complex(symbol.re[0][at], symbol.im[0][at]) - mean) / size;
        }
        hl_planes_free(&symbol);
        assert_near(hl_power_to_db(leak / TRIALS), hl_power_to_db(HL_TWO_PI * 10 / 10937.5 / 6),
                    0.8);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_variance_grows_with_time_at_every_scale),
        cmocka_unit_test(a_symbol_leaks_what_theory_says_at_every_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
