#include "ui/base/signals.h"

#include "phy/base/common.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* `timeout` and some shells deliver one signal twice. */
enum { REPEAT_PATIENCE_MS = 1000, SIGNAL_STACK_BYTES = 1 << 16 };

static const int STOP_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};
static const int DEADLY_SIGNALS[] = {SIGSEGV, SIGBUS,  SIGFPE,  SIGILL,  SIGABRT, SIGTRAP,
                                     SIGSYS,  SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU};

static atomic_llong stop_requested_at_ms;
static void (*_Atomic death_hook)(void);
static struct sigaction earlier_actions[NSIG]; /* the default, or a sanitizer's */

static void die(int number)
{
    void (*hook)(void) = atomic_exchange(&death_hook, NULL);
    if (hook)
        hook();
    sigaction(number, &earlier_actions[number], NULL);
    (void)raise(number);
}

static void request_stop(int number)
{
    int saved_errno = errno;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long long now_ms = now.tv_sec * 1000LL + now.tv_nsec / 1000000 + 1;
    long long first_ms = 0;
    if (!atomic_compare_exchange_strong(&stop_requested_at_ms, &first_ms, now_ms) &&
        now_ms - first_ms >= REPEAT_PATIENCE_MS)
        die(number);
    errno = saved_errno;
}

static bool is_ignored(int number)
{
    struct sigaction action;
    return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

/* A handler needs a stack of its own to run after the ordinary one has overflowed. */
static void provide_signal_stack(void)
{
    static char memory[SIGNAL_STACK_BYTES];
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && (stack.ss_flags & SS_DISABLE))
        sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = sizeof memory}, NULL);
}

void ui_signals_install(void)
{
    provide_signal_stack();
    struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESTART | SA_ONSTACK};
    for (int i = 0; i < HL_COUNT(STOP_SIGNALS); i++)
        if (STOP_SIGNALS[i] != SIGHUP || !is_ignored(SIGHUP)) /* as under nohup */
            sigaction(STOP_SIGNALS[i], &action, NULL);
    action.sa_handler = die;
    for (int i = 0; i < HL_COUNT(DEADLY_SIGNALS); i++)
        if (!is_ignored(DEADLY_SIGNALS[i]))
            sigaction(DEADLY_SIGNALS[i], &action, &earlier_actions[DEADLY_SIGNALS[i]]);
    action.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &action, NULL);
    sigaction(SIGXFSZ, &action, NULL);
}

bool ui_stop_requested(void)
{
    return atomic_load(&stop_requested_at_ms) != 0;
}

void ui_signals_before_death(void (*hook)(void))
{
    atomic_store(&death_hook, hook);
}
