#include "modem/scheduler/chunk_queue.h"

#include <stdlib.h>

bool hl_chunk_queue_init(hl_chunk_queue *queue, int chunks, int channels, int capacity_samples)
{
    size_t stride = (size_t)hl_divide_up(capacity_samples, 8) * 8;
    *queue = (hl_chunk_queue){
        .pool = hl_allocate((size_t)chunks, sizeof *queue->pool),
        .memory = hl_allocate((size_t)chunks * (size_t)channels * stride, sizeof *queue->memory),
    };
    if (!queue->pool || !queue->memory)
        return false;
    float complex *memory = queue->memory;
    for (int i = 0; i < chunks; i++) {
        for (int channel = 0; channel < channels; channel++, memory += stride)
            queue->pool[i].samples[channel] = memory;
        hl_chunk_queue_recycle(queue, &queue->pool[i]);
    }
    return true;
}

void hl_chunk_queue_release(hl_chunk_queue *queue)
{
    free(queue->pool);
    free(queue->memory);
}

hl_chunk *hl_chunk_queue_claim(hl_chunk_queue *queue)
{
    hl_chunk *chunk = queue->unused;
    if (chunk) {
        queue->unused = chunk->next;
        chunk->count = 0;
    }
    return chunk;
}

void hl_chunk_queue_push(hl_chunk_queue *queue, hl_chunk *chunk)
{
    chunk->next = NULL;
    if (queue->oldest)
        queue->newest->next = chunk;
    else
        queue->oldest = chunk;
    queue->newest = chunk;
}

hl_chunk *hl_chunk_queue_pop(hl_chunk_queue *queue)
{
    hl_chunk *chunk = queue->oldest;
    if (chunk)
        queue->oldest = chunk->next;
    return chunk;
}

void hl_chunk_queue_recycle(hl_chunk_queue *queue, hl_chunk *chunk)
{
    chunk->next = queue->unused;
    queue->unused = chunk;
}

void hl_chunk_queue_drop(hl_chunk_queue *queue)
{
    while (queue->oldest)
        hl_chunk_queue_recycle(queue, hl_chunk_queue_pop(queue));
}
