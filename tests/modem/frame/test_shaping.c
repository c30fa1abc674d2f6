/* The spectrum and the peaks of the samples that running nodes send. */
#include <string.h>

#include "phy/ofdm/fft.h"
#include "tests/support/cell.h"
#include "tests/support/check.h"

enum { OVERSAMPLING = 4, LEVELS = 400, LEVELS_PER_DB = 20 };

static test_cell cell;

static struct {
    int bursts;
    double worst_leakage_db; /* of any one burst on any antenna */
    double energy, instants;
    double above[LEVELS]; /* instants, by their power over that of a loaded symbol */
} seen;

static const hl_node_shape *shape_of(int end)
{
    return hl_node_get_shape(cell.ends[end].node);
}

/* Silence follows the burst, so that its first and last samples count as the edges that they are.
 */
static hl_fft transform_burst(int antenna, int length)
{
    int size = 1024;
    while (size < length + 256)
        size *= 2;
    hl_fft fft;
    assert_true(hl_fft_init(&fft, size));
    memcpy(fft.in, cell.burst[antenna], sizeof *fft.in * (size_t)length);
    hl_fft_forward(&fft);
    return fft;
}

/* A station on a sub-channel sends on the base's carrier, so the channel is centred there. */
static void measure_leakage(int end, int length)
{
    const hl_numerology *numerology = &shape_of(end)->numerology;
    double rate_hz = numerology->sample_rate_hz;
    for (int antenna = 0; antenna < shape_of(end)->tx_antennas; antenna++) {
        hl_fft fft = transform_burst(antenna, length);
        double all = 0;
        double outside = 0;
        for (int bin = 0; bin < fft.size; bin++) {
            double hz =
                remainder(rate_hz * bin / fft.size - cell.ends[end].path.offset_hz, rate_hz);
            all += hl_power_of(fft.out[bin]);
            if (fabs(hz) > numerology->bandwidth_mhz * 1e6 / 2)
                outside += hl_power_of(fft.out[bin]);
        }
        seen.worst_leakage_db = fmax(seen.worst_leakage_db, hl_power_to_db(outside / all));
        hl_fft_release(&fft);
    }
    seen.bursts++;
}

/* Padding the spectrum with zeros gives what an ideal converter puts between the samples. */
static void measure_peaks(int end, int length)
{
    measure_leakage(end, length);
    int antennas = shape_of(end)->tx_antennas;
    for (int antenna = 0; antenna < antennas; antenna++) {
        hl_fft fft = transform_burst(antenna, length);
        hl_fft fine;
        assert_true(hl_fft_init(&fine, OVERSAMPLING * fft.size));
        for (int bin = -fft.size / 2; bin < fft.size / 2; bin++)
            fine.in[bin & (fine.size - 1)] = fft.out[bin & (fft.size - 1)] / (float)fft.size;
        hl_fft_inverse(&fine);
        for (int i = 0; i < OVERSAMPLING * length; i++) {
            double power = hl_power_of(fine.out[i]) * antennas / pow(HL_TRANSMIT_RMS, 2);
            seen.energy += power;
            if (power > 1)
                seen.above[hl_min((int)(hl_power_to_db(power) * LEVELS_PER_DB), LEVELS - 1)]++;
        }
        seen.instants += OVERSAMPLING * length;
        hl_fft_release(&fine);
        hl_fft_release(&fft);
    }
}

/* The power that one instant in 10,000 exceeds, rounded up. */
static double peak_db(void)
{
    int level = LEVELS;
    for (double count = 0; level > 0 && count < seen.instants * 1e-4;)
        count += seen.above[--level];
    return (level + 1.0) / LEVELS_PER_DB;
}

static double mean_db(void)
{
    return hl_power_to_db(seen.energy / seen.instants);
}

/* Lets the link settle first, and closes it afterwards. */
static hl_node_status watch(void (*tap)(int end, int length), int settling_frames, int frames)
{
    test_cell_run(&cell, settling_frames);
    test_cell_reset_statistics(&cell);
    test_cell_run(&cell, 16); /* The SINR reports start anew too. */
    memset(&seen, 0, sizeof seen);
    seen.worst_leakage_db = -INFINITY;
    cell.tap = tap;
    test_cell_run(&cell, frames);
    assert_between(seen.bursts, frames, INFINITY);
    hl_node_status status = test_cell_status(&cell);
    test_cell_close(&cell);
    return status;
}

static double first_sinr_db(const hl_direction_summary *direction)
{
    return direction->schemes[0].transmissions[0].sinr_db;
}

static void open_link(double profile_mhz, int antennas, const char *mcs, hl_peak_reduction mode,
                      double snr_db)
{
    hl_config config = test_config(profile_mhz, antennas, "chase", mcs);
    config.air.peak_reduction = mode;
    test_cell_open(&cell, &config, 1, snr_db);
}

static void every_burst_stays_in_the_channel_and_arrives_clean(void **state)
{
    (void)state;
    for (int scale = 1; scale <= 16; scale *= 2)
        for (int divisor = 4; divisor <= 8; divisor *= 2) {
            hl_config config = test_config(1.25 * scale, scale == 2 ? 4 : 1, "chase", "qpsk-1/2");
            config.air.prefix_divisor = divisor;
            test_cell_open(&cell, &config, 1, 60);
            hl_node_status status = watch(measure_leakage, 0, 8);
            assert_between(seen.worst_leakage_db, -INFINITY, -48);
            assert_between(first_sinr_db(&status.downlink), 40, INFINITY);
            assert_between(first_sinr_db(&status.uplink), 40, INFINITY);
        }
}

