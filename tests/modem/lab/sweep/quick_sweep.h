/* Sweeps from a command line, for tests. */
#ifndef TESTS_MODEM_LAB_SWEEP_QUICK_SWEEP_H
#define TESTS_MODEM_LAB_SWEEP_QUICK_SWEEP_H

#include <stdarg.h>
#include <string.h>

#include "modem/lab/sweep/sweep.h"
#include "tests/support/check.h"
#include "ui/commands/commands.h"

/* The options are separated by single spaces. */
static inline hl_config config_of(const char *options)
{
    static hl_request request;
    char line[HL_TEXT_SIZE];
    const char *arguments[64];
    int count = 0;
    hl_error error;
    (void)snprintf(line, sizeof line, "--workers 1 %s", options);
    for (char *rest = line; rest && *rest && count < HL_COUNT(arguments);)
        arguments[count++] = strsep(&rest, " ");
    if (!hl_request_parse(&request, &ui_sweep_command.syntax, count, arguments, &error))
        fail_msg("%s: %s", options, error.text);
    return request.config;
}

static inline bool never_stop(void *context, const hl_sweep_results *results, double step_share)
{
    (void)context;
    (void)results;
    (void)step_share;
    return true;
}

/* Valid until the next call. */
static inline const hl_sweep_results *sweep_config(const hl_config *config)
{
    static hl_sweep_results results;
    hl_error error;
    hl_results_release(&results);
    if (!hl_sweep_prepare(config, &results, &error) ||
        !hl_sweep_run(config, &results, never_stop, NULL, &error))
        fail_msg("%s", error.text);
    return &results;
}

__attribute__((format(printf, 1, 2))) static inline const hl_sweep_results *
sweep(const char *format, ...)
{
    char options[HL_TEXT_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(options, sizeof options, format, arguments);
    va_end(arguments);
    hl_config config = config_of(options);
    return sweep_config(&config);
}

/* These count transmissions from 1. */
static inline double bler(const hl_sweep_results *results, int point, int n)
{
    return hl_counts_error_rate(&results->points[point].counts, n - 1, HL_METRIC_BLER).value;
}

static inline double ber(const hl_sweep_results *results, int point, int n)
{
    return hl_counts_error_rate(&results->points[point].counts, n - 1, HL_METRIC_BER).value;
}

static inline double throughput(const hl_sweep_results *results, int point, int n)
{
    return hl_counts_throughput(&results->points[point].counts, n - 1);
}

static inline double sinr_db(const hl_sweep_results *results, int point, int n)
{
    return hl_counts_sinr(&results->points[point].counts, n - 1).sinr_db;
}

#endif
