/* Sizes the lanes, starts and stops the threads, and watches over them. */
#include "modem/scheduler/lane.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#define LONGEST_STEP_S 1e-3
#define LEAST_ALLOWANCE_S 5e-3
#define LOAD_WINDOW_S 0.5
#define NOTICED_ROW_SHARE 0.75
#define HUNG_AFTER_S 8.0
enum { STEPS_PER_FRAME = 4, QUEUED_ALLOWANCES = 8, LEAST_BLOCKS = 6, JOIN_PATIENCE_S = 2 };

static void add_input(hl_lane *lane, hl_radio *radio)
{
    lane->inputs[lane->input_count++] =
        (hl_input){.lane = lane,
                   .radio = radio,
                   .feeds_node = radio == lane->settings.rx_radio,
                   .times_bursts = radio == lane->settings.tx_radio,
                   .fixed_read_samples = hl_radio_get_info(radio)->fixed_read_samples};
}

static bool init_receiver(hl_lane *lane)
{
    hl_lane_receiver *rx = &lane->rx;
    int fixed_read = lane->inputs[0].fixed_read_samples;
    int block_samples = hl_max(lane->step_samples, fixed_read);
    rx->capacity_samples = lane->step_samples * 5 / 4 + fixed_read;
    rx->allowance_s = fmax(hl_lane_seconds(lane, lane->frame_samples), LEAST_ALLOWANCE_S) +
                      hl_lane_seconds(lane, fixed_read);
    rx->frame_end_samples = lane->frame_samples;
    int blocks = (int)(hl_lane_samples(lane, QUEUED_ALLOWANCES * rx->allowance_s) / block_samples);
    return hl_block_queue_init(&rx->queue, hl_max(blocks, LEAST_BLOCKS), lane->settings.rx_channels,
                               rx->capacity_samples);
}

static bool init_transmitter(hl_lane *lane)
{
    hl_lead_init(&lane->tx.lead, lane->settings.lead_s);
    lane->tx.release_samples = lane->step_samples;
    /* The first builds meet cold caches. */
    if (!lane->scheduler->lockstep)
        lane->tx.build_s = hl_lane_seconds(lane, lane->frame_samples);
    size_t size = (size_t)lane->settings.max_burst_samples + HL_RADIO_TAIL_SAMPLES;
    for (int slot = 0; slot < HL_BURST_SLOTS; slot++) {
        for (int i = 0; i < lane->settings.tx_channels; i++) {
            lane->tx.slots[slot].samples[i] = hl_allocate(size, sizeof(float complex));
            if (!lane->tx.slots[slot].samples[i])
                return false;
        }
    }
    return true;
}

static bool add_lane(hl_scheduler *scheduler, const hl_lane_settings *settings)
{
    hl_lane *lane = &scheduler->lanes[scheduler->lane_count++];
    lane->scheduler = scheduler;
    lane->settings = *settings;
    pthread_cond_init(&lane->reader_wake, NULL);
    pthread_cond_init(&lane->writer_wake, NULL);
    lane->rate_hz = lane->clock.rate_hz = hl_radio_get_info(settings->tx_radio)->sample_rate_hz;
    lane->frame_samples = hl_max(settings->work->frame_samples(settings->context), 1);
    lane->step_samples = hl_min((int)hl_lane_samples(lane, LONGEST_STEP_S),
                                hl_divide_up(lane->frame_samples, STEPS_PER_FRAME));
    hl_throttle_init(&lane->throttle);
    add_input(lane, settings->rx_radio);
    lane->half_duplex = !hl_radio_get_info(settings->tx_radio)->full_duplex;
    if (settings->tx_radio != settings->rx_radio && hl_lane_is_timed(lane))
        add_input(lane, settings->tx_radio);
    return init_receiver(lane) && init_transmitter(lane);
}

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
    for (int i = 0; allocated && i < settings->lane_count; i++)
        allocated = add_lane(scheduler, &settings->lanes[i]);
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
    for (int i = 0; i < scheduler->lane_count; i++)
        if (!hl_lane_prepare_turns(&scheduler->lanes[i], false, error))
            return false;
    hl_job_source source = {hl_scheduler_earliest_job, scheduler,
                            scheduler->lockstep ? NULL : &scheduler->priorities};
    if (!hl_pool_start(scheduler->pool,
                       scheduler->lane_count * hl_pool_executor(scheduler->pool)->width, source,
                       error))
        return false;
    for (int i = 0; i < scheduler->lane_count; i++) {
        hl_lane *lane = &scheduler->lanes[i];
        hl_radio *tx_radio = lane->settings.tx_radio, *rx_radio = lane->settings.rx_radio;
        if (!hl_radio_start(tx_radio, error) ||
            (rx_radio != tx_radio && !hl_radio_start(rx_radio, error)) ||
            !start_thread(scheduler, "hl-writer", hl_run_writer, lane, error))
            return false;
        for (int input = 0; input < lane->input_count; input++)
            if (!start_thread(scheduler, "hl-reader", hl_run_reader, &lane->inputs[input], error))
                return false;
    }
    return true;
}

static void tell_threads_to_stop(hl_scheduler *scheduler)
{
    atomic_store(&scheduler->stopping, true);
    for (int i = 0; i < scheduler->lane_count; i++) {
        hl_radio_interrupt(scheduler->lanes[i].settings.tx_radio);
        pthread_cond_broadcast(&scheduler->lanes[i].reader_wake);
        pthread_cond_broadcast(&scheduler->lanes[i].writer_wake);
    }
}

void hl_scheduler_fail(hl_scheduler *scheduler, const hl_error *error)
{
    if (!scheduler->failed)
        scheduler->error = *error;
    scheduler->failed = true;
    tell_threads_to_stop(scheduler);
}

