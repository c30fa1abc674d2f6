/* What the scheduler's files share. All that changes is guarded by the pool's lock. */
#ifndef HL_MODEM_SCHEDULER_LANE_H
#define HL_MODEM_SCHEDULER_LANE_H

#include "modem/scheduler/block_queue.h"
#include "modem/scheduler/histogram.h"
#include "modem/scheduler/lead.h"
#include "modem/scheduler/priority.h"
#include "modem/scheduler/radio_clock.h"
#include "modem/scheduler/scheduler.h"
#include "modem/scheduler/throttle.h"

enum { HL_BURST_SLOTS = 3, HL_MAX_THREADS = 3 * HL_MAX_LANES };

typedef struct hl_lane hl_lane;

/* What is received from the start of a turn until it has been sent is dropped. */
typedef enum {
    HL_TURN_NONE,
    HL_TURN_BEGUN,
    HL_TURN_BUILDING,
    HL_TURN_BUILT, /* a burst of no samples ends it */
    HL_TURN_SENT,  /* and the node has yet to be told */
} hl_turn_phase;

typedef struct {
    int64_t progress; /* a count of reads or writes */
    int still_rounds; /* of supervision */
} hl_watch;

/* A receive stream. A lane with two radios reads the transmitting one only for its time. */
typedef struct {
    hl_lane *lane;
    hl_radio *radio;
    bool feeds_node, times_bursts;
    int fixed_read_samples;
    int64_t head_samples;
    bool left_air;
    hl_watch watch;
} hl_input;

typedef struct {
    hl_block_queue queue;
    int capacity_samples; /* of a block */
    double allowance_s;   /* from a block's arrival to its deadline */
    bool busy;
    int64_t done_samples;
    int64_t frame_end_samples, next_poll_samples;
    double frame_latency_s; /* the worst in this frame so far */
} hl_lane_receiver;

typedef struct {
    hl_radio_burst slots[HL_BURST_SLOTS]; /* a ring; the first stays in it until it is written */
    int first, queued;
    bool busy, writing;
    bool planned; /* otherwise the job that is released looks for an opportunity */
    int64_t start_samples, release_samples;
    int64_t air_end_samples; /* of the last burst that was built */
    double build_s;          /* from release to built: a peak that decays */
    double last_build_s;     /* until the throttle has seen it */
    hl_turn_phase turn;
    bool turns_required;
    int64_t bursts_written;
    hl_lead lead;
    hl_watch watch;
} hl_lane_transmitter;

struct hl_lane {
    hl_scheduler *scheduler;
    hl_lane_settings settings;
    double rate_hz;
    int frame_samples, step_samples; /* the reader hands samples over about a step at a time */
    hl_input inputs[2];
    int input_count;
    hl_radio_clock clock; /* of the transmitting radio */
    hl_lane_receiver rx;
    hl_lane_transmitter tx;
    hl_throttle throttle;
    bool half_duplex;
    atomic_bool leaving; /* no more jobs; the bursts that are built still go out */
    pthread_cond_t reader_wake, writer_wake;
};

struct hl_scheduler {
    hl_pool *pool;
    bool lockstep;
    int lane_count, core_count;
    hl_lane lanes[HL_MAX_LANES];
    hl_priorities priorities;
    hl_notices *notices;
    pthread_t threads[HL_MAX_THREADS];
    int thread_count;
    atomic_bool stopping;
    bool failed;
    hl_error error;
    hl_realtime_status counters;
    hl_histogram latency;
    double busy_cpu_s, load_since_s; /* the work done since that air time */
    bool told_of_throttle;
    bool overloaded; /* samples were dropped, and the user has not been told */
};

/* Thread functions, given an input and a lane. */
void *hl_run_reader(void *argument);
void *hl_run_writer(void *argument);

/* The rest need the lock. */
void hl_scheduler_fail(hl_scheduler *scheduler, const hl_error *error);

hl_job hl_scheduler_earliest_job(void *context);

void hl_lane_write_first_burst(hl_lane *lane);

/* In turns.c. The first two are for a receive job, without the lock. */
bool hl_lane_prepare_turns(hl_lane *lane, bool turn_was_sent, hl_error *error);
bool hl_lane_try_turn(hl_lane *lane);
bool hl_lane_sends_run(const hl_lane *lane); /* of bursts back to back: a turn, or a stream */
bool hl_lane_run_is_ready(const hl_lane *lane, int64_t now_samples);
void hl_lane_build_for_run(hl_lane *lane);
bool hl_lane_reader_writes(const hl_lane *lane);

static inline bool hl_lane_is_timed(const hl_lane *lane)
{
    return hl_radio_is_timed(lane->settings.tx_radio);
}

static inline bool hl_lane_is_speaking(const hl_lane *lane)
{
    return lane->tx.turn != HL_TURN_NONE && lane->tx.turn != HL_TURN_SENT;
}

static inline hl_radio_burst *hl_lane_free_slot(hl_lane *lane)
{
    return &lane->tx.slots[(lane->tx.first + lane->tx.queued) % HL_BURST_SLOTS];
}

/* On the transmitting radio's clock. */
static inline int64_t hl_lane_now(const hl_lane *lane)
{
    return lane->scheduler->lockstep ? lane->clock.head_samples
                                     : hl_radio_clock_now(&lane->clock, hl_wall_time_s());
}

static inline double hl_lane_seconds(const hl_lane *lane, int64_t samples)
{
    return (double)samples / lane->rate_hz;
}

static inline int64_t hl_lane_samples(const hl_lane *lane, double seconds)
{
    return llround(seconds * lane->rate_hz);
}

static inline int64_t hl_lane_next_step(const hl_lane *lane, int64_t time_samples)
{
    return (time_samples / lane->step_samples + 1) * lane->step_samples;
}

#endif
