/*
 * The encoder takes four couples a step from tables. It gathers the six code bits of each time in
 * one byte, a "column", so that one pass of the subblock interleaver serves all six streams.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "phy/fec/envelope.h"
#include "phy/fec/packing_kernels.h"
#include "phy/fec/turbo_code.h"

/* Bit places in a column. */
enum { W2_BIT, W1_BIT, Y2_BIT, Y1_BIT, B_BIT, A_BIT };

enum { PERIOD = 7 }; /* of a constituent encoder without input */

enum { PADDED_COUPLES = HL_MAX_COUPLES + HL_PACKING_SLACK };

/* Four columns, first time first in memory. */
typedef uint32_t four_columns;

typedef struct {
    uint16_t interleaved[PADDED_COUPLES];
    uint16_t subblock_times[PADDED_COUPLES];
    uint8_t circulation[HL_TURBO_STATES]; /* by the end state of a pass from state 0 */
} size_tables;

struct hl_block_encoder {
    /* Scratch, with a byte for each time. */
    _Alignas(64) uint8_t columns[PADDED_COUPLES], permuted[PADDED_COUPLES];
    const hl_packing_kernel_table *kernels;
    hl_envelope envelope;
    size_tables sizes[HL_BLOCK_SIZE_COUNT];
    four_columns systematic[256];
    four_columns parity[HL_TURBO_STATES * 256]; /* by 256 * state + byte; in Y2_BIT and W2_BIT */
    uint16_t next_state[HL_TURBO_STATES * 256]; /* times 256 */
    uint64_t free_parity[HL_TURBO_STATES]
                        [PERIOD]; /* the columns that a state gives with no input */
    uint8_t exchanged_couples[256][4];
};

static uint8_t advance(int *state, int couple)
{
    hl_turbo_branch branch = hl_turbo_step(*state, couple);
    *state = branch.next_state;
    return (uint8_t)(branch.y << Y2_BIT | branch.w << W2_BIT);
}

static int couple_of(int byte, int place)
{
    return (byte >> (6 - 2 * place)) & 3;
}

static void fill_input_tables(hl_block_encoder *encoder)
{
    for (int byte = 0; byte < 256; byte++) {
        uint8_t columns[4];
        for (int place = 0; place < 4; place++) {
            int couple = couple_of(byte, place);
            columns[place] = (uint8_t)(couple << B_BIT);
            encoder->exchanged_couples[byte][place] =
                (uint8_t)(place % 2 ? (couple >> 1) | (couple & 1) << 1 : couple);
        }
        memcpy(&encoder->systematic[byte], columns, sizeof columns);
    }
}

static void fill_state_tables(hl_block_encoder *encoder, int start)
{
    uint8_t columns[8 * PERIOD];
    for (int byte = 0; byte < 256; byte++) {
        int state = start;
        for (int place = 0; place < 4; place++)
            columns[place] = advance(&state, couple_of(byte, place));
        memcpy(&encoder->parity[256 * start + byte], columns, sizeof(four_columns));
        encoder->next_state[256 * start + byte] = (uint16_t)(256 * state);
    }
    int state = start;
    for (int time = 0; time < HL_COUNT(columns); time++)
        columns[time] = advance(&state, 0);
    memcpy(encoder->free_parity[start], columns, sizeof columns);
}

static void fill_size_tables(size_tables *tables, int size_index)
{
    int couples = hl_block_size_bits(size_index) / 2;
    for (int time = 0; time < couples; time++)
        tables->interleaved[time] = (uint16_t)hl_turbo_interleave(size_index, time);
    hl_turbo_subblock_order(size_index, tables->subblock_times);
    for (int start = 0; start < HL_TURBO_STATES; start++) {
        int state = start;
        for (int time = 0; time < couples % PERIOD; time++)
            advance(&state, 0);
        tables->circulation[state ^ start] = (uint8_t)start;
    }
}

hl_block_encoder *hl_block_encoder_create(hl_isa isa)
{
    hl_block_encoder *encoder = hl_allocate(1, sizeof *encoder);
    if (!encoder)
        return NULL;
    encoder->kernels = HL_SELECT_KERNELS(hl_packing_kernels, isa);
    hl_envelope_init(&encoder->envelope);
    fill_input_tables(encoder);
    for (int state = 0; state < HL_TURBO_STATES; state++)
        fill_state_tables(encoder, state);
    for (int index = 0; index < HL_BLOCK_SIZE_COUNT; index++)
        fill_size_tables(&encoder->sizes[index], index);
    return encoder;
}