/* Catches a driver that ignores its timeout and never returns. */
static void check_for_hang(hl_scheduler *scheduler, hl_watch *watch, const hl_radio *radio,
                           bool must_move, int64_t progress)
{
    bool moved = progress != watch->progress;
    watch->progress = progress;
    watch->still_rounds =
        moved || !must_move || hl_radio_is_away(radio) ? 0 : watch->still_rounds + 1;
    if (watch->still_rounds * HL_SUPERVISION_PERIOD_S < HUNG_AFTER_S)
        return;
    hl_error error;
    hl_fail(&error, "the driver of %s has hung for %g s; unplug the radio and plug it in again",
            hl_radio_get_info(radio)->name, HUNG_AFTER_S);
    hl_scheduler_fail(scheduler, &error);
}

static void check_lane_for_hangs(hl_lane *lane)
{
    for (int i = 0; i < lane->input_count; i++) {
        hl_input *input = &lane->inputs[i];
        check_for_hang(lane->scheduler, &input->watch, input->radio, !input->left_air,
                       hl_radio_count_reads(input->radio));
    }
    check_for_hang(lane->scheduler, &lane->tx.watch, lane->settings.tx_radio, lane->tx.queued > 0,
                   lane->tx.bursts_written);
}

static double air_time_s(const hl_scheduler *scheduler)
{
    return hl_lane_seconds(&scheduler->lanes[0], scheduler->lanes[0].rx.done_samples);
}

static void update_load(hl_scheduler *scheduler)
{
    double span_s = air_time_s(scheduler) - scheduler->load_since_s;
    if (span_s > 0 && (span_s >= LOAD_WINDOW_S || scheduler->load_since_s == 0))
        scheduler->counters.load = scheduler->busy_cpu_s / span_s;
    if (span_s >= LOAD_WINDOW_S) {
        scheduler->busy_cpu_s = 0;
        scheduler->load_since_s += span_s;
    }
}

/* True once for each spell of overload. */
static bool throttle_is_news(hl_scheduler *scheduler)
{
    double share = 1;
    for (int i = 0; i < scheduler->lane_count; i++)
        share = fmin(share, scheduler->lanes[i].throttle.row_share);
    bool is_news = !scheduler->told_of_throttle && share < NOTICED_ROW_SHARE;
    scheduler->told_of_throttle = is_news || (scheduler->told_of_throttle && share < 1);
    return is_news;
}

void hl_scheduler_supervise(hl_scheduler *scheduler)
{
    hl_priorities_beat(&scheduler->priorities);
    hl_pool_lock(scheduler->pool);
    for (int i = 0; !scheduler->lockstep && i < scheduler->lane_count; i++)
        check_lane_for_hangs(&scheduler->lanes[i]);
    update_load(scheduler);
    bool overloaded = scheduler->overloaded;
    scheduler->overloaded = false;
    bool throttled = throttle_is_news(scheduler);
    hl_pool_unlock(scheduler->pool);
    if (throttled)
        hl_notify(scheduler->notices, "this machine cannot keep up, so bursts are only partly "
                                      "filled; use a lower --profile or fewer --antennas");
    if (overloaded)
        hl_notify(scheduler->notices, "samples were dropped because decoding cannot keep up; use "
                                      "a lower --profile or fewer --antennas");
}

void hl_scheduler_get_status(hl_scheduler *scheduler, hl_scheduler_status *status)
{
    hl_pool_lock(scheduler->pool);
    *status = (hl_scheduler_status){.failed = scheduler->failed,
                                    .error = scheduler->error,
                                    .air_time_s = air_time_s(scheduler),
                                    .realtime = scheduler->counters};
    hl_realtime_status *realtime = &status->realtime;
    bool on_air = false;
    for (int i = 0; i < scheduler->lane_count; i++) {
        const hl_lane *lane = &scheduler->lanes[i];
        realtime->lead_ms = fmax(realtime->lead_ms, 1e3 * lane->tx.lead.lead_s);
        for (int input = 0; input < lane->input_count; input++)
            on_air |= !lane->inputs[input].left_air;
    }
    hl_histogram latency = scheduler->latency;
    hl_pool_unlock(scheduler->pool);

    status->ended = status->failed || !on_air;
    if (scheduler->lockstep)
        realtime->load = NAN;
    realtime->latency_median_ms = 1e3 * hl_histogram_quantile_s(&latency, 0.5);
    realtime->latency_p99_ms = 1e3 * hl_histogram_quantile_s(&latency, 0.99);
    realtime->latency_p999_ms = 1e3 * hl_histogram_quantile_s(&latency, 0.999);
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
    tell_threads_to_stop(scheduler);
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
    for (int i = 0; joined && i < scheduler->lane_count; i++) {
        hl_radio_stop(scheduler->lanes[i].settings.tx_radio);
        hl_radio_stop(scheduler->lanes[i].settings.rx_radio);
    }
    return joined;
}

void hl_scheduler_destroy(hl_scheduler *scheduler)
{
    if (!scheduler)
        return;
    for (int i = 0; i < scheduler->lane_count; i++) {
        hl_lane *lane = &scheduler->lanes[i];
        hl_block_queue_release(&lane->rx.queue);
        for (int slot = 0; slot < HL_BURST_SLOTS; slot++)
            for (int channel = 0; channel < HL_MAX_ANTENNAS; channel++)
                free(lane->tx.slots[slot].samples[channel]);
        pthread_cond_destroy(&lane->reader_wake);
        pthread_cond_destroy(&lane->writer_wake);
    }
    free(scheduler);
}
