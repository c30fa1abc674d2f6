/* The worker pool. Tasks wait for each other, so no result depends on timing. */
#include "modem/scheduler/pool.h"
#include "tests/support/check.h"

enum { WIDTH = 3, TASKS = 500 };

static hl_pool *pool;
static atomic_int runs[TASKS], holders[WIDTH], faults, started, finished;

/* The pool's lock guards the jobs. */
static hl_job jobs[2];

static void wait_for(atomic_int *counter, int value)
{
    while (atomic_load(counter) < value)
        hl_sleep_s(1e-4);
}

static void run_job(void *argument)
{
    hl_job *slot = argument, job = *slot;
    *slot = (hl_job){0};
    hl_pool_unlock(pool);
    job.run(job.argument);
    hl_pool_lock(pool);
}

static hl_job earliest_job(void *context)
{
    (void)context;
    hl_job *job = jobs[0].run ? &jobs[0] : &jobs[1];
    return (hl_job){job->run ? run_job : NULL, job, job->deadline_s};
}

static void post(int slot, void (*run)(void *), double deadline_s)
{
    hl_pool_lock(pool);
    jobs[slot] = (hl_job){run, NULL, deadline_s};
    hl_pool_unlock(pool);
}

static void start(int threads)
{
    hl_pool_destroy(pool);
    faults = started = finished = 0;
    for (int index = 0; index < TASKS; index++)
        runs[index] = 0;
    pool = hl_pool_create(WIDTH, NULL);
    assert_true(hl_pool_start(pool, threads, (hl_job_source){.earliest_job = earliest_job}, NULL));
}

static int destroy(void **state)
{
    (void)state;
    hl_pool_destroy(pool);
    pool = NULL;
    return 0;
}

/* With a context, the first tasks wait until that many run at once. */
static void count_task(void *together, int index, int worker)
{
    if (worker < 0 || worker >= WIDTH) {
        faults++;
        return;
    }
    faults += holders[worker]++ > 0;
    started++;
    wait_for(&started, together ? *(int *)together : 0);
    runs[index]++;
    holders[worker]--;
}

static void assert_each_task_ran(int times)
{
    assert_int_equal(faults, 0);
    for (int index = 0; index < TASKS; index++)
        assert_int_equal(runs[index], times);
}

static void each_task_runs_once_under_a_worker_number_of_its_own(void **state)
{
    (void)state;
    for (int threads = 0; threads <= 2 * WIDTH; threads++) {
        start(threads);
        int together = hl_min(threads + 1, WIDTH);
        for (int round = 1; round <= 5; round++) {
            started = 0;
            hl_execute(hl_pool_executor(pool), count_task, &together, TASKS);
            assert_each_task_ran(round);
        }
    }
}

static atomic_int released, order, job_place, task_place;
static double rival_deadline_s;

static void rival_job(void *argument)
{
    (void)argument;
    job_place = ++order;
    finished++;
}

/* Task 0 holds its worker. Task 1 holds the other until the rival job and task 2 are both ready. */
static void ordered_task(void *context, int index, int worker)
{
    (void)context, (void)worker;
    if (index == 0) {
        wait_for(&finished, 2);
    } else if (index == 1) {
        post(1, rival_job, rival_deadline_s);
    } else {
        task_place = ++order;
        finished++;
    }
}

static void splitting_job(void *argument)
{
    (void)argument;
    hl_execute(hl_pool_executor(pool), ordered_task, NULL, 3);
}

static void a_free_worker_takes_the_earlier_of_a_job_and_a_task(void **state)
{
    (void)state;
    for (int job_is_earlier = 0; job_is_earlier < 2; job_is_earlier++) {
        start(2);
        rival_deadline_s = job_is_earlier ? 9 : 11;
        post(0, splitting_job, 10);
        wait_for(&finished, 2);
        assert_int_equal(job_place < task_place, job_is_earlier);
    }
}

static void held_task(void *context, int index, int worker)
{
    count_task(context, index, worker);
    wait_for(&released, 1);
}

static void held_job(void *argument)
{
    (void)argument;
    hl_execute(hl_pool_executor(pool), held_task, NULL, TASKS);
    finished++;
}

static void stopping_lets_a_running_job_finish_and_starts_no_other(void **state)
{
    (void)state;
    start(2);
    post(0, held_job, 1);
    wait_for(&started, 2);
    released = 1;
    hl_pool_stop(pool);
    assert_int_equal(finished, 1);
    assert_each_task_ran(1);

    post(0, rival_job, 0);
    hl_execute(hl_pool_executor(pool), count_task, NULL, TASKS);
    assert_each_task_ran(2);
    assert_non_null(jobs[0].run);
    jobs[0] = (hl_job){0};
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_task_runs_once_under_a_worker_number_of_its_own),
        cmocka_unit_test(a_free_worker_takes_the_earlier_of_a_job_and_a_task),
        cmocka_unit_test(stopping_lets_a_running_job_finish_and_starts_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, destroy);
}
