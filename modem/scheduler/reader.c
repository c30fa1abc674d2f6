/* The thread that moves samples from a radio into the chunk queue. Its reads release jobs too. */
#include "modem/scheduler/pacing.h"

#include <string.h>
#include <sys/resource.h>

#define STREAM_LEAD_S 0.03
enum { STEPS_PER_HEARTBEAT_CHECK = 16 };

typedef struct {
    hl_input *input;
    hl_chunk *chunk; /* being filled; NULL if the samples are not wanted */
    int64_t head_samples;
    hl_radio_reading after_gap; /* lies in the chunk beyond its count, and starts the next */
    int losses;
    bool waited;
    int64_t stream_end_samples; /* roughly, of the bursts that this thread has written */
} reader;

static bool may_leave(const hl_input *input)
{
    const hl_pipeline *pipeline = input->pipeline;
    bool all_sent = !pipeline->tx.busy && !pipeline->ring.queued &&
                    input->head_samples >= pipeline->tx.air_end_samples;
    return pipeline->leaving && (all_sent || !input->times_bursts);
}

/* Where the next chunk ends: after a step, or just when a build is to be released. */
static int64_t read_limit(const hl_input *input)
{
    const hl_pipeline *pipeline = input->pipeline;
    int64_t head = input->head_samples, release = pipeline->tx.release_samples;
    if (!pipeline->scheduler->lockstep) {
        bool release_is_near = input->times_bursts && pipeline->tx.planned && release > head &&
                               release - head <= pipeline->step_samples * 5 / 4;
        return release_is_near ? release : head + pipeline->step_samples;
    }
    if (input->feeds_node && !pipeline->rx.queue.unused)
        return head;
    int64_t step_end = hl_pipeline_next_step(pipeline, head);
    if (!input->times_bursts)
        return step_end;
    /* A turn must begin just after the samples that made it due. */
    if ((pipeline->rx.queue.oldest || pipeline->rx.busy) &&
        hl_pacing_in_force(pipeline)->follows_decoding)
        return head;
    if (!hl_pipeline_is_timed(pipeline))
        return step_end;
    /* In lockstep, reading promises that no burst will start in that time. */
    if (pipeline->tx.busy || pipeline->ring.queued)
        return head;
    return pipeline->leaving || step_end < release ? step_end : release;
}

static long count_sleeps(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) == 0 ? usage.ru_nvcsw : 0;
}

static bool fill_chunk(reader *r, int64_t limit_samples, hl_error *error)
{
    const hl_input *input = r->input;
    const hl_pipeline *pipeline = input->pipeline;
    hl_chunk *chunk = r->chunk;
    long sleeps = count_sleeps();
    while (r->head_samples < limit_samples && !atomic_load(&pipeline->scheduler->stopping)) {
        int room = input->fixed_read_samples ? input->fixed_read_samples
                                             : (int)(limit_samples - r->head_samples);
        if (chunk && chunk->count + room > pipeline->rx.capacity_samples)
            break;
        float complex *samples[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; chunk && i < pipeline->settings.rx_channels; i++)
            samples[i] = chunk->samples[i] + chunk->count;
        hl_radio_reading reading;
        if (!hl_radio_read(input->radio, chunk ? samples : NULL, room, &reading, error))
            return false;
        r->losses += reading.follows_loss;
        if (!reading.count && pipeline->leaving && !input->times_bursts)
            break;
        if (!reading.count)
            continue;
        bool follows_on = reading.time_samples == r->head_samples;
        r->head_samples = reading.time_samples + reading.count;
        if (chunk && chunk->count && !follows_on) {
            r->after_gap = reading;
            break;
        }
        if (chunk) {
            chunk->time_samples = reading.time_samples - chunk->count;
            chunk->count += reading.count;
        }
    }
    r->waited = count_sleeps() != sleeps;
    return true;
}

