/* Each scheme and receiver shows its own effect, which plain chase or mmse would not. */
#include "modem/lab/sweep/curves.h"
#include "tests/modem/lab/sweep/quick_sweep.h"

/* The second of two curves, against the first, after transmission n. */
typedef struct {
    const char *options;
    int n;
    double low, high;
} comparison;

#define FLAT "--profile 1.25 --channel rayleigh --snr 10 --block-bits 480 "
#define FAST "--profile 2.5 --channel veh-a --speed 350 --snr 60 --block-bits 240 "

static const comparison sinr_gains_db[] = {
    {"--profile 1.25 --snr 5 --scheme chase,arq", 4, -6.2, -5.8},
    {FLAT "--antennas 2x2 --scheme chase,hop", 2, 1.5, 4},
    {FLAT "--antennas 3x3 --scheme chase,hop", 3, 2.5, 6},
    {FLAT "--antennas 2x2 --scheme hop,stc", 2, 0.5, 2},
    {FLAT "--antennas 2x2 --scheme chase,custom --patterns 1\t2,2*\t-1*", 2, 3, 5},
    /* A quarter turn of one stream halves the interference, and one of both changes nothing. */
    {FLAT "--antennas 2x2 --scheme chase,custom --patterns 1\t2,1\tj2", 2, 1.5, 3.5},
    {FLAT "--antennas 2x2 --scheme chase,custom --patterns 1\t2,j1\tj2", 2, -0.1, 0.1},
    {FLAT "--antennas 3x3 --scheme stc,sicc", 4, 0.5, 2},
    {FLAT "--antennas 4x4 --scheme stc,sicc", 4, 0.5, 2},
    {FLAT "--antennas 3x3 --scheme stc,stc-adaptive", 2, 0.3, 1.5},
    {FLAT "--antennas 4x4 --scheme stc,stc-adaptive", 2, 0.3, 1},
    {FLAT "--antennas 3x2 --scheme chase,sttd", 2, 1, 6},
    {FLAT "--antennas 4x2 --scheme chase,sttd", 2, 1, 6},
    {FLAT "--antennas 4x2 --scheme chase,precode-fixed", 1, 2, 5},
    {FLAT "--antennas 4x2 --scheme precode-fixed,precode-progressive --correlation medium", 2, 5,
     11},
    {FLAT "--antennas 4x2 --scheme precode-fixed,precode-reselect --speed 3 --gap-ms 15", 4, 0.4,
     3},
    {"--channel veh-a --snr 10 --block-bits 192 --scheme chase,freq-hop", 2, 0.7, 2.5},
    {FAST "--scheme chase,ici", 1, 12, 18},
    {FAST "--scheme chase,ici --antennas 2x2", 1, 9, 18},
    {FAST "--scheme chase,ici --antennas 2x2 --csi estimated", 1, 9, 13},
    {FAST "--scheme chase,ici-retx", 1, 0, 0},
    {FAST "--scheme chase,ici-retx", 2, 7, 15},
    {FAST "--scheme ici,ici-auto", 2, 0, 0},
    {FAST "--scheme ici,ici-auto --csi estimated", 1, -1, 0},
    {FAST "--scheme chase,ici-auto --speed 30", 2, 0, 0},
    {FAST "--vary ici-cancel=no,yes --csi estimated", 1, 4, 14},
    {FAST "--vary ici-cancel=no,yes --csi estimated --antennas 2x2", 1, 6, 12},
    {FLAT "--antennas 2x2 --receiver mmse,mf", 1, -6, -2},
    {FLAT "--antennas 2x2 --receiver mmse,zf", 1, -3, -0.7},
    {FLAT "--antennas 2x2 --scheme stc --receiver mmse,mmse-slc", 2, -4, -1.5},
};

#define CODED "--profile 1.25 --mcs 16qam-1/2 "

/* These change the soft bits rather than the symbols. */
static const comparison bler_changes[] = {
    {CODED "--snr 2.7 --scheme chase,core", 2, -1, -0.5},
    {CODED "--snr 2.7 --scheme chase,ir", 2, -1, -0.5},
    {CODED "--snr 2.7 --scheme chase,bit-priority", 2, -1, -0.5},
    {CODED "--snr 6.3 --scheme parity-priority,bit-priority", 1, -1, -0.3},
    {CODED "--snr 2.5 --mcs 64qam-1/2 --scheme core --vary air-version=1,2", 3, -1, -0.3},
    {CODED "--snr 2.7 --antennas 2x2 --scheme stc,stc+core", 4, -1, -0.5},
    {CODED "--snr 3.4 --receiver llr,mmse", 2, -1, -0.3},
    {CODED "--snr 12 --antennas 2x2 --channel rayleigh --mcs qpsk-5/6 --receiver mmse,ml", 1, -1,
     -0.1},
    {CODED "--snr 10 --antennas 4x4 --channel veh-a --profile 10 --receiver mmse,mmse-pic", 1, -1,
     -0.3},
    /* This gain needs the streams of the first transmission cancelled too. */
    {CODED
     "--snr 4 --antennas 4x4 --channel veh-a --profile 10 --scheme ir --receiver mmse,mmse-pic",
     2, -1, -0.55},
};