void hl_block_encoder_destroy(hl_block_encoder *encoder)
{
    free(encoder);
}

/* The code is linear: starting in a state only adds what that state gives without input. */
static void add_start_states(const hl_block_encoder *encoder, int first, int second, int couples,
                             uint8_t *columns)
{
    uint64_t added[PERIOD];
    for (int i = 0; i < PERIOD; i++)
        added[i] = encoder->free_parity[first][i] << 1 | encoder->free_parity[second][i];
    for (int time = 0, phase = 0; time < couples; time += 8) {
        uint64_t eight;
        memcpy(&eight, columns + time, sizeof eight);
        eight ^= added[phase];
        memcpy(columns + time, &eight, sizeof eight);
        phase = phase == PERIOD - 1 ? 0 : phase + 1;
    }
}

static void interleave(hl_block_encoder *encoder, const size_tables *tables, const uint8_t *block,
                       int couples, uint8_t *interleaved)
{
    for (int time = 0; time < couples; time += 4)
        memcpy(encoder->columns + time, encoder->exchanged_couples[block[time >> 2]], 4);
    encoder->kernels->permute(encoder->columns, tables->interleaved, couples, encoder->permuted);
    encoder->kernels->pack_pairs(encoder->permuted, couples, 0, interleaved);
}

static void encode_columns(hl_block_encoder *encoder, const size_tables *tables,
                           const uint8_t *block, int couples)
{
    uint8_t interleaved[HL_MAX_BLOCK_BYTES + HL_PACKING_SLACK];
    interleave(encoder, tables, block, couples, interleaved);
    size_t first = 0;
    size_t second = 0;
    for (int byte = 0; byte < couples / 4; byte++) {
        first += block[byte];
        second += interleaved[byte];
        four_columns four = encoder->systematic[block[byte]] | encoder->parity[first] << 1 |
                            encoder->parity[second];
        memcpy(encoder->columns + 4 * byte, &four, sizeof four);
        first = encoder->next_state[first];
        second = encoder->next_state[second];
    }
    add_start_states(encoder, tables->circulation[first / 256], tables->circulation[second / 256],
                     couples, encoder->columns);
}

/* Each stream overwrites what the one before wrote past its end. */
static void group_streams(hl_block_encoder *encoder, const size_tables *tables, int couples,
                          uint8_t *codeword)
{
    const hl_packing_kernel_table *kernels = encoder->kernels;
    uint8_t *b = codeword + couples / 8;
    kernels->permute(encoder->columns, tables->subblock_times, couples, encoder->permuted);
    kernels->pack_bits(encoder->permuted, couples, A_BIT, codeword);
    uint8_t end_of_a = couples % 8 ? *b : 0;
    kernels->pack_bits(encoder->permuted, couples, B_BIT, b);
    if (couples % 8) {
        /* The last four bits of A push B back by half a byte. */
        for (int byte = couples / 8; byte > 0; byte--)
            b[byte] = (uint8_t)(b[byte - 1] << 4 | b[byte] >> 4);
        *b = (uint8_t)((end_of_a & 0xF0) | *b >> 4);
    }
    kernels->pack_pairs(encoder->permuted, couples, Y2_BIT, codeword + couples / 4);
    kernels->pack_pairs(encoder->permuted, couples, W2_BIT, codeword + couples / 2);
}

void hl_block_encode(hl_block_encoder *encoder, int block_bits, hl_block_check check,
                     const uint8_t *payload, uint8_t *codeword)
{
    int size_index = hl_block_size_index(block_bits);
    assert(size_index >= 0);
    const size_tables *tables = &encoder->sizes[size_index];
    uint8_t block[HL_MAX_BLOCK_BYTES];
    uint8_t padded_codeword[HL_MAX_CODEWORD_BITS / 8 + HL_PACKING_SLACK];
    hl_envelope_seal(&encoder->envelope, block_bits, check, payload, block);
    encode_columns(encoder, tables, block, block_bits / 2);
    group_streams(encoder, tables, block_bits / 2, padded_codeword);
    memcpy(codeword, padded_codeword, (size_t)block_bits / 8 * 3);
}
