/* Runs of bursts back to back: a node's turns, and the stream of a loopback without timestamps. */
#include "modem/scheduler/lane.h"

/* No feedback comes during a turn, so a long lead costs nothing. */
#define TURN_LEAD_S 0.03
/* HARQ learns a stream's delay only if it starts short and grows slowly to the device's queue. */
#define FIRST_STREAM_DELAY_S 0.07
#define STREAM_DELAY_GROWTH 1.05

bool hl_lane_prepare_turns(hl_lane *lane, bool turn_was_sent, hl_error *error)
{
    const hl_lane_settings *settings = &lane->settings;
    if (turn_was_sent)
        settings->work->end_turn(settings->context);
    if (lane->tx.turns_required || settings->streams_alone || hl_lane_is_timed(lane))
        return true;
    lane->tx.turns_required = true;
    return settings->work->require_turns(settings->context, error);
}

bool hl_lane_try_turn(hl_lane *lane)
{
    const hl_lane_settings *settings = &lane->settings;
    return !settings->streams_alone && settings->work->begin_turn(settings->context);
}

bool hl_lane_sends_run(const hl_lane *lane)
{
    return hl_lane_is_speaking(lane) || !hl_lane_is_timed(lane);
}

bool hl_lane_run_is_ready(const hl_lane *lane, int64_t now_samples)
{
    const hl_lane_transmitter *tx = &lane->tx;
    if (tx->turn == HL_TURN_BUILDING)
        return !hl_lane_is_timed(lane) || now_samples >= tx->release_samples;
    if (!lane->settings.streams_alone)
        return tx->turn == HL_TURN_BEGUN;
    int64_t heard_samples = lane->rx.done_samples + lane->inputs[0].fixed_read_samples;
    return hl_lane_seconds(lane, tx->start_samples) <
           FIRST_STREAM_DELAY_S + STREAM_DELAY_GROWTH * hl_lane_seconds(lane, heard_samples);
}

/* A half-duplex driver needs one thread, and lockstep time moves by what one thread does. */
bool hl_lane_reader_writes(const hl_lane *lane)
{
    bool is_read = lane->inputs[lane->input_count - 1].times_bursts;
    return is_read && !hl_lane_is_timed(lane) && (lane->half_duplex || lane->scheduler->lockstep);
}

static void build(const hl_lane_settings *settings, hl_radio_burst *burst)
{
    const hl_lane_work *work = settings->work;
    if (!settings->streams_alone) {
        burst->count = work->build_turn_frame(settings->context, burst->samples);
        burst->period_samples = burst->count;
        return;
    }
    burst->count = 0;
    burst->period_samples = work->frame_samples(settings->context);
    if (work->next_burst(settings->context, burst->start_samples, &burst->start_samples))
        burst->count = work->build_burst(settings->context, burst->start_samples, burst->samples);
}

void hl_lane_build_for_run(hl_lane *lane)
{
    hl_scheduler *scheduler = lane->scheduler;
    hl_lane_transmitter *tx = &lane->tx;
    int64_t lead_samples = hl_lane_samples(lane, fmax(tx->lead.lead_s, TURN_LEAD_S));
    hl_radio_burst *burst = hl_lane_free_slot(lane);
    burst->start_samples = tx->start_samples;
    if (tx->turn == HL_TURN_BEGUN) {
        burst->start_samples = hl_lane_now(lane) + lead_samples + lane->frame_samples;
        tx->turn = HL_TURN_BUILDING;
    }
    tx->busy = true;
    tx->planned = false;
    hl_pool_unlock(scheduler->pool);

    double began_cpu_s = hl_thread_cpu_time_s();
    build(&lane->settings, burst);
    double cpu_s = hl_thread_cpu_time_s() - began_cpu_s;

    hl_pool_lock(scheduler->pool);
    scheduler->busy_cpu_s += cpu_s;
    scheduler->counters.deadlines += burst->count > 0;
    tx->busy = false;
    tx->start_samples = burst->start_samples + burst->period_samples;
    tx->release_samples = tx->start_samples - lead_samples;
    if (hl_lane_is_timed(lane))
        tx->air_end_samples = tx->start_samples;
    if (!burst->count && tx->turn == HL_TURN_BUILDING)
        tx->turn = HL_TURN_BUILT;
    tx->queued++;
    pthread_cond_signal(&lane->writer_wake);
    pthread_cond_broadcast(&lane->reader_wake);
}
