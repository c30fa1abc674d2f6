/* What one node has transmitted, in shared memory. Silence between bursts takes no room. */
#ifndef HL_RADIO_VIRTUAL_TRACK_H
#define HL_RADIO_VIRTUAL_TRACK_H

#include <pthread.h>

#include "radio/virtual/converter_kernels.h"

enum { HL_SIM_TRACK_BURSTS = 512, HL_SIM_TRACK_CODES = 5 << 20 };

/* Samples are numbered by the transmitter's own clock. */
typedef struct {
    int64_t first, end;
    int64_t stored_at;
    hl_sim_stage stage[HL_MAX_ANTENNAS]; /* from codes to the antenna */
} hl_sim_burst;

typedef struct {
    pthread_mutex_t lock;
    uint32_t generation; /* changes when the content is dropped */
    int chains, capacity;
    int64_t stored;       /* samples ever stored; modulo the capacity, the write position */
    int64_t oldest, next; /* burst numbers, which likewise only rise */
    int64_t lost_before;
    hl_sim_burst bursts[HL_SIM_TRACK_BURSTS];
} hl_sim_track_index;

typedef struct {
    hl_sim_track_index *index;
    uint32_t *codes; /* a ring for each chain */
    const hl_sim_converters *converters;
} hl_sim_track;

/* Returns the new generation. */
uint32_t hl_sim_track_reset(const hl_sim_track *track, int chains, int capacity);

/* How many samples can be added without losing any from `keep_from` on. */
int hl_sim_track_room(const hl_sim_track *track, int64_t keep_from);
/* Bursts must come in order. A full track overwrites its oldest samples. */
void hl_sim_track_append(const hl_sim_track *track, const hl_sim_burst *burst, hl_sim_dac dac,
                         const float complex *const *samples);
void hl_sim_track_truncate(const hl_sim_track *track, int64_t end);

/* False, with `out` untouched, if all of those samples are silence. */
bool hl_sim_track_fetch(const hl_sim_track *track, uint32_t generation, int64_t first, int count,
                        const hl_planes *out);
/* Returns the sample before which all have been overwritten. */
int64_t hl_sim_track_lost_before(const hl_sim_track *track);

#endif
