#include "modem/scheduler/block_queue.h"

#include <stdlib.h>

bool hl_block_queue_init(hl_block_queue *queue, int blocks, int channels, int capacity_samples)
{
    size_t stride = (size_t)hl_divide_up(capacity_samples, 8) * 8;
    *queue = (hl_block_queue){
        .pool = hl_allocate((size_t)blocks, sizeof *queue->pool),
        .memory = hl_allocate((size_t)blocks * (size_t)channels * stride, sizeof *queue->memory),
    };
    if (!queue->pool || !queue->memory)
        return false;
    float complex *memory = queue->memory;
    for (int i = 0; i < blocks; i++) {
        for (int channel = 0; channel < channels; channel++, memory += stride)
            queue->pool[i].samples[channel] = memory;
        hl_block_queue_recycle(queue, &queue->pool[i]);
    }
    return true;
}

void hl_block_queue_release(hl_block_queue *queue)
{
    free(queue->pool);
    free(queue->memory);
}

hl_block *hl_block_queue_claim(hl_block_queue *queue)
{
    hl_block *block = queue->unused;
    if (block) {
        queue->unused = block->next;
        block->count = 0;
    }
    return block;
}

void hl_block_queue_push(hl_block_queue *queue, hl_block *block)
{
    block->next = NULL;
    if (queue->oldest)
        queue->newest->next = block;
    else
        queue->oldest = block;
    queue->newest = block;
}

hl_block *hl_block_queue_pop(hl_block_queue *queue)
{
    hl_block *block = queue->oldest;
    if (block)
        queue->oldest = block->next;
    return block;
}

void hl_block_queue_recycle(hl_block_queue *queue, hl_block *block)
{
    block->next = queue->unused;
    queue->unused = block;
}

void hl_block_queue_drop(hl_block_queue *queue)
{
    while (queue->oldest)
        hl_block_queue_recycle(queue, hl_block_queue_pop(queue));
}
