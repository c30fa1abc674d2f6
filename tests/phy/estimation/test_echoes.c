/* Long echoes, from samples to the estimate, against the exact response of the paths. */
#include "phy/estimation/estimator.h"
#include "phy/ofdm/sync.h"
#include "tests/phy/fixture.h"

enum { RX = 2, MAX_PATHS = 6, MAX_SAMPLES = 20 * HL_MAX_FFT_SIZE, TRIALS = 12 };
enum { SYMBOLS = HL_SUBFRAME_SYMBOLS, SENT_SYMBOLS = HL_PREAMBLE_SYMBOLS + SYMBOLS };

#define SNR_DB 35.0
#define CFO_SUBCARRIERS 2.3

typedef struct {
    int count;
    double delay_us[MAX_PATHS], power_db[MAX_PATHS];
} paths;

/* ITU-R M.1225 */
static const paths veh_b = {
    6, {0, 0.3, 8.9, 12.9, 17.1, 20}, {-4.9, -2.4, -15.2, -12.4, -27.6, -18.4}};
static const paths veh_a = {6, {0, 0.31, 0.71, 1.09, 1.73, 2.51}, {-3, -4, -12, -13, -18, -23}};
static const paths ped_b = {6, {0, 0.2, 0.8, 1.2, 2.3, 3.7}, {-4, -4.9, -8.9, -12, -11.8, -27.9}};

typedef struct {
    double profile_mhz;
    int prefix_divisor, tx_antennas;
    const paths *channel;
} scene;

typedef struct {
    double error_db; /* of the estimate, for a channel of power 1 */
    int long_bursts;
} outcome;

static float complex buffers[RX][MAX_SAMPLES], scratch[MAX_SAMPLES];
static const float complex *const samples[RX] = {buffers[0], buffers[1]};
static float complex gains[RX][HL_MAX_ANTENNAS][MAX_PATHS];

/* The fraction of a sample is a phase slope, which is exact within each symbol. */
static void add_path(const hl_numerology *numerology, hl_ofdm *ofdm, const hl_grid *sent, int path,
                     double arrival_samples)
{
    int whole = (int)lround(arrival_samples);
    hl_grid delayed;
    assert_true(hl_grid_init(&delayed, numerology, 1, SENT_SYMBOLS));
    for (int rx = 0; rx < RX; rx++) {
        for (int index = 0; index < numerology->subcarriers; index++) {
            float complex slope =
                hl_phasor((whole - arrival_samples) * hl_subcarrier_offset(numerology, index) /
                          numerology->fft_size);
            for (int symbol = 0; symbol < SENT_SYMBOLS; symbol++) {
                float complex sum = 0;
                for (int tx = 0; tx < sent->antennas; tx++)
                    sum += gains[rx][tx][path] * hl_grid_get(sent, tx, symbol, index);
                hl_grid_set(&delayed, 0, symbol, index, sum * slope / 8); /* clear of the limiter */
            }
        }
        hl_ofdm_modulate(ofdm, &delayed, SENT_SYMBOLS, (float complex *[]){scratch}, 0);
        for (int i = 0; i < hl_burst_samples(numerology, 1); i++)
            buffers[rx][whole + i] += 8 * scratch[i];
    }
    hl_grid_release(&delayed);
}

static void send_burst(const scene *setting, const hl_numerology *numerology, hl_ofdm *ofdm,
                       const hl_grid *sent, double start, hl_random *random)
{
    float rms = (float)(HL_TRANSMIT_RMS / sqrt(HL_OCCUPIED_SHARE * hl_db_to_power(SNR_DB)));
    memset(buffers, 0, sizeof buffers);
    for (int path = 0; path < setting->channel->count; path++) {
        for (int link = 0; link < RX * sent->antennas; link++)
            gains[link % RX][link / RX][path] =
                hl_random_gaussian(random) *
                (float)sqrt(hl_db_to_power(setting->channel->power_db[path]));
        add_path(numerology, ofdm, sent, path,
                 start + setting->channel->delay_us[path] * 1e-6 * numerology->sample_rate_hz);
    }
    for (int rx = 0; rx < RX; rx++)
        for (int i = 0; i < 16 * numerology->fft_size; i++)
            buffers[rx][i] =
                buffers[rx][i] * hl_phasor(CFO_SUBCARRIERS * i / numerology->fft_size) +
                rms * hl_random_gaussian(random);
}

/* `lead_samples` is how long before the first path the timing lies. */
static double estimate_error(const scene *setting, const hl_numerology *numerology,
                             const hl_csi *csi, double lead_samples, float complex phase)
{
    double error = 0;
    for (int link = 0; link < RX * setting->tx_antennas; link++)
        for (int index = 0; index < numerology->subcarriers; index++) {
            float complex truth = 0;
            for (int path = 0; path < setting->channel->count; path++)
                truth +=
                    gains[link % RX][link / RX][path] *
                    hl_phasor(-hl_subcarrier_offset(numerology, index) *
                              (setting->channel->delay_us[path] * 1e-6 * HL_SUBCARRIER_SPACING_HZ +
                               lead_samples / numerology->fft_size));
            error += hl_power_of(hl_csi_gain(csi, link % RX, link / RX, 2, index) - phase * truth);
        }
    return error / (RX * setting->tx_antennas * numerology->subcarriers);
}

