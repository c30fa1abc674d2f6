/*
 * The worker threads. They take jobs from a source, and help with the tasks into which a running
 * job splits its work, always taking whatever has the earliest deadline.
 */
#ifndef HL_MODEM_SCHEDULER_POOL_H
#define HL_MODEM_SCHEDULER_POOL_H

#include "modem/scheduler/priority.h"
#include "phy/base/error.h"
#include "phy/base/executor.h"

enum { HL_MAX_WORKERS = 256 };

typedef struct {
    void (*run)(void *argument); /* called with the pool's lock; NULL if no job is ready */
    void *argument;
    double deadline_s; /* by hl_wall_time_s */
} hl_job;

typedef struct {
    hl_job (*earliest_job)(void *context); /* called with the pool's lock; may be NULL */
    void *context;
    hl_priorities *priorities; /* NULL keeps the threads ordinary */
} hl_job_source;

typedef struct hl_pool hl_pool;

/* `width` is the most threads that work on one call of the executor, the caller among them. */
hl_pool *hl_pool_create(int width, hl_error *error);
void hl_pool_destroy(hl_pool *pool); /* stops it first */

const hl_executor *hl_pool_executor(const hl_pool *pool);

/* Until it is started, and after it has stopped, the executor's caller does all the work. */
bool hl_pool_start(hl_pool *pool, int threads, hl_job_source source, hl_error *error);
void hl_pool_stop(hl_pool *pool);

/* The lock also guards the source. Giving it up in either way wakes a worker for a ready job. */
void hl_pool_lock(hl_pool *pool);
void hl_pool_unlock(hl_pool *pool);
void hl_pool_wait(hl_pool *pool, pthread_cond_t *wake);

/* The CPU time that real-time workers gave to others' jobs since the last call. Hold the lock. */
double hl_pool_take_helper_cpu_s(hl_pool *pool);

#endif