/* Queues the chunk. When the workers are too far behind, all that waits for them is dropped. */
static void exchange_chunk(reader *r, double now_s)
{
    hl_pipeline *pipeline = r->input->pipeline;
    hl_chunk_queue *queue = &pipeline->rx.queue;
    if (!queue->unused) {
        hl_chunk_queue_drop(queue);
        pipeline->scheduler->meter.counters.overflows++;
        pipeline->scheduler->dropped_samples = true;
    }
    hl_chunk *full = r->chunk, *next = hl_chunk_queue_claim(queue);
    for (int i = 0; r->after_gap.count && i < pipeline->settings.rx_channels; i++)
        memcpy(next->samples[i], full->samples[i] + full->count,
               (size_t)r->after_gap.count * sizeof(float complex));
    next->count = r->after_gap.count;
    next->time_samples = r->after_gap.time_samples;
    r->after_gap.count = 0;
    r->chunk = next;

    full->arrival_s = now_s;
    if (pipeline->leaving || hl_pipeline_is_speaking(pipeline))
        hl_chunk_queue_recycle(queue, full);
    else
        hl_chunk_queue_push(queue, full);
}

static void hand_over(reader *r)
{
    hl_input *input = r->input;
    hl_pipeline *pipeline = input->pipeline;
    double now_s = hl_wall_time_s();
    input->head_samples = r->head_samples;
    /* On an overloaded machine a read also sleeps on locks, with samples waiting in the driver. */
    bool is_fresh = r->waited && !pipeline->rx.queue.oldest && !pipeline->overload.windows_behind;
    if (input->times_bursts)
        hl_radio_clock_observe(&pipeline->clock, r->head_samples, now_s, is_fresh);
    if (r->chunk && r->chunk->count) {
        pipeline->scheduler->meter.counters.overflows += (uint64_t)r->losses;
        r->losses = 0;
        exchange_chunk(r, now_s);
    }
}

/* Whether this thread must write next. On a full-duplex radio it reads between its writes. */
static bool must_write(const reader *r)
{
    const hl_pipeline *pipeline = r->input->pipeline;
    if (!r->input->times_bursts || !hl_pacing_reader_writes(pipeline) || !r->head_samples)
        return false;
    if (pipeline->leaving || !hl_pacing_in_force(pipeline)->in_run)
        return pipeline->ring.queued || pipeline->tx.busy;
    int64_t read_samples = hl_max(r->input->fixed_read_samples, pipeline->step_samples);
    return pipeline->half_duplex || r->stream_end_samples - r->head_samples <
                                        read_samples + hl_pipeline_samples(pipeline, STREAM_LEAD_S);
}

static void write_or_wait(reader *r)
{
    hl_pipeline *pipeline = r->input->pipeline;
    if (!pipeline->ring.queued || pipeline->ring.writing) {
        hl_pool_wait(pipeline->scheduler->pool, &pipeline->reader_wake);
        return;
    }
    if (r->stream_end_samples < r->head_samples)
        r->stream_end_samples = r->head_samples;
    r->stream_end_samples += pipeline->ring.slots[pipeline->ring.first].period_samples;
    hl_pipeline_write_first_burst(pipeline);
}

void *hl_run_reader(void *argument)
{
    reader r = {.input = argument};
    hl_pipeline *pipeline = r.input->pipeline;
    hl_scheduler *scheduler = pipeline->scheduler;
    unsigned steps = 0;
    hl_pool_lock(scheduler->pool);
    if (r.input->feeds_node)
        r.chunk = hl_chunk_queue_claim(&pipeline->rx.queue);
    while (!atomic_load(&scheduler->stopping) && !may_leave(r.input)) {
        if (must_write(&r)) {
            hl_priorities_check_heartbeat(&scheduler->priorities);
            write_or_wait(&r);
            continue;
        }
        int64_t limit_samples = read_limit(r.input);
        if (limit_samples <= r.head_samples) {
            hl_pool_wait(scheduler->pool, &pipeline->reader_wake);
            continue;
        }
        hl_pool_unlock(scheduler->pool);
        if (++steps % STEPS_PER_HEARTBEAT_CHECK == 0)
            hl_priorities_check_heartbeat(&scheduler->priorities);
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_READ);
        hl_error error;
        bool filled = fill_chunk(&r, limit_samples, &error);
        hl_pool_lock(scheduler->pool);
        if (filled)
            hand_over(&r);
        else
            hl_pipelines_halt(scheduler, &error);
    }
    if (!atomic_load(&scheduler->stopping)) {
        /* The radio stops at once, since the other nodes on a lockstep clock wait until it does. */
        hl_pool_unlock(scheduler->pool);
        hl_radio_stop(r.input->radio);
        hl_pool_lock(scheduler->pool);
        r.input->left_air = true;
    }
    hl_pool_unlock(scheduler->pool);
    return NULL;
}
