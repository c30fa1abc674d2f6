/* hl_sweep: the sweep command's measuring, without its files. */
#include "modem/lab/sweep/sweep.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "modem/api/common.h"
#include "modem/config/presets.h"
#include "modem/lab/sweep/results_file.h"

struct hl_sweep {
    hl_request request;
    hl_sweep_results results;
    atomic_bool stopped;
};

static bool takes(const hl_option *option)
{
    return !hl_api_is_among(option->name, "results csv plot plot-of");
}

static const hl_api_kind KIND = {
    {.name = "sweep", .tag = HL_FOR_SWEEP, .presets = hl_sweep_presets},
    "a sweep in the library, which writes no files,",
    takes};

hl_sweep *hl_sweep_open(const char *const *options, char *error, size_t error_size)
{
    hl_error cause = {.text = "out of memory"};
    hl_sweep *sweep = hl_allocate(1, sizeof *sweep);
    if (sweep && hl_api_parse(&sweep->request, &KIND, options, &cause) &&
        hl_sweep_prepare(&sweep->request.config, &sweep->results, &cause))
        return sweep;
    hl_sweep_close(sweep);
    hl_api_report(&cause, error, error_size);
    return NULL;
}

void hl_sweep_close(hl_sweep *sweep)
{
    if (sweep)
        hl_results_release(&sweep->results);
    free(sweep);
}

static bool goes_on(void *context, const hl_sweep_results *results, double step_share)
{
    (void)results;
    (void)step_share;
    return !atomic_load(&((hl_sweep *)context)->stopped);
}

bool hl_sweep_measure(hl_sweep *sweep, char *error, size_t error_size)
{
    hl_error cause;
    return hl_sweep_run(&sweep->request.config, &sweep->results, goes_on, sweep, &cause) ||
           hl_api_report(&cause, error, error_size);
}

void hl_sweep_stop(hl_sweep *sweep)
{
    atomic_store(&sweep->stopped, true);
}

static bool print_results(const void *results, FILE *out)
{
    return hl_results_write(results, out, NULL);
}

char *hl_sweep_summary(const hl_sweep *sweep)
{
    return hl_api_capture(print_results, &sweep->results);
}
