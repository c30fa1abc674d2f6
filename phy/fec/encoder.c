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
    uint8_t circulation[HL_TURBO_STATES]; /* by the last state of a pass from state 0, as kept */
} size_tables;

struct hl_block_encoder {
    /* Scratch, with a byte for each time. */
    _Alignas(64) uint8_t columns[PADDED_COUPLES], permuted[PADDED_COUPLES];
    const hl_packing_kernel_table *kernels;
    hl_envelope envelope;
    size_tables sizes[HL_BLOCK_SIZE_COUNT];
    /* From state 0: the second encoder's parity, and the first's with the systematic bits. */
    four_columns second_columns[256], first_columns[256];
    /*
     * The code is linear, so a state is kept as the one at time 0 that leads to it without input.
     * A byte then adds to it, by the byte's place in the period, and need not wait for a look-up.
     */
    uint8_t added_state[PERIOD][256];
    four_columns free_columns[PERIOD]
                             [HL_TURBO_STATES];    /* what that state adds to the byte's parity */
    uint64_t free_parity[HL_TURBO_STATES][PERIOD]; /* the same, for eight columns at a time */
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

static int coast(int state, int couples)
{
    for (int time = 0; time < couples % PERIOD; time++)
        (void)advance(&state, 0);
    return state;
}

/* The state at time 0 that coasts to this one. */
static int rewind_state(int state, int couples)
{
    return coast(state, PERIOD - couples % PERIOD);
}

static void fill_input_tables(hl_block_encoder *encoder, int byte)
{
    uint8_t first[4];
    uint8_t second[4];
    int state = 0;
    for (int place = 0; place < 4; place++) {
        int couple = couple_of(byte, place);
        second[place] = advance(&state, couple);
        first[place] = (uint8_t)(couple << B_BIT | second[place] << 1);
        encoder->exchanged_couples[byte][place] =
            (uint8_t)(place % 2 ? (couple >> 1) | (couple & 1) << 1 : couple);
    }
    memcpy(&encoder->first_columns[byte], first, sizeof first);
    memcpy(&encoder->second_columns[byte], second, sizeof second);
    for (int phase = 0; phase < PERIOD; phase++)
        encoder->added_state[phase][byte] = (uint8_t)rewind_state(state, 4 * (phase + 1));
}

static void fill_state_tables(hl_block_encoder *encoder, int start)
{
    uint8_t columns[8 * PERIOD];
    int state = start;
    for (int time = 0; time < HL_COUNT(columns); time++)
        columns[time] = advance(&state, 0);
    memcpy(encoder->free_parity[start], columns, sizeof columns);
    for (int phase = 0; phase < PERIOD; phase++)
        memcpy(&encoder->free_columns[phase][start], columns + 4 * phase, sizeof(four_columns));
}

static void fill_size_tables(size_tables *tables, int size_index)
{
    int couples = hl_block_size_bits(size_index) / 2;
    for (int time = 0; time < couples; time++)
        tables->interleaved[time] = (uint16_t)hl_turbo_interleave(size_index, time);
    hl_turbo_subblock_order(size_index, tables->subblock_times);
    for (int start = 0; start < HL_TURBO_STATES; start++)
        tables->circulation[start ^ rewind_state(start, couples)] = (uint8_t)start;
}

hl_block_encoder *hl_block_encoder_create(hl_isa isa)
{
    hl_block_encoder *encoder = hl_allocate(1, sizeof *encoder);
    if (!encoder)
        return NULL;
    encoder->kernels = HL_SELECT_KERNELS(hl_packing_kernels, isa);
    hl_envelope_init(&encoder->envelope, isa);
    for (int byte = 0; byte < 256; byte++)
        fill_input_tables(encoder, byte);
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
    for (ptrdiff_t start = 0, bytes = couples / 4; start < bytes; start += PERIOD) {
#pragma GCC unroll 7
        for (ptrdiff_t phase = 0; phase < PERIOD; phase++) {
            ptrdiff_t byte = start + phase;
            if (byte >= bytes)
                break;
            size_t natural = block[byte];
            size_t shuffled = interleaved[byte];
            four_columns four =
                encoder->first_columns[natural] ^ encoder->second_columns[shuffled] ^
                encoder->free_columns[phase][first] << 1 ^ encoder->free_columns[phase][second];
            memcpy(encoder->columns + 4 * byte, &four, sizeof four);
            first ^= encoder->added_state[phase][natural];
            second ^= encoder->added_state[phase][shuffled];
        }
    }
    add_start_states(encoder, tables->circulation[first], tables->circulation[second], couples,
                     encoder->columns);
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
