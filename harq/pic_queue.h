/*
 * The second chance that mmse-pic gives to blocks that have failed. Several of them go through
 * rounds of detection and decoding side by side.
 */
#ifndef HL_HARQ_PIC_QUEUE_H
#define HL_HARQ_PIC_QUEUE_H

#include "harq/combiner.h"
#include "phy/fec/soft_decoder.h"

enum { HL_MAX_PIC_BLOCKS = HL_MAX_SOFT_SLOTS + 1 };

typedef struct {
    hl_decode_job *job;
    const hl_format *format;
    hl_soft_buffer *buffer;
} hl_pic_block;

typedef struct hl_pic_queue hl_pic_queue;

/* It borrows the combiner, which must outlive it. */
hl_pic_queue *hl_pic_queue_create(hl_combiner *combiner, hl_isa isa);
void hl_pic_queue_destroy(hl_pic_queue *queue);

/* There is room once hl_pic_queue_take has returned NULL. */
void hl_pic_queue_add(hl_pic_queue *queue, hl_pic_block block);

/*
 * Returns a block that has passed or been given up, or else NULL. To keep the decoder full, it
 * works only as much as the next block's room needs, unless `drains`.
 */
hl_decode_job *hl_pic_queue_take(hl_pic_queue *queue, bool drains);

#endif
