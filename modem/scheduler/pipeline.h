/* A node's pipeline, and what all pipelines share. The pool's lock guards all that changes. */
#ifndef HL_MODEM_SCHEDULER_PIPELINE_H
#define HL_MODEM_SCHEDULER_PIPELINE_H

#include "modem/scheduler/chunk_queue.h"
#include "modem/scheduler/lead.h"
#include "modem/scheduler/overload.h"
#include "modem/scheduler/radio_clock.h"
#include "modem/scheduler/scheduler.h"

enum { HL_BURST_SLOTS = 3, HL_MAX_THREADS = 3 * HL_MAX_PIPELINES };

typedef struct hl_pipeline hl_pipeline;

/* What is received from the start of a turn until it has been sent is dropped. */
typedef enum {
    HL_TURN_NONE,
    HL_TURN_BEGUN,
    HL_TURN_BUILDING,
    HL_TURN_BUILT, /* A burst of no samples has been queued to end it. */
    HL_TURN_SENT,  /* The node has yet to be told. */
} hl_turn_phase;

/* The supervisor uses it to find a thread that is stuck in a driver. */
typedef struct {
    int64_t progress; /* a count of reads or writes */
    int still_rounds; /* rounds of supervision without progress */
} hl_watchdog;

/* A receive stream, for reader.c. A second, transmitting radio is read only for its time. */
typedef struct {
    hl_pipeline *pipeline;
    hl_radio *radio;
    bool feeds_node, times_bursts;
    bool is_blind; /* The radio has no receive stream, so blind_stream.c keeps the time. */
    int fixed_read_samples;
    int64_t head_samples;
    bool left_air;
    hl_watchdog watchdog;
} hl_input;

/* The chunks that wait for the node, and how far it has come. jobs.c keeps it. */
typedef struct {
    hl_chunk_queue queue;
    int capacity_samples; /* of a chunk */
    double allowance_s;   /* from a chunk's arrival to its deadline */
    bool busy;
    int64_t done_samples;
    int64_t frame_end_samples, next_poll_samples;
    double frame_latency_s; /* the worst in this frame so far */
} hl_receive_jobs;

/* When the next burst is built and sent. pacing*.c keep it. */
typedef struct {
    bool busy;
    bool planned; /* Otherwise the job that is released only looks for an opportunity. */
    int64_t start_samples, release_samples;
    int64_t air_end_samples; /* of the last burst that was built */
    double build_s;          /* the time from release to built, as a peak that decays */
    double last_build_s;     /* It is cleared once overload control has seen it. */
} hl_build_jobs;

/* The bursts that wait for the radio. writer.c keeps the first in the ring until it is written. */
typedef struct {
    hl_radio_burst slots[HL_BURST_SLOTS];
    int first, queued;
    bool writing;
    int64_t written;
    hl_watchdog watchdog;
} hl_burst_ring;

struct hl_pipeline {
    hl_scheduler *scheduler;
    hl_pipeline_settings settings;
    double rate_hz;
    int frame_samples, step_samples; /* The reader hands samples over about a step at a time. */
    bool half_duplex;
    hl_input inputs[2];
    int input_count;
    hl_radio_clock clock; /* of the transmitting radio */
    hl_receive_jobs rx;
    hl_build_jobs tx;
    hl_burst_ring ring;
    hl_lead lead;
    hl_overload overload;
    hl_turn_phase turn;
    bool turns_required;
    atomic_bool leaving; /* It runs no more jobs, but the bursts that are built still go out. */
    pthread_cond_t reader_wake, writer_wake;
};

struct hl_scheduler {
    hl_pool *pool;
    bool lockstep;
    int pipeline_count, core_count;
    hl_pipeline pipelines[HL_MAX_PIPELINES];
    hl_priorities priorities;
    hl_meter meter;
    atomic_bool stopping;
    bool failed;
    hl_error error;
    bool dropped_samples; /* The user has yet to be told. */
    /* Only scheduler.c uses the rest. */
    hl_notices *notices;
    bool told_of_overload;
    pthread_t threads[HL_MAX_THREADS];
    int thread_count;
};

/* The pipeline starts zeroed. Release it even if this fails, which it does for lack of memory. */
bool hl_pipeline_init(hl_pipeline *pipeline, hl_scheduler *scheduler,
                      const hl_pipeline_settings *settings);
void hl_pipeline_release(hl_pipeline *pipeline);

/* The threads' functions take an input, and the last a pipeline. All others here need the lock. */
void *hl_run_reader(void *argument);
void *hl_run_blind_stream(void *argument);
void *hl_run_writer(void *argument);

/* Tells every pipeline's threads to stop. The first error that is not NULL fails the run. */
void hl_pipelines_halt(hl_scheduler *scheduler, const hl_error *error);

hl_job hl_scheduler_earliest_job(void *context);
void hl_pipeline_write_first_burst(hl_pipeline *pipeline);

static inline bool hl_pipeline_is_timed(const hl_pipeline *pipeline)
{
    return hl_radio_is_timed(pipeline->settings.tx_radio);
}

static inline bool hl_pipeline_is_speaking(const hl_pipeline *pipeline)
{
    return pipeline->turn != HL_TURN_NONE && pipeline->turn != HL_TURN_SENT;
}

static inline hl_radio_burst *hl_burst_ring_free_slot(hl_burst_ring *ring)
{
    return &ring->slots[(ring->first + ring->queued) % HL_BURST_SLOTS];
}

/* The present time, on the transmitting radio's clock. */
static inline int64_t hl_pipeline_now(const hl_pipeline *pipeline)
{
    return pipeline->scheduler->lockstep ? pipeline->clock.head_samples
                                         : hl_radio_clock_now(&pipeline->clock, hl_wall_time_s());
}

static inline double hl_pipeline_seconds(const hl_pipeline *pipeline, int64_t samples)
{
    return (double)samples / pipeline->rate_hz;
}

static inline int64_t hl_pipeline_samples(const hl_pipeline *pipeline, double seconds)
{
    return llround(seconds * pipeline->rate_hz);
}

static inline int64_t hl_pipeline_next_step(const hl_pipeline *pipeline, int64_t time_samples)
{
    return (time_samples / pipeline->step_samples + 1) * pipeline->step_samples;
}

#endif
