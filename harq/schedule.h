/* The blocks of one burst, as its map lists them. */
#ifndef HL_HARQ_SCHEDULE_H
#define HL_HARQ_SCHEDULE_H

#include "harq/format.h"

/*
 * A block's sequence number names its HARQ process in the low bits. The high bits are the new-data
 * toggle, wide enough that no run of lost maps makes a new block pass for an old one.
 */
enum {
    HL_SEQUENCE_BITS = 20,
    HL_SEQUENCE_MASK = (1 << HL_SEQUENCE_BITS) - 1,
    HL_PROCESSES = 8192,
    HL_BURST_NUMBER_BITS = 10,
    HL_BURST_NUMBERS = 1 << HL_BURST_NUMBER_BITS,
    HL_MAX_BURST_BLOCKS = 1024,
    HL_MAX_BURST_FORMATS = 32,
    HL_MAX_BURST_ROWS = 8 * HL_MAX_COLUMNS * HL_SUBFRAME_SYMBOLS,
};

typedef struct {
    uint32_t sequence;
    int first_row; /* among the burst's data rows */
    uint8_t format;
    hl_transmission transmission;
} hl_scheduled_block;

/* Blocks are in the order of their rows, and do not overlap. */
typedef struct {
    int format_count, block_count;
    hl_format formats[HL_MAX_BURST_FORMATS];
    hl_scheduled_block blocks[HL_MAX_BURST_BLOCKS];
} hl_schedule;

static inline bool hl_block_is_paired(const hl_schedule *schedule, const hl_scheduled_block *block)
{
    return hl_format_row_use(&schedule->formats[block->format], &block->transmission) ==
           HL_USE_ANTIPODAL_PAIRS;
}

/* The rows that a burst has for data, in the order in which blocks take them. */
typedef struct {
    const hl_row *rows;
    int count;
    int subframe_rows;
} hl_data_rows;

/* A block's CRC covers its identity, so it passes under no other number and in no other run. */
hl_block_check hl_data_check(uint32_t session, uint32_t sequence);

/* Makes a payload of test traffic. The receiver can make the same one, and compare. */
void hl_test_payload(uint32_t session, uint32_t sequence, uint8_t *payload, int size);

#endif
