#include "modem/scheduler/pacing.h"

/* No feedback comes during a turn, so a long lead costs nothing. */
#define TURN_LEAD_S 0.03
/* HARQ learns a stream's delay only if it starts short and grows slowly to the device's queue. */
#define FIRST_STREAM_DELAY_S 0.07
#define STREAM_DELAY_GROWTH 1.05

bool hl_pacing_before_receive(hl_pipeline *pipeline, bool turn_was_sent, hl_error *error)
{
    const hl_pipeline_settings *settings = &pipeline->settings;
    if (turn_was_sent)
        settings->ops->end_turn(settings->context);
    if (pipeline->turns_required || settings->streams_alone || hl_pipeline_is_timed(pipeline))
        return true;
    pipeline->turns_required = true;
    return settings->ops->require_turns(settings->context, error);
}

bool hl_pacing_after_receive(hl_pipeline *pipeline)
{
    const hl_pipeline_settings *settings = &pipeline->settings;
    return !settings->streams_alone && settings->ops->begin_turn(settings->context);
}

bool hl_pacing_reader_writes(const hl_pipeline *pipeline)
{
    bool is_read = pipeline->inputs[pipeline->input_count - 1].times_bursts;
    return is_read && !hl_pipeline_is_timed(pipeline) &&
           (pipeline->half_duplex || pipeline->scheduler->lockstep || pipeline->inputs[0].is_blind);
}

/* Queues the next burst of a run. A burst of no samples ends the run. */
static void extend_run(hl_pipeline *pipeline,
                       void (*build)(const hl_pipeline_settings *, hl_radio_burst *))
{
    hl_scheduler *scheduler = pipeline->scheduler;
    hl_build_jobs *tx = &pipeline->tx;
    int64_t lead_samples = hl_pipeline_samples(pipeline, fmax(pipeline->lead.lead_s, TURN_LEAD_S));
    hl_radio_burst *burst = hl_burst_ring_free_slot(&pipeline->ring);
    burst->start_samples = tx->start_samples;
    if (pipeline->turn == HL_TURN_BEGUN) {
        burst->start_samples = hl_pipeline_now(pipeline) + lead_samples + pipeline->frame_samples;
        pipeline->turn = HL_TURN_BUILDING;
    }
    tx->busy = true;
    tx->planned = false;
    hl_pool_unlock(scheduler->pool);

    double began_cpu_s = hl_thread_cpu_time_s();
    build(&pipeline->settings, burst);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;

    hl_pool_lock(scheduler->pool);
    scheduler->meter.busy_cpu_s += cpu_s;
    scheduler->meter.counters.deadlines += burst->count > 0;
    tx->busy = false;
    tx->start_samples = burst->start_samples + burst->period_samples;
    tx->release_samples = tx->start_samples - lead_samples;
    if (hl_pipeline_is_timed(pipeline))
        tx->air_end_samples = tx->start_samples;
    if (!burst->count && pipeline->turn == HL_TURN_BUILDING)
        pipeline->turn = HL_TURN_BUILT;
    pipeline->ring.queued++;
    pthread_cond_signal(&pipeline->writer_wake);
    pthread_cond_broadcast(&pipeline->reader_wake);
}

static bool turn_frame_is_due(const hl_pipeline *pipeline, int64_t now_samples)
{
    if (pipeline->turn != HL_TURN_BUILDING)
        return pipeline->turn == HL_TURN_BEGUN;
    return !hl_pipeline_is_timed(pipeline) || now_samples >= pipeline->tx.release_samples;
}

static void build_turn_frame(const hl_pipeline_settings *settings, hl_radio_burst *burst)
{
    burst->count =
        settings->ops->build_burst(settings->context, burst->start_samples, burst->samples);
    burst->period_samples = burst->count;
}

static void extend_turn(void *pipeline)
{
    extend_run(pipeline, build_turn_frame);
}

static bool stream_frame_is_due(const hl_pipeline *pipeline, int64_t now_samples)
{
    (void)now_samples;
    int64_t heard_samples = pipeline->rx.done_samples + pipeline->inputs[0].fixed_read_samples;
    return hl_pipeline_seconds(pipeline, pipeline->tx.start_samples) <
           FIRST_STREAM_DELAY_S +
               STREAM_DELAY_GROWTH * hl_pipeline_seconds(pipeline, heard_samples);
}

static void build_stream_frame(const hl_pipeline_settings *settings, hl_radio_burst *burst)
{
    const hl_pipeline_ops *ops = settings->ops;
    burst->count = 0;
    burst->period_samples = ops->frame_samples(settings->context);
    if (ops->next_burst(settings->context, burst->start_samples, &burst->start_samples))
        burst->count = ops->build_burst(settings->context, burst->start_samples, burst->samples);
}

static void extend_stream(void *pipeline)
{
    extend_run(pipeline, build_stream_frame);
}

static bool is_never_due(const hl_pipeline *pipeline, int64_t now_samples)
{
    (void)pipeline;
    (void)now_samples;
    return false;
}

const hl_pacing *hl_pacing_in_force(const hl_pipeline *pipeline)
{
    static const hl_pacing in_turn = {true, true, turn_frame_is_due, extend_turn};
    static const hl_pacing awaiting_turn = {false, true, turn_frame_is_due, extend_turn};
    static const hl_pacing stream = {true, true, stream_frame_is_due, extend_stream};
    static const hl_pacing silence = {.build_is_due = is_never_due};
    if (pipeline->settings.tx_channels == 0)
        return &silence;
    if (hl_pipeline_is_speaking(pipeline))
        return &in_turn;
    if (hl_pipeline_is_timed(pipeline))
        return &hl_timed_pacing;
    return pipeline->settings.streams_alone ? &stream : &awaiting_turn;
}
