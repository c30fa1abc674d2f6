/*
 * Runs nodes against their radios. Each node has a pipeline: a thread that reads the radio, one
 * that writes it, and receive and build jobs, which a shared pool takes earliest deadline first.
 */
#ifndef HL_MODEM_SCHEDULER_SCHEDULER_H
#define HL_MODEM_SCHEDULER_SCHEDULER_H

#include "modem/mac/node.h"
#include "modem/scheduler/meter.h"
#include "modem/scheduler/pool.h"
#include "radio/radio.h"

enum { HL_MAX_PIPELINES = 1 + HL_MAX_STATIONS };
#define HL_SUPERVISION_PERIOD_S 0.02

typedef enum { HL_ANSWER_UNKNOWN, HL_ANSWER_HEARD, HL_ANSWER_MISSING } hl_answer;

/* The calls that a pipeline makes on its node. modem/mac/node.h describes most of them. */
typedef struct {
    /* Receive jobs make these calls. */
    void (*receive)(void *context, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort);
    bool (*stays_on_air)(void *context, int64_t now_samples); /* asked after each `receive` */
    hl_answer (*poll_answer)(void *context); /* to the bursts sent since the last call */
    void (*limit_rows)(void *context, double row_share);
    bool (*require_turns)(void *context, hl_error *error);
    bool (*begin_turn)(void *context);
    void (*end_turn)(void *context);
    /* Build jobs make these. */
    int (*frame_samples)(void *context);
    bool (*next_burst)(void *context, int64_t not_before_samples, int64_t *start_samples);
    int (*build_burst)(void *context, int64_t start_samples, float complex *const *samples);
} hl_pipeline_ops;

typedef struct {
    const hl_pipeline_ops *ops;
    void *context;
    hl_radio *rx_radio, *tx_radio; /* one radio, or two with unrelated clocks */
    int rx_channels, tx_channels;  /* With none to transmit, it builds no bursts. */
    int max_burst_samples;
    double lead_s;      /* the shortest transmit lead */
    bool streams_alone; /* It takes no turns: without timestamps, it sends one endless stream. */
} hl_pipeline_settings;

typedef struct {
    int pipeline_count;
    hl_pipeline_settings pipelines[HL_MAX_PIPELINES];
    hl_pool *pool; /* The scheduler starts it, with its width in threads for each pipeline. */
    bool lockstep;
    hl_notices *notices;
} hl_scheduler_settings;

typedef struct {
    bool ended; /* every pipeline has left the air, or a radio has failed */
    bool failed;
    hl_error error;
    double air_time_s; /* of the first pipeline */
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
