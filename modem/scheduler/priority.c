#include "modem/scheduler/priority.h"

#include <sched.h>
#include <sys/mman.h>

#define STARVED_AFTER_CPU_S 0.4
#define FIRST_SUSPENSION_S 5.0
enum { CORES_TO_SPARE_ONE = 4 };

static bool set_own_priority(hl_priority priority)
{
    /* On Linux this sets the calling thread alone. A thread that a driver starts inherits it. */
    struct sched_param parameters = {.sched_priority = (int)priority};
    int policy = priority == HL_PRIORITY_ORDINARY ? SCHED_OTHER : SCHED_FIFO;
    return sched_setscheduler(0, policy, &parameters) == 0;
}

static void *try_highest_priority(void *permitted)
{
    *(bool *)permitted = set_own_priority(HL_PRIORITY_DRIVER);
    return NULL;
}

void hl_priorities_claim(hl_priorities *policy, hl_notices *notices)
{
    pthread_t trial;
    if (hl_thread_start(&trial, "hl-trial", try_highest_priority, &policy->permitted) == 0)
        pthread_join(trial, NULL);
    /* Buffers are touched when they are allocated; stacks need not be locked beyond their use. */
    policy->memory_locked = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    policy->notices = notices;
    policy->suspension_s = FIRST_SUSPENSION_S;
    atomic_store(&policy->heartbeat_cpu_s, hl_process_cpu_time_s());
    if (policy->permitted && policy->memory_locked)
        return;
    const char *lacking = "real-time priority and locked memory";
    const char *limits = "\"rtprio 20\" and \"memlock unlimited\"";
    if (policy->permitted || policy->memory_locked) {
        lacking = policy->permitted ? "locked memory" : "real-time priority";
        limits = policy->permitted ? "\"memlock unlimited\"" : "\"rtprio 20\"";
    }
    hl_notify(notices,
              "running without %s, so a busy machine may miss deadlines; grant %s in "
              "/etc/security/limits.conf",
              lacking, limits);
}

void hl_priorities_release(hl_priorities *policy)
{
    if (policy->memory_locked)
        munlockall();
    policy->memory_locked = false;
}

void hl_priorities_apply(hl_priorities *policy, hl_priority wanted)
{
    static _Thread_local hl_priority current;
    if (!policy || !policy->permitted || atomic_load(&policy->suspended))
        wanted = HL_PRIORITY_ORDINARY;
    if (wanted != current)
        set_own_priority(wanted);
    current = wanted;
}

void hl_priorities_beat(hl_priorities *policy)
{
    atomic_store(&policy->heartbeat_cpu_s, hl_process_cpu_time_s());
    if (!atomic_load(&policy->suspended))
        return;
    double now_s = hl_wall_time_s();
    if (policy->resume_at_s == 0) {
        hl_notify(policy->notices,
                  "the modem left no time for other programs, and gives up real-time priority for "
                  "%g s; use a lower --profile or fewer --antennas",
                  policy->suspension_s);
        policy->resume_at_s = now_s + policy->suspension_s;
        policy->suspension_s *= 2;
    } else if (now_s > policy->resume_at_s) {
        policy->resume_at_s = 0;
        atomic_store(&policy->suspended, false);
    }
}

void hl_priorities_check_heartbeat(hl_priorities *policy)
{
    /* In CPU time, which stands still while the process is stopped. */
    if (policy->permitted &&
        hl_process_cpu_time_s() - atomic_load(&policy->heartbeat_cpu_s) > STARVED_AFTER_CPU_S)
        atomic_store(&policy->suspended, true);
}

void hl_thread_spare_first_core(pthread_t thread)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) < CORES_TO_SPARE_ONE)
        return;
    size_t first = 0;
    while (!CPU_ISSET(first, &cores))
        first++;
    CPU_CLR(first, &cores);
    (void)pthread_setaffinity_np(thread, sizeof cores, &cores);
}
