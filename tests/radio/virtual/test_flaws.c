/* The flaws of the front end and of the band, each against its formula. */
#include "tests/radio/virtual/rig.h"

enum { COUNT = 40000, SETTLED = 1000, REST = COUNT - SETTLED };

#define TONE 0.05 /* turns a sample, at 1 MS/s */

static float complex sent[COUNT], heard[COUNT], again[COUNT];

static void loop_tone(const char *flaws, float amplitude, float complex *into, int read_samples)
{
    char arguments[300];
    (void)snprintf(arguments, sizeof arguments, LOOPED "generic,%s", flaws);
    radio node = start_radio(arguments, 1e6, 1);
    write_all(&node, tone_in(sent, COUNT, amplitude, TONE), TIMED | LAST, 0);
    for (int done = 0; done < COUNT; done += read_samples)
        read_all(&node, (span){into + done, hl_min(read_samples, COUNT - done), 0});
    close_radio(&node);
}

static double share_db(double turns_per_sample)
{
    return tone_db(heard + SETTLED, REST, turns_per_sample) - level_db(sent, COUNT);
}

static void the_carrier_steps_at_its_time_without_a_jump(void **state)
{
    (void)state;
    loop_tone("carrier_step=0.02:-1900", 0.2F, heard, COUNT);
    assert_near(1e6 * turns_per_sample_of(heard + SETTLED, 18900), 50000, 1);
    assert_near(1e6 * turns_per_sample_of(heard + 20300, 19000), 48100, 1);
    for (int at = SETTLED; at < COUNT - 1; at++)
        assert_near(1e6 * turns_per_sample_of(heard + at, 2), 49050, 1000);
    assert_null(try_device("carrier_step=1:fast"));
    assert_error_says("FROM:HZ");
}

static void the_phase_wanders_by_two_pi_linewidths_a_second(void **state)
{
    (void)state;
    loop_tone("linewidth=50", 0.2F, heard, COUNT);
    for (int lag = 80; lag <= 320; lag *= 2) {
        double sum = 0;
        for (int at = SETTLED; at < COUNT - lag; at++)
            sum += pow(cargf(heard[at + lag] * conjf(heard[at])), 2);
        assert_near(sum / (REST - lag) / (HL_TWO_PI * 50 * lag / 1e6), 1, 0.25);
    }
}

static void each_image_has_its_level(void **state)
{
    (void)state;
    loop_tone("tx_image=-25", 0.2F, heard, COUNT);
    assert_near(share_db(-TONE), -25, 0.1);
    assert_true(share_db(0) < -80);
    /* Only the receiver's image mirrors the frequency that the step has moved. */
    loop_tone("rx_image=-31,tx_image=-20,carrier_step=0:10000", 0.2F, heard, COUNT);
    assert_near(share_db(-TONE - 0.01), -31, 0.1);
    assert_near(share_db(-TONE + 0.01), -20, 0.1);
}

static void i_and_q_change_places(void **state)
{
    (void)state;
    loop_tone("swap_iq=none", 0.2F, again, COUNT);
    const char *const flaws[] = {"swap_iq=rx", "swap_iq=tx", "swap_iq=both"};
    for (int index = 0; index < HL_COUNT(flaws); index++) {
        loop_tone(flaws[index], 0.2F, heard, COUNT);
        for (int at = SETTLED; at < COUNT; at++) {
            float complex exchanged = hl_complex(cimagf(again[at]), crealf(again[at]));
            assert_near(cabsf(heard[at] - (index == 2 ? again[at] : exchanged)), 0, 1e-4);
        }
    }
    loop_tone("swap_iq=tx,carrier_step=0:10000", 0.2F, heard, COUNT);
    assert_near(share_db(-TONE + 0.01), 0, 0.1);
}

static void the_amplifier_follows_rapps_curve(void **state)
{
    (void)state;
    for (int eighths = 1; eighths < 8; eighths += 2) {
        double drive = eighths / 8.0 / pow(10, -8 / 20.0);
        loop_tone("saturation=-8", (float)eighths / 8, heard, COUNT);
        assert_near(share_db(TONE), -5 * log10(1 + pow(drive, 4)), 0.03);
    }
}

static void pulses_have_their_length_duty_and_level(void **state)
{
    (void)state;
    const char *const flaws[] = {"pulse_duty=0.1,pulse_length=50,pulse_level=-3",
                                 "pulse_duty=0.1,pulse_length=50,pulse_level=-3,"
                                 "pulse_timing=random"};
    for (int random = 0; random < 2; random++) {
        loop_tone(flaws[random], 0, heard, COUNT);
        int loud = 0, on_time = 0;
        for (int at = 0; at < COUNT; at++) {
            bool is_loud = cabsf(heard[at]) > 1e-6F;
            loud += is_loud;
            on_time += is_loud && at % 500 < 50;
        }
        assert_int_equal(loud, COUNT / 10);
        assert_near((double)on_time / loud, random ? 0.06 : 1, 0.06);
        assert_near(level_db(heard, COUNT), hl_power_to_db(0.04 * 0.1) - 3, 0.2);
    }
}

static void all_repeat_however_the_reads_are_cut(void **state)
{
    (void)state;
    const char *all = "carrier_step=0.01:700,linewidth=10,tx_image=-25,rx_image=-30,swap_iq=rx,"
                      "saturation=-6,pulse_duty=0.03,pulse_level=0,pulse_timing=random";
    loop_tone(all, 0.2F, heard, COUNT);
    loop_tone(all, 0.2F, again, 77);
    assert_memory_equal(heard, again, sizeof heard);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(the_carrier_steps_at_its_time_without_a_jump),
        RADIO_TEST(the_phase_wanders_by_two_pi_linewidths_a_second),
        RADIO_TEST(each_image_has_its_level),
        RADIO_TEST(i_and_q_change_places),
        RADIO_TEST(the_amplifier_follows_rapps_curve),
        RADIO_TEST(pulses_have_their_length_duty_and_level),
        RADIO_TEST(all_repeat_however_the_reads_are_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
