#include "phy/ofdm/sync.h"
#include "tests/phy/fixture.h"

enum { ANTENNAS = 2, MAX_SAMPLES = 16 * HL_MAX_FFT_SIZE };

#define WIDEST_CFO_SUBCARRIERS (50e-6 * 6e9 / HL_SUBCARRIER_SPACING_HZ)

static float complex preamble[3 * HL_MAX_FFT_SIZE], buffers[ANTENNAS][MAX_SAMPLES];
static const float complex *const samples[ANTENNAS] = {buffers[0], buffers[1]};

static int stream_samples(const hl_numerology *numerology)
{
    return 16 * numerology->fft_size;
}

static void make_preamble(const hl_numerology *numerology, hl_direction direction)
{
    hl_grid grid;
    assert_true(hl_grid_init(&grid, numerology, 1, HL_PREAMBLE_SYMBOLS));
    hl_ofdm *ofdm = hl_ofdm_create(numerology, HL_ISA_C);
    hl_preamble_put(&grid, numerology, direction);
    hl_ofdm_modulate(ofdm, &grid, HL_PREAMBLE_SYMBOLS, (float complex *[]){preamble}, 0);
    hl_ofdm_destroy(ofdm);
    hl_grid_release(&grid);
}

static void put_noise(const hl_numerology *numerology, hl_random *random, int antenna,
                      double snr_db)
{
    float rms = (float)(HL_TRANSMIT_RMS / sqrt(HL_OCCUPIED_SHARE * hl_db_to_power(snr_db)));
    for (int i = 0; i < stream_samples(numerology); i++)
        buffers[antenna][i] = rms * hl_random_gaussian(random);
}

static void add_path(const hl_numerology *numerology, int antenna, int start, double complex gain,
                     double cfo_subcarriers)
{
    for (int i = 0; i < hl_burst_samples(numerology, 0); i++)
        buffers[antenna][start + i] += (float complex)(
            gain * preamble[i] * turn(cfo_subcarriers * (start + i) / numerology->fft_size));
}

static bool search(hl_sync *sync, const hl_numerology *numerology, double expected_offset,
                   hl_symbol_timing *timing)
{
    int position = hl_sync_samples_before(numerology);
    while (position + hl_sync_samples_after(numerology) <= stream_samples(numerology))
        if (hl_sync_search(sync, samples, &position, expected_offset, timing))
            return true;
    return false;
}

static hl_isa isa_in_turn(int number)
{
    hl_isa isa = (hl_isa)(number % HL_ISA_COUNT);
    return hl_isa_supported(isa) ? isa : hl_isa_best();
}

static void finds_a_burst_at_minus_4_db_and_50_ppm_of_6_ghz(void **state)
{
    (void)state;
    enum { TRIALS = 40 };
    hl_random random = {1};
    FOR_EACH_PROFILE(numerology) {
        for (int trial = 0; trial < TRIALS; trial++) {
            hl_direction direction = trial / 4 % 2 ? HL_UPLINK : HL_DOWNLINK;
            double offset = WIDEST_CFO_SUBCARRIERS * (2.0 * trial / (TRIALS - 1) - 1);
            int start = 3 * numerology.fft_size + hl_random_below(&random, 4 * numerology.fft_size);
            make_preamble(&numerology, direction);
            put_noise(&numerology, &random, 0, -4);
            add_path(&numerology, 0, start, turn(hl_random_uniform(&random)), offset);

            hl_sync *sync = hl_sync_create(&numerology, direction, 1, WIDEST_CFO_SUBCARRIERS,
                                           isa_in_turn(trial));
            hl_symbol_timing timing;
            /* An expectation that is wrong must cost nothing but time. */
            assert_true(search(sync, &numerology, trial % 3 ? NAN : offset / 2, &timing));
            assert_near(timing.cfo_subcarriers, offset, 0.07);
            /* Noise on a sidelobe can pass for an earlier path, which the prefix absorbs. */
            assert_between(timing.first_sample - hl_burst_samples(&numerology, 0), start - 4,
                           start);
            hl_sync_destroy(sync);
        }
    }
}

