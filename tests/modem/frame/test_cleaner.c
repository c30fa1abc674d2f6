/* Links under phase noise, images and pulses that the test makes itself, against closed forms. */
#include "tests/support/cell.h"
#include "tests/support/check.h"

enum { BASE, STATION };

static test_cell cell;

typedef struct {
    double linewidth_hz;
    float complex image;
    double pulse_duty, pulse_s, pulse_db;
    int wiped_preambles; /* one in this many of the base's */
} flaws;

static flaws given;
static hl_random random_state;
static double phase_turns;
static int bursts_sent;

static double sample_rate_hz(void)
{
    return hl_node_get_shape(cell.ends[BASE].node)->numerology.sample_rate_hz;
}

/* The base's chains share an oscillator, and each has an image at a phase of its own. */
static void spoil_burst(int end, int length)
{
    if (end != BASE)
        return;
    const hl_node_shape *shape = hl_node_get_shape(cell.ends[BASE].node);
    double step_turns = sqrt(2 * given.linewidth_hz / (HL_TWO_PI * sample_rate_hz()));
    bool is_wiped = given.wiped_preambles && ++bursts_sent % given.wiped_preambles == 0;
    for (int i = 0; i < length; i++) {
        phase_turns += step_turns * crealf(hl_random_gaussian(&random_state));
        float complex gain =
            is_wiped && i < hl_burst_samples(&shape->numerology, 0) ? 0 : hl_phasor(phase_turns);
        float complex image = given.image;
        for (int tx = 0; tx < shape->tx_antennas; tx++, image *= I)
            cell.burst[tx][i] = gain * (cell.burst[tx][i] + image * conjf(cell.burst[tx][i]));
    }
}

/* Each period has one pulse, at a place that a hash of its number gives. */
static void add_pulses(int end, int rx, int count)
{
    int64_t length = llround(given.pulse_s * sample_rate_hz());
    int64_t period = llround((double)length / given.pulse_duty);
    float rms = (float)(HL_TRANSMIT_RMS * sqrt(hl_db_to_power(given.pulse_db)));
    for (int i = 0; i < count; i++) {
        int64_t time = cell.time + i;
        uint64_t hash = hl_seed_derive((uint64_t)end, (uint64_t)(time / period));
        int64_t since = time % period - (int64_t)(hash % (uint64_t)(period - length));
        if (since >= 0 && since < length)
            cell.burst[rx][i] += rms * hl_random_gaussian(&random_state);
    }
}

typedef struct {
    double profile_mhz;
    int antennas;
    const char *mcs;
    double snr_db;
    int settling_frames, frames;
} conditions;

static hl_node_status run(conditions link, flaws wanted)
{
    given = wanted;
    random_state = (hl_random){3};
    hl_config config = test_config(link.profile_mhz, link.antennas, "chase", link.mcs);
    test_cell_open(&cell, &config, 1, link.snr_db);
    cell.tap = spoil_burst;
    cell.distort = given.pulse_duty > 0 ? add_pulses : NULL;
    test_cell_run(&cell, link.settling_frames);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, link.frames);
    hl_node_status status = test_cell_status(&cell);
    status.impairments = test_end_status(&cell, STATION).impairments;
    test_cell_close(&cell);
    return status;
}

static double sinr_db(hl_node_status status)
{
    return status.downlink.schemes[0].transmissions[0].sinr_db;
}

static double delivered_share(hl_node_status status, hl_node_status clean)
{
    return (double)status.downlink.delivered_bits / (double)clean.downlink.delivered_bits;
}

/* With its common phase known, a symbol leaks pi * linewidth / (3 * spacing): -30.2 dB at 10 Hz. */
static void phase_noise_leaves_little_more_than_its_leak(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= 4; antennas *= 2) {
        hl_node_status status =
            run((conditions){2.5, antennas, "16qam-1/2", 50, 6, 24}, (flaws){.linewidth_hz = 10});
        assert_between(sinr_db(status), 28, 31.5);
        assert_int_equal(status.impairments.limit, HL_LIMIT_PHASE_NOISE);
        /* The steps between means over a symbol have 0.7 of the variance of those of the phase. */
        assert_near(status.impairments.phase_noise_deg, 3.9, 0.6);
        assert_between(status.impairments.interference_share, 0, 0.003);
    }
}

