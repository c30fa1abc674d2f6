#include "tests/support/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "phy/base/random.h"
#include "phy/fec/envelope.h"
#include "phy/fec/turbo_code.h"

#define VECTORS_PATH HL_SOURCE_DIR "/../shared/vectors/ctc-vectors.txt"

enum { CODEWORD_BYTES = HL_MAX_CODEWORD_BITS / 8 };
static const hl_block_check no_check = {0, 0};

static hl_block_encoder *encoder;
static hl_envelope envelope;

static size_t parse_hex(const char *text, uint8_t *bytes)
{
    size_t size = strlen(text) / 2;
    for (size_t i = 0; i < size; i++) {
        const char digits[] = {text[2 * i], text[2 * i + 1], 0};
        bytes[i] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return size;
}

static void assert_hex(const uint8_t *bytes, const char *expected_hex)
{
    uint8_t expected[CODEWORD_BYTES];
    size_t size = parse_hex(expected_hex, expected);
    assert_true(size > 0);
    assert_memory_equal(bytes, expected, size);
}

/* Randomizing twice leaves the turbo code alone. */
static void assert_turbo_codeword(const char *input_hex, const char *codeword_hex)
{
    uint8_t input[HL_MAX_BLOCK_BYTES];
    uint8_t codeword[CODEWORD_BYTES + 1];
    size_t size = parse_hex(input_hex, input);
    assert_int_equal(strlen(codeword_hex), 6 * size);
    hl_envelope_open(&envelope, 8 * (int)size, 0, input);
    codeword[3 * size] = 0xA5;
    hl_block_encode(encoder, 8 * (int)size, no_check, input, codeword);
    assert_hex(codeword, codeword_hex);
    assert_int_equal(codeword[3 * size], 0xA5);
}

static void assert_recorded_burst(const char *payload_hex, const char *input_hex,
                                  const char *sent_hex)
{
    uint8_t payload[HL_MAX_BLOCK_BYTES];
    uint8_t codeword[CODEWORD_BYTES];
    uint8_t sent[CODEWORD_BYTES];
    int block_bits = 8 * (int)parse_hex(payload_hex, payload);
    hl_block_encode(encoder, block_bits, no_check, payload, codeword);
    hl_subpacket_select(codeword, block_bits, 0, 4 * (int)strlen(sent_hex), sent);
    assert_hex(sent, sent_hex);
    hl_envelope_open(&envelope, block_bits, 0, payload);
    assert_hex(payload, input_hex);
}

static void matches_outside_vectors(void **state)
{
    (void)state;
    FILE *file = fopen(VECTORS_PATH, "r");
    if (!file) {
        print_message("%s is absent, so the outside vectors are not checked\n", VECTORS_PATH);
        skip();
        return;
    }
    static char line[8192];
    static char fields[3][4096];
    unsigned sizes_seen = 0;
    int bursts = 0;
    while (fgets(line, sizeof line, file)) {
        if (sscanf(line, "enc %*s %*s %*s %4095s %4095s", fields[0], fields[1]) == 2) {
            assert_turbo_codeword(fields[0], fields[1]);
            sizes_seen |= 1U << hl_block_size_index(4 * (int)strlen(fields[0]));
        } else if (sscanf(line, "air %*s %*s %4095s %4095s %4095s", fields[0], fields[1],
                          fields[2]) == 3) {
            assert_recorded_burst(fields[0], fields[1], fields[2]);
            bursts++;
        } else {
            assert_true(line[0] == '#' || line[0] == '\n');
        }
    }
    assert_int_equal(fclose(file), 0);
    assert_int_equal(sizes_seen, (1U << HL_BLOCK_SIZE_COUNT) - 1);
    assert_true(bursts > 0);
}

static void matches_the_worked_case(void **state)
{
    (void)state;
    static const int interleaved[24] = {1,  18, 11, 4,  21, 14, 7,  0,  17, 10, 3,  20,
                                        13, 6,  23, 16, 9,  2,  19, 12, 5,  22, 15, 8};
    static const uint16_t subblock[24] = {0, 8, 16, 4, 12, 20, 2, 10, 18, 6, 14, 22,
                                          1, 9, 17, 5, 13, 21, 3, 11, 19, 7, 15, 23};
    uint16_t times[24];
    hl_turbo_subblock_order(0, times);
    assert_memory_equal(times, subblock, sizeof times);
    for (int time = 0; time < 24; time++)
        assert_int_equal(hl_turbo_interleave(0, time), interleaved[time]);
    assert_turbo_codeword("0123456789AB", "2491C749203F8C3CE5566A5A5DA8F003E77D");
}

static void randomizes_as_the_standards_example(void **state)
{
    (void)state;
    uint8_t data[12];
    uint8_t block[12];
    parse_hex("ACBCD2114DAE1577C6DBF4C9", data);
    hl_envelope_seal(&envelope, 96, no_check, data, block);
    assert_hex(block, "558AC4A53A1724E163AC2BF9");
}

/* The catalogued check values of CRC-16/GENIBUS and CRC-32/BZIP2. */
static void crcs_match_known_answers(void **state)
{
    (void)state;
    const uint8_t *digits = (const uint8_t *)"123456789";
    assert_int_equal(hl_crc_compute(&envelope.crc16, digits, 9), 0xD64E);
    assert_int_equal(hl_crc_compute(&envelope.crc32, digits, 9), 0xFC891918);

    uint8_t block[13];
    hl_envelope_seal(&envelope, 104, (hl_block_check){32, 0x01020304}, digits, block);
    assert_int_equal(hl_envelope_open(&envelope, 104, 32, block), 0x01020304);
    assert_hex(block, "313233343536373839FD8B1A1C");
}

static void sizes_ascend_and_others_are_refused(void **state)
{
    (void)state;
    for (int index = 0; index < HL_BLOCK_SIZE_COUNT; index++) {
        assert_int_equal(hl_block_size_index(hl_block_size_bits(index)), index);
        assert_true(index == 0 || hl_block_size_bits(index) > hl_block_size_bits(index - 1));
    }
    assert_int_equal(hl_block_size_index(0), -1);
    assert_int_equal(hl_block_size_index(336), -1);
}

static void subpackets_wrap_and_repeat(void **state)
{
    (void)state;
    assert_int_equal(hl_subpacket_start(480, 960, 0), 0);
    assert_int_equal(hl_subpacket_start(480, 960, 1), 960);
    assert_int_equal(hl_subpacket_start(480, 960, 2), 480);
    uint8_t codeword[18];
    uint8_t subpacket[48];
    for (int byte = 0; byte < 18; byte++)
        codeword[byte] = (uint8_t)byte;
    hl_subpacket_select(codeword, 48, 96, 384, subpacket);
    for (int byte = 0; byte < 48; byte++)
        assert_int_equal(subpacket[byte], (12 + byte) % 18);
}

static void every_kernel_set_gives_the_crc_of_the_definition(void **state)
{
    (void)state;
    static hl_crc crc;
    uint8_t bytes[HL_MAX_BLOCK_BYTES];
    hl_random_fill(&(hl_random){3}, bytes, sizeof bytes);
    for (int round = 0; round < 2 * HL_ISA_COUNT; round++) {
        int bits = round % 2 ? 16 : 32;
        uint32_t ones = UINT32_MAX >> (32 - bits);
        if (!hl_isa_supported((hl_isa)(round / 2)))
            continue;
        hl_crc_init(&crc, bits, (hl_isa)(round / 2));
        uint32_t remainder = ones;
        for (int size = 0; size < HL_MAX_BLOCK_BYTES; size++) {
            assert_int_equal(hl_crc_compute(&crc, bytes, size), remainder ^ ones);
            remainder ^= (uint32_t)bytes[size] << (bits - 8);
            for (int bit = 0; bit < 8; bit++)
                remainder = hl_crc_shift(bits, remainder);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_set_gives_the_crc_of_the_definition),
        cmocka_unit_test(matches_outside_vectors),
        cmocka_unit_test(matches_the_worked_case),
        cmocka_unit_test(randomizes_as_the_standards_example),
        cmocka_unit_test(crcs_match_known_answers),
        cmocka_unit_test(sizes_ascend_and_others_are_refused),
        cmocka_unit_test(subpackets_wrap_and_repeat),
    };
    hl_envelope_init(&envelope, hl_isa_best());
    int failures = 0;
    for (hl_isa isa = HL_ISA_C; isa < HL_ISA_COUNT; isa++) {
        if (!hl_isa_supported(isa))
            continue;
        encoder = hl_block_encoder_create(isa);
        failures += cmocka_run_group_tests(tests, NULL, NULL);
        hl_block_encoder_destroy(encoder);
    }
    return failures;
}
