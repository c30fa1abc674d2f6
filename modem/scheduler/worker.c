/* The DSP jobs, their deadlines. Jobs run without the lock. */
#include "modem/scheduler/lane.h"

/* How many allowances old a block is when each degree of shedding starts. */
#define FEW_ITERATIONS_AGE 1.5
#define HALF_THE_BLOCKS_AGE 2.5
#define CONTROL_ONLY_AGE 4.0
#define BUILD_TIME_DECAY 0.99
#define ANSWER_PERIOD_S 0.05

static bool build_is_ready(const hl_lane *lane, int64_t now_samples)
{
    const hl_lane_transmitter *tx = &lane->tx;
    if (tx->busy || tx->queued == HL_BURST_SLOTS)
        return false;
    if (hl_lane_sends_run(lane) ? !hl_lane_run_is_ready(lane, now_samples)
                                : now_samples < tx->release_samples)
        return false;
    /* A lockstep burst depends on exactly the samples before its release, so that runs repeat. */
    return !lane->scheduler->lockstep || (!lane->rx.queue.oldest && !lane->rx.busy);
}

static hl_effort choose_effort(const hl_lane *lane, const hl_block *block)
{
    double age = (hl_wall_time_s() - block->arrival_s) / lane->rx.allowance_s;
    if (lane->scheduler->lockstep || age < FEW_ITERATIONS_AGE)
        return HL_EFFORT_FULL;
    if (age < HALF_THE_BLOCKS_AGE)
        return HL_EFFORT_FEW_ITERATIONS;
    return age < CONTROL_ONLY_AGE ? HL_EFFORT_HALF_THE_BLOCKS : HL_EFFORT_CONTROL_ONLY;
}

static void watch_load(hl_lane *lane)
{
    double air_s = hl_lane_seconds(lane, lane->rx.done_samples);
    double lateness = fmax(lane->rx.frame_latency_s, lane->tx.last_build_s) / lane->rx.allowance_s;
    lane->tx.last_build_s = 0;
    if (!hl_throttle_note_frame(&lane->throttle, air_s, lateness))
        return;
    hl_load_clocks now = {air_s, hl_wall_time_s(),
                          hl_process_cpu_time_s() / lane->scheduler->core_count};
    /* Bursts that an overload made late say nothing of the lead that the radio needs. */
    if (hl_throttle_judge(&lane->throttle, now))
        hl_lead_forget_failure(&lane->tx.lead);
}

/* Each frame period is one deadline, judged by its slowest block: the one that ended a burst. */
static void account_for_block(hl_lane *lane, const hl_block *block, bool follows_turn)
{
    hl_lane_receiver *rx = &lane->rx;
    hl_scheduler *scheduler = lane->scheduler;
    hl_realtime_status *counters = &scheduler->counters;
    int64_t lost_frames =
        follows_turn ? 0 : (block->time_samples - rx->done_samples) / lane->frame_samples;
    rx->done_samples = block->time_samples + block->count;
    rx->frame_latency_s = fmax(rx->frame_latency_s, hl_wall_time_s() - block->arrival_s);
    if (rx->done_samples < rx->frame_end_samples)
        return;
    int64_t frames = (rx->done_samples - rx->frame_end_samples) / lane->frame_samples + 1;
    rx->frame_end_samples += frames * lane->frame_samples;
    counters->frames += (uint64_t)frames;
    counters->deadlines += (uint64_t)frames;
    if (!scheduler->lockstep) {
        hl_histogram_add(&scheduler->latency, rx->frame_latency_s);
        int64_t missed = rx->frame_latency_s > rx->allowance_s ? frames : lost_frames;
        counters->missed_deadlines += (uint64_t)(missed < frames ? missed : frames);
        watch_load(lane);
    }
    rx->frame_latency_s = 0;
}

static hl_answer poll_answer(hl_lane *lane, int64_t now_samples)
{
    if (now_samples < lane->rx.next_poll_samples)
        return HL_ANSWER_UNKNOWN;
    lane->rx.next_poll_samples = now_samples + hl_lane_samples(lane, ANSWER_PERIOD_S);
    return lane->settings.work->poll_answer(lane->settings.context);
}

