/*
 * Received samples on their way from the radio to a worker, in a fixed pool of chunks. The radio
 * reads straight into a chunk, and the chunk freed last is filled next, while it is still in the
 * cache. The caller does the locking.
 */
#ifndef HL_MODEM_SCHEDULER_CHUNK_QUEUE_H
#define HL_MODEM_SCHEDULER_CHUNK_QUEUE_H

#include "phy/base/common.h"

typedef struct hl_chunk {
    float complex *samples[HL_MAX_ANTENNAS];
    int count;
    int64_t time_samples;
    double arrival_s;
    struct hl_chunk *next;
} hl_chunk;

typedef struct {
    hl_chunk *pool;
    float complex *memory;
    hl_chunk *oldest, *newest, *unused;
} hl_chunk_queue;

bool hl_chunk_queue_init(hl_chunk_queue *queue, int chunks, int channels, int capacity_samples);
void hl_chunk_queue_release(hl_chunk_queue *queue);

/* An empty chunk, or NULL if all are in use. */
hl_chunk *hl_chunk_queue_claim(hl_chunk_queue *queue);
void hl_chunk_queue_push(hl_chunk_queue *queue, hl_chunk *chunk);
/* The oldest, or NULL. It stays in use until it is recycled. */
hl_chunk *hl_chunk_queue_pop(hl_chunk_queue *queue);
void hl_chunk_queue_recycle(hl_chunk_queue *queue, hl_chunk *chunk);
/* Recycles all that are waiting. */
void hl_chunk_queue_drop(hl_chunk_queue *queue);

#endif
