/* Chooses the job with the earliest deadline, and runs receive jobs. DSP runs without the lock. */
#include "modem/scheduler/pacing.h"

/* How many allowances old a chunk is when each degree of shedding starts. */
#define NO_CANCELLING_AGE 1.0
#define FEW_ITERATIONS_AGE 1.5
#define HALF_THE_BLOCKS_AGE 2.5
#define CONTROL_ONLY_AGE 4.0
#define ANSWER_PERIOD_S 0.05

static bool build_is_ready(const hl_pipeline *pipeline, const hl_pacing *pacing,
                           int64_t now_samples)
{
    if (pipeline->tx.busy || pipeline->ring.queued == HL_BURST_SLOTS ||
        !pacing->build_is_due(pipeline, now_samples))
        return false;
    /* A lockstep burst depends on exactly the samples before its release, so that runs repeat. */
    return !pipeline->scheduler->lockstep || (!pipeline->rx.queue.oldest && !pipeline->rx.busy);
}

static hl_effort choose_effort(const hl_pipeline *pipeline, const hl_chunk *chunk)
{
    double age = (hl_wall_time_s() - chunk->arrival_s) / pipeline->rx.allowance_s;
    if (pipeline->scheduler->lockstep ||
        (age < NO_CANCELLING_AGE && hl_overload_has_time_to_spare(&pipeline->overload)))
        return HL_EFFORT_FULL;
    if (age < FEW_ITERATIONS_AGE)
        return HL_EFFORT_NO_CANCELLING;
    if (age < HALF_THE_BLOCKS_AGE)
        return HL_EFFORT_FEW_ITERATIONS;
    return age < CONTROL_ONLY_AGE ? HL_EFFORT_HALF_THE_BLOCKS : HL_EFFORT_CONTROL_ONLY;
}

static void control_overload(hl_pipeline *pipeline)
{
    double air_s = hl_pipeline_seconds(pipeline, pipeline->rx.done_samples);
    double lateness =
        fmax(pipeline->rx.frame_latency_s, pipeline->tx.last_build_s) / pipeline->rx.allowance_s;
    pipeline->tx.last_build_s = 0;
    if (!hl_overload_note_frame(&pipeline->overload, air_s, lateness))
        return;
    hl_load_clocks now = {air_s, hl_wall_time_s(),
                          hl_process_cpu_time_s() / pipeline->scheduler->core_count};
    /* Bursts that an overload made late say nothing of the lead that the radio needs. */
    if (hl_overload_judge(&pipeline->overload, now))
        hl_lead_forget_failure(&pipeline->lead);
}

/* Each frame period is one deadline, judged by its slowest chunk: the one that ended a burst. */
static void account_for_chunk(hl_pipeline *pipeline, const hl_chunk *chunk, bool follows_turn)
{
    hl_receive_jobs *rx = &pipeline->rx;
    hl_scheduler *scheduler = pipeline->scheduler;
    hl_realtime_status *counters = &scheduler->meter.counters;
    int64_t lost_frames =
        follows_turn ? 0 : (chunk->time_samples - rx->done_samples) / pipeline->frame_samples;
    rx->done_samples = chunk->time_samples + chunk->count;
    rx->frame_latency_s = fmax(rx->frame_latency_s, hl_wall_time_s() - chunk->arrival_s);
    if (rx->done_samples < rx->frame_end_samples)
        return;
    int64_t frames = (rx->done_samples - rx->frame_end_samples) / pipeline->frame_samples + 1;
    rx->frame_end_samples += frames * pipeline->frame_samples;
    counters->frames += (uint64_t)frames;
    counters->deadlines += (uint64_t)frames;
    if (!scheduler->lockstep) {
        hl_histogram_add(&scheduler->meter.latency, rx->frame_latency_s);
        int64_t missed = rx->frame_latency_s > rx->allowance_s ? frames : lost_frames;
        counters->missed_deadlines += (uint64_t)(missed < frames ? missed : frames);
        control_overload(pipeline);
    }
    rx->frame_latency_s = 0;
}