static void run_receive_job(void *argument)
{
    hl_lane *lane = argument;
    hl_scheduler *scheduler = lane->scheduler;
    const hl_lane_settings *settings = &lane->settings;
    hl_block *block = hl_block_queue_pop(&lane->rx.queue);
    hl_effort effort = choose_effort(lane, block);
    lane->rx.busy = true;
    bool turn_was_sent = lane->tx.turn == HL_TURN_SENT;
    double row_share = lane->throttle.row_share;
    hl_pool_unlock(scheduler->pool);

    /* A build's deadline is nearly always the earlier, so it may take this job's core. */
    hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_DECODE);
    hl_error error;
    bool prepared = hl_lane_prepare_turns(lane, turn_was_sent, &error);
    settings->work->limit_rows(settings->context, row_share);
    double began_cpu_s = hl_thread_cpu_time_s();
    settings->work->receive(settings->context, (const float complex *const *)block->samples,
                            block->count, block->time_samples, effort);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;
    bool stays =
        settings->work->stays_on_air(settings->context, block->time_samples + block->count);
    hl_answer answer = poll_answer(lane, block->time_samples);
    bool speaks = stays && hl_lane_try_turn(lane);
    hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_BUILD);

    hl_pool_lock(scheduler->pool);
    if (!prepared)
        hl_scheduler_fail(scheduler, &error);
    lane->tx.turn = speaks ? HL_TURN_BEGUN : HL_TURN_NONE;
    if (answer != HL_ANSWER_UNKNOWN && hl_lane_is_timed(lane))
        hl_lead_note_answer(&lane->tx.lead, hl_lane_seconds(lane, block->time_samples),
                            ANSWER_PERIOD_S, answer == HL_ANSWER_HEARD);
    scheduler->busy_cpu_s += cpu_s;
    account_for_block(lane, block, turn_was_sent);
    bool reader_waits = !lane->rx.queue.unused || !stays || hl_lane_sends_run(lane);
    hl_block_queue_recycle(&lane->rx.queue, block);
    lane->rx.busy = false;
    lane->leaving = !stays;
    if (!stays || speaks)
        hl_block_queue_drop(&lane->rx.queue);
    if (reader_waits)
        pthread_cond_broadcast(&lane->reader_wake);
}

/* A transmit job's view of its lane, and what it did. */
typedef struct {
    int64_t now_samples, build_samples, lead_samples;
    int frame_samples;
    bool planned;
    int64_t start_samples;
    int64_t skipped_bursts;
    hl_radio_burst *burst;
} attempt;

/* Asks again, because a station's time moves as it follows the base. False if the burst is off. */
static bool confirm_plan(const hl_lane_settings *settings, attempt *t)
{
    int64_t half_frame = t->frame_samples / 2, planned = t->start_samples;
    int64_t earliest = t->now_samples + t->build_samples / 2;
    const int64_t tries[] = {planned, planned - half_frame};
    for (int i = 0; i < HL_COUNT(tries); i++) {
        int64_t not_before = tries[i] > earliest ? tries[i] : earliest;
        t->planned = settings->work->next_burst(settings->context, not_before, &t->start_samples);
        if (!t->planned || t->start_samples <= planned + half_frame)
            return t->planned;
    }
    if (planned < earliest)
        t->skipped_bursts = (t->start_samples - planned + half_frame) / t->frame_samples;
    return false;
}

/* Builds the planned burst if there is still time, and plans the next. */
static void make_attempt(const hl_lane_settings *settings, attempt *t)
{
    const hl_lane_work *work = settings->work;
    t->frame_samples = hl_max(work->frame_samples(settings->context), 1);
    t->burst->count = 0;
    int64_t not_before = t->now_samples + t->build_samples + t->lead_samples;
    if (t->planned) {
        if (!confirm_plan(settings, t))
            return;
        t->burst->start_samples = t->start_samples;
        t->burst->period_samples = t->frame_samples;
        t->burst->count = work->build_burst(settings->context, t->start_samples, t->burst->samples);
        not_before = t->start_samples + 1;
    }
    t->planned = work->next_burst(settings->context, not_before, &t->start_samples);
}

