/* Real-time priority, affinity and locked memory where permitted, without starving the machine. */
#ifndef HL_MODEM_SCHEDULER_PRIORITY_H
#define HL_MODEM_SCHEDULER_PRIORITY_H

#include "radio/notices.h"

#include <stdatomic.h>

/* SCHED_FIFO priorities, below those of the kernel's interrupt threads. */
typedef enum {
    HL_PRIORITY_ORDINARY = 0,
    HL_PRIORITY_DECODE = HL_DRIVER_PRIORITY - 4,
    HL_PRIORITY_BUILD,
    HL_PRIORITY_READ,
    HL_PRIORITY_WRITE,
    HL_PRIORITY_DRIVER, /* none is taken unless this can be, or a driver's threads would starve */
} hl_priority;

typedef struct {
    bool permitted, memory_locked;
    atomic_bool suspended;
    _Atomic double heartbeat_cpu_s;
    double resume_at_s, suspension_s;
    hl_notices *notices;
} hl_priorities;

/* Call once all buffers exist. Without it, a zeroed policy leaves every thread ordinary. */
void hl_priorities_claim(hl_priorities *policy, hl_notices *notices);
void hl_priorities_release(hl_priorities *policy);

/* For the calling thread. It is cheap if nothing changes. The policy may be NULL. */
void hl_priorities_apply(hl_priorities *policy, hl_priority wanted);

/* An ordinary thread beats often. The real-time threads check, and step down if it is starved. */
void hl_priorities_beat(hl_priorities *policy);
void hl_priorities_check_heartbeat(hl_priorities *policy);

/* With four cores or more, keeps a thread off the first: it is left to interrupts and the UI. */
void hl_thread_spare_first_core(pthread_t thread);

#endif