static void a_clean_weak_signal_is_left_alone(void **state)
{
    (void)state;
    hl_node_status status = run((conditions){2.5, 1, "qpsk-1/2", 2, 6, 40}, (flaws){0});
    assert_between(sinr_db(status), 1.5, 2.2);
    assert_int_equal(status.impairments.limit, HL_LIMIT_NOISE);
    assert_between(status.impairments.interference_share, 0, 0);
}

static void the_peaks_of_antipodal_pairs_are_no_pulses(void **state)
{
    (void)state;
    hl_config config = test_config(1.25, 2, "ici", "16qam-1/2");
    test_cell_open(&cell, &config, 1, 40);
    test_cell_run(&cell, 10);
    test_cell_reset_statistics(&cell);
    for (int frame = 0; frame < 400; frame++) {
        test_cell_run(&cell, 1);
        assert_between(test_end_status(&cell, STATION).impairments.interference_share, 0, 0);
    }
    assert_between(sinr_db(test_cell_status(&cell)), 35, 41);
    test_cell_close(&cell);
}

static void an_image_is_learned_and_removed(void **state)
{
    (void)state;
    for (int antennas = 1; antennas <= 4; antennas *= 2) {
        hl_node_status status = run((conditions){1.25, antennas, "16qam-1/2", 50, 60, 10},
                                    (flaws){.image = hl_complex(0.045F, 0.034F)});
        assert_between(sinr_db(status), 34, 50);
        assert_near(status.impairments.image_rejection_db, 25, 0.7);
    }
}

static void short_pulses_are_blanked(void **state)
{
    (void)state;
    hl_node_status status = run((conditions){2.5, 2, "qpsk-1/2", 18, 6, 30},
                                (flaws){.pulse_duty = 0.01, .pulse_s = 10e-6, .pulse_db = 30});
    const hl_transmission_summary *first = &status.downlink.schemes[0].transmissions[0];
    assert_between((double)first->acked, fmax(0.99 * (double)first->sent, 100), INFINITY);
    assert_near(status.impairments.interference_share, 0.01, 0.003);
    assert_int_equal(status.impairments.limit, HL_LIMIT_INTERFERENCE);
}

static void link_adaptation_keeps_most_of_its_goodput_beside_wifi(void **state)
{
    (void)state;
    conditions link = {5, 1, "auto", 15, 20, 80};
    hl_node_status clean = run(link, (flaws){0});
    flaws wifi = {.pulse_duty = 0.01, .pulse_s = 100e-6, .pulse_db = 30};
    assert_between(delivered_share(run(link, wifi), clean), 0.9, 1.05);
    wifi.pulse_duty = 0.1;
    assert_between(delivered_share(run(link, wifi), clean), 0.5, 0.9);
    wifi.pulse_db = 3; /* too weak to blank */
    assert_between(delivered_share(run(link, wifi), clean), 0.5, 0.9);
}

static void a_burst_without_its_preamble_is_read_where_it_was_due(void **state)
{
    (void)state;
    conditions link = {2.5, 1, "qpsk-1/2", 6, 10, 30};
    hl_node_status clean = run(link, (flaws){0});
    assert_near(delivered_share(run(link, (flaws){.wiped_preambles = 3}), clean), 1, 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phase_noise_leaves_little_more_than_its_leak),
        cmocka_unit_test(a_clean_weak_signal_is_left_alone),
        cmocka_unit_test(the_peaks_of_antipodal_pairs_are_no_pulses),
        cmocka_unit_test(an_image_is_learned_and_removed),
        cmocka_unit_test(short_pulses_are_blanked),
        cmocka_unit_test(link_adaptation_keeps_most_of_its_goodput_beside_wifi),
        cmocka_unit_test(a_burst_without_its_preamble_is_read_where_it_was_due),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
