#include <string.h>

#include "phy/channel/noise.h"
#include "tests/support/check.h"

enum { SAMPLES = 1 << 18 };

static float complex samples[SAMPLES], others[SAMPLES];

static void draw(hl_noise noise, uint64_t first, float complex *to)
{
    memset(to, 0, sizeof samples);
    hl_noise_add(&noise, first, to, SAMPLES);
}

static void tails_are_gaussian(void **state)
{
    (void)state;
    enum { ROUNDS = 32, DEVIATIONS = 5 };
    double beyond[DEVIATIONS + 1] = {0};
    double power = 0;
    for (uint64_t round = 0; round < ROUNDS; round++) {
        draw((hl_noise){1, 2, hl_isa_best()}, round * SAMPLES, samples);
        for (int at = 0; at < SAMPLES; at++) {
            power += hl_power_of(samples[at]);
            beyond[hl_min((int)fabsf(crealf(samples[at])), DEVIATIONS)]++;
            beyond[hl_min((int)fabsf(cimagf(samples[at])), DEVIATIONS)]++;
        }
    }
    assert_near(power / (ROUNDS * SAMPLES), 2, 0.003);
    double count = 0;
    for (int deviations = DEVIATIONS; deviations > 0; deviations--) {
        double expected = 2.0 * ROUNDS * SAMPLES * erfc(deviations / sqrt(2));
        count += beyond[deviations];
        assert_near(count, expected, 3 * sqrt(expected));
    }
}

static void assert_uncorrelated(const float complex *a, const float complex *b, int count)
{
    double complex plain = 0;
    double complex conjugate = 0;
    double powers = 0;
    for (int at = 0; at < count; at++) {
        plain += a[at] * b[at];
        conjugate += a[at] * conjf(b[at]);
        powers += (hl_power_of(a[at]) - 1) * (hl_power_of(b[at]) - 1);
    }
    assert_between(fmax(fmax(cabs(plain), cabs(conjugate)), fabs(powers)), 0, 4 * sqrt(count));
}

static void is_white_and_differs_between_seeds(void **state)
{
    (void)state;
    const int lags[] = {1, 2, 3, 4, 8, 16, 17, 256, 512, 1024, 65536};
    draw((hl_noise){1, 1, hl_isa_best()}, 0, samples);
    draw((hl_noise){2, 1, hl_isa_best()}, 0, others);
    assert_uncorrelated(samples, others, SAMPLES);
    for (int at = 0; at < HL_COUNT(lags); at++)
        assert_uncorrelated(samples, samples + lags[at], SAMPLES - lags[at]);
}

static void every_isa_adds_the_same_stream_however_it_is_cut(void **state)
{
    (void)state;
    const uint64_t first = 0xFFFFFF00U;
    draw((hl_noise){7, 1, HL_ISA_C}, first, samples);
    for (hl_isa isa = 0; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        for (int at = 0; at < SAMPLES; at++)
            others[at] = 3;
        for (int at = 0, run = 1; at < SAMPLES; at += run++)
            hl_noise_add(&(hl_noise){7, 1, isa}, first + (uint64_t)at, others + at,
                         hl_min(run, SAMPLES - at));
        for (int at = 0; at < SAMPLES; at++)
            assert_between(cabsf(others[at] - 3 - samples[at]), 0, 1e-5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tails_are_gaussian),
        cmocka_unit_test(is_white_and_differs_between_seeds),
        cmocka_unit_test(every_isa_adds_the_same_stream_however_it_is_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
