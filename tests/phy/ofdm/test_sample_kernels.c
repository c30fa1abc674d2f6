#include "phy/ofdm/sample_kernels.h"
#include "tests/phy/fixture.h"

enum { ROOM = 2600 };

/* Around the width of every vector type, and past the mixer's piece. */
static const int counts[] = {0, 1, 3, 4, 7, 8, 15, 16, 17, 54, 2500};

static float complex a[ROOM], b[ROOM], out[ROOM];
static float powers[ROOM];

static void check_arithmetic(const hl_sample_kernel_table *kernels, int count)
{
    const float complex first = 0.6F - 0.8F * I;
    memcpy(out, b, sizeof out);
    kernels->ramp(out, count, first, -0.01234);
    for (int i = 0; i <= count; i++)
        assert_close(out[i], i < count ? first * turn(-0.01234 * i) : b[i], 1e-6);

    memcpy(out, a, sizeof out);
    kernels->mix(out, count, first, 0.4321);
    for (int i = 0; i <= count; i++)
        assert_close(out[i], a[i] * (i < count ? first * turn(0.4321 * i) : 1), 1e-5);

    memcpy(out, a, sizeof out);
    kernels->multiply(out, out, b, count);
    for (int i = 0; i <= count; i++)
        assert_close(out[i], a[i] * (i < count ? b[i] : 1), 1e-5);

    for (int i = 0; i <= count; i++)
        powers[i] = 2;
    kernels->add_power(powers, a, count);
    for (int i = 0; i <= count; i++)
        assert_near(powers[i], 2 + (i < count ? squared(a[i]) : 0), 1e-5);
}

static void arithmetic_is_right_at_every_length(void **state)
{
    (void)state;
    hl_random random = {1};
    fill_gaussian(&random, a, sizeof a);
    fill_gaussian(&random, b, sizeof b);
    FOR_EACH_ISA(isa)
        for (int i = 0; i < HL_COUNT(counts); i++)
            check_arithmetic(HL_SELECT_KERNELS(hl_sample_kernels, isa), counts[i]);
}

static void check_guards(const hl_sample_kernel_table *kernels, int count)
{
    const float *in = (const float *)a;
    const float *result = (const float *)out;
    kernels->scale_and_limit(out, a, count, 2, 0.9F);
    for (int i = 0; i < 2 * count; i++)
        assert_near(result[i], fmax(fmin(2.0 * in[i], 0.9), -0.9), 1e-7);

    double sums[2] = {0};
    float complex sum = kernels->condition(out, a, count, 0.25F - 0.5F * I);
    for (int i = 0; i < 2 * count; i++) {
        double kept = fabsf(in[i]) < 64 ? in[i] : 0;
        sums[i % 2] += kept;
        assert_near(result[i], kept - (i % 2 ? -0.5 : 0.25), 1e-6);
    }
    assert_close(sum, sums[0] + I * sums[1], 1e-5 * count);
}

static void nothing_wild_passes_to_or_from_the_radio(void **state)
{
    (void)state;
    for (int round = 0; round < 2; round++) {
        (round ? fill_extreme : fill_gaussian)(&(hl_random){2}, a, sizeof a);
        FOR_EACH_ISA(isa)
            for (int i = 0; i < HL_COUNT(counts); i++)
                check_guards(HL_SELECT_KERNELS(hl_sample_kernels, isa), counts[i]);
    }
}

static void the_peak_is_found_in_any_lane(void **state)
{
    (void)state;
    FOR_EACH_ISA(isa)
        for (int place = 0; place < 48; place++) {
            for (int i = 0; i < 64; i++)
                powers[i] = i == place ? 1e30F : i < 48 ? 1e24F : INFINITY;
            float sum = 0;
            float peak = 0;
            HL_SELECT_KERNELS(hl_sample_kernels, isa)->sum_and_peak(powers, 48, &sum, &peak);
            assert_near(peak, 1e30F, 0);
            assert_near(sum, 1e30 + 47e24, 1e24);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arithmetic_is_right_at_every_length),
        cmocka_unit_test(nothing_wild_passes_to_or_from_the_radio),
        cmocka_unit_test(the_peak_is_found_in_any_lane),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
