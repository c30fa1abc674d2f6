/* The host's clocks, cores and threads, and a lock that real-time and ordinary threads can share.
 */
#ifndef HL_RADIO_HOST_H
#define HL_RADIO_HOST_H

#include <pthread.h>

/* The real-time priority of a driver's own threads. All of the modem's lie below it. */
enum { HL_DRIVER_PRIORITY = 14 };

double hl_wall_time_s(void); /* monotonic */
double hl_thread_cpu_time_s(void);
double hl_process_cpu_time_s(void);
void hl_sleep_s(double seconds);
int hl_core_count(void); /* that this thread may run on */

/* Its holder inherits the priority of whoever waits for it. */
void hl_lock_init(pthread_mutex_t *lock);

/* Starts a thread that takes no asynchronous signals. Returns 0 or an errno. */
int hl_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/*
 * For calls in which a driver may start threads, such as those that serve USB. Runs the function in
 * a thread at HL_DRIVER_PRIORITY, where that is permitted, so that they inherit it, and waits.
 */
void hl_call_at_driver_priority(void (*run)(void *context), void *context);

#endif