static void account_for_attempt(hl_lane *lane, const attempt *t)
{
    hl_scheduler *scheduler = lane->scheduler;
    hl_lane_transmitter *tx = &lane->tx;
    int64_t now_samples = hl_lane_now(lane);
    scheduler->counters.deadlines += (uint64_t)t->skipped_bursts + (t->burst->count > 0);
    scheduler->counters.missed_deadlines += (uint64_t)t->skipped_bursts;
    if (scheduler->lockstep)
        return;
    if (t->skipped_bursts)
        hl_lead_note_late_at_host(&tx->lead, hl_lane_seconds(lane, now_samples),
                                  hl_lane_seconds(lane, lane->frame_samples));
    if (t->burst->count > 0) {
        /* A release can lie in the past when it is set; that wait is not the build's. */
        int64_t waited = t->now_samples - tx->release_samples;
        int64_t taken = now_samples - t->now_samples;
        tx->last_build_s = hl_lane_seconds(lane, taken);
        taken += waited < lane->step_samples ? waited : lane->step_samples;
        tx->build_s = fmin(fmax(hl_lane_seconds(lane, taken), tx->build_s * BUILD_TIME_DECAY),
                           hl_lane_seconds(lane, lane->frame_samples));
    }
}

static void run_transmit_job(void *argument)
{
    hl_lane *lane = argument;
    if (hl_lane_sends_run(lane)) {
        hl_lane_build_for_run(lane);
        return;
    }
    hl_scheduler *scheduler = lane->scheduler;
    hl_lane_transmitter *tx = &lane->tx;
    attempt t = {.now_samples = hl_lane_now(lane),
                 .build_samples = hl_lane_samples(lane, tx->build_s),
                 .lead_samples = hl_lane_samples(lane, tx->lead.lead_s),
                 .planned = tx->planned,
                 .start_samples = tx->start_samples,
                 .burst = hl_lane_free_slot(lane)};
    tx->busy = true;
    hl_pool_unlock(scheduler->pool);

    double began_cpu_s = hl_thread_cpu_time_s();
    make_attempt(&lane->settings, &t);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;

    hl_pool_lock(scheduler->pool);
    scheduler->busy_cpu_s += cpu_s;
    lane->frame_samples = t.frame_samples;
    account_for_attempt(lane, &t);
    tx->busy = false;
    tx->planned = t.planned;
    tx->start_samples = t.start_samples;
    tx->release_samples =
        t.planned ? t.start_samples - hl_lane_samples(lane, tx->lead.lead_s + tx->build_s)
                  : hl_lane_next_step(lane, t.now_samples);
    if (t.burst->count > 0) {
        tx->air_end_samples = t.burst->start_samples + t.burst->count;
        tx->queued++;
    }
    bool built = t.burst->count > 0;
    if (!built || hl_lane_reader_writes(lane))
        pthread_cond_broadcast(&lane->reader_wake);
    hl_pool_unlock(scheduler->pool);
    if (built)
        pthread_cond_signal(&lane->writer_wake);
    hl_pool_lock(scheduler->pool);
}

hl_job hl_scheduler_earliest_job(void *context)
{
    hl_scheduler *scheduler = context;
    hl_job best = {.deadline_s = INFINITY};
    for (int i = 0; i < scheduler->lane_count && !atomic_load(&scheduler->stopping); i++) {
        hl_lane *lane = &scheduler->lanes[i];
        if (lane->leaving)
            continue;
        int64_t now_samples = hl_lane_now(lane);
        if (build_is_ready(lane, now_samples)) {
            int64_t due_samples = lane->tx.planned ? lane->tx.start_samples : now_samples;
            double deadline_s = hl_wall_time_s() +
                                hl_lane_seconds(lane, due_samples - now_samples) -
                                lane->tx.lead.lead_s;
            if (deadline_s < best.deadline_s)
                best = (hl_job){run_transmit_job, lane, deadline_s};
        }
        const hl_block *block = lane->rx.queue.oldest;
        if (block && !lane->rx.busy && block->arrival_s + lane->rx.allowance_s < best.deadline_s)
            best = (hl_job){run_receive_job, lane, block->arrival_s + lane->rx.allowance_s};
    }
    return best;
}
