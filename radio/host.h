/* The host's clocks and cores, and a lock that real-time threads can share with ordinary ones. */
#ifndef HL_RADIO_HOST_H
#define HL_RADIO_HOST_H

#include <pthread.h>

double hl_wall_time_s(void); /* monotonic */
double hl_thread_cpu_time_s(void);
double hl_process_cpu_time_s(void);
void hl_sleep_s(double seconds);
int hl_core_count(void); /* that this thread may run on */

/* Its holder inherits the priority of whoever waits for it. */
void hl_lock_init(pthread_mutex_t *lock);

#endif
