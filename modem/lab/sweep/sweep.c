#include "modem/lab/sweep/sweep.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "modem/lab/sweep/trials.h"
#include "modem/lab/sweep/variants.h"
#include "modem/scheduler/pool.h"
#include "radio/host.h"

enum { CHUNK_BLOCKS = 16 }; /* workers and shards take this many at a time */

/* With --focus, this share of a point's blocks decides whether the rest are run. */
enum { SCOUT_DIVISOR = 16, MIN_SCOUT_BLOCKS = 256 };
#define NEAR_TARGET_RATIO 2

typedef struct {
    const hl_config *config;
    hl_sweep_results *results;
    hl_sweep_observer *observer;
    void *context;
    atomic_bool stopped;
    const hl_executor *executor;

    hl_scenario scenario;
    hl_trials *trials[HL_MAX_WORKERS];
    hl_sweep_point points[HL_MAX_CURVES]; /* of the step in progress */
    hl_counts counts[HL_MAX_CURVES];
} runner;

/* One shard's part of a range of blocks, at one SNR. */
typedef struct {
    runner *run;
    hl_trial_request request;
    int first_block, end_block;
    hl_shard shard;
    atomic_int chunks_taken;
} block_range;

static void report_progress(runner *run, int next_block)
{
    if (!run->observer(run->context, run->results, (double)next_block / run->config->sweep.blocks))
        run->stopped = true;
}

/* Each worker runs one such task. Worker 0 is the caller's thread, where the observer belongs. */
static void run_chunks(void *context, int task, int worker)
{
    block_range *range = context;
    while (!range->run->stopped) {
        int chunk = range->chunks_taken++ * range->shard.count + range->shard.index;
        int first = range->first_block + chunk * CHUNK_BLOCKS;
        int count = hl_min(CHUNK_BLOCKS, range->end_block - first);
        if (count <= 0)
            return;
        hl_trials_run(range->run->trials[task], &range->request, first, count);
        if (worker == 0)
            report_progress(range->run, first + count);
    }
}

/* Adds to each curve's counts. False if the observer stopped the sweep. */
static bool run_range(runner *run, block_range *range)
{
    int workers = hl_executor_width(run->executor);
    if (memchr(range->request.wanted, true, (size_t)run->scenario.curve_count))
        hl_execute(run->executor, run_chunks, range, workers);
    for (int index = 0; index < workers; index++)
        hl_trials_collect(run->trials[index], run->counts);
    return !run->stopped;
}

static bool curve_has_ended(const hl_sweep_results *results, const hl_sweep_point *point)
{
    for (int index = results->point_count - 1; index >= 0; index--)
        if (hl_points_share_curve(&results->points[index], point))
            return results->points[index].ends_curve;
    return false;
}

static void start_point(runner *run, int curve, int variant, double snr_db)
{
    const hl_scenario *scenario = &run->scenario;
    const hl_format *format = hl_curve_format(scenario, curve);
    hl_receiver_kind receiver = hl_curve_receiver(scenario, curve);
    hl_sweep_point *point = &run->points[curve];
    *point = (hl_sweep_point){
        .variant = variant,
        .receiver = receiver,
        .snr_db = snr_db,
        .soft_buffer_bytes = (int)hl_receiver_memory_bytes(receiver, format),
        .by_samples = hl_scenario_needs_samples(scenario, snr_db),
    };
    memcpy(point->scheme, scenario->link.names[format - scenario->link.formats],
           sizeof point->scheme);
    hl_counts_start(&run->counts[curve], format);
}

/* Whether the first blocks' rate may be near a target, and whether it is well under them all. */
static bool is_near_target(const hl_study *study, const hl_counts *scouted, bool *is_under)
{
    hl_interval rate =
        hl_counts_error_rate(scouted, scouted->transmission_count - 1, study->metric);
    bool near = false;
    *is_under = true;
    for (int index = 0; index < study->target_count; index++) {
        bool under = rate.high < study->targets[index] / NEAR_TARGET_RATIO;
        near = near || (!under && rate.low < study->targets[index] * NEAR_TARGET_RATIO);
        *is_under = *is_under && under;
    }
    return near;
}

