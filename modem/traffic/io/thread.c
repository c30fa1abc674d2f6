#include "modem/traffic/io/thread.h"

#include "radio/host.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { LONGEST_WAIT_S = 5 };

static void announce_idle(hl_io_thread *thread, uint64_t wakes_served)
{
    pthread_mutex_lock(&thread->lock);
    thread->wakes_served = wakes_served;
    pthread_cond_broadcast(&thread->became_idle);
    pthread_mutex_unlock(&thread->lock);
}

static void *run(void *argument)
{
    hl_io_thread *thread = argument;
    while (!atomic_load(&thread->stopping)) {
        uint64_t wakes = atomic_load(&thread->wakes_asked);
        hl_io_sleep sleep = {.file.fd = -1, .timeout_ms = -1};
        if (thread->step(thread->job, &sleep))
            continue;
        announce_idle(thread, wakes);
        struct pollfd files[] = {{.fd = thread->wake_fd, .events = POLLIN}, sleep.file};
        eventfd_t count;
        if (poll(files, 2, sleep.timeout_ms) > 0 && files[0].revents)
            (void)eventfd_read(thread->wake_fd, &count);
    }
    announce_idle(thread, UINT64_MAX);
    return NULL;
}

bool hl_io_thread_start(hl_io_thread *thread, const char *name, hl_io_step *step, void *job,
                        hl_error *error)
{
    thread->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (thread->wake_fd < 0)
        return hl_fail(error, "cannot set up file I/O: %s", strerror(errno));
    thread->step = step;
    thread->job = job;
    atomic_store(&thread->wakes_asked, 1);
    pthread_mutex_init(&thread->lock, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&thread->became_idle, &attributes);
    pthread_condattr_destroy(&attributes);

    /* Signals are blocked in the thread, so a closed pipe or a size limit is only an error. */
    int failure = hl_thread_start(&thread->handle, name, run, thread);
    if (failure)
        return hl_fail(error, "cannot start a thread for file I/O: %s", strerror(failure));
    thread->started = true;
    return true;
}

void hl_io_thread_wake(hl_io_thread *thread)
{
    atomic_fetch_add(&thread->wakes_asked, 1);
    (void)eventfd_write(thread->wake_fd, 1);
}

void hl_io_thread_wait_until_idle(hl_io_thread *thread)
{
    uint64_t wakes = atomic_load(&thread->wakes_asked);
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += LONGEST_WAIT_S;
    pthread_mutex_lock(&thread->lock);
    while (thread->wakes_served < wakes)
        if (pthread_cond_timedwait(&thread->became_idle, &thread->lock, &deadline) != 0)
            break;
    pthread_mutex_unlock(&thread->lock);
}

void hl_io_thread_stop(hl_io_thread *thread)
{
    if (!thread->started || atomic_exchange(&thread->stopping, true))
        return;
    hl_io_thread_wake(thread);
    pthread_join(thread->handle, NULL);
}

void hl_io_thread_release(hl_io_thread *thread)
{
    if (!thread->step)
        return;
    hl_io_thread_stop(thread);
    pthread_cond_destroy(&thread->became_idle);
    pthread_mutex_destroy(&thread->lock);
    close(thread->wake_fd);
}

bool hl_io_is_ready(int fd, short events, hl_io_sleep *sleep)
{
    struct pollfd file = {.fd = fd, .events = events};
    if (poll(&file, 1, 0) > 0)
        return true;
    sleep->file = file;
    return false;
}
