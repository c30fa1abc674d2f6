/*
 * Received samples on their way from the radio to a worker, in a fixed pool of blocks. The radio
 * reads straight into a block, and the block freed last is filled next, while it is still in the
 * cache. The caller does the locking.
 */
#ifndef HL_MODEM_SCHEDULER_BLOCK_QUEUE_H
#define HL_MODEM_SCHEDULER_BLOCK_QUEUE_H

#include "phy/base/common.h"

typedef struct hl_block {
    float complex *samples[HL_MAX_ANTENNAS];
    int count;
    int64_t time_samples;
    double arrival_s;
    struct hl_block *next;
} hl_block;

typedef struct {
    hl_block *pool;
    float complex *memory;
    hl_block *oldest, *newest, *unused;
} hl_block_queue;

bool hl_block_queue_init(hl_block_queue *queue, int blocks, int channels, int capacity_samples);
void hl_block_queue_release(hl_block_queue *queue);

/* An empty block, or NULL if all are in use. */
hl_block *hl_block_queue_claim(hl_block_queue *queue);
void hl_block_queue_push(hl_block_queue *queue, hl_block *block);
/* The oldest, or NULL. It stays in use until it is recycled. */
hl_block *hl_block_queue_pop(hl_block_queue *queue);
void hl_block_queue_recycle(hl_block_queue *queue, hl_block *block);
/* Recycles all that are waiting. */
void hl_block_queue_drop(hl_block_queue *queue);

#endif