/* Every shard scouts the same blocks, so that all decide alike. Only the first counts them. */
static bool scout(runner *run, block_range *range)
{
    const hl_sweep_config *sweep = &run->config->sweep;
    block_range scouting = {.run = run, .request = range->request, .shard = {0, 1}};
    scouting.end_block = range->first_block =
        hl_min(hl_max(sweep->blocks / SCOUT_DIVISOR, MIN_SCOUT_BLOCKS), sweep->blocks);
    if (!run_range(run, &scouting))
        return false;
    for (int curve = 0; curve < run->scenario.curve_count; curve++) {
        range->request.wanted[curve] = range->request.wanted[curve] &&
                                       is_near_target(&run->results->study, &run->counts[curve],
                                                      &run->points[curve].ends_curve);
        if (sweep->shard.index > 0)
            hl_counts_start(&run->counts[curve], hl_curve_format(&run->scenario, curve));
    }
    return true;
}

static bool run_step(runner *run, int variant, double snr_db, hl_error *error)
{
    const hl_sweep_config *sweep = &run->config->sweep;
    block_range range = {.run = run,
                         .request = {.snr_db = snr_db},
                         .end_block = sweep->blocks,
                         .shard = sweep->shard};
    for (int curve = 0; curve < run->scenario.curve_count; curve++) {
        start_point(run, curve, variant, snr_db);
        range.request.wanted[curve] = !curve_has_ended(run->results, &run->points[curve]);
    }
    const hl_trial_request started = range.request;
    if ((sweep->focus && !scout(run, &range)) || !run_range(run, &range))
        return true;

    int old_count = run->results->point_count;
    for (int curve = 0; curve < run->scenario.curve_count; curve++) {
        if (!started.wanted[curve])
            continue;
        hl_sweep_point *point = hl_results_append(run->results, error);
        if (!point) {
            run->results->point_count = old_count;
            return false;
        }
        *point = run->points[curve];
        point->counts = run->counts[curve];
    }
    run->results->finished_steps++;
    report_progress(run, 0);
    return true;
}

static bool run_variant(runner *run, hl_error *error)
{
    const hl_sweep_results *results = run->results;
    int snr_count = hl_snr_count(run->config->sweep.snr);
    int variant = results->finished_steps / snr_count;
    if (!hl_variant_scenario(run->config, &results->study, variant, &run->scenario, error))
        return false;
    int workers = 0;
    bool good = true;
    for (; good && workers < hl_executor_width(run->executor); workers++) {
        run->trials[workers] = hl_trials_create(&run->scenario);
        good = run->trials[workers] ||
               hl_fail(error, "out of memory for the sweep's threads; lower --workers");
    }
    while (good && !run->stopped && results->finished_steps / snr_count == variant)
        good =
            run_step(run, variant,
                     hl_snr_at(run->config->sweep.snr, results->finished_steps % snr_count), error);
    while (workers > 0)
        hl_trials_destroy(run->trials[--workers]);
    return good;
}

bool hl_sweep_run(const hl_config *config, hl_sweep_results *results, hl_sweep_observer *observer,
                  void *context, hl_error *error)
{
    int workers = hl_min(config->radio.workers ? config->radio.workers : hl_core_count(),
                         hl_divide_up(config->sweep.blocks, CHUNK_BLOCKS));
    hl_pool *pool = hl_pool_create(workers, error);
    runner *run = pool ? hl_allocate(1, sizeof *run) : NULL;
    if (!run) {
        hl_pool_destroy(pool);
        return hl_fail(error, "out of memory for a sweep");
    }
    run->config = config;
    run->results = results;
    run->observer = observer;
    run->context = context;
    run->executor = hl_pool_executor(pool);
    /* A thread that cannot start leaves its share to the others. */
    (void)hl_pool_start(pool, hl_executor_width(run->executor) - 1, (hl_job_source){0}, NULL);
    bool good = true;
    while (good && !run->stopped && !hl_results_complete(results))
        good = run_variant(run, error);
    hl_pool_destroy(pool);
    free(run);
    return good;
}
