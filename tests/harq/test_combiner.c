/* The combiner against theory, on flat channels. */
#include "tests/harq/flat_link.h"

#define SNR_DB 10.0

static struct {
    flat_link *link;
    hl_combiner *combiner;
    hl_format format;
    hl_soft_buffer *buffer;
    const hl_estimates *estimates;
    int16_t soft_bits[HL_MAX_CODEWORD_BITS];
} rig;

static int close_rig(void **state)
{
    (void)state;
    if (rig.link)
        close_link(rig.link);
    hl_combiner_destroy(rig.combiner);
    free(rig.buffer);
    memset(&rig, 0, sizeof rig);
    return 0;
}

/* The channel is random, and the same for the same number of antennas. */
static void open_rig(int antennas, const char *scheme, hl_receiver_kind kind)
{
    close_rig(NULL);
    rig.link = open_link(antennas);
    rig.combiner = hl_combiner_create(hl_isa_best());
    rig.format = link_format(rig.link, scheme);
    rig.buffer = hl_allocate(1, hl_soft_buffer_bytes(kind, &rig.format));
    assert_true(rig.combiner && rig.buffer);
    hl_soft_buffer_reset(rig.buffer, kind);
    hl_random random = {7};
    for (int link = 0; link < antennas * antennas; link++)
        rig.link->gain[link / antennas][link % antennas] = hl_random_gaussian(&random);
    uint8_t payload[HL_MAX_BLOCK_BYTES];
    hl_random_fill(&random, payload, sizeof payload);
    hl_modulator_load(rig.link->modulator, 960, (hl_block_check){HL_DATA_CRC_BITS, 0}, payload);
}

static void receive(int number, double snr_db)
{
    put_block(rig.link, &rig.format, (hl_transmission){.number = (uint8_t)number}, 0);
    rig.estimates = hl_combiner_add(rig.combiner, hear(rig.link, snr_db, false), &rig.format,
                                    number, &rig.link->layout, rig.buffer, rig.soft_bits);
}

static double sinr_db(int stream)
{
    return hl_power_to_db(rig.estimates[stream].sinr[5]);
}

static void assert_symbols_are_those_sent(void)
{
    const hl_labelling *labelling = &rig.link->layout.labelling;
    const hl_symbols *sent = hl_modulator_symbols(rig.link->modulator, labelling);
    for (int set = 0; set < labelling->symbol_sets; set++)
        assert_floats_near(&rig.estimates[set].value, &sent[set], sizeof *sent, 0.01);
}

static void two_equal_receptions_gain_3_db_with_every_receiver(void **state)
{
    (void)state;
    for (hl_receiver_kind kind = 0; kind < HL_RECEIVER_COUNT; kind++) {
        open_rig(1, "chase", kind);
        double alone_db = SNR_DB + hl_power_to_db(squared(rig.link->gain[0][0]));
        receive(0, SNR_DB);
        assert_near(sinr_db(0), alone_db, 0.01);
        receive(1, SNR_DB);
        assert_near(sinr_db(0), alone_db + 3.01, 0.01);
        assert_symbols_are_those_sent();
    }
}

static void unequal_receptions_add_their_snrs_except_under_arq(void **state)
{
    (void)state;
    for (int combining = 0; combining < 2; combining++) {
        open_rig(1, combining ? "chase" : "arq", HL_RECEIVER_MMSE);
        rig.link->gain[0][0] = I;
        receive(0, 10);
        receive(1, 0);
        assert_near(sinr_db(0), hl_power_to_db(combining ? 10 + 1 : 1), 0.01);
    }
}

static void an_alamouti_pair_has_the_power_of_every_path_and_no_interference(void **state)
{
    (void)state;
    for (hl_receiver_kind kind = HL_RECEIVER_MF; kind <= HL_RECEIVER_MMSE; kind++) {
        open_rig(2, "stc", kind);
        receive(0, SNR_DB);
        receive(1, SNR_DB);
        double power = 0;
        for (int link = 0; link < 4; link++)
            power += squared(rig.link->gain[link / 2][link % 2]);
        for (int stream = 0; stream < 2; stream++)
            assert_near(sinr_db(stream), SNR_DB + hl_power_to_db(power / 2), 0.01);
        assert_symbols_are_those_sent();
    }
}

/* A diagonal entry of the inverse of H^H H / (N N0) + loading I, by eliminating the others. */
static double inverse_diagonal(int stream, double loading)
{
    int size = rig.link->antennas;
    double complex gram[HL_MAX_STREAMS][HL_MAX_STREAMS] = {{0}};
    for (int i = 0; i < size; i++) {
        gram[i][i] = loading;
        for (int j = 0; j < size; j++)
            for (int rx = 0; rx < size; rx++)
                gram[i][j] += conj(rig.link->gain[rx][i]) * rig.link->gain[rx][j] *
                              hl_db_to_power(SNR_DB) / size;
    }
    for (int pivot = 0; pivot < size; pivot++)
        for (int i = 0; i < size && pivot != stream; i++) {
            double complex factor = i == pivot ? 0 : gram[i][pivot] / gram[pivot][pivot];
            for (int j = 0; j < size; j++)
                gram[i][j] -= factor * gram[pivot][j];
        }
    return 1 / creal(gram[stream][stream]);
}

static void zf_and_mmse_match_the_matrix_inverse(void **state)
{
    (void)state;
    for (int antennas = 2; antennas <= HL_MAX_ANTENNAS; antennas++) {
        open_rig(antennas, "chase", HL_RECEIVER_ZF);
        receive(0, SNR_DB);
        for (int stream = 0; stream < antennas; stream++)
            assert_near(sinr_db(stream), -hl_power_to_db(inverse_diagonal(stream, 0)), 0.02);
        assert_symbols_are_those_sent();

        open_rig(antennas, "chase", HL_RECEIVER_MMSE);
        receive(0, SNR_DB);
        for (int stream = 0; stream < antennas; stream++)
            assert_near(sinr_db(stream), hl_power_to_db(1 / inverse_diagonal(stream, 1) - 1), 0.02);
    }
}

/* Counts the soft bits that say something, and fails if any of them is wrong. */
static int count_known_bits(void)
{
    const uint8_t *codeword = hl_modulator_codeword(rig.link->modulator);
    int known = 0;
    for (int bit = 0; bit < 3 * 960; bit++)
        if (rig.soft_bits[bit] != 0) {
            assert_int_equal(rig.soft_bits[bit] < 0, codeword[bit / 8] >> (7 - bit % 8) & 1);
            known++;
        }
    return known;
}

static void only_incremental_redundancy_fills_in_the_rest_of_the_codeword(void **state)
{
    (void)state;
    for (int incremental = 0; incremental < 2; incremental++) {
        open_rig(1, incremental ? "ir" : "core", HL_RECEIVER_MMSE);
        rig.link->gain[0][0] = 1;
        receive(0, SNR_DB);
        assert_int_equal(count_known_bits(), 2 * 960);
        receive(1, SNR_DB);
        assert_int_equal(count_known_bits(), incremental ? 3 * 960 : 2 * 960);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_equal_receptions_gain_3_db_with_every_receiver),
        cmocka_unit_test(unequal_receptions_add_their_snrs_except_under_arq),
        cmocka_unit_test(an_alamouti_pair_has_the_power_of_every_path_and_no_interference),
        cmocka_unit_test(zf_and_mmse_match_the_matrix_inverse),
        cmocka_unit_test(only_incremental_redundancy_fills_in_the_rest_of_the_codeword),
    };
    return cmocka_run_group_tests(tests, NULL, close_rig);
}
