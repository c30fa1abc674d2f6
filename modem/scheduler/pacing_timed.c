/* Timed bursts: each is built as late as its lead allows, so that it has the newest feedback. */
#include "modem/scheduler/pacing.h"

#define BUILD_TIME_DECAY 0.99

/* A build job's view of its pipeline, and what it did. */
typedef struct {
    int64_t now_samples, build_samples, lead_samples;
    int frame_samples;
    bool planned;
    int64_t start_samples;
    int64_t skipped_bursts;
    hl_radio_burst *burst;
} attempt;

/* Asks again, because a station's time moves as it follows the base. False if the burst is off. */
static bool confirm_plan(const hl_pipeline_settings *settings, attempt *t)
{
    int64_t half_frame = t->frame_samples / 2, planned = t->start_samples;
    int64_t earliest = t->now_samples + t->build_samples / 2;
    const int64_t tries[] = {planned, planned - half_frame};
    for (int i = 0; i < HL_COUNT(tries); i++) {
        int64_t not_before = tries[i] > earliest ? tries[i] : earliest;
        t->planned = settings->ops->next_burst(settings->context, not_before, &t->start_samples);
        if (!t->planned || t->start_samples <= planned + half_frame)
            return t->planned;
    }
    if (planned < earliest)
        t->skipped_bursts = (t->start_samples - planned + half_frame) / t->frame_samples;
    return false;
}

/* Builds the planned burst if there is still time, and plans the next. */
static void make_attempt(const hl_pipeline_settings *settings, attempt *t)
{
    const hl_pipeline_ops *ops = settings->ops;
    t->frame_samples = hl_max(ops->frame_samples(settings->context), 1);
    t->burst->count = 0;
    int64_t not_before = t->now_samples + t->build_samples + t->lead_samples;
    if (t->planned) {
        if (!confirm_plan(settings, t))
            return;
        t->burst->start_samples = t->start_samples;
        t->burst->period_samples = t->frame_samples;
        t->burst->count = ops->build_burst(settings->context, t->start_samples, t->burst->samples);
        not_before = t->start_samples + 1;
    }
    t->planned = ops->next_burst(settings->context, not_before, &t->start_samples);
}

static void account_for_attempt(hl_pipeline *pipeline, const attempt *t)
{
    hl_scheduler *scheduler = pipeline->scheduler;
    hl_build_jobs *tx = &pipeline->tx;
    int64_t now_samples = hl_pipeline_now(pipeline);
    scheduler->meter.counters.deadlines += (uint64_t)t->skipped_bursts + (t->burst->count > 0);
    scheduler->meter.counters.missed_deadlines += (uint64_t)t->skipped_bursts;
    if (scheduler->lockstep)
        return;
    if (t->skipped_bursts)
        hl_lead_note_late_at_host(&pipeline->lead, hl_pipeline_seconds(pipeline, now_samples),
                                  hl_pipeline_seconds(pipeline, pipeline->frame_samples));
    if (t->burst->count > 0) {
        /* A release can lie in the past when it is set; that wait is not the build's. */
        int64_t waited = t->now_samples - tx->release_samples;
        int64_t taken = now_samples - t->now_samples;
        tx->last_build_s = hl_pipeline_seconds(pipeline, taken);
        taken += waited < pipeline->step_samples ? waited : pipeline->step_samples;
        tx->build_s =
            fmin(fmax(hl_pipeline_seconds(pipeline, taken), tx->build_s * BUILD_TIME_DECAY),
                 hl_pipeline_seconds(pipeline, pipeline->frame_samples));
    }
}

static void run_build_job(void *argument)
{
    hl_pipeline *pipeline = argument;
    hl_scheduler *scheduler = pipeline->scheduler;
    hl_build_jobs *tx = &pipeline->tx;
    attempt t = {.now_samples = hl_pipeline_now(pipeline),
                 .build_samples = hl_pipeline_samples(pipeline, tx->build_s),
                 .lead_samples = hl_pipeline_samples(pipeline, pipeline->lead.lead_s),
                 .planned = tx->planned,
                 .start_samples = tx->start_samples,
                 .burst = hl_burst_ring_free_slot(&pipeline->ring)};
    tx->busy = true;
    hl_pool_unlock(scheduler->pool);

    double began_cpu_s = hl_thread_cpu_time_s();
    make_attempt(&pipeline->settings, &t);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;

    hl_pool_lock(scheduler->pool);
    scheduler->meter.busy_cpu_s += cpu_s;
    pipeline->frame_samples = t.frame_samples;
    account_for_attempt(pipeline, &t);
    tx->busy = false;
    tx->planned = t.planned;
    tx->start_samples = t.start_samples;
    tx->release_samples =
        t.planned
            ? t.start_samples - hl_pipeline_samples(pipeline, pipeline->lead.lead_s + tx->build_s)
            : hl_pipeline_next_step(pipeline, t.now_samples);
    if (t.burst->count > 0) {
        tx->air_end_samples = t.burst->start_samples + t.burst->count;
        pipeline->ring.queued++;
    }
    bool built = t.burst->count > 0;
    if (!built || !hl_pipeline_is_timed(pipeline))
        pthread_cond_broadcast(&pipeline->reader_wake);
    hl_pool_unlock(scheduler->pool);
    if (built)
        pthread_cond_signal(&pipeline->writer_wake);
    hl_pool_lock(scheduler->pool);
}

static bool is_released(const hl_pipeline *pipeline, int64_t now_samples)
{
    return now_samples >= pipeline->tx.release_samples;
}

const hl_pacing hl_timed_pacing = {.build_is_due = is_released, .build = run_build_job};
