/*
 * The thread that takes the reader's place on a radio with no receive stream. It writes the bursts,
 * and gives the node as much silence as it has written, which keeps the node's time.
 */
#include "modem/scheduler/pacing.h"

/* The chunks were made zeroed, and nothing else fills them. */
static void queue_silence(hl_input *input, int64_t end_samples)
{
    hl_pipeline *pipeline = input->pipeline;
    hl_chunk *chunk = hl_chunk_queue_claim(&pipeline->rx.queue);
    chunk->time_samples = input->head_samples;
    chunk->count = hl_min((int)(end_samples - input->head_samples), pipeline->step_samples);
    chunk->arrival_s = hl_wall_time_s();
    input->head_samples += chunk->count;
    hl_radio_clock_observe(&pipeline->clock, input->head_samples, chunk->arrival_s, true);
    hl_chunk_queue_push(&pipeline->rx.queue, chunk);
}

void *hl_run_blind_stream(void *argument)
{
    hl_input *input = argument;
    hl_pipeline *pipeline = input->pipeline;
    hl_scheduler *scheduler = pipeline->scheduler;
    const hl_burst_ring *ring = &pipeline->ring;
    int64_t written_samples = 0;
    hl_pool_lock(scheduler->pool);
    while (!atomic_load(&scheduler->stopping) &&
           (!pipeline->leaving || pipeline->tx.busy || ring->queued)) {
        hl_priorities_check_heartbeat(&scheduler->priorities);
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_WRITE);
        if (!pipeline->leaving && input->head_samples < written_samples &&
            pipeline->rx.queue.unused) {
            queue_silence(input, written_samples);
        } else if (ring->queued) {
            written_samples += ring->slots[ring->first].period_samples;
            hl_pipeline_write_first_burst(pipeline);
        } else {
            hl_pool_wait(scheduler->pool, &pipeline->reader_wake);
        }
    }
    if (!atomic_load(&scheduler->stopping)) {
        hl_pool_unlock(scheduler->pool);
        hl_radio_end_stream(input->radio);
        hl_radio_stop(input->radio);
        hl_pool_lock(scheduler->pool);
        input->left_air = true;
    }
    hl_pool_unlock(scheduler->pool);
    return NULL;
}
