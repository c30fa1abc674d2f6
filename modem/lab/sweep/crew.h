/* Threads that share out a scenario's blocks. */
#ifndef HL_MODEM_LAB_SWEEP_CREW_H
#define HL_MODEM_LAB_SWEEP_CREW_H

#include "modem/lab/sweep/trials.h"

/* Threads and shards take blocks in chunks. */
enum { HL_CHUNK_BLOCKS = 16 };

typedef struct {
    hl_trial_request request;
    int first_block, end_block;
    hl_shard shard;
    /* Called on the calling thread after each of its chunks. False gives the job up. */
    bool (*carry_on)(void *context, int next_block);
    void *context;
} hl_crew_job;

typedef struct hl_crew hl_crew;

/* The scenario must outlive it. NULL if memory ran out. */
hl_crew *hl_crew_create(const hl_scenario *scenario, int threads);
void hl_crew_destroy(hl_crew *crew);

/* Adds to each curve's counts, unless the job is given up. */
bool hl_crew_run(hl_crew *crew, const hl_crew_job *job, hl_counts *counts);

#endif