/* A chirp's prefix matches it weakly, one transform early. This noise makes the most of that. */
static void the_prefix_is_not_taken_for_the_burst(void **state)
{
    (void)state;
    static const uint64_t seeds[] = {169, 222, 1108, 1213};
    hl_numerology numerology = profile(10);
    hl_sync *sync = hl_sync_create(&numerology, HL_DOWNLINK, 1, 27.5, hl_isa_best());
    make_preamble(&numerology, HL_DOWNLINK);
    for (int i = 0; i < HL_COUNT(seeds); i++) {
        hl_random random = {seeds[i]};
        int start = 4 * numerology.fft_size + hl_random_below(&random, 2 * numerology.fft_size);
        double offset = WIDEST_CFO_SUBCARRIERS * (2 * hl_random_uniform(&random) - 1);
        put_noise(&numerology, &random, 0, 0);
        add_path(&numerology, 0, start, 1, offset);
        hl_symbol_timing timing;
        assert_true(search(sync, &numerology, NAN, &timing));
        assert_near(timing.first_sample - hl_burst_samples(&numerology, 0), start, 2);
    }
    hl_sync_destroy(sync);
}

static void timing_follows_the_first_path_on_any_antenna(void **state)
{
    (void)state;
    hl_random random = {2};
    FOR_EACH_PROFILE(numerology) {
        int start = 4 * numerology.fft_size;
        int echo = numerology.prefix_samples * 3 / 8;
        make_preamble(&numerology, HL_DOWNLINK);
        for (int antenna = 0; antenna < ANTENNAS; antenna++)
            put_noise(&numerology, &random, antenna, 15);
        add_path(&numerology, 1, start, 0.5, 1.7);
        add_path(&numerology, 0, start + echo, I, 1.7);
        hl_sync *sync = hl_sync_create(&numerology, HL_DOWNLINK, ANTENNAS, 5, hl_isa_best());
        hl_symbol_timing timing;
        assert_true(search(sync, &numerology, 1.7, &timing));
        assert_near(timing.first_sample - hl_burst_samples(&numerology, 0), start, 1);
        assert_between(timing.backoff_samples, 1, numerology.prefix_samples - echo);
        assert_near(timing.cfo_subcarriers, 1.7, 0.01);
        hl_sync_destroy(sync);
    }
}

static void nothing_else_passes_for_a_preamble(void **state)
{
    (void)state;
    enum { SILENCE, NOISE, DC, TONE, DC_STEP, OTHER_DIRECTION, KINDS };
    hl_random random = {3};
    FOR_EACH_PROFILE(numerology) {
        hl_sync *sync =
            hl_sync_create(&numerology, HL_DOWNLINK, 1, WIDEST_CFO_SUBCARRIERS, hl_isa_best());
        make_preamble(&numerology, HL_UPLINK);
        for (int trial = 0; trial < KINDS * 4096 / numerology.fft_size; trial++) {
            int kind = trial % KINDS;
            double frequency = kind == TONE ? hl_random_uniform(&random) : 0;
            bool is_clean = kind == SILENCE || (kind != NOISE && trial / KINDS % 2);
            put_noise(&numerology, &random, 0, is_clean ? INFINITY : 10);
            for (int i = kind == DC_STEP ? 5 * numerology.fft_size : 0;
                 kind >= DC && kind <= DC_STEP && i < stream_samples(&numerology); i++)
                buffers[0][i] += (float complex)(0.5 * turn(frequency * i));
            if (kind == OTHER_DIRECTION)
                add_path(&numerology, 0, 4 * numerology.fft_size, 1, 0);
            assert_false(search(sync, &numerology, trial % 4 ? NAN : 0, &(hl_symbol_timing){0}));
        }
        hl_sync_destroy(sync);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_a_burst_at_minus_4_db_and_50_ppm_of_6_ghz),
        cmocka_unit_test(the_prefix_is_not_taken_for_the_burst),
        cmocka_unit_test(timing_follows_the_first_path_on_any_antenna),
        cmocka_unit_test(nothing_else_passes_for_a_preamble),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
