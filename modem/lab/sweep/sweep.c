#include "modem/lab/sweep/sweep.h"

#include <stdlib.h>
#include <string.h>

#include "modem/lab/sweep/crew.h"
#include "modem/lab/sweep/variants.h"
#include "radio/host.h"

/* With --focus, this share of a point's blocks decides whether the rest are run. */
enum { SCOUT_DIVISOR = 16, MIN_SCOUT_BLOCKS = 256 };
#define NEAR_TARGET_RATIO 2

typedef struct {
    const hl_config *config;
    hl_sweep_results *results;
    hl_sweep_observer *observer;
    void *context;
    bool stopped;

    hl_scenario scenario;
    hl_crew *crew;
    hl_sweep_point points[HL_MAX_CURVES]; /* of the step in progress */
    hl_counts counts[HL_MAX_CURVES];
} runner;

static int thread_count(const hl_config *config)
{
    int threads = config->radio.workers ? config->radio.workers : hl_core_count();
    int chunks = hl_divide_up(config->sweep.blocks, HL_CHUNK_BLOCKS);
    return hl_min(threads, chunks);
}

static bool carry_on(void *context, int next_block)
{
    runner *run = context;
    run->stopped =
        !run->observer(run->context, run->results, (double)next_block / run->config->sweep.blocks);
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

/* Whether the scouted rate may be near a target, and whether it is well under them all. */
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

static bool run_job(runner *run, const hl_crew_job *job)
{
    for (int curve = 0; curve < run->scenario.curve_count; curve++)
        if (job->request.wanted[curve])
            return hl_crew_run(run->crew, job, run->counts);
    return true;
}

/* Every shard scouts the same blocks, so that all decide alike. Only the first counts them. */
static bool scout(runner *run, hl_crew_job *job)
{
    const hl_sweep_config *sweep = &run->config->sweep;
    hl_crew_job scouting = *job;
    scouting.shard = (hl_shard){0, 1};
    scouting.end_block = job->first_block =
        hl_min(hl_max(sweep->blocks / SCOUT_DIVISOR, MIN_SCOUT_BLOCKS), sweep->blocks);
    if (!run_job(run, &scouting))
        return false;
    for (int curve = 0; curve < run->scenario.curve_count; curve++) {
        job->request.wanted[curve] =
            job->request.wanted[curve] && is_near_target(&run->results->study, &run->counts[curve],
                                                         &run->points[curve].ends_curve);
        if (sweep->shard.index > 0)
            hl_counts_start(&run->counts[curve], hl_curve_format(&run->scenario, curve));
    }
    return true;
}

static bool run_step(runner *run, int variant, double snr_db, hl_error *error)
{
    const hl_sweep_config *sweep = &run->config->sweep;
    hl_crew_job job = {.request = {.snr_db = snr_db},
                       .end_block = sweep->blocks,
                       .shard = sweep->shard,
                       .carry_on = carry_on,
                       .context = run};
    for (int curve = 0; curve < run->scenario.curve_count; curve++) {
        start_point(run, curve, variant, snr_db);
        job.request.wanted[curve] = !curve_has_ended(run->results, &run->points[curve]);
    }
    const hl_trial_request started = job.request;
    if ((sweep->focus && !scout(run, &job)) || !run_job(run, &job))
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
    (void)carry_on(run, 0);
    return true;
}

static bool run_variant(runner *run, hl_error *error)
{
    const hl_sweep_results *results = run->results;
    int snr_count = hl_snr_count(run->config->sweep.snr);
    int variant = results->finished_steps / snr_count;
    if (!hl_variant_scenario(run->config, &results->study, variant, &run->scenario, error))
        return false;
    run->crew = hl_crew_create(&run->scenario, thread_count(run->config));
    if (!run->crew)
        return hl_fail(error, "out of memory for the sweep's threads; lower --workers");
    bool good = true;
    while (good && !run->stopped && results->finished_steps / snr_count == variant)
        good =
            run_step(run, variant,
                     hl_snr_at(run->config->sweep.snr, results->finished_steps % snr_count), error);
    hl_crew_destroy(run->crew);
    return good;
}

bool hl_sweep_run(const hl_config *config, hl_sweep_results *results, hl_sweep_observer *observer,
                  void *context, hl_error *error)
{
    runner *run = hl_allocate(1, sizeof *run);
    if (!run)
        return hl_fail(error, "out of memory for a sweep");
    run->config = config;
    run->results = results;
    run->observer = observer;
    run->context = context;
    bool good = true;
    while (good && !run->stopped && !hl_results_complete(results))
        good = run_variant(run, error);
    free(run);
    return good;
}
