#include "modem/scheduler/scheduler.h"

#include "modem/scheduler/pacing.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#define NOTICED_ROW_SHARE 0.75
#define HUNG_AFTER_S 8.0
enum { JOIN_PATIENCE_S = 2 };

hl_scheduler *hl_scheduler_create(const hl_scheduler_settings *settings, hl_error *error)
{
    hl_scheduler *scheduler = hl_allocate(1, sizeof *scheduler);
    bool allocated = scheduler;
    if (allocated) {
        scheduler->pool = settings->pool;
        scheduler->lockstep = settings->lockstep;
        scheduler->notices = settings->notices;
        scheduler->core_count = hl_core_count();
    }
    for (int i = 0; allocated && i < settings->pipeline_count; i++)
        allocated = hl_pipeline_init(&scheduler->pipelines[scheduler->pipeline_count++], scheduler,
                                     &settings->pipelines[i]);
    if (allocated)
        return scheduler;
    hl_scheduler_destroy(scheduler);
    hl_fail(error, "out of memory for the sample queues; use a shorter frame or a lower --profile");
    return NULL;
}

static bool start_thread(hl_scheduler *scheduler, const char *name, void *(*run)(void *),
                         void *argument, hl_error *error)
{
    pthread_t *thread = &scheduler->threads[scheduler->thread_count];
    int failure = hl_thread_start(thread, name, run, argument);
    if (failure)
        return hl_fail(error, "cannot start a thread: %s; raise the limit on processes (ulimit -u)",
                       strerror(failure));
    scheduler->thread_count++;
    if (!scheduler->lockstep)
        hl_thread_spare_first_core(*thread);
    return true;
}

bool hl_scheduler_start(hl_scheduler *scheduler, hl_error *error)
{
    if (!scheduler->lockstep)
        hl_priorities_claim(&scheduler->priorities, scheduler->notices);
    for (int i = 0; i < scheduler->pipeline_count; i++)
        if (!hl_pacing_before_receive(&scheduler->pipelines[i], false, error))
            return false;
    hl_job_source source = {hl_scheduler_earliest_job, scheduler,
                            scheduler->lockstep ? NULL : &scheduler->priorities};
    if (!hl_pool_start(scheduler->pool,
                       scheduler->pipeline_count * hl_pool_executor(scheduler->pool)->width, source,
                       error))
        return false;
    for (int i = 0; i < scheduler->pipeline_count; i++) {
        hl_pipeline *pipeline = &scheduler->pipelines[i];
        hl_radio *tx_radio = pipeline->settings.tx_radio, *rx_radio = pipeline->settings.rx_radio;
        if (!hl_radio_start(tx_radio, error) ||
            (rx_radio != tx_radio && !hl_radio_start(rx_radio, error)) ||
            !start_thread(scheduler, "hl-writer", hl_run_writer, pipeline, error))
            return false;
        for (int input = 0; input < pipeline->input_count; input++)
            if (!start_thread(scheduler, "hl-reader",
                              pipeline->inputs[input].is_blind ? hl_run_blind_stream
                                                               : hl_run_reader,
                              &pipeline->inputs[input], error))
                return false;
    }
    return true;
}

/* Catches a driver that ignores its timeout and never returns. */
static void check_for_hang(hl_scheduler *scheduler, hl_watchdog *watchdog, const hl_radio *radio,
                           bool must_move, int64_t progress)
{
    bool moved = progress != watchdog->progress;
    watchdog->progress = progress;
    watchdog->still_rounds =
        moved || !must_move || hl_radio_is_away(radio) ? 0 : watchdog->still_rounds + 1;
    if (watchdog->still_rounds * HL_SUPERVISION_PERIOD_S < HUNG_AFTER_S)
        return;
    hl_error error;
    hl_fail(&error, "the driver of %s has hung for %g s; unplug the radio and plug it in again",
            hl_radio_get_info(radio)->name, HUNG_AFTER_S);
    hl_pipelines_halt(scheduler, &error);
}

static void check_pipeline_for_hangs(hl_pipeline *pipeline)
{
    for (int i = 0; i < pipeline->input_count; i++) {
        hl_input *input = &pipeline->inputs[i];
        check_for_hang(pipeline->scheduler, &input->watchdog, input->radio,
                       !input->left_air && !input->is_blind, hl_radio_count_reads(input->radio));
    }
    check_for_hang(pipeline->scheduler, &pipeline->ring.watchdog, pipeline->settings.tx_radio,
                   pipeline->ring.queued > 0, pipeline->ring.written);
}

