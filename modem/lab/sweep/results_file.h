/* Results as JSON: what --json prints is what --results stores, resumes from and merges. */
#ifndef HL_MODEM_LAB_SWEEP_RESULTS_FILE_H
#define HL_MODEM_LAB_SWEEP_RESULTS_FILE_H

#include <stdio.h>

#include "modem/lab/sweep/results.h"

/* "schema" covers the figures that scripts read, and this the counts that they are made from. */
enum { HL_SWEEP_SCHEMA = 1, HL_SWEEP_COUNTS_VERSION = 1 };

/* Errors of the stream are left for its owner to find. */
bool hl_results_write(const hl_sweep_results *results, FILE *stream, hl_error *error);

/* Each of these leaves results to be released, also when it fails. */
bool hl_results_load(hl_sweep_results *results, const char *path, hl_error *error);

/* Takes one file of a whole sweep, or one for each shard. */
bool hl_results_merge(hl_sweep_results *results, const char *const *paths, int path_count,
                      hl_error *error);

#endif
