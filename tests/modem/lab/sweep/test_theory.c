/* A sweep's figures against closed forms. */
#include "modem/lab/sweep/air.h"
#include "modem/lab/sweep/curves.h"
#include "phy/base/random.h"
#include "tests/modem/lab/sweep/quick_sweep.h"

#define UNCODED "--profile 1.25 --csi ideal --always-retransmit --mcs qpsk-uncoded "

static double qpsk_ber(double snr_db)
{
    return erfc(sqrt(hl_db_to_power(snr_db) / 2)) / 2;
}

/* Maximal-ratio combining of independent Rayleigh branches, each at this Es/N0. */
static double faded_qpsk_ber(double snr_db, int branches)
{
    double per_bit = hl_db_to_power(snr_db) / 2;
    double one = (1 - sqrt(per_bit / (1 + per_bit))) / 2;
    double sum = 0;
    double term = 1;
    for (int k = 0; k < branches; k++) {
        sum += term;
        term *= (1 - one) * (branches + k) / (k + 1);
    }
    return pow(one, branches) * sum;
}

static void uncoded_errors_in_noise_follow_the_q_function(void **state)
{
    (void)state;
    const hl_sweep_results *results = sweep(UNCODED "--snr 7 --max-tx 2 --blocks 2000");
    assert_near(ber(results, 0, 1) / qpsk_ber(7), 1, 0.03);
    assert_near(ber(results, 0, 2) / qpsk_ber(10.01), 1, 0.1);
    assert_near(bler(results, 0, 2), 1 - pow(1 - qpsk_ber(10.01), 960), 0.04);
    assert_near(sinr_db(results, 0, 1), 7, 0.03);
    assert_near(sinr_db(results, 0, 2), 10.01, 0.03);
}

static void fading_gives_the_diversity_of_theory(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep(UNCODED "--channel rayleigh --antennas 2x2 --scheme chase,stc --receiver zf --snr 3 "
                      "--max-tx 2 --block-bits 192 --blocks 10000");
    /* Zero forcing spends an antenna on the other stream. Alamouti's code uses all four paths. */
    assert_near(ber(results, 0, 1) / faded_qpsk_ber(3 - 3.01, 1), 1, 0.03);
    assert_near(ber(results, 0, 2) / faded_qpsk_ber(3, 1), 1, 0.03);
    assert_near(ber(results, 1, 2) / faded_qpsk_ber(3 - 3.01, 4), 1, 0.04);
}

static void the_gap_decides_whether_a_repeat_fades_anew(void **state)
{
    (void)state;
    /* At 3 km/h and 2.5 GHz, 55.1 ms is the first zero of the Bessel function. */
    const hl_sweep_results *results =
        sweep(UNCODED "--channel rayleigh --speed 3 --vary gap-ms=0,55.1 --snr 5 --max-tx 2 "
                      "--block-bits 96 --blocks 10000");
    assert_near(ber(results, 0, 2) / faded_qpsk_ber(8.01, 1), 1, 0.05);
    assert_near(ber(results, 1, 2) / faded_qpsk_ber(5, 2), 1, 0.07);
}

static void on_the_iid_channel_each_symbol_fades_alone(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep(UNCODED "--channel iid --snr 15 --max-tx 2 --block-bits 96 --blocks 3000");
    assert_near(ber(results, 0, 1) / faded_qpsk_ber(15, 1), 1, 0.05);
    assert_near(ber(results, 0, 2) / faded_qpsk_ber(15, 2), 1, 0.2);
    /* Flat fading would keep the errors to a quarter of the blocks. */
    double g = hl_db_to_power(15) / 2, mu = sqrt(g / (1 + g));
    double symbol_error = 0.75 - mu + mu * atan(1 / mu) * 2 / HL_TWO_PI;
    assert_near(bler(results, 0, 1), 1 - pow(1 - symbol_error, 48), 0.025);
}

