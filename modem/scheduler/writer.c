/* The thread that hands a pipeline's bursts to the radio, and judges whether they were in time. */
#include "modem/scheduler/pacing.h"

/* A device with little memory takes a burst only as it sends it. */
#define PATIENCE_AFTER_END_S 0.05
#define LOCKSTEP_PATIENCE_S 1.0

static void count_late(hl_pipeline *pipeline, bool reported_by_radio)
{
    hl_scheduler *scheduler = pipeline->scheduler;
    scheduler->meter.counters.late_bursts++;
    scheduler->meter.counters.missed_deadlines++;
    double now_s = hl_pipeline_seconds(pipeline, hl_pipeline_now(pipeline));
    double frame_s = hl_pipeline_seconds(pipeline, pipeline->frame_samples);
    if (reported_by_radio)
        hl_lead_note_late_at_radio(&pipeline->lead, now_s, frame_s);
    else
        hl_lead_note_late_at_host(&pipeline->lead, now_s, frame_s);
}

static void end_run(hl_pipeline *pipeline)
{
    hl_pool_unlock(pipeline->scheduler->pool);
    hl_radio_end_stream(pipeline->settings.tx_radio);
    hl_pool_lock(pipeline->scheduler->pool);
    if (pipeline->turn == HL_TURN_BUILT)
        pipeline->turn = HL_TURN_SENT;
}

static void write_burst(hl_pipeline *pipeline, const hl_radio_burst *burst)
{
    hl_scheduler *scheduler = pipeline->scheduler;
    int64_t ahead_samples =
        hl_pipeline_is_timed(pipeline) ? burst->start_samples - hl_pipeline_now(pipeline) : 0;
    if (ahead_samples < 0) {
        count_late(pipeline, false);
        return;
    }
    double patience_s = hl_pipeline_seconds(pipeline, ahead_samples + burst->count) +
                        (scheduler->lockstep ? LOCKSTEP_PATIENCE_S : PATIENCE_AFTER_END_S);
    hl_pool_unlock(scheduler->pool);
    hl_error error;
    hl_burst_outcome outcome =
        hl_radio_write(pipeline->settings.tx_radio, burst, patience_s, &error);
    /* A device may report each packet of a late burst, so one poll counts once. */
    bool late = hl_radio_poll_late(pipeline->settings.tx_radio) || outcome == HL_BURST_LATE;
    hl_pool_lock(scheduler->pool);

    if (outcome == HL_BURST_RADIO_FAILED)
        hl_pipelines_halt(scheduler, &error);
    else if (late)
        count_late(pipeline, true);
    else if (outcome == HL_BURST_LOST)
        scheduler->meter.counters.missed_deadlines++;
}

void hl_pipeline_write_first_burst(hl_pipeline *pipeline)
{
    hl_burst_ring *ring = &pipeline->ring;
    const hl_radio_burst *burst = &ring->slots[ring->first];
    ring->writing = true;
    if (burst->count > 0)
        write_burst(pipeline, burst);
    else
        end_run(pipeline);
    ring->writing = false;
    ring->written++;
    /* An emptied ring starts at the same slot again, which is still in the cache. */
    if (--ring->queued || pipeline->tx.busy)
        ring->first = (ring->first + 1) % HL_BURST_SLOTS;
    pthread_cond_broadcast(&pipeline->reader_wake);
}

void *hl_run_writer(void *argument)
{
    hl_pipeline *pipeline = argument;
    hl_scheduler *scheduler = pipeline->scheduler;
    hl_pool_lock(scheduler->pool);
    while (!atomic_load(&scheduler->stopping)) {
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_WRITE);
        if (pipeline->ring.queued && !hl_pacing_reader_writes(pipeline))
            hl_pipeline_write_first_burst(pipeline);
        else
            hl_pool_wait(scheduler->pool, &pipeline->writer_wake);
    }
    hl_pool_unlock(scheduler->pool);
    return NULL;
}
