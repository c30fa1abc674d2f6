/* A thread that does one file's I/O in steps, and that can be woken without waiting for it. */
#ifndef HL_MODEM_TRAFFIC_IO_WORKER_H
#define HL_MODEM_TRAFFIC_IO_WORKER_H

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
} hl_worker_sleep;

/* Returns true if it got something done, and is then called again at once. */
typedef bool hl_worker_step(void *job, hl_worker_sleep *sleep);

typedef struct {
    hl_worker_step *step;
    void *job;
    bool started;
    pthread_t thread;
    int wake_fd;
    atomic_bool stopping;
    _Atomic uint64_t wakes_asked;
    pthread_mutex_t lock;
    pthread_cond_t became_idle;
    uint64_t wakes_served;
} hl_worker;

bool hl_worker_start(hl_worker *worker, hl_worker_step *step, void *job, hl_error *error);
void hl_worker_wake(hl_worker *worker);

/* Returns when the work of all earlier wake-ups is done or blocked, or after a few seconds. */
void hl_worker_wait_until_idle(hl_worker *worker);

/* Ends the thread after its current step. Waking and waiting stay safe until the release. */
void hl_worker_stop(hl_worker *worker);
void hl_worker_release(hl_worker *worker);

/* True if a read or a write, as `events` says, would not block. Otherwise arranges the sleep. */
bool hl_worker_is_ready(int fd, short events, hl_worker_sleep *sleep);

#endif
