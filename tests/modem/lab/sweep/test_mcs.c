/* Every modulation and code rate against theory. */
#include "phy/mimo/symbols.h"
#include "tests/modem/lab/sweep/quick_sweep.h"

#define IDEAL "--profile 2.5 --csi ideal "

static double level_value(int bits, int level)
{
    return hl_qam_unit(bits) * (2.0 * level + 1 - (1 << bits / 2));
}

static int differing_bits(int level, int other)
{
    return (level ^ level >> 1) ^ (other ^ other >> 1);
}

/* Exact for Gray labels: each level's chance of landing in the region of each other level. */
static double qam_ber(int bits, double snr_db)
{
    int levels = 1 << bits / 2;
    double scale = sqrt(hl_db_to_power(snr_db));
    double wrong = 0;
    for (int sent = 0; sent < levels; sent++)
        for (int heard = 0; heard < levels; heard++) {
            double gap = fabs(level_value(bits, heard) - level_value(bits, sent));
            bool outermost = heard == 0 || heard == levels - 1;
            double chance = erfc((gap - hl_qam_unit(bits)) * scale) / 2 -
                            (outermost ? 0 : erfc((gap + hl_qam_unit(bits)) * scale) / 2);
            wrong += chance * __builtin_popcount((unsigned)differing_bits(sent, heard));
        }
    return 2 * wrong / (levels * bits);
}

/* The bits that one axis loses to noise, if `sent` is heard as `position`. */
static double equivocation(int bits, int sent, double position, double snr)
{
    double all = 0;
    double agreeing[HL_MAX_BITS_PER_SYMBOL / 2] = {0};
    for (int level = 0; level < 1 << bits / 2; level++) {
        double likelihood = exp(-snr * pow(position - level_value(bits, level), 2));
        all += likelihood;
        for (int bit = 0; bit < bits / 2; bit++)
            agreeing[bit] += differing_bits(sent, level) >> bit & 1 ? 0 : likelihood;
    }
    double lost = 0;
    for (int bit = 0; bit < bits / 2; bit++)
        lost += log2(all / agreeing[bit]);
    return lost;
}

/* The capacity of bit-interleaved coded modulation, in bits a symbol. */
static double bicm_capacity(int bits, double snr_db)
{
    const double step = 0.25;
    double snr = hl_db_to_power(snr_db);
    int levels = 1 << bits / 2;
    double lost = 0;
    for (int sent = 0; sent < levels; sent++)
        for (int point = -16; point <= 16; point++) {
            double noise = point * step;
            lost += step * exp(-noise * noise) / sqrt(HL_TWO_PI / 2) *
                    equivocation(bits, sent, level_value(bits, sent) + noise / sqrt(snr), snr);
        }
    return bits - 2 * lost / levels;
}

/* The SNR at which the capacity is what one stream of this MCS and block size really carries. */
static double limit_db(hl_mcs mcs, int block_bits)
{
    hl_format format = {
        .mcs = mcs, .streams = 1, .block_size = (uint8_t)hl_block_size_index(block_bits)};
    double carried = (double)block_bits / (hl_format_vectors(&format) * HL_ROW_LANES);
    double low_db = -10;
    double high_db = 30;
    while (high_db - low_db > 0.01) {
        double middle_db = (low_db + high_db) / 2;
        *(bicm_capacity(mcs.bits_per_symbol, middle_db) > carried ? &high_db : &low_db) = middle_db;
    }
    return high_db;
}

static double first_bler(hl_mcs mcs, int block_bits, double snr_db, int blocks)
{
    char name[HL_MCS_NAME_SIZE];
    hl_mcs_name(mcs, name);
    return bler(sweep(IDEAL "--max-tx 1 --mcs %s --block-bits %d --snr %.2f --blocks %d", name,
                      block_bits, snr_db, blocks),
                0, 1);
}

static void uncoded_errors_are_those_of_gray_qam(void **state)
{
    (void)state;
    for (int bits = 4; bits <= HL_MAX_BITS_PER_SYMBOL; bits += 2) {
        int snr_db = 3 * bits + 2;
        const hl_sweep_results *results =
            sweep(IDEAL "--mcs %dqam-uncoded --block-bits 1920 --max-tx 1 --snr %d --blocks 1000",
                  1 << bits, snr_db);
        assert_near(ber(results, 0, 1) / qam_ber(bits, snr_db), 1, 0.03);
        assert_near(sinr_db(results, 0, 1), snr_db, 0.04);
    }
}