static double air_time_s(const hl_scheduler *scheduler)
{
    return hl_pipeline_seconds(&scheduler->pipelines[0], scheduler->pipelines[0].rx.done_samples);
}

/* True once for each spell of overload. */
static bool overload_is_news(hl_scheduler *scheduler)
{
    double share = 1;
    for (int i = 0; i < scheduler->pipeline_count; i++)
        share = fmin(share, scheduler->pipelines[i].overload.row_share);
    bool is_news = !scheduler->told_of_overload && share < NOTICED_ROW_SHARE;
    scheduler->told_of_overload = is_news || (scheduler->told_of_overload && share < 1);
    return is_news;
}

void hl_scheduler_supervise(hl_scheduler *scheduler)
{
    hl_priorities_beat(&scheduler->priorities);
    hl_pool_lock(scheduler->pool);
    for (int i = 0; !scheduler->lockstep && i < scheduler->pipeline_count; i++)
        check_pipeline_for_hangs(&scheduler->pipelines[i]);
    scheduler->meter.busy_cpu_s += hl_pool_take_helper_cpu_s(scheduler->pool);
    hl_meter_update_load(&scheduler->meter, air_time_s(scheduler));
    bool dropped = scheduler->dropped_samples;
    scheduler->dropped_samples = false;
    bool limited = overload_is_news(scheduler);
    hl_pool_unlock(scheduler->pool);
    if (limited)
        hl_notify(scheduler->notices, "this machine cannot keep up, so bursts are only partly "
                                      "filled; use a lower --profile or fewer --antennas");
    if (dropped)
        hl_notify(scheduler->notices, "samples were dropped because decoding cannot keep up; use "
                                      "a lower --profile or fewer --antennas");
}

void hl_scheduler_get_status(hl_scheduler *scheduler, hl_scheduler_status *status)
{
    hl_pool_lock(scheduler->pool);
    *status = (hl_scheduler_status){.failed = scheduler->failed,
                                    .error = scheduler->error,
                                    .air_time_s = air_time_s(scheduler)};
    hl_meter meter = scheduler->meter;
    bool on_air = false;
    for (int i = 0; i < scheduler->pipeline_count; i++) {
        const hl_pipeline *pipeline = &scheduler->pipelines[i];
        meter.counters.lead_ms = fmax(meter.counters.lead_ms, 1e3 * pipeline->lead.lead_s);
        for (int input = 0; input < pipeline->input_count; input++)
            on_air |= !pipeline->inputs[input].left_air;
    }
    hl_pool_unlock(scheduler->pool);

    status->ended = status->failed || !on_air;
    status->realtime = hl_meter_read(&meter);
    if (scheduler->lockstep)
        status->realtime.load = NAN;
}

static bool join_in_time(pthread_t thread)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += JOIN_PATIENCE_S;
    return pthread_timedjoin_np(thread, NULL, &deadline) == 0;
}

bool hl_scheduler_stop(hl_scheduler *scheduler)
{
    hl_pool_lock(scheduler->pool);
    hl_pipelines_halt(scheduler, NULL);
    hl_pool_unlock(scheduler->pool);
    hl_pool_stop(scheduler->pool);
    bool joined = true;
    for (int i = 0; i < scheduler->thread_count; i++) {
        if (!join_in_time(scheduler->threads[i])) {
            pthread_detach(scheduler->threads[i]);
            joined = false;
        }
    }
    scheduler->thread_count = 0;
    hl_priorities_release(&scheduler->priorities);
    for (int i = 0; joined && i < scheduler->pipeline_count; i++) {
        hl_radio_stop(scheduler->pipelines[i].settings.tx_radio);
        hl_radio_stop(scheduler->pipelines[i].settings.rx_radio);
    }
    return joined;
}

void hl_scheduler_destroy(hl_scheduler *scheduler)
{
    if (!scheduler)
        return;
    for (int i = 0; i < scheduler->pipeline_count; i++)
        hl_pipeline_release(&scheduler->pipelines[i]);
    free(scheduler);
}
