/* Lets signal processing use several cores without knowing of threads. */
#ifndef HL_PHY_BASE_EXECUTOR_H
#define HL_PHY_BASE_EXECUTOR_H

/*
 * One of several pieces of work that touch nothing in common. `worker` picks its scratch memory: it
 * is below the executor's width, and no two tasks of one call have the same at once. Worker 0 is
 * the caller's thread.
 */
typedef void hl_task(void *context, int index, int worker);

/* A NULL executor runs everything in the caller's thread. */
typedef struct {
    int width;
    void (*run)(void *pool, hl_task *task, void *context, int count);
    void *pool;
} hl_executor;

static inline int hl_executor_width(const hl_executor *executor)
{
    return executor ? executor->width : 1;
}

/* Runs tasks 0 to count - 1, in any order, and returns when all are done. Tasks may not call it. */
static inline void hl_execute(const hl_executor *executor, hl_task *task, void *context, int count)
{
    if (count > 1 && hl_executor_width(executor) > 1) {
        executor->run(executor->pool, task, context, count);
        return;
    }
    for (int index = 0; index < count; index++)
        task(context, index, 0);
}

#endif
