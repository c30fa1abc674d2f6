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
    hl_lead_note_late(&lane->tx.lead, hl_lane_seconds(lane, hl_lane_now(lane)), reported_by_radio);
}

static void write_first_burst(hl_lane *lane)
{
    hl_scheduler *scheduler = lane->scheduler;
    const hl_radio_burst *burst = &lane->tx.slots[lane->tx.first];
    int64_t ahead_samples = burst->start_samples - hl_lane_now(lane);
    if (ahead_samples < 0) {
        count_late(lane, false);
        return;
    }
    double patience_s = hl_lane_seconds(lane, ahead_samples + burst->count) +
                        (scheduler->lockstep ? LOCKSTEP_PATIENCE_S : PATIENCE_AFTER_END_S);
    pthread_mutex_unlock(&scheduler->lock);
    hl_error error;
    hl_burst_outcome outcome = hl_radio_write(lane->settings.tx_radio, burst, patience_s, &error);
    /* A device may report each packet of a late burst, so one poll counts once. */
    bool late = hl_radio_poll_late(lane->settings.tx_radio) || outcome == HL_BURST_LATE;
    pthread_mutex_lock(&scheduler->lock);

    if (outcome == HL_BURST_RADIO_FAILED)
        hl_scheduler_fail(scheduler, &error);
    else if (late)
        count_late(lane, true);
    else if (outcome == HL_BURST_LOST)
        scheduler->counters.missed_deadlines++;
}

void *hl_run_writer(void *argument)
{
    hl_lane *lane = argument;
    hl_scheduler *scheduler = lane->scheduler;
    hl_priority priority = HL_PRIORITY_ORDINARY;
    pthread_mutex_lock(&scheduler->lock);
    while (!atomic_load(&scheduler->stopping)) {
        hl_priorities_apply(&scheduler->priorities, HL_PRIORITY_WRITE, &priority);
        if (!lane->tx.queued) {
            pthread_cond_wait(&lane->writer_wake, &scheduler->lock);
            continue;
        }
        write_first_burst(lane);
        /* An emptied ring starts at the same slot again, which is still in the cache. */
        if (--lane->tx.queued || lane->tx.busy)
            lane->tx.first = (lane->tx.first + 1) % HL_BURST_SLOTS;
        pthread_cond_broadcast(&lane->reader_wake);
        hl_scheduler_wake_worker(scheduler);
    }
    pthread_mutex_unlock(&scheduler->lock);
    return NULL;
}
