#include "modem/traffic/io/worker.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { LONGEST_WAIT_S = 5 };

static void announce_idle(hl_worker *worker, uint64_t wakes_served)
{
    pthread_mutex_lock(&worker->lock);
    worker->wakes_served = wakes_served;
    pthread_cond_broadcast(&worker->became_idle);
    pthread_mutex_unlock(&worker->lock);
}

static void *run(void *argument)
{
    hl_worker *worker = argument;
    while (!atomic_load(&worker->stopping)) {
        uint64_t wakes = atomic_load(&worker->wakes_asked);
        hl_worker_sleep sleep = {.file.fd = -1, .timeout_ms = -1};
        if (worker->step(worker->job, &sleep))
            continue;
        announce_idle(worker, wakes);
        struct pollfd files[] = {{.fd = worker->wake_fd, .events = POLLIN}, sleep.file};
        eventfd_t count;
        if (poll(files, 2, sleep.timeout_ms) > 0 && files[0].revents)
            (void)eventfd_read(worker->wake_fd, &count);
    }
    announce_idle(worker, UINT64_MAX);
    return NULL;
}

/* With all signals blocked, a closed pipe and a file size limit are errors instead of deaths. */
static int create_thread_without_signals(hl_worker *worker)
{
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int failure = pthread_create(&worker->thread, NULL, run, worker);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return failure;
}

bool hl_worker_start(hl_worker *worker, hl_worker_step *step, void *job, hl_error *error)
{
    worker->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (worker->wake_fd < 0)
        return hl_fail(error, "cannot set up file I/O: %s", strerror(errno));
    worker->step = step;
    worker->job = job;
    atomic_store(&worker->wakes_asked, 1);
    pthread_mutex_init(&worker->lock, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&worker->became_idle, &attributes);
    pthread_condattr_destroy(&attributes);

    int failure = create_thread_without_signals(worker);
    if (failure)
        return hl_fail(error, "cannot start a thread for file I/O: %s", strerror(failure));
    (void)pthread_setname_np(worker->thread, "hl-file-io");
    worker->started = true;
    return true;
}

void hl_worker_wake(hl_worker *worker)
{
    atomic_fetch_add(&worker->wakes_asked, 1);
    (void)eventfd_write(worker->wake_fd, 1);
}

void hl_worker_wait_until_idle(hl_worker *worker)
{
    uint64_t wakes = atomic_load(&worker->wakes_asked);
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += LONGEST_WAIT_S;
    pthread_mutex_lock(&worker->lock);
    while (worker->wakes_served < wakes)
        if (pthread_cond_timedwait(&worker->became_idle, &worker->lock, &deadline) != 0)
            break;
    pthread_mutex_unlock(&worker->lock);
}

void hl_worker_stop(hl_worker *worker)
{
    if (!worker->started || atomic_exchange(&worker->stopping, true))
        return;
    hl_worker_wake(worker);
    pthread_join(worker->thread, NULL);
}

void hl_worker_release(hl_worker *worker)
{
    if (!worker->step)
        return;
    hl_worker_stop(worker);
    pthread_cond_destroy(&worker->became_idle);
    pthread_mutex_destroy(&worker->lock);
    close(worker->wake_fd);
}

bool hl_worker_is_ready(int fd, short events, hl_worker_sleep *sleep)
{
    struct pollfd file = {.fd = fd, .events = events};
    if (poll(&file, 1, 0) > 0)
        return true;
    sleep->file = file;
    return false;
}
