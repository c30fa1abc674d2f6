/* Reads a recording on the pool's workers, ahead of the thread that receives it. */
#ifndef HL_MODEM_LAB_REPLAY_READ_AHEAD_H
#define HL_MODEM_LAB_REPLAY_READ_AHEAD_H

#include "modem/scheduler/pool.h"
#include "modem/lab/replay/capture/playback.h"

/* The result of one hl_playback_read. */
typedef struct {
    _Alignas(64) float complex samples[HL_MAX_ANTENNAS][HL_PLAYBACK_SAMPLES];
    int64_t time_samples;
    double retuned_hz;
    int count;
    hl_error error;
} hl_file_chunk;

typedef struct hl_read_ahead hl_read_ahead;

/* Starts the pool's threads. Stop the pool before releasing the result with free(). */
bool hl_read_ahead_start(hl_read_ahead **ahead, hl_playback *playback, hl_pool *pool,
                         hl_error *error);

/* The chunk is the caller's until the next call. None follows a chunk without samples. */
hl_file_chunk *hl_read_ahead_next(hl_read_ahead *ahead);

#endif
