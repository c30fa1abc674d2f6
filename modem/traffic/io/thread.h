/* A thread that does one file's I/O in steps, and that can be woken without waiting for it. */
#ifndef HL_MODEM_TRAFFIC_IO_THREAD_H
#define HL_MODEM_TRAFFIC_IO_THREAD_H

#include "phy/base/error.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

/* Regular files are read and written in pieces of this size, and the thread sleeps between. */
enum { HL_IO_BATCH_BYTES = 256 << 10 };

/* What, besides a wake-up, ends the sleep after a step that could do nothing. */
typedef struct {
    struct pollfd file; /* fd -1: none */
    int timeout_ms;     /* -1: none */
} hl_io_sleep;

/* Returns true if it got something done, and is then called again at once. */
typedef bool hl_io_step(void *job, hl_io_sleep *sleep);

typedef struct {
    hl_io_step *step;
    void *job;
    bool started;
    pthread_t handle;
    int wake_fd;
    atomic_bool stopping;
    _Atomic uint64_t wakes_asked;
    pthread_mutex_t lock;
    pthread_cond_t became_idle;
    uint64_t wakes_served;
} hl_io_thread;

bool hl_io_thread_start(hl_io_thread *thread, const char *name, hl_io_step *step, void *job,
                        hl_error *error);
void hl_io_thread_wake(hl_io_thread *thread);

/* Returns when the work of all earlier wake-ups is done or blocked, or after a few seconds. */
void hl_io_thread_wait_until_idle(hl_io_thread *thread);

/* Ends the thread after its current step. Waking and waiting stay safe until the release. */
void hl_io_thread_stop(hl_io_thread *thread);
void hl_io_thread_release(hl_io_thread *thread);

/* True if a read or a write, as `events` says, would not block. Otherwise arranges the sleep. */
bool hl_io_is_ready(int fd, short events, hl_io_sleep *sleep);

#endif
