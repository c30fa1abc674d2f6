/* Gain control and IQ correction, on noise with bursts of known level and a known mixer. */
#include "phy/base/random.h"
#include "radio/levels.h"
#include "tests/support/check.h"

typedef struct {
    double signal_dbfs, noise_dbfs, gain_db;
    float complex image;
    bool real_signal; /* as far from circular as can be */
    float steps;      /* of the converter, up to full scale; 0 for a perfect one */
    struct {
        double length_us, duty, dbfs, rate_hz;
        bool random;
    } pulses;
    int changes;
    hl_levels levels;
} receiver;

static float converted(const receiver *r, float value)
{
    return fmaxf(fminf(r->steps ? roundf(value * r->steps) / r->steps : value, 1), -1);
}

static bool is_in_pulse(const receiver *r, int piece, int sample)
{
    if (r->pulses.duty == 0)
        return false;
    double period_us = r->pulses.length_us / r->pulses.duty;
    double periods =
        1e6 * ((double)piece / HL_PIECES_PER_S + sample / r->pulses.rate_hz) / period_us;
    hl_random place = {hl_seed_derive(1, (uint64_t)periods)};
    double into = periods - floor(periods) -
                  (r->pulses.random ? hl_random_uniform(&place) * (1 - r->pulses.duty) : 0);
    return into >= 0 && into < r->pulses.duty;
}

/* Bursts of 4 ms in each 5, beside a strong DC offset. */
static void run(receiver *r, double seconds)
{
    hl_random random = {7};
    for (int n = 0; n < seconds * HL_PIECES_PER_S; n++) {
        float signal = n % 100 < 80 ? (float)pow(10, (r->signal_dbfs + r->gain_db) / 20) : 0;
        float noise = (float)pow(10, (r->noise_dbfs + r->gain_db) / 20);
        float complex piece[HL_PIECE_SAMPLES];
        for (int i = 0; i < HL_PIECE_SAMPLES; i++) {
            float complex x = hl_random_gaussian(&random);
            x = signal * (r->real_signal ? crealf(x) : x) + noise * hl_random_gaussian(&random);
            if (is_in_pulse(r, n, i))
                x += (float)pow(10, (r->pulses.dbfs + r->gain_db) / 20) *
                     hl_random_gaussian(&random);
            x += r->image * conjf(x) + 0.1F;
            piece[i] = hl_complex(converted(r, crealf(x)), converted(r, cimagf(x)));
        }
        double step_db = hl_levels_take(&r->levels, (const float complex *[]){piece}, 1);
        r->gain_db += step_db;
        r->changes += step_db != 0;
    }
}

static void the_gain_settles_and_holds_through_a_silence(void **state)
{
    (void)state;
    for (int signal_dbfs = -60; signal_dbfs <= 20; signal_dbfs += 40) {
        receiver r = {.signal_dbfs = signal_dbfs, .noise_dbfs = signal_dbfs - 40};
        run(&r, 1.2);
        assert_near(signal_dbfs + r.gain_db, -15, 7);
        int changes = r.changes;
        r.signal_dbfs = -200;
        run(&r, 3);
        assert_int_equal(r.changes, changes);
    }
}

static void noise_alone_is_raised_only_above_the_converters(void **state)
{
    (void)state;
    receiver r = {.signal_dbfs = -200, .noise_dbfs = -70};
    run(&r, 2);
    assert_near(r.noise_dbfs + r.gain_db, -42, 4);
}

static void pulses_neither_lower_the_gain_nor_keep_it_down(void **state)
{
    (void)state;
    static const double LENGTHS_US[] = {10, 35, 100};
    for (int kind = 0; kind < 12; kind++) {
        receiver r = {
            .signal_dbfs = -34,
            .noise_dbfs = -74,
            .pulses = {LENGTHS_US[kind % 3], 0.1, -4, kind & 1 ? 1.4e6 : 11.2e6, kind >= 6}};
        run(&r, 0.8);
        assert_near(r.signal_dbfs + r.gain_db, -16, 4);
        assert_int_equal(r.changes, 2);
    }
}

/* A rise is met at once. A fall waits 4 s for the signal to return, and then takes 12 dB a step. */
static void the_gain_follows_any_steps_of_the_level(void **state)
{
    (void)state;
    hl_random random = {12};
    receiver r = {.signal_dbfs = -15, .pulses = {.rate_hz = 5.6e6, .random = true}};
    for (int step = 0; step < 8; step++) {
        double size_db = 8 + 42 * hl_random_uniform(&random);
        bool rises = step % 2 == step / 4;
        r.signal_dbfs += rises ? size_db : -size_db;
        r.noise_dbfs = r.signal_dbfs - 40;
        r.pulses.dbfs = r.signal_dbfs + 30;
        r.pulses.length_us = 10 + 90 * hl_random_uniform(&random);
        r.pulses.duty = step % 3 ? 0.1 * hl_random_uniform(&random) : 0;
        run(&r, rises ? 0.1 : 4.1 + 0.25 * ceil(size_db / 12));
        assert_between(r.signal_dbfs + r.gain_db, -20, -6);
    }
}

static void a_converter_held_at_its_limit_lowers_the_gain(void **state)
{
    (void)state;
    hl_levels levels = {0};
    float complex piece[HL_PIECE_SAMPLES];
    for (int i = 0; i < HL_PIECE_SAMPLES; i++)
        piece[i] = 1;
    double gain_db = 0;
    for (int n = 0; n < HL_PIECES_PER_S / 100; n++)
        gain_db += hl_levels_take(&levels, (const float complex *[]){piece}, 1);
    assert_near(gain_db, -12, 0);
}

static void an_image_at_minus_30_db_is_cut_below_minus_50(void **state)
{
    (void)state;
    receiver r = {.signal_dbfs = -16, .noise_dbfs = -42, .image = hl_complex(0.02F, -0.025F)};
    run(&r, 3);
    float complex x = hl_complex(0.6F, 0.8F), y = x + r.image * conjf(x);
    hl_iq_correct(&r.levels.balance[0], &y, 1);
    assert_true(hl_power_to_db(hl_power_of(y - x)) < -50);
}

static void a_lopsided_signal_is_not_taken_for_an_image(void **state)
{
    (void)state;
    receiver r = {.signal_dbfs = -16, .noise_dbfs = -42, .real_signal = true};
    run(&r, 2);
    assert_true(r.levels.balance[0].pieces > 1000 && r.levels.balance[0].image == 0);
}

static void nor_is_noise_within_one_step_of_the_converter(void **state)
{
    (void)state;
    for (int noise_dbfs = -52; noise_dbfs <= -43; noise_dbfs += 3) {
        receiver r = {.signal_dbfs = -16, .noise_dbfs = noise_dbfs, .steps = 125};
        run(&r, 1);
        assert_true(cabsf(r.levels.balance[0].image) < 0.003F);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gain_settles_and_holds_through_a_silence),
        cmocka_unit_test(noise_alone_is_raised_only_above_the_converters),
        cmocka_unit_test(pulses_neither_lower_the_gain_nor_keep_it_down),
        cmocka_unit_test(the_gain_follows_any_steps_of_the_level),
        cmocka_unit_test(a_converter_held_at_its_limit_lowers_the_gain),
        cmocka_unit_test(an_image_at_minus_30_db_is_cut_below_minus_50),
        cmocka_unit_test(a_lopsided_signal_is_not_taken_for_an_image),
        cmocka_unit_test(nor_is_noise_within_one_step_of_the_converter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
