#include "modem/link/run.h"

#include "modem/frame/link_plan.h"
#include "modem/link/endpoint.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GOODBYE_PATIENCE_S 1.0
/* A node builds while it decodes, and beyond 8 workers its serial share leaves nothing to gain. */
enum { LEAST_AUTO_WORKERS = 2, MOST_AUTO_WORKERS = 8 };

struct hl_run {
    hl_config config;
    hl_notices notices;
    hl_radio_plan plan;
    int end_count;
    hl_endpoint ends[HL_MAX_PIPELINES]; /* in a demo, the base and then the stations */
    hl_spectrum_tap spectrum;
    hl_pool *pool;
    hl_scheduler *scheduler;
    hl_run_status fixed; /* the part that only the controls change */
    pthread_mutex_t fixed_lock;
    pthread_t supervisor;
    bool supervised;
    atomic_bool stopping;
    bool stopped;
    bool abandoned; /* a driver has kept one of the threads, which may yet use all this */
    bool failed;
    hl_error error;
};

static void *supervise(void *argument)
{
    hl_run *run = argument;
    while (!atomic_load(&run->stopping)) {
        hl_sleep_s(HL_SUPERVISION_PERIOD_S);
        hl_scheduler_supervise(run->scheduler);
        for (int i = 0; i < run->end_count && !run->ends[i].lockstep; i++)
            hl_supervisor_look(&run->ends[i].supervisor);
    }
    return NULL;
}

static bool open_ends(hl_run *run, hl_run_kind kind, hl_error *error)
{
    const hl_config *config = &run->config;
    if (kind != HL_RUN_LINK && *config->receive_path && !*config->send_path)
        return hl_refuse(error, "--receive has nothing to receive here; give --send as well");
    if (kind == HL_RUN_LINK && config->role == HL_ROLE_LOOPBACK)
        return hl_refuse(error, "a link has no role loopback; give --role base or station");
    if (config->air.stations > HL_MAX_STATIONS)
        return hl_refuse(error, "a base serves at most %d stations; lower --stations",
                         HL_MAX_STATIONS);
    if (!hl_radio_plan_init(&run->plan, kind, config, &run->notices, error))
        return false;
    int nodes = kind == HL_RUN_DEMO ? 1 + hl_max(config->air.stations, 1) : 1;
    run->pool =
        hl_pool_create(config->radio.workers ? config->radio.workers
                                             : hl_clamp(hl_core_count() / nodes, LEAST_AUTO_WORKERS,
                                                        MOST_AUTO_WORKERS),
                       error);
    if (!run->pool)
        return false;
    run->plan.executor = hl_pool_executor(run->pool);
    if (kind != HL_RUN_DEMO) {
        run->end_count = 1;
        return hl_endpoint_open(&run->ends[0], &run->plan,
                                kind == HL_RUN_LINK ? config->role : HL_ROLE_LOOPBACK, error);
    }
    run->end_count = nodes;
    run->ends[0].partner = run->end_count == 2 ? &run->ends[1] : NULL;
    for (int i = 0; i < run->end_count; i++) {
        hl_radio_plan plan = run->plan;
        plan.station = hl_max(i - 1, 0);
        if (i > 0)
            run->ends[i].partner = &run->ends[0];
        if (!hl_endpoint_open(&run->ends[i], &plan, i ? HL_ROLE_STATION : HL_ROLE_BASE, error))
            return false;
    }
    return true;
}

static void describe(hl_run *run)
{
    const hl_endpoint *end = &run->ends[0];
    const hl_radio_info *tx = hl_radio_get_info(end->radios.tx);
    const hl_radio_info *rx = hl_radio_get_info(end->radios.rx);
    hl_run_status *fixed = &run->fixed;
    fixed->frequency_hz = run->plan.frequency_hz;
    fixed->uplink_frequency_hz = run->config.air.uplink_frequency_hz;
    fixed->rx_radio = *rx;
    fixed->tx_radio = *tx;
    fixed->virtual_radio = tx->is_virtual && rx->is_virtual;
    fixed->emulated_channel = end->cable;
    fixed->emulated_antennas = end->cable && hl_cable_emulates_antennas(end->cable);
    fixed->clock = end->lockstep ? HL_CLOCK_LOCKSTEP : HL_CLOCK_WALL;
    fixed->shape = *hl_node_get_shape(end->node);
    if (tx == rx)
        (void)snprintf(fixed->radio, sizeof fixed->radio, "%s", tx->name);
    else
        (void)snprintf(fixed->radio, sizeof fixed->radio, "%.29s to %.29s", tx->name, rx->name);
}