static void every_rate_decodes_near_its_capacity(void **state)
{
    (void)state;
    for (int index = 0; index < HL_MCS_COUNT; index++) {
        hl_mcs mcs = hl_mcs_at(index);
        /* Below 1/2 a smaller constellation does better, and nobody would choose the larger. */
        if (mcs.rate == HL_RATE_UNCODED || (hl_mcs_code_rate(mcs) < 0.5 && mcs.bits_per_symbol > 4))
            continue;
        double gap_db = mcs.rate == HL_RATE_1_4 ? 2.4 : 0.9 + 0.125 * mcs.bits_per_symbol;
        double snr_db = limit_db(mcs, 2880);
        assert_between(first_bler(mcs, 2880, snr_db, 20), 0.9, 1);
        assert_between(first_bler(mcs, 2880, snr_db + gap_db, 100), 0, 0.05);
    }
}

/* Puncturing that left one encoder without parity would fail this at some size. */
static void the_highest_rates_suit_every_block_size(void **state)
{
    (void)state;
    for (int size = hl_block_size_index(144); size < HL_BLOCK_SIZE_COUNT; size++)
        for (int rate = HL_RATE_4_5; rate <= HL_RATE_9_10; rate++) {
            hl_mcs mcs = {2, (uint8_t)rate};
            int block_bits = hl_block_size_bits(size);
            double gap_db = block_bits < 960 ? 2.2 : 1.3;
            assert_between(first_bler(mcs, block_bits, limit_db(mcs, block_bits) + gap_db, 100), 0,
                           0.06);
        }
}

static void every_scheme_combines_256qam(void **state)
{
    (void)state;
    for (int index = 0; hl_scheme_preset_at(index); index++) {
        const hl_scheme_preset *preset = hl_scheme_preset_at(index);
        if (preset->scheme.space == HL_SPACE_ARQ || preset->scheme.space == HL_SPACE_CUSTOM)
            continue;
        const hl_sweep_results *results =
            sweep("--profile 2.5 --antennas 4x4 --mcs 256qam-9/10 --block-bits 1920 --blocks 10 "
                  "--snr 22 --scheme %s",
                  preset->name);
        assert_near(bler(results, 0, 1), 1, 0);
        assert_near(bler(results, 0, 4), 0, 0);
    }
}

static void every_receiver_takes_256qam_and_ml_does_best(void **state)
{
    (void)state;
    for (int antennas = 2; antennas <= 4; antennas += 2) {
        const char *link = "--mcs 256qam-3/4 --block-bits 1920 --max-tx 1 --blocks 100";
        const hl_sweep_results *results = sweep(
            IDEAL "%s --antennas %dx%d --snr 28.5 --receiver mf,zf,mmse,mmse-slc,llr,ml,mmse-pic",
            link, antennas, antennas);
        for (int kind = 0; kind < HL_RECEIVER_COUNT; kind++)
            assert_near(bler(results, kind, 1), 0, 0);
        results = sweep(IDEAL "%s --antennas %dx%d --snr 30 --channel veh-a --receiver mmse,ml",
                        link, antennas, antennas);
        assert_between(bler(results, 1, 1), 0, 0.8 * bler(results, 0, 1) - 0.01);
    }
}

static void relabelling_256qam_beats_repeating_it(void **state)
{
    (void)state;
    const hl_sweep_results *results =
        sweep(IDEAL "--mcs 256qam-3/4 --max-tx 2 --snr 15 --blocks 50 "
                    "--scheme chase,core,bit-priority,ir");
    assert_near(bler(results, 0, 2), 1, 0);
    for (int point = 1; point < 4; point++)
        assert_between(bler(results, point, 2), 0, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uncoded_errors_are_those_of_gray_qam),
        cmocka_unit_test(every_rate_decodes_near_its_capacity),
        cmocka_unit_test(the_highest_rates_suit_every_block_size),
        cmocka_unit_test(every_scheme_combines_256qam),
        cmocka_unit_test(every_receiver_takes_256qam_and_ml_does_best),
        cmocka_unit_test(relabelling_256qam_beats_repeating_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
