#include "radio/host.h"

#include "phy/base/common.h"

#include <sched.h>
#include <signal.h>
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

int hl_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    sigset_t blocked, previous;
    sigfillset(&blocked);
    for (int i = 0; i < HL_COUNT(FAULTS); i++)
        sigdelset(&blocked, FAULTS[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &previous);
    int failure = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    if (!failure)
        (void)pthread_setname_np(*thread, name);
    return failure;
}

typedef struct {
    void (*run)(void *context);
    void *context;
} call;

static void *call_at_driver_priority(void *argument)
{
    const call *wanted = argument;
    /* Round robin, so that one of a driver's threads cannot shut out another. */
    (void)sched_setscheduler(0, SCHED_RR, &(struct sched_param){HL_DRIVER_PRIORITY});
    wanted->run(wanted->context);
    return NULL;
}

void hl_call_at_driver_priority(void (*run)(void *context), void *context)
{
    pthread_t thread;
    call wanted = {run, context};
    if (hl_thread_start(&thread, "hl-driver", call_at_driver_priority, &wanted) == 0)
        pthread_join(thread, NULL);
    else
        run(context);
}