/* A demo shows what its first station hears. */
static hl_endpoint *shown_end(hl_run *run)
{
    return &run->ends[run->end_count > 1];
}

static void watch_shown_end(hl_run *run)
{
    hl_endpoint *end = shown_end(run);
    run->spectrum.sample_rate_hz = run->fixed.shape.numerology.sample_rate_hz;
    run->spectrum.antennas = hl_endpoint_pipeline(end, &run->config).rx_channels;
    end->spectrum = &run->spectrum;
    end->supervisor.impairments.notices = &run->notices;
}

static bool start_threads(hl_run *run, hl_error *error)
{
    hl_scheduler_settings settings = {.pipeline_count = run->end_count,
                                      .pool = run->pool,
                                      .lockstep = run->ends[0].lockstep,
                                      .notices = &run->notices};
    for (int i = 0; i < run->end_count; i++)
        settings.pipelines[i] = hl_endpoint_pipeline(&run->ends[i], &run->config);
    run->scheduler = hl_scheduler_create(&settings, error);
    if (!run->scheduler || !hl_scheduler_start(run->scheduler, error))
        return false;
    int failure = hl_thread_start(&run->supervisor, "hl-supervisor", supervise, run);
    run->supervised = !failure;
    return run->supervised || hl_fail(error, "cannot start a thread: %s", strerror(failure));
}

hl_run *hl_run_start(hl_run_kind kind, const hl_config *config, hl_error *error)
{
    hl_run *run = sodium_init() < 0 ? NULL : hl_allocate(1, sizeof *run);
    if (!run) {
        hl_fail(error, "out of memory for the run");
        return NULL;
    }
    run->config = *config;
    pthread_mutex_init(&run->fixed_lock, NULL);
    hl_notices_init(&run->notices);
    hl_notices_capture_driver_log(&run->notices);
    if (open_ends(run, kind, error)) {
        describe(run);
        watch_shown_end(run);
        if (start_threads(run, error))
            return run;
    }
    hl_run_destroy(run);
    return NULL;
}

void hl_run_get_status(hl_run *run, hl_run_status *status)
{
    hl_scheduler_status scheduler;
    hl_scheduler_get_status(run->scheduler, &scheduler);
    pthread_mutex_lock(&run->fixed_lock);
    *status = run->fixed;
    pthread_mutex_unlock(&run->fixed_lock);
    status->ended = scheduler.ended;
    status->air_time_s = scheduler.air_time_s;
    status->realtime = scheduler.realtime;
    hl_node_get_status(run->ends[0].node, &status->link);
    /* A node learns of a silence only from samples, and a radio that has vanished gives none. */
    status->link.locked &= !hl_radio_is_away(run->ends[0].radios.rx);
    status->link.carrier_offset_hz =
        hl_afc_total_cfo_hz(&run->ends[0].supervisor.afc, status->link.carrier_offset_hz);
    for (int i = 1; i < run->end_count; i++) {
        hl_node_status station;
        hl_node_get_status(run->ends[i].node, &station);
        hl_node_status_merge(&status->link, &station);
        /* The merge keeps the base's own figures where there are several stations. */
        if (&run->ends[i] == shown_end(run))
            status->link.impairments = station.impairments;
    }
    hl_sum_traffic(run->ends, run->end_count, &status->traffic);
}

static void describe_change(hl_run *run, const hl_air_config *air)
{
    hl_air_config plain = *air;
    plain.schemes = HL_ONLY_CHASE;
    hl_link_plan plan;
    bool has_one_mcs = hl_link_plan_init(&plan, &plain, HL_DOWNLINK, NULL);
    hl_node_shape *shape = &run->fixed.shape;
    pthread_mutex_lock(&run->fixed_lock);
    hl_mcs_name(air->mcs, shape->mcs);
    shape->receiver = air->receivers.kinds[0];
    if (has_one_mcs)
        shape->block_bits = hl_format_block_bits(&plan.formats[0]);
    pthread_mutex_unlock(&run->fixed_lock);
}