static void check_all(const comparison *list, int count,
                      double (*figure)(const hl_sweep_results *, int, int))
{
    int failures = 0;
    for (const comparison *entry = list; entry < list + count; entry++) {
        const hl_sweep_results *results =
            sweep("--csi ideal --always-retransmit --blocks 100 --max-tx %d %s", entry->n,
                  entry->options);
        double change = figure(results, 1, entry->n) - figure(results, 0, entry->n);
        bool good = change >= entry->low && change <= entry->high;
        print_message("%s%6.2f  %s\n", good ? "" : "OUT OF RANGE ", change, entry->options);
        failures += !good;
    }
    assert_int_equal(failures, 0);
}

static void each_changes_the_sinr_as_it_should(void **state)
{
    (void)state;
    check_all(sinr_gains_db, HL_COUNT(sinr_gains_db), sinr_db);
}

static void each_changes_the_block_errors_as_it_should(void **state)
{
    (void)state;
    check_all(bler_changes, HL_COUNT(bler_changes), bler);
}

static double gain_db(const hl_config *config)
{
    hl_curves curves;
    assert_true(hl_curves_init(&curves, sweep_config(config), NULL));
    double gain = hl_curve_crossing(&curves.curves[1], 1, HL_METRIC_BLER, 0.1).gain_db.value;
    hl_curves_release(&curves);
    return gain;
}

#define STC "--csi ideal --channel veh-a --scheme chase,stc --max-tx 2 --blocks 256 "

/* The model is an information-outage calculation without a decoder. */
static void stc_gains_what_the_model_says(void **state)
{
    (void)state;
    static const struct {
        const char *options;
        double model_db;
    } rows[] = {
        {STC "--antennas 2x2 --mcs qpsk-1/2 --snr -1:4:1", 2.6},
        {STC "--antennas 2x2 --mcs 16qam-1/2 --snr 4:11:1", 4.3},
        {STC "--antennas 2x2 --mcs 64qam-1/2 --snr 9:16:1", 5.0},
        {STC "--antennas 4x4 --mcs qpsk-1/2 --snr -1:3:1", 2.5},
        {STC "--antennas 4x4 --mcs 16qam-1/2 --snr 4:11:1", 4.9},
        {STC "--antennas 4x4 --mcs 64qam-1/2 --snr 9:18:1", 6.4},
        {STC "--antennas 2x2 --mcs 16qam-1/2 --snr 6:10:1 --speed 30 --gap-ms 5", 0.2},
    };
    for (int row = 0; row < HL_COUNT(rows); row++) {
        hl_config config = config_of(rows[row].options);
        assert_near(gain_db(&config), rows[row].model_db, 1);
    }
}

static void a_bundle_keeps_the_gain_at_speed(void **state)
{
    (void)state;
    hl_config config =
        config_of(STC "--antennas 2x2 --mcs 16qam-1/2 --snr 4:11:1 --speed 30 --bundle 2");
    assert_near(gain_db(&config), 4.3, 1);
    /* Both transmissions go out, although the first would have done. */
    config.sweep.snr = (hl_snr_range){30, 30, 1};
    assert_near(throughput(sweep_config(&config), 0, 2), 928 / 480.0, 1e-9);
}

static void a_singular_channel_gives_finite_figures(void **state)
{
    (void)state;
    hl_config config =
        config_of("--antennas 2x2 --profile 1.25 --snr 100 --blocks 8 --max-tx 1 "
                  "--receiver mf,zf,mmse,mmse-slc,llr,ml,mmse-pic --vary csi=ideal,estimated");
    config.channel.spec.kind = HL_CHANNEL_MATRIX;
    for (int gain = 0; gain <= 1; gain++) {
        const float entry = (float)gain;
        config.channel.spec.matrix = (hl_channel_matrix){2, 2, {{entry, 0}, {entry, 0}}};
        const hl_sweep_results *results = sweep_config(&config);
        for (int point = 0; point < results->point_count; point++) {
            assert_between(sinr_db(results, point, 1), -60, 80);
            assert_true(results->points[point].counts.transmissions[0].undetected == 0);
            if (gain == 0)
                assert_near(bler(results, point, 1), 1, 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_changes_the_sinr_as_it_should),
        cmocka_unit_test(each_changes_the_block_errors_as_it_should),
        cmocka_unit_test(stc_gains_what_the_model_says),
        cmocka_unit_test(a_bundle_keeps_the_gain_at_speed),
        cmocka_unit_test(a_singular_channel_gives_finite_figures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