static void tiles_are_misread_as_orthogonal_signals_are(void **state)
{
    (void)state;
    const hl_sweep_results *results = sweep("--profile 1.25 --csi ideal --snr -7 --blocks 20000 "
                                            "--vary answers=two,four,four-or-silence");
    double energy_db = -7 + hl_power_to_db(24);
    double for_another = qpsk_ber(energy_db), for_silence = qpsk_ber(energy_db - 3.01);
    assert_near(bler(results, 0, 1) / for_another, 1, 0.15);
    /* Each is under its union bound. */
    assert_between(bler(results, 1, 1) / for_another, 2.2, 3);
    assert_between(bler(results, 2, 1), for_silence, for_silence + 3 * for_another);
}

static void each_repeat_raises_the_sinr_of_every_block_alike(void **state)
{
    (void)state;
    const hl_sweep_results *results = sweep(UNCODED "--channel rayleigh --snr 20 --blocks 200");
    const hl_counts *counts = &results->points[0].counts;
    assert_false(hl_counts_have_increments(counts, 0));
    for (int number = 1; number < 4; number++)
        for (int percent = 10; percent < 100; percent += 40)
            assert_near(hl_counts_increment_percentile_db(counts, number, percent),
                        hl_power_to_db(number + 1), 0.5);
}

static void the_sinr_distribution_of_flat_fading_is_exponential(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep(UNCODED "--channel rayleigh --snr 20 --max-tx 1 --block-bits 480 --blocks 10000");
    for (int percent = 10; percent < 100; percent += 40)
        assert_near(hl_counts_sinr_percentile_db(&results->points[0].counts, 0, percent),
                    20 + hl_power_to_db(-log(1 - percent / 100.0)), 0.35);
}

static void crossings_give_the_snr_and_gain_of_theory(void **state)
{
    (void)state;
    hl_curves curves;
    assert_true(hl_curves_init(
        &curves, sweep(UNCODED "--scheme arq,chase --max-tx 2 --snr 3:9:1 --blocks 300"), NULL));
    hl_crossing arq = hl_curve_crossing(&curves.curves[0], 1, HL_METRIC_BER, 0.01);
    hl_crossing chase = hl_curve_crossing(&curves.curves[1], 1, HL_METRIC_BER, 0.01);
    assert_near(arq.snr_db.value, 7.33, 0.1);
    assert_true(isnan(arq.gain_db.value));
    assert_near(chase.gain_db.value, 3.01, 0.1);
    assert_between(3.01, chase.gain_db.low, chase.gain_db.high);
    assert_between(chase.gain_db.high - chase.gain_db.low, 0.05, 0.3);
    assert_true(isnan(hl_curve_crossing(&curves.curves[0], 1, HL_METRIC_BER, 1e-6).snr_db.value));
    hl_curves_release(&curves);
}

/* Fading makes bit errors cluster, which an interval over single bits would miss. */
static void intervals_hold_the_truth_19_times_in_20(void **state)
{
    (void)state;
    enum { RUNS = 100, BITS = 96, FADES = 2000 };
    double true_bler = 0;
    for (int fade = 0; fade < FADES; fade++)
        true_bler +=
            (1 - pow(1 - qpsk_ber(10 + hl_power_to_db(-log((fade + 0.5) / FADES))), BITS)) / FADES;
    const double truths[] = {[HL_METRIC_BLER] = true_bler, [HL_METRIC_BER] = faded_qpsk_ber(10, 1)};
    int held[2] = {0};
    for (int seed = 0; seed < RUNS; seed++) {
        const hl_sweep_results *results = sweep(
            UNCODED "--channel rayleigh --snr 10 --max-tx 1 --block-bits %d --blocks 200 --seed %d",
            BITS, seed);
        for (hl_metric metric = HL_METRIC_BLER; metric <= HL_METRIC_BER; metric++) {
            hl_interval rate = hl_counts_error_rate(&results->points[0].counts, 0, metric);
            held[metric] += rate.low <= truths[metric] && truths[metric] <= rate.high;
        }
    }
    assert_between(held[HL_METRIC_BLER], 88, 99);
    assert_between(held[HL_METRIC_BER], 88, 99);
}

