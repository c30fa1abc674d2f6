/* The thread that hands a lane's bursts to the radio, and judges whether they were in time. */
#include "modem/scheduler/lane.h"

/* A device with little memory takes a burst only as it sends it. */
#define PATIENCE_AFTER_END_S 0.05
#define LOCKSTEP_PATIENCE_S 1.0

static void count_late(hl_lane *lane, bool reported_by_radio)
{
    hl_scheduler *scheduler = lane->scheduler;
    scheduler->counters.late_bursts++;
    scheduler->counters.missed_deadlines++;
    double now_s = hl_lane_seconds(lane, hl_lane_now(lane));
    if (reported_by_radio)
        hl_lead_note_late_at_radio(&lane->tx.lead, now_s);
    else
        hl_lead_note_late_at_host(&lane->tx.lead, now_s,
                                  hl_lane_seconds(lane, lane->frame_samples));
}

static void end_run(hl_lane *lane)
{
    hl_pool_unlock(lane->scheduler->pool);
    hl_radio_end_stream(lane->settings.tx_radio);
    hl_pool_lock(lane->scheduler->pool);
    if (lane->tx.turn == HL_TURN_BUILT)
        lane->tx.turn = HL_TURN_SENT;
}

static void write_burst(hl_lane *lane, const hl_radio_burst *burst)
{
    hl_scheduler *scheduler = lane->scheduler;
    int64_t ahead_samples = hl_lane_is_timed(lane) ? burst->start_samples - hl_lane_now(lane) : 0;
    if (ahead_samples < 0) {
        count_late(lane, false);
        return;
    }
    double patience_s = hl_lane_seconds(lane, ahead_samples + burst->count) +
                        (scheduler->lockstep ? LOCKSTEP_PATIENCE_S : PATIENCE_AFTER_END_S);
    hl_pool_unlock(scheduler->pool);
    hl_error error;
    hl_burst_outcome outcome = hl_radio_write(lane->settings.tx_radio, burst, patience_s, &error);
    /* A device may report each packet of a late burst, so one poll counts once. */
    bool late = hl_radio_poll_late(lane->settings.tx_radio) || outcome == HL_BURST_LATE;
    hl_pool_lock(scheduler->pool);

    if (outcome == HL_BURST_RADIO_FAILED)
        hl_scheduler_fail(scheduler, &error);
    else if (late)
        count_late(lane, true);
    else if (outcome == HL_BURST_LOST)
        scheduler->counters.missed_deadlines++;
}

void hl_lane_write_first_burst(hl_lane *lane)
{
    hl_lane_transmitter *tx = &lane->tx;
    const hl_radio_burst *burst = &tx->slots[tx->first];
    tx->writing = true;
    if (burst->count > 0)
        write_burst(lane, burst);
    else
        end_run(lane);
    tx->writing = false;
    tx->bursts_written++;
    /* An emptied ring starts at the same slot again, which is still in the cache. */
    if (--tx->queued || tx->busy)
        tx->first = (tx->first + 1) % HL_BURST_SLOTS;
    pthread_cond_broadcast(&lane->reader_wake);
}

void *hl_run_writer(void *argument)
{
    hl_lane *lane = argument;
    hl_scheduler *scheduler = lane->scheduler;
    hl_pool_lock(scheduler->pool);
    while (!atomic_load(&scheduler->stopping)) {
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_WRITE);
        if (lane->tx.queued && !hl_lane_reader_writes(lane))
            hl_lane_write_first_burst(lane);
        else
            hl_pool_wait(scheduler->pool, &lane->writer_wake);
    }
    hl_pool_unlock(scheduler->pool);
    return NULL;
}