bool hl_run_change(hl_run *run, const hl_air_config *air, hl_error *error)
{
    for (int i = 0; i < run->end_count; i++)
        if (!hl_node_change(run->ends[i].node, air, error))
            return false;
    for (int i = 0; i < run->end_count; i++)
        atomic_store(&run->ends[i].supervisor.user_has_set, true);
    describe_change(run, air);
    return true;
}

bool hl_run_set_channel(hl_run *run, hl_channel_knob knob, double value, hl_error *error)
{
    hl_cable *cable = run->ends[0].cable;
    if (cable)
        return knob == HL_KNOB_SNR_DB ? hl_cable_set_snr(cable, value, error)
                                      : hl_cable_set_speed(cable, value, error);
    for (int i = 0; i < run->end_count; i++)
        if (!hl_radio_write_setting(run->ends[i].radios.rx,
                                    knob == HL_KNOB_SNR_DB ? "snr" : "speed", value, error))
            return false;
    return true;
}

bool hl_run_step_gain(hl_run *run, bool receive, double step_db, double *gain_db, hl_error *error)
{
    for (int i = 0; i < run->end_count; i++) {
        const hl_radio_pair *radios = &run->ends[i].radios;
        if (!hl_radio_step_gain(receive ? radios->rx : radios->tx, receive, step_db, gain_db,
                                error))
            return false;
    }
    return true;
}

void hl_run_read_sensors(hl_run *run, hl_radio_sensors *sensors)
{
    const hl_radio_pair *radios = &run->ends[0].radios;
    sensors->count = 0;
    hl_radio_read_sensors(radios->rx, sensors);
    if (radios->tx != radios->rx)
        hl_radio_read_sensors(radios->tx, sensors);
}

void hl_run_reset_statistics(hl_run *run)
{
    for (int i = 0; i < run->end_count; i++)
        hl_node_reset_statistics(run->ends[i].node);
    hl_scheduler_status scheduler;
    hl_scheduler_get_status(run->scheduler, &scheduler);
    pthread_mutex_lock(&run->fixed_lock);
    run->fixed.counted_from_s = scheduler.air_time_s;
    pthread_mutex_unlock(&run->fixed_lock);
}

int hl_run_take_events(hl_run *run, hl_block_event *events, int capacity, uint64_t *lost)
{
    return hl_node_take_events(run->ends[0].node, events, capacity, lost);
}

void hl_run_get_scope(hl_run *run, hl_scope *scope)
{
    hl_node_get_scope(shown_end(run)->node, scope);
}

void hl_run_measure_spectrum(hl_run *run, hl_spectrum *spectrum)
{
    (void)hl_spectrum_tap_measure(&run->spectrum, spectrum);
}

bool hl_run_next_notice(hl_run *run, char *text, size_t size)
{
    return hl_notices_take(&run->notices, text, size);
}

/* Tells the other end that an unfinished transfer is over, so that it need not time out. */
static void say_goodbye(hl_run *run)
{
    atomic_store(&run->ends[0].asked_to_stop, true);
    double give_up_at_s = hl_wall_time_s() + GOODBYE_PATIENCE_S;
    hl_scheduler_status status;
    hl_scheduler_get_status(run->scheduler, &status);
    while (!status.ended && hl_wall_time_s() < give_up_at_s) {
        hl_sleep_s(HL_SUPERVISION_PERIOD_S);
        hl_scheduler_get_status(run->scheduler, &status);
    }
}

static void stop_threads(hl_run *run)
{
    if (run->stopped)
        return;
    run->stopped = true;
    if (run->supervised && run->ends[0].says_goodbye)
        say_goodbye(run);
    atomic_store(&run->stopping, true);
    if (run->supervised)
        pthread_join(run->supervisor, NULL);
    run->abandoned = run->scheduler && !hl_scheduler_stop(run->scheduler);
}