static void feedback_errors_cost_what_they_should(void **state)
{
    (void)state;
    const double rate = 928 / 960.0;
    const char *link = "--profile 1.25 --csi ideal --blocks 600";
    assert_near(throughput(sweep("%s --snr 10", link), 0, 4), rate, 1e-9);
    /* Each lost ACK brings a needless repeat. */
    assert_near(throughput(sweep("%s --snr 10 --feedback-loss 0.5", link), 0, 4), rate / 1.875,
                0.04);
    /* At -1 dB a block needs two transmissions, and a NACK read as an ACK loses it. */
    assert_near(bler(sweep("%s --snr -1", link), 0, 4), 0, 0);
    assert_near(bler(sweep("%s --snr -1 --feedback-error 0.3", link), 0, 4), 0.3, 0.06);
    /* Repeats that are only for measuring are not charged. */
    assert_near(throughput(sweep("%s --snr 10 --always-retransmit", link), 0, 4), rate, 1e-9);
}

/* The mean power that one tap leaves unexplained at 350 km/h, in dB below the signal. */
static double doppler_sir_db(const char *scheme)
{
    enum { BURSTS = 400 };
    char options[HL_TEXT_SIZE / 2];
    (void)snprintf(
        options, sizeof options,
        "--profile 5 --channel rayleigh --speed 350 --csi ideal --block-bits 96 --scheme %s",
        scheme);
    hl_config config = config_of(options);
    hl_scenario scenario;
    assert_true(hl_scenario_init(&scenario, &config, NULL));
    const hl_format *format = &scenario.link.formats[0];
    const hl_transmission first = {0};
    hl_row rows[HL_MAX_BLOCK_ROWS];
    hl_layout layout;
    hl_rows_locate(&scenario.link.numerology, scenario.link.order, 0,
                   hl_format_rows(format, &first), rows);
    hl_layout_init(&layout, format, &first, NULL, rows);
    hl_air *air = hl_air_create(&scenario);
    hl_modulator *modulator = hl_modulator_create(config.isa);
    hl_modulator_load(modulator, 96, (hl_block_check){0}, (const uint8_t[12]){0});

    double sum = 0;
    for (uint64_t burst = 0; burst < BURSTS; burst++) {
        hl_air_begin(air, &(hl_burst_draw){hl_seed_derive(1, burst), burst, 0.005, 100});
        const hl_csi *csi = hl_air_send(air, modulator, &layout).reception.csi;
        bool paired = layout.placement.use == HL_USE_ANTIPODAL_PAIRS;
        sum += 1 / (csi->noise_weight[0][0] * (paired ? 2 * csi->paired_weight_gain : 1));
    }
    hl_modulator_destroy(modulator);
    hl_air_destroy(air);
    return -hl_power_to_db(sum / BURSTS);
}

static void doppler_leaks_as_much_as_theory_says(void **state)
{
    (void)state;
    double plain_db = doppler_sir_db("chase");
    double paired_db = doppler_sir_db("ici");
    print_message("signal to interference: %.2f dB plain, %.2f dB paired\n", plain_db, paired_db);
    assert_near(plain_db, 20.4, 0.6);
    assert_near(paired_db, 37.7, 0.6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uncoded_errors_in_noise_follow_the_q_function),
        cmocka_unit_test(fading_gives_the_diversity_of_theory),
        cmocka_unit_test(the_gap_decides_whether_a_repeat_fades_anew),
        cmocka_unit_test(on_the_iid_channel_each_symbol_fades_alone),
        cmocka_unit_test(tiles_are_misread_as_orthogonal_signals_are),
        cmocka_unit_test(each_repeat_raises_the_sinr_of_every_block_alike),
        cmocka_unit_test(the_sinr_distribution_of_flat_fading_is_exponential),
        cmocka_unit_test(crossings_give_the_snr_and_gain_of_theory),
        cmocka_unit_test(intervals_hold_the_truth_19_times_in_20),
        cmocka_unit_test(feedback_errors_cost_what_they_should),
        cmocka_unit_test(doppler_leaks_as_much_as_theory_says),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
