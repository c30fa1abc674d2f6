/* The thread that moves samples from a radio into a lane's queue. Its reads also release jobs. */
#include "modem/scheduler/lane.h"

#include <string.h>
#include <sys/resource.h>

#define STREAM_LEAD_S 0.03
enum { STEPS_PER_HEARTBEAT_CHECK = 16 };

typedef struct {
    hl_input *input;
    hl_block *block; /* being filled; NULL if the samples are not wanted */
    int64_t head_samples;
    hl_radio_reading after_gap; /* lies in the block beyond its count, and starts the next */
    int losses;
    bool waited;
    int64_t stream_end_samples; /* roughly, of the bursts that this thread has written */
} reader;

static bool may_leave(const hl_input *input)
{
    const hl_lane *lane = input->lane;
    bool all_sent =
        !lane->tx.busy && !lane->tx.queued && input->head_samples >= lane->tx.air_end_samples;
    return lane->leaving && (all_sent || !input->times_bursts);
}

/* Where the next block ends: after a step, or just when a build is to be released. */
static int64_t read_limit(const hl_input *input)
{
    const hl_lane *lane = input->lane;
    int64_t head = input->head_samples, release = lane->tx.release_samples;
    if (!lane->scheduler->lockstep) {
        bool release_is_near = input->times_bursts && lane->tx.planned && release > head &&
                               release - head <= lane->step_samples * 5 / 4;
        return release_is_near ? release : head + lane->step_samples;
    }
    if (input->feeds_node && !lane->rx.queue.unused)
        return head;
    int64_t step_end = hl_lane_next_step(lane, head);
    if (!input->times_bursts)
        return step_end;
    /* A turn must begin just after the samples that made it due. */
    if ((lane->rx.queue.oldest || lane->rx.busy) && hl_lane_sends_run(lane))
        return head;
    if (!hl_lane_is_timed(lane))
        return step_end;
    /* In lockstep, reading promises that no burst will start in that time. */
    if (lane->tx.busy || lane->tx.queued)
        return head;
    return lane->leaving || step_end < release ? step_end : release;
}

static long count_sleeps(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) == 0 ? usage.ru_nvcsw : 0;
}

static bool fill_block(reader *r, int64_t limit_samples, hl_error *error)
{
    const hl_input *input = r->input;
    const hl_lane *lane = input->lane;
    hl_block *block = r->block;
    long sleeps = count_sleeps();
    while (r->head_samples < limit_samples && !atomic_load(&lane->scheduler->stopping)) {
        int room = input->fixed_read_samples ? input->fixed_read_samples
                                             : (int)(limit_samples - r->head_samples);
        if (block && block->count + room > lane->rx.capacity_samples)
            break;
        float complex *samples[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; block && i < lane->settings.rx_channels; i++)
            samples[i] = block->samples[i] + block->count;
        hl_radio_reading reading;
        if (!hl_radio_read(input->radio, block ? samples : NULL, room, &reading, error))
            return false;
        r->losses += reading.follows_loss;
        if (!reading.count && lane->leaving && !input->times_bursts)
            break;
        if (!reading.count)
            continue;
        bool follows_on = reading.time_samples == r->head_samples;
        r->head_samples = reading.time_samples + reading.count;
        if (block && block->count && !follows_on) {
            r->after_gap = reading;
            break;
        }
        if (block) {
            block->time_samples = reading.time_samples - block->count;
            block->count += reading.count;
        }
    }
    r->waited = count_sleeps() != sleeps;
    return true;
}

/* Queues the block. When the workers are too far behind, all that waits for them is dropped. */
static void exchange_block(reader *r, double now_s)
{
    hl_lane *lane = r->input->lane;
    hl_block_queue *queue = &lane->rx.queue;
    if (!queue->unused) {
        hl_block_queue_drop(queue);
        lane->scheduler->counters.overflows++;
        lane->scheduler->overloaded = true;
    }
    hl_block *full = r->block, *next = hl_block_queue_claim(queue);
    for (int i = 0; r->after_gap.count && i < lane->settings.rx_channels; i++)
        memcpy(next->samples[i], full->samples[i] + full->count,
               (size_t)r->after_gap.count * sizeof(float complex));
    next->count = r->after_gap.count;
    next->time_samples = r->after_gap.time_samples;
    r->after_gap.count = 0;
    r->block = next;

    full->arrival_s = now_s;
    if (lane->leaving || hl_lane_is_speaking(lane))
        hl_block_queue_recycle(queue, full);
    else
        hl_block_queue_push(queue, full);
}

