/*
 * Runs nodes against their radios. Each node has a lane: a thread that reads the radio, one that
 * writes it, and two kinds of job, which a shared pool of workers takes earliest deadline first.
 */
#ifndef HL_MODEM_SCHEDULER_SCHEDULER_H
#define HL_MODEM_SCHEDULER_SCHEDULER_H

#include "modem/mac/node.h"
#include "modem/scheduler/pool.h"
#include "radio/radio.h"

enum { HL_MAX_LANES = 1 + HL_MAX_STATIONS };
#define HL_SUPERVISION_PERIOD_S 0.02

typedef enum { HL_ANSWER_UNKNOWN, HL_ANSWER_HEARD, HL_ANSWER_MISSING } hl_answer;

/* A lane's work, as in modem/mac/node.h. The first four are its receive side, the rest its
 * transmit. */
typedef struct {
    void (*receive)(void *context, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort);
    bool (*stays_on_air)(void *context, int64_t now_samples); /* asked after each `receive` */
    hl_answer (*poll_answer)(void *context); /* to the bursts sent since the last call */
    void (*limit_rows)(void *context, double row_share);
    int (*frame_samples)(void *context);
    bool (*next_burst)(void *context, int64_t not_before_samples, int64_t *start_samples);
    int (*build_burst)(void *context, int64_t start_samples, float complex *const *samples);
    bool (*require_turns)(void *context, hl_error *error);
    bool (*begin_turn)(void *context);
    int (*build_turn_frame)(void *context, float complex *const *samples);
    void (*end_turn)(void *context);
} hl_lane_work;

typedef struct {
    const hl_lane_work *work;
    void *context;
    hl_radio *rx_radio, *tx_radio; /* one radio, or two with unrelated clocks */
    int rx_channels, tx_channels;
    int max_burst_samples;
    double lead_s;      /* the least */
    bool streams_alone; /* no turns: without timestamps, its frames are one endless stream */
} hl_lane_settings;

typedef struct {
    int lane_count;
    hl_lane_settings lanes[HL_MAX_LANES];
    hl_pool *pool; /* not yet started; it gets as many threads for each lane as it is wide */
    bool lockstep;
    hl_notices *notices;
} hl_scheduler_settings;

/* The counts are summed over the nodes. */
typedef struct {
    uint64_t frames;
    uint64_t deadlines; /* bursts due to be sent or decoded */
    uint64_t missed_deadlines, overflows, late_bursts;
    double load; /* DSP time over air time, recently; 1 is one whole core. NAN in lockstep */
    double lead_ms;
    /* from a burst's last sample reaching the host to its end of decoding; NAN until measured,
     * and in lockstep, where every figure depends on the seed alone */
    double latency_median_ms, latency_p99_ms, latency_p999_ms;
} hl_realtime_status;

typedef struct {
    bool ended; /* every lane has left the air, or a radio has failed */
    bool failed;
    hl_error error;
    double air_time_s; /* of the first lane */
    hl_realtime_status realtime;
} hl_scheduler_status;

typedef struct hl_scheduler hl_scheduler;

hl_scheduler *hl_scheduler_create(const hl_scheduler_settings *settings, hl_error *error);
/* Starts the radios and the threads. Stop the scheduler even if this fails. */
bool hl_scheduler_start(hl_scheduler *scheduler, hl_error *error);

/* Call once a supervision period, from one ordinary thread. */
void hl_scheduler_supervise(hl_scheduler *scheduler);

void hl_scheduler_get_status(hl_scheduler *scheduler, hl_scheduler_status *status);

/* False if a thread is stuck in a driver: the scheduler, radios and notices must then be left. */
bool hl_scheduler_stop(hl_scheduler *scheduler);
void hl_scheduler_destroy(hl_scheduler *scheduler);

#endif
