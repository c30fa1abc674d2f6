#include "radio/host.h"

#include <sched.h>
#include <time.h>

static double read_clock_s(clockid_t id)
{
    struct timespec now;
    clock_gettime(id, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double hl_wall_time_s(void)
{
    return read_clock_s(CLOCK_MONOTONIC);
}

double hl_thread_cpu_time_s(void)
{
    return read_clock_s(CLOCK_THREAD_CPUTIME_ID);
}

double hl_process_cpu_time_s(void)
{
    return read_clock_s(CLOCK_PROCESS_CPUTIME_ID);
}

void hl_sleep_s(double seconds)
{
    if (!(seconds > 0))
        return;
    struct timespec span = {.tv_sec = (time_t)seconds};
    span.tv_nsec = (long)((seconds - (double)span.tv_sec) * 1e9);
    nanosleep(&span, NULL);
}

int hl_core_count(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

void hl_lock_init(pthread_mutex_t *lock)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(lock, &attributes) != 0)
        pthread_mutex_init(lock, NULL);
    pthread_mutexattr_destroy(&attributes);
}
