/* Gain control and IQ correction, on noise with bursts of known level and a known mixer. */
#include "phy/base/random.h"
#include "radio/levels.h"
#include "tests/support/check.h"

typedef struct {
    double signal_dbfs, noise_dbfs, gain_db;
    float complex image;
    bool real_signal; /* as far from circular as can be */
    float steps;      /* of the converter, up to full scale; 0 for a perfect one */
    int changes;
    hl_levels levels;
} receiver;

static float converted(const receiver *r, float value)
{
    return fmaxf(fminf(r->steps ? roundf(value * r->steps) / r->steps : value, 1), -1);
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
        cmocka_unit_test(an_image_at_minus_30_db_is_cut_below_minus_50),
        cmocka_unit_test(a_lopsided_signal_is_not_taken_for_an_image),
        cmocka_unit_test(nor_is_noise_within_one_step_of_the_converter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