static void stations_on_the_outer_sub_channels_stay_in_the_channel(void **state)
{
    (void)state;
    for (int stations = 2; stations <= 4; stations *= 2) {
        hl_config config = test_config(1.25 * stations, 1, "chase", "qpsk-1/2");
        config.air.stations = stations;
        test_cell_open(&cell, &config, stations, stations == 2 ? 40 : 2);
        for (int end = 1; end <= stations; end++)
            cell.ends[end].path.offset_hz = end % 2 ? 41e3 : -23e3;
        assert_int_equal(watch(measure_leakage, 40, 4).station_count, stations);
        assert_between(seen.worst_leakage_db, -INFINITY, -48);
    }
}

/* Complex Gaussian noise exceeds ln(10,000) times its mean, 9.6 dB, that rarely. */
static void peaks_are_left_alone_on_a_clean_cable_or_when_asked(void **state)
{
    (void)state;
    open_link(5, 1, "qpsk-1/2", HL_PEAKS_AUTO, 40);
    watch(measure_peaks, 8, 10);
    assert_near(peak_db() - mean_db(), 9.6, 0.4);
    open_link(5, 1, "qpsk-1/2", HL_PEAKS_KEPT, 3);
    watch(measure_peaks, 8, 10);
    assert_near(peak_db() - mean_db(), 9.6, 0.4);
}

static void a_weak_link_gets_low_peaks_at_the_same_snr(void **state)
{
    (void)state;
    for (int scale = 1; scale <= 16; scale *= 4) {
        open_link(1.25 * scale, scale == 4 ? 2 : 1, "qpsk-1/2", HL_PEAKS_AUTO, 4);
        hl_node_status status = watch(measure_peaks, 8, 32 / scale);
        assert_between(peak_db() - mean_db(), 5.7, 6.5);
        assert_between(seen.worst_leakage_db, -INFINITY, -48);
        assert_near(status.snr_db, scale == 4 ? 1 : 4, 0.3);
    }
}

static void the_higher_peaks_of_pairs_are_cut_at_no_more_cost(void **state)
{
    (void)state;
    const hl_peak_reduction modes[] = {HL_PEAKS_KEPT, HL_PEAKS_AUTO};
    double sinrs_db[2];
    for (int index = 0; index < 2; index++) {
        open_link(2.5, 1, "16qam-1/2", modes[index], 6);
        assert_true(hl_air_set(&cell.config.air, "scheme", "ici", NULL));
        assert_true(hl_node_change(cell.ends[0].node, &cell.config.air, NULL));
        hl_node_status status = watch(measure_peaks, 12, 60);
        sinrs_db[index] = first_sinr_db(&status.downlink);
    }
    assert_near(sinrs_db[1], sinrs_db[0], 0.15);
}

static void the_room_becomes_power_within_each_mcs_budget(void **state)
{
    (void)state;
    /* The least SINR is 17 dB above the SNR that the MCS needs. */
    const struct {
        const char *mcs;
        double least_sinr_db, least_boost_db;
    } cases[] = {{"qpsk-3/4", 21.3, 3}, {"16qam-3/4", 27.3, 2}, {"64qam-5/6", 34.3, 0.8}};
    for (int index = 0; index < HL_COUNT(cases); index++) {
        open_link(2.5, 1, cases[index].mcs, HL_PEAKS_KEPT, 60);
        watch(measure_peaks, 6, 10);
        double plain_db = mean_db();
        double plain_peak_db = peak_db();
        open_link(2.5, 1, cases[index].mcs, HL_PEAKS_REDUCED, 60);
        hl_node_status status = watch(measure_peaks, 6, 10);
        assert_between(mean_db() - plain_db, cases[index].least_boost_db, 3.4);
        assert_between(peak_db(), 9, plain_peak_db);
        assert_between(first_sinr_db(&status.downlink), cases[index].least_sinr_db, INFINITY);
    }
}

static void link_adaptation_climbs_through_its_own_error(void **state)
{
    (void)state;
    for (hl_peak_reduction mode = HL_PEAKS_AUTO; mode <= HL_PEAKS_REDUCED; mode++) {
        open_link(2.5, 1, "auto", mode, 2);
        test_cell_run(&cell, 20);
        cell.snr_db = 30;
        hl_node_status status = watch(measure_leakage, 30, 4);
        assert_string_equal(status.stations[0].mcs, "256qam-9/10");
        assert_between(first_sinr_db(&status.downlink), 29, INFINITY);
    }
}

static void a_fixed_mcs_loses_its_error_when_the_link_clears(void **state)
{
    (void)state;
    open_link(2.5, 1, "qpsk-1/2", HL_PEAKS_AUTO, 2);
    test_cell_run(&cell, 40);
    cell.snr_db = 40;
    hl_node_status status = watch(measure_leakage, 15, 4);
    assert_near(first_sinr_db(&status.downlink), 40, 0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_burst_stays_in_the_channel_and_arrives_clean),
        cmocka_unit_test(stations_on_the_outer_sub_channels_stay_in_the_channel),
        cmocka_unit_test(peaks_are_left_alone_on_a_clean_cable_or_when_asked),
        cmocka_unit_test(a_weak_link_gets_low_peaks_at_the_same_snr),
        cmocka_unit_test(the_higher_peaks_of_pairs_are_cut_at_no_more_cost),
        cmocka_unit_test(the_room_becomes_power_within_each_mcs_budget),
        cmocka_unit_test(link_adaptation_climbs_through_its_own_error),
        cmocka_unit_test(a_fixed_mcs_loses_its_error_when_the_link_clears),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
