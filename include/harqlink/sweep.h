/* Monte Carlo curves, as the sweep command measures them. */
#ifndef HARQLINK_SWEEP_H
#define HARQLINK_SWEEP_H

#include "common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hl_sweep hl_sweep;

/* Takes the sweep command's options, but for its files: --results, --csv and --plot. */
hl_sweep *hl_sweep_open(const char *const *options, char *error, size_t error_size);
void hl_sweep_close(hl_sweep *sweep);

/* Measures every point, on --workers threads, or as many as it has finished when it is stopped. */
bool hl_sweep_measure(hl_sweep *sweep, char *error, size_t error_size);

/* Any thread may call it, and so may a signal handler. */
void hl_sweep_stop(hl_sweep *sweep);

/* The finished points. */
char *hl_sweep_summary(const hl_sweep *sweep);

#ifdef __cplusplus
}
#endif

#endif
