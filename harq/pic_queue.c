#include "harq/pic_queue.h"

#include <stdlib.h>

enum { MOST_ROUNDS = 16, ROUND_ITERATIONS = 2, LEAST_GROWTH_PERCENT = 101 };

typedef struct {
    hl_pic_block block; /* no job: the slot is free */
    int rounds, magnitude;
    bool is_done;
    int16_t posterior[HL_MAX_CODEWORD_BITS];
} slot_state;

struct hl_pic_queue {
    hl_combiner *combiner;
    hl_soft_decoder *decoder;
    int slot_count;
    slot_state slots[HL_MAX_SOFT_SLOTS];
    hl_pic_block waiting; /* for a slot, or for blocks of another size to finish */
    int16_t soft_bits[HL_MAX_CODEWORD_BITS];
};

hl_pic_queue *hl_pic_queue_create(hl_combiner *combiner, hl_isa isa)
{
    hl_pic_queue *queue = hl_allocate(1, sizeof *queue);
    if (!queue)
        return NULL;
    queue->combiner = combiner;
    queue->decoder = hl_soft_decoder_create(hl_combiner_turbo_decoder(combiner), isa);
    if (!queue->decoder) {
        free(queue);
        return NULL;
    }
    queue->slot_count = hl_soft_decoder_slots(queue->decoder);
    return queue;
}

void hl_pic_queue_destroy(hl_pic_queue *queue)
{
    if (queue)
        hl_soft_decoder_destroy(queue->decoder);
    free(queue);
}

void hl_pic_queue_add(hl_pic_queue *queue, hl_pic_block block)
{
    queue->waiting = block;
}

static void seat_waiting_block(hl_pic_queue *queue)
{
    if (!queue->waiting.job)
        return;
    slot_state *free_slot = NULL;
    for (slot_state *slot = queue->slots; slot < queue->slots + queue->slot_count; slot++) {
        if (!slot->block.job)
            free_slot = slot;
        else if (slot->block.job->block_bits != queue->waiting.job->block_bits)
            return;
    }
    if (!free_slot)
        return;
    free_slot->block = queue->waiting;
    free_slot->rounds = free_slot->magnitude = 0;
    queue->waiting.job = NULL;
}

/* Returns false if there was no block. One is done once it passes, or stops growing surer. */
static bool run_round(hl_pic_queue *queue)
{
    bool has_blocks = false;
    for (int index = 0; index < queue->slot_count; index++) {
        const slot_state *slot = &queue->slots[index];
        if (!slot->block.job)
            continue;
        hl_combiner_detect_again(queue->combiner, slot->block.format, slot->block.buffer,
                                 slot->rounds ? slot->posterior : NULL, queue->soft_bits);
        slot->block.job->soft_codeword = queue->soft_bits;
        hl_soft_decoder_load(queue->decoder, index, slot->block.job, slot->rounds == 0);
        has_blocks = true;
    }
    if (!has_blocks)
        return false;
    hl_soft_decoder_iterate(queue->decoder, ROUND_ITERATIONS);
    for (int index = 0; index < queue->slot_count; index++) {
        slot_state *slot = &queue->slots[index];
        hl_decode_job *job = slot->block.job;
        if (!job)
            continue;
        int magnitude = hl_soft_decoder_read(queue->decoder, index, job, slot->posterior);
        job->iterations += ROUND_ITERATIONS;
        slot->is_done = job->passed || ++slot->rounds == MOST_ROUNDS ||
                        100 * magnitude <= LEAST_GROWTH_PERCENT * slot->magnitude;
        slot->magnitude = magnitude;
    }
    return true;
}

static hl_decode_job *take_done_block(hl_pic_queue *queue)
{
    for (slot_state *slot = queue->slots; slot < queue->slots + queue->slot_count; slot++)
        if (slot->is_done) {
            hl_decode_job *job = slot->block.job;
            slot->block.job = NULL;
            slot->is_done = false;
            return job;
        }
    return NULL;
}

hl_decode_job *hl_pic_queue_take(hl_pic_queue *queue, bool drains)
{
    for (;;) {
        hl_decode_job *job = take_done_block(queue);
        if (job)
            return job;
        seat_waiting_block(queue);
        if (!(drains || queue->waiting.job) || !run_round(queue))
            return NULL;
    }
}
