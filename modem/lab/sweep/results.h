/* A sweep's finished points, and what identifies the sweep. */
#ifndef HL_MODEM_LAB_SWEEP_RESULTS_H
#define HL_MODEM_LAB_SWEEP_RESULTS_H

#include <jansson.h>

#include "harq/combiner.h"
#include "modem/lab/sweep/counts.h"
#include "modem/lab/sweep/study.h"

enum { HL_MAX_SWEEP_POINTS = 10000 };

typedef struct {
    int variant;
    char scheme[HL_SCHEME_NAME_SIZE];
    hl_receiver_kind receiver;
    double snr_db;
    int soft_buffer_bytes;
    bool by_samples;
    bool ends_curve; /* --focus found it well under the target */
    hl_counts counts;
} hl_sweep_point;

typedef struct {
    json_t *settings; /* option names and texts: all that the numbers depend on */
    hl_study study;
    hl_shard shard;
    int step_count, finished_steps; /* a step is one SNR of one variant */
    int point_count, capacity;
    hl_sweep_point *points; /* step by step */
} hl_sweep_results;

void hl_results_release(hl_sweep_results *results);

/* A zeroed point at the end. The earlier ones may move. */
hl_sweep_point *hl_results_append(hl_sweep_results *results, hl_error *error);

static inline bool hl_results_complete(const hl_sweep_results *results)
{
    return results->finished_steps == results->step_count;
}

bool hl_points_share_curve(const hl_sweep_point *a, const hl_sweep_point *b);

/*
 * Refuses `other`, the contents of `path`, if it is of another sweep. It may be another shard, or
 * from another version of harqlink.
 */
bool hl_results_check_same(const hl_sweep_results *results, const hl_sweep_results *other,
                           const char *path, hl_error *error);

/* The versions of harqlink that made the counts, joined by "+". */
const char *hl_results_versions(const hl_sweep_results *results);
bool hl_results_add_versions(hl_sweep_results *results, const char *versions, hl_error *error);

/* Adds the counts of another shard. */
bool hl_results_add(hl_sweep_results *total, const hl_sweep_results *shard, const char *path,
                    hl_error *error);

#endif
