/*
 * Preloaded, it holds a program to "rtprio 20", as /etc/security/limits.conf would. Root ignores
 * the real limit, and a test cannot count on being allowed to set it.
 */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>

enum { HIGHEST_PRIORITY = 20 };

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int sched_setscheduler(pid_t task, int policy, const struct sched_param *parameters)
{
    if (parameters->sched_priority > HIGHEST_PRIORITY) {
        errno = EPERM;
        return -1;
    }
    int (*real)(pid_t, int, const struct sched_param *) = dlsym(RTLD_NEXT, "sched_setscheduler");
    return real(task, policy, parameters);
}

int pthread_setschedparam(pthread_t thread, int policy, const struct sched_param *parameters)
{
    int (*real)(pthread_t, int, const struct sched_param *) =
        dlsym(RTLD_NEXT, "pthread_setschedparam");
    return parameters->sched_priority > HIGHEST_PRIORITY ? EPERM : real(thread, policy, parameters);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
