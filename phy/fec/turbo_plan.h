/*
 * How the decoder lays out a block of one size. The block is cut into equal windows that are
 * decoded side by side, one to a lane: couple `rows * window + row` is in that row and lane. When
 * `rows` is a multiple of 4 the turbo interleaver takes whole rows to whole rows.
 */
#ifndef HL_PHY_FEC_TURBO_PLAN_H
#define HL_PHY_FEC_TURBO_PLAN_H

#include "phy/fec/envelope.h"
#include "phy/fec/turbo_code.h"

enum { HL_TURBO_LANES = 8, HL_TURBO_MAX_ROWS = HL_MAX_COUPLES / HL_TURBO_LANES };

/* The constituent decoders, in the order in which they run. */
enum { HL_TURBO_NATURAL, HL_TURBO_INTERLEAVED, HL_TURBO_HALVES };

/* For each lane of two blocks side by side, the lane that it is taken from. */
typedef struct {
    uint8_t from[2 * HL_TURBO_LANES];
} hl_lane_order;

/* What a 1 in each bit of an interleaved row adds to the low byte of the mask that passes the CRC.
 */
typedef struct {
    uint8_t first[HL_TURBO_LANES], second[HL_TURBO_LANES];
} hl_row_weights;

typedef struct {
    hl_row_weights rows[HL_TURBO_MAX_ROWS];
    uint8_t of_zeros; /* the same byte for a block of zeros */
} hl_crc_weights;

typedef struct {
    int couples, windows, rows;
    int warm_up_rows;
    hl_lane_order from_previous, from_next; /* from the neighbouring window, tail-biting */
    /* Where each couple is in a stream of the codeword; `couples` in a lane without a window. */
    uint16_t places[HL_TURBO_MAX_ROWS][HL_TURBO_LANES];
    /* Where each row of a constituent decoder goes in the other. */
    uint16_t other_row[HL_TURBO_HALVES][HL_TURBO_MAX_ROWS];
    hl_lane_order other_lanes[HL_TURBO_HALVES][HL_TURBO_MAX_ROWS];
    hl_crc_weights crc16, crc32;
} hl_turbo_plan;

/* `plan` starts zeroed. */
void hl_turbo_plan_init(hl_turbo_plan *plan, int size_index, const hl_envelope *envelope);

/* A decoder's tables, for another to borrow. The size must exist. */
const hl_turbo_plan *hl_turbo_decoder_plan(const hl_turbo_decoder *decoder, int block_bits);
const hl_envelope *hl_turbo_decoder_envelope(const hl_turbo_decoder *decoder);

#endif
