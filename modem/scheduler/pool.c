#include "modem/scheduler/pool.h"

#include <stdlib.h>
#include <string.h>

/* One call of the executor. It lives on the caller's stack. */
typedef struct batch {
    hl_task *task;
    void *context;
    int count, claimed, finished;
    double deadline_s;
    int workers;
    bool is_taken[HL_MAX_WORKERS]; /* each worker number */
    pthread_cond_t done;
    struct batch *next;
} batch;

struct hl_pool {
    hl_executor executor;
    pthread_mutex_t lock;
    pthread_cond_t work_is_ready;
    hl_job_source source;
    batch *batches;
    bool stopping;
    double helper_cpu_s;
    int thread_count;
    pthread_t *threads;
};

/* Tasks are as urgent as the job that made them. */
static _Thread_local double running_deadline_s;

static hl_job earliest_job(const hl_pool *pool)
{
    return pool->source.earliest_job && !pool->stopping
               ? pool->source.earliest_job(pool->source.context)
               : (hl_job){0};
}

static batch *earliest_batch(const hl_pool *pool)
{
    batch *best = NULL;
    for (batch *open = pool->batches; open; open = open->next)
        if (open->claimed < open->count && open->workers < pool->executor.width &&
            (!best || open->deadline_s < best->deadline_s))
            best = open;
    return best;
}

void hl_pool_lock(hl_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
}

/* A thread that is woken while the lock is held only goes back to sleep on it. */
void hl_pool_unlock(hl_pool *pool)
{
    bool has_work = earliest_batch(pool) || earliest_job(pool).run;
    pthread_mutex_unlock(&pool->lock);
    if (has_work)
        pthread_cond_signal(&pool->work_is_ready);
}

void hl_pool_wait(hl_pool *pool, pthread_cond_t *wake)
{
    if (earliest_job(pool).run)
        pthread_cond_signal(&pool->work_is_ready);
    pthread_cond_wait(wake, &pool->lock);
}

static void run_next_task(hl_pool *pool, batch *open, int worker)
{
    int index = open->claimed++;
    hl_pool_unlock(pool);
    hl_priorities_apply(pool->source.priorities, HL_PRIORITY_DECODE);
    bool is_metered = worker > 0 && pool->source.priorities;
    double began_cpu_s = is_metered ? hl_thread_cpu_time_s() : 0;
    open->task(open->context, index, worker);
    double cpu_s = is_metered ? hl_thread_cpu_time_s() - began_cpu_s : 0;
    hl_pool_lock(pool);
    pool->helper_cpu_s += cpu_s;
    if (++open->finished == open->count)
        pthread_cond_signal(&open->done);
}

/* A helper takes one task at a time, so that a more urgent job never waits for longer. */
static void help(hl_pool *pool, batch *open)
{
    int worker = 1;
    while (open->is_taken[worker])
        worker++;
    open->is_taken[worker] = true;
    open->workers++;
    run_next_task(pool, open, worker);
    open->is_taken[worker] = false;
    open->workers--;
}

double hl_pool_take_helper_cpu_s(hl_pool *pool)
{
    double cpu_s = pool->helper_cpu_s;
    pool->helper_cpu_s = 0;
    return cpu_s;
}

static void execute(void *argument, hl_task *task, void *context, int count)
{
    hl_pool *pool = argument;
    batch own = {.task = task,
                 .context = context,
                 .count = count,
                 .deadline_s = running_deadline_s,
                 .workers = 1,
                 .done = PTHREAD_COND_INITIALIZER};
    hl_pool_lock(pool);
    own.next = pool->batches;
    pool->batches = &own;
    while (own.claimed < count)
        run_next_task(pool, &own, 0);
    while (own.finished < count)
        hl_pool_wait(pool, &own.done);
    batch **link = &pool->batches;
    while (*link != &own)
        link = &(*link)->next;
    *link = own.next;
    hl_pool_unlock(pool);
    pthread_cond_destroy(&own.done);
}

static void *work(void *argument)
{
    hl_pool *pool = argument;
    hl_pool_lock(pool);
    while (!pool->stopping) {
        hl_job job = earliest_job(pool);
        batch *open = earliest_batch(pool);
        if (open && (!job.run || open->deadline_s < job.deadline_s)) {
            help(pool, open);
            continue;
        }
        /* An idle worker must be able to take a decoder's core for a build. */
        hl_priorities_apply(pool->source.priorities, HL_PRIORITY_BUILD);
        running_deadline_s = job.deadline_s;
        if (job.run)
            job.run(job.argument);
        else
            pthread_cond_wait(&pool->work_is_ready, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

hl_pool *hl_pool_create(int width, hl_error *error)
{
    hl_pool *pool = hl_allocate(1, sizeof *pool);
    if (!pool) {
        hl_fail(error, "out of memory for the workers");
        return NULL;
    }
    pool->executor = (hl_executor){hl_clamp(width, 1, HL_MAX_WORKERS), execute, pool};
    hl_lock_init(&pool->lock);
    pthread_cond_init(&pool->work_is_ready, NULL);
    return pool;
}

const hl_executor *hl_pool_executor(const hl_pool *pool)
{
    return &pool->executor;
}

bool hl_pool_start(hl_pool *pool, int threads, hl_job_source source, hl_error *error)
{
    pool->source = source;
    pool->threads = hl_allocate((size_t)threads + 1, sizeof *pool->threads);
    if (!pool->threads)
        return hl_fail(error, "out of memory for the workers");
    for (; pool->thread_count < threads; pool->thread_count++) {
        int failure = hl_thread_start(&pool->threads[pool->thread_count], "hl-worker", work, pool);
        if (failure)
            return hl_fail(error, "cannot start a thread: %s; lower --workers, or raise ulimit -u",
                           strerror(failure));
        if (source.priorities)
            hl_thread_spare_first_core(pool->threads[pool->thread_count]);
    }
    return true;
}

void hl_pool_stop(hl_pool *pool)
{
    hl_pool_lock(pool);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->work_is_ready);
    pthread_mutex_unlock(&pool->lock);
    for (; pool->thread_count > 0; pool->thread_count--)
        pthread_join(pool->threads[pool->thread_count - 1], NULL);
}

void hl_pool_destroy(hl_pool *pool)
{
    if (!pool)
        return;
    hl_pool_stop(pool);
    pthread_cond_destroy(&pool->work_is_ready);
    pthread_mutex_destroy(&pool->lock);
    free(pool->threads);
    free(pool);
}
