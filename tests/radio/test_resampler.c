/* The resampler against tones, whose value at any time is known. */
#include "phy/base/random.h"
#include "radio/resampler.h"
#include "tests/support/check.h"

enum { ROOM = 700, INPUTS = 20000 };

static double complex tone_at(double tone_hz, int64_t time, int64_t rate_hz)
{
    return cexp(HL_TWO_PI * I * tone_hz * (double)(time % rate_hz) / (double)rate_hz);
}

/* The error's power against `gain` times the tone. Input starts after a year, and has a gap. */
static double error_db(int64_t in_hz, int64_t out_hz, double tone_hz, double gain)
{
    hl_resampler *resampler = hl_resampler_create(&(hl_resampler_settings){in_hz, out_hz, 1, ROOM});
    assert_non_null(resampler);
    hl_random random = {1};
    double error = 0;
    int compared = 0;
    for (int part = 0; part < 2; part++) {
        int64_t first = in_hz * 31536000 + 12345 + (int64_t)part * 777777;
        int64_t expected = hl_convert_time(first, in_hz, out_hz), settled = expected + 200;
        for (int64_t time = first; time < first + INPUTS;) {
            int count = 1 + hl_random_below(&random, ROOM);
            float complex *inlet = hl_resampler_inlet(resampler, 0), out[50];
            for (int i = 0; i < count; i++)
                inlet[i] = (float complex)tone_at(tone_hz, time + i, in_hz);
            hl_resampler_add(resampler, time, count);
            time += count;
            while (hl_resampler_lacks(resampler, 1) <= 0) {
                int64_t at = 0;
                bool all_ready = hl_resampler_lacks(resampler, HL_COUNT(out)) <= 0;
                int taken =
                    hl_resampler_take(resampler, (float complex *[]){out}, HL_COUNT(out), &at);
                assert_int_equal(at, expected);
                assert_int_equal(taken == HL_COUNT(out), all_ready);
                expected += taken;
                for (int i = 0; at > settled && i < taken; i++, compared++)
                    error += pow(cabs(out[i] - gain * tone_at(tone_hz, at + i, out_hz)), 2);
            }
        }
    }
    hl_resampler_destroy(resampler);
    assert_true(compared > 1000);
    return hl_power_to_db(error / compared);
}

static void the_occupied_band_passes_without_delay(void **state)
{
    (void)state;
    static const int64_t DEVICE_HZ[] = {8400000, 2500000, 1428571, 1400100, 1375000};
    for (int i = 0; i < HL_COUNT(DEVICE_HZ); i++) {
        for (int tone_hz = -570000; tone_hz < 600000; tone_hz += 380000) {
            assert_true(error_db(DEVICE_HZ[i], 1400000, tone_hz, 1) < -50);
            assert_true(error_db(1400000, DEVICE_HZ[i], tone_hz, 1) < -50);
        }
    }
}

static void what_would_alias_into_it_is_stopped(void **state)
{
    (void)state;
    assert_true(error_db(8400000, 1400000, 820000, 0) < -55);
    assert_true(error_db(8400000, 1400000, -1050000, 0) < -55);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_occupied_band_passes_without_delay),
        cmocka_unit_test(what_would_alias_into_it_is_stopped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