static void hand_over(reader *r)
{
    hl_input *input = r->input;
    hl_lane *lane = input->lane;
    double now_s = hl_wall_time_s();
    input->head_samples = r->head_samples;
    /* On an overloaded machine a read also sleeps on locks, with samples waiting in the driver. */
    bool is_fresh = r->waited && !lane->rx.queue.oldest && !lane->throttle.windows_behind;
    if (input->times_bursts)
        hl_radio_clock_observe(&lane->clock, r->head_samples, now_s, is_fresh);
    if (r->block && r->block->count) {
        lane->scheduler->counters.overflows += (uint64_t)r->losses;
        r->losses = 0;
        exchange_block(r, now_s);
    }
}

/* Whether the next thing for this thread is a write. If it can, it reads on behind its stream. */
static bool must_write(const reader *r)
{
    const hl_lane *lane = r->input->lane;
    if (!r->input->times_bursts || !hl_lane_reader_writes(lane) || !r->head_samples)
        return false;
    if (lane->leaving || (!lane->settings.streams_alone && !hl_lane_is_speaking(lane)))
        return lane->tx.queued || lane->tx.busy;
    int64_t read_samples = hl_max(r->input->fixed_read_samples, lane->step_samples);
    return lane->half_duplex || r->stream_end_samples - r->head_samples <
                                    read_samples + hl_lane_samples(lane, STREAM_LEAD_S);
}

static void write_or_wait(reader *r)
{
    hl_lane *lane = r->input->lane;
    if (!lane->tx.queued || lane->tx.writing) {
        hl_pool_wait(lane->scheduler->pool, &lane->reader_wake);
        return;
    }
    if (r->stream_end_samples < r->head_samples)
        r->stream_end_samples = r->head_samples;
    r->stream_end_samples += lane->tx.slots[lane->tx.first].period_samples;
    hl_lane_write_first_burst(lane);
}

void *hl_run_reader(void *argument)
{
    reader r = {.input = argument};
    hl_lane *lane = r.input->lane;
    hl_scheduler *scheduler = lane->scheduler;
    unsigned steps = 0;
    hl_pool_lock(scheduler->pool);
    if (r.input->feeds_node)
        r.block = hl_block_queue_claim(&lane->rx.queue);
    while (!atomic_load(&scheduler->stopping) && !may_leave(r.input)) {
        if (must_write(&r)) {
            hl_priorities_check_heartbeat(&scheduler->priorities);
            write_or_wait(&r);
            continue;
        }
        int64_t limit_samples = read_limit(r.input);
        if (limit_samples <= r.head_samples) {
            hl_pool_wait(scheduler->pool, &lane->reader_wake);
            continue;
        }
        hl_pool_unlock(scheduler->pool);
        if (++steps % STEPS_PER_HEARTBEAT_CHECK == 0)
            hl_priorities_check_heartbeat(&scheduler->priorities);
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_READ);
        hl_error error;
        bool filled = fill_block(&r, limit_samples, &error);
        hl_pool_lock(scheduler->pool);
        if (filled)
            hand_over(&r);
        else
            hl_scheduler_fail(scheduler, &error);
    }
    if (!atomic_load(&scheduler->stopping)) {
        /* At once, since the other nodes of a lockstep clock wait for this one until it does. */
        hl_pool_unlock(scheduler->pool);
        hl_radio_stop(r.input->radio);
        hl_pool_lock(scheduler->pool);
        r.input->left_air = true;
    }
    hl_pool_unlock(scheduler->pool);
    return NULL;
}
