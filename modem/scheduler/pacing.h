/*
 * Pacing is the scheduler's side of duplexing: when a pipeline builds its next burst. Bursts go out
 * at the times that the node names, or back to back in a run: a turn, or an endless stream.
 */
#ifndef HL_MODEM_SCHEDULER_PACING_H
#define HL_MODEM_SCHEDULER_PACING_H

#include "modem/scheduler/pipeline.h"

typedef struct {
    bool in_run;           /* Bursts now follow each other with no gap. */
    bool follows_decoding; /* In lockstep, the reader waits until each chunk has been decoded. */
    bool (*build_is_due)(const hl_pipeline *pipeline, int64_t now_samples);
    void (*build)(void *pipeline); /* the job */
} hl_pacing;

extern const hl_pacing hl_timed_pacing;

/* It changes with each turn, and when a radio's timestamps prove useless. It needs the lock. */
const hl_pacing *hl_pacing_in_force(const hl_pipeline *pipeline);

/* A half-duplex driver needs one thread, and lockstep time moves by what one thread does. */
bool hl_pacing_reader_writes(const hl_pipeline *pipeline);

/* A receive job calls these without the lock. The second returns true if a turn has begun. */
bool hl_pacing_before_receive(hl_pipeline *pipeline, bool turn_was_sent, hl_error *error);
bool hl_pacing_after_receive(hl_pipeline *pipeline);

#endif