static hl_answer poll_answer(hl_pipeline *pipeline, int64_t now_samples)
{
    if (now_samples < pipeline->rx.next_poll_samples)
        return HL_ANSWER_UNKNOWN;
    pipeline->rx.next_poll_samples = now_samples + hl_pipeline_samples(pipeline, ANSWER_PERIOD_S);
    return pipeline->settings.ops->poll_answer(pipeline->settings.context);
}

static void run_receive_job(void *argument)
{
    hl_pipeline *pipeline = argument;
    hl_scheduler *scheduler = pipeline->scheduler;
    const hl_pipeline_settings *settings = &pipeline->settings;
    hl_chunk *chunk = hl_chunk_queue_pop(&pipeline->rx.queue);
    hl_effort effort = choose_effort(pipeline, chunk);
    pipeline->rx.busy = true;
    bool turn_was_sent = pipeline->turn == HL_TURN_SENT;
    double row_share = pipeline->overload.row_share;
    hl_pool_unlock(scheduler->pool);

    /* A build's deadline is nearly always the earlier, so it may take this job's core. */
    hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_DECODE);
    hl_error error;
    bool prepared = hl_pacing_before_receive(pipeline, turn_was_sent, &error);
    settings->ops->limit_rows(settings->context, row_share);
    double began_cpu_s = hl_thread_cpu_time_s();
    settings->ops->receive(settings->context, (const float complex *const *)chunk->samples,
                           chunk->count, chunk->time_samples, effort);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;
    bool stays = settings->ops->stays_on_air(settings->context, chunk->time_samples + chunk->count);
    hl_answer answer = poll_answer(pipeline, chunk->time_samples);
    bool speaks = stays && hl_pacing_after_receive(pipeline);
    hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_BUILD);

    hl_pool_lock(scheduler->pool);
    if (!prepared)
        hl_pipelines_halt(scheduler, &error);
    pipeline->turn = speaks ? HL_TURN_BEGUN : HL_TURN_NONE;
    if (answer != HL_ANSWER_UNKNOWN && hl_pipeline_is_timed(pipeline))
        hl_lead_note_answer(&pipeline->lead, hl_pipeline_seconds(pipeline, chunk->time_samples),
                            ANSWER_PERIOD_S, answer == HL_ANSWER_HEARD);
    scheduler->meter.busy_cpu_s += cpu_s;
    account_for_chunk(pipeline, chunk, turn_was_sent);
    bool reader_waits =
        !pipeline->rx.queue.unused || !stays || hl_pacing_in_force(pipeline)->follows_decoding;
    hl_chunk_queue_recycle(&pipeline->rx.queue, chunk);
    pipeline->rx.busy = false;
    pipeline->leaving = !stays;
    if (!stays || speaks)
        hl_chunk_queue_drop(&pipeline->rx.queue);
    if (reader_waits)
        pthread_cond_broadcast(&pipeline->reader_wake);
}

hl_job hl_scheduler_earliest_job(void *context)
{
    hl_scheduler *scheduler = context;
    hl_job best = {.deadline_s = INFINITY};
    for (int i = 0; i < scheduler->pipeline_count && !atomic_load(&scheduler->stopping); i++) {
        hl_pipeline *pipeline = &scheduler->pipelines[i];
        if (pipeline->leaving)
            continue;
        int64_t now_samples = hl_pipeline_now(pipeline);
        const hl_pacing *pacing = hl_pacing_in_force(pipeline);
        if (build_is_ready(pipeline, pacing, now_samples)) {
            int64_t due_samples = pipeline->tx.planned ? pipeline->tx.start_samples : now_samples;
            double deadline_s = hl_wall_time_s() +
                                hl_pipeline_seconds(pipeline, due_samples - now_samples) -
                                pipeline->lead.lead_s;
            if (deadline_s < best.deadline_s)
                best = (hl_job){pacing->build, pipeline, deadline_s};
        }
        const hl_chunk *chunk = pipeline->rx.queue.oldest;
        if (chunk && !pipeline->rx.busy &&
            chunk->arrival_s + pipeline->rx.allowance_s < best.deadline_s)
            best = (hl_job){run_receive_job, pipeline, chunk->arrival_s + pipeline->rx.allowance_s};
    }
    return best;
}