static outcome hear(scene setting)
{
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, setting.profile_mhz, setting.prefix_divisor, NULL));
    hl_random random = {7};
    hl_isa isa = hl_isa_best();
    hl_ofdm *ofdm = hl_ofdm_create(&numerology, isa);
    hl_sync *sync = hl_sync_create(&numerology, HL_DOWNLINK, RX, 10, isa);
    hl_estimator *estimator = hl_estimator_create(&numerology, RX, SYMBOLS, isa);
    hl_estimator_follow_echoes(estimator, hl_sync_echoes(sync));
    hl_grid sent = random_grid(&random, &numerology, setting.tx_antennas, SENT_SYMBOLS);
    hl_grid body = hl_grid_from(&sent, HL_PREAMBLE_SYMBOLS);
    hl_grid heard = random_grid(&random, &numerology, RX, SYMBOLS);
    hl_preamble_put(&sent, &numerology, HL_DOWNLINK);
    hl_grid_put_pilots(&body, &numerology, SYMBOLS);
    hl_csi csi;
    assert_true(hl_csi_init(&csi, &numerology, RX, SYMBOLS));

    outcome result = {0};
    double error = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        double start = (3 + hl_random_uniform(&random)) * numerology.fft_size;
        send_burst(&setting, &numerology, ofdm, &sent, start, &random);
        hl_symbol_timing timing = {0};
        int position = hl_sync_samples_before(&numerology);
        while (!hl_sync_search(sync, samples, &position, NAN, &timing))
            assert_true(position < 6 * numerology.fft_size);
        assert_near(timing.cfo_subcarriers, CFO_SUBCARRIERS, 0.02);
        timing.cfo_subcarriers = CFO_SUBCARRIERS;
        hl_ofdm_demodulate(ofdm, samples, &timing, 0, SYMBOLS, &heard);
        (void)hl_estimate_channel(estimator, &heard, setting.tx_antennas, SYMBOLS, &csi);
        error +=
            estimate_error(&setting, &numerology, &csi,
                           start + hl_burst_samples(&numerology, 0) - timing.first_sample,
                           hl_phasor(CFO_SUBCARRIERS * timing.first_sample / numerology.fft_size));
        result.long_bursts += hl_sync_echoes(sync)->are_long;
    }
    result.error_db = hl_power_to_db(error / TRIALS);
    hl_csi_release(&csi);
    hl_grid_release(&heard);
    hl_grid_release(&sent);
    hl_estimator_destroy(estimator);
    hl_sync_destroy(sync);
    hl_ofdm_destroy(ofdm);
    return result;
}

static void expect_error(scene setting, double most_error_db)
{
    outcome result = hear(setting);
    print_message("%g MHz, %d antennas: %.1f dB\n", setting.profile_mhz, setting.tx_antennas,
                  result.error_db);
    assert_int_equal(result.long_bursts, TRIALS);
    assert_between(result.error_db, -60, most_error_db);
}

/* Folded onto the wrong delays, the two last paths alone would leave an error of -15 dB. */
static void veh_b_is_estimated_from_one_subframe(void **state)
{
    (void)state;
    /* Each antenna's preamble is delayed, which blurs the paths most in a narrow band. */
    static const double most_error_db[][4] = {
        {-35, -40, -40, -41}, {-31, -38, -36, -38}, {-20, -33, -33, -36}, {-18, -31, -30, -35}};
    for (int antennas = 1; antennas <= HL_MAX_ANTENNAS; antennas++)
        for (int i = 0; i < 4; i++)
            expect_error((scene){1.25 * (1 << i), 4, antennas, &veh_b},
                         most_error_db[antennas - 1][i]);
    expect_error((scene){20, 4, 2, &veh_b}, -39);
}

static void any_path_within_the_prefix_may_be_the_strongest(void **state)
{
    (void)state;
    static const paths channels[] = {
        {2, {0, 21.5}, {-3, -3}},
        {2, {0, 19}, {-20, 0}},
        {3, {0, 6, 13.5}, {-10, -10, -1}},
    };
    for (int i = 0; i < HL_COUNT(channels); i++) {
        expect_error((scene){1.25, 4, 1, &channels[i]}, -36);
        expect_error((scene){5, 4, 2, &channels[i]}, -36);
    }
}

static void short_channels_show_no_long_echo(void **state)
{
    (void)state;
    for (int i = 0; i < 16; i++) {
        scene setting = {i % 2 ? 5 : 1.25, i / 2 % 2 ? 4 : 8, i / 4 % 2 ? 4 : 1,
                         i / 8 ? &ped_b : &veh_a};
        assert_int_equal(hear(setting).long_bursts, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(veh_b_is_estimated_from_one_subframe),
        cmocka_unit_test(any_path_within_the_prefix_may_be_the_strongest),
        cmocka_unit_test(short_channels_show_no_long_echo),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