static void explain_no_lock(const hl_run *run, const hl_node_status *link, hl_error *error)
{
    if (run->config.air.one_way)
        hl_fail(error, "the link never locked: %s",
                link->bursts_heard ? link->notice
                                   : "no base was heard; check that it is running, with the same "
                                     "--frequency, --profile, --prefix and --network-id, and raise "
                                     "its --tx-gain");
    /* A station that had no time to send in knows why, and more power would not help it. */
    else if (link->bursts_heard && !link->bursts_sent && *link->notice)
        hl_fail(error, "the link never locked: %s", link->notice);
    else if (run->ends[0].role == HL_ROLE_STATION && link->bursts_heard)
        hl_fail(error,
                "the link never locked: this station heard a base, but was not let in; raise "
                "this end's --tx-gain, check its transmit port and cable, and see that the "
                "base has room (--stations), the same --uplink-frequency and the same key");
    else
        hl_fail(
            error,
            "the link never locked: no %s was heard; check that it is running, with the same "
            "--frequency, --uplink-frequency, --profile, --prefix, --antennas and --network-id, "
            "then the cables and ports, and raise --tx-gain at both ends",
            run->ends[0].role == HL_ROLE_BASE ? "station" : "base");
}

/* A link that was never up has failed, even if it had nothing to carry. */
static void check_for_lock(hl_run *run)
{
    hl_node_status link;
    hl_node_get_status(run->ends[0].node, &link);
    if (run->plan.kind == HL_RUN_LOOPBACK && !link.has_locked)
        hl_notify(&run->notices, "the loopback never heard itself; check the cable and the ports, "
                                 "and raise --tx-gain");
    if (run->plan.kind != HL_RUN_LINK || link.has_locked)
        return;
    hl_error advice;
    explain_no_lock(run, &link, &advice);
    if (run->failed)
        hl_fail(&run->error, "%.200s; %s", run->error.text, advice.text);
    else
        run->error = advice;
    run->failed = true;
}

static void settle_outcome(hl_run *run)
{
    for (int i = 0; i < run->end_count; i++)
        for (int index = 0; index < run->ends[i].traffic_count; index++)
            hl_traffic_close(run->ends[i].traffics[index], NULL);
    hl_traffic_status traffic;
    hl_scheduler_status scheduler;
    hl_sum_traffic(run->ends, run->end_count, &traffic);
    hl_scheduler_get_status(run->scheduler, &scheduler);
    bool transfer_failed = traffic.sending.state == HL_TRANSFER_FAILED ||
                           traffic.receiving.state == HL_TRANSFER_FAILED;
    run->failed = scheduler.failed || transfer_failed;
    run->error = scheduler.failed ? scheduler.error : traffic.error;
    if (scheduler.failed && transfer_failed)
        hl_fail(&run->error, "%s; %s", scheduler.error.text, traffic.error.text);
    if (!scheduler.failed)
        check_for_lock(run);
}

/* The link has outlived a recording that was cut short, but the run has not done what was asked. */
static void settle_recording(hl_run *run)
{
    hl_error cause;
    if (hl_endpoint_close_recording(shown_end(run), &cause))
        return;
    hl_fail(&run->error, "%s%s%s", run->failed ? run->error.text : "", run->failed ? "; and " : "",
            cause.text);
    run->failed = true;
    pthread_mutex_lock(&run->fixed_lock);
    run->fixed.recording_cut_short = true;
    pthread_mutex_unlock(&run->fixed_lock);
}

bool hl_run_stop(hl_run *run, hl_run_status *status, hl_error *error)
{
    if (!run->stopped) {
        stop_threads(run);
        if (!run->abandoned)
            hl_supervisor_finish(&shown_end(run)->supervisor);
        settle_outcome(run);
        settle_recording(run);
    }
    if (status) {
        hl_run_get_status(run, status);
        status->ended = true;
    }
    if (run->failed && error)
        *error = run->error;
    return !run->failed;
}

void hl_run_destroy(hl_run *run)
{
    if (!run)
        return;
    stop_threads(run);
    for (int i = 0; i < run->end_count; i++)
        hl_endpoint_destroy(&run->ends[i]);
    if (run->abandoned)
        return;
    hl_scheduler_destroy(run->scheduler);
    hl_pool_destroy(run->pool);
    for (int i = 0; i < run->end_count; i++)
        hl_radio_pair_close(&run->ends[i].radios);
    hl_notices_release(&run->notices);
    free(run);
}
