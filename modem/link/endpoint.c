#include "modem/link/endpoint.h"

#include "phy/base/random.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>

enum { SESSION_STREAM = 0x5e5510, TRAFFIC_STREAM = 0x7aff10 };

/* Other runs draw new identities, so that a frame of an earlier run is never taken for theirs. */
static bool follows_seed(const hl_radio_plan *plan)
{
    return plan->kind == HL_RUN_DEMO ||
           (plan->kind == HL_RUN_LOOPBACK && plan->config->channel.clock == HL_CLOCK_LOCKSTEP);
}

/* With several stations, what arrives from or at station N goes to the file FILE.N. */
static bool add_traffic(hl_endpoint *end, const hl_radio_plan *plan, hl_error *error)
{
    const hl_config *config = plan->config;
    hl_role role = end->role;
    int index = plan->station + end->traffic_count;
    char numbered_path[HL_TEXT_SIZE + 16];
    (void)snprintf(numbered_path, sizeof numbered_path, "%s.%d", config->receive_path, index + 1);
    bool several = config->air.stations > 1 && (role == HL_ROLE_BASE || plan->kind == HL_RUN_DEMO);
    if (several && (!strcmp(config->send_path, "-") || !strcmp(config->receive_path, "-")))
        return hl_refuse(error,
                         "several stations cannot share standard input or output; name a file");
    hl_traffic_settings settings = {
        .send_path = config->send_path,
        .receive_path = several && *config->receive_path ? numbered_path : config->receive_path,
        .timeout_s = config->timeout_s,
        .tun = config->network.tun,
        .address = config->network.address,
        .udp = config->network.udp,
        .max_delay_s = config->network.max_delay_ms / 1000,
        .key_path = config->network.key_path,
        .encrypt = config->network.encrypt,
        .one_way = config->air.one_way,
        .role = role,
        .sibling = end->traffic_count ? end->traffics[0] : NULL};
    if (plan->kind != HL_RUN_LINK)
        settings.discard_received = *config->send_path && role != HL_ROLE_BASE;
    if (plan->kind == HL_RUN_DEMO)
        *(role == HL_ROLE_BASE ? &settings.receive_path : &settings.send_path) = "";
    if (follows_seed(plan))
        settings.seed =
            hl_seed_derive(config->seed, TRAFFIC_STREAM + role + 2 * (unsigned)index) | 1;
    settings.discard_received &= !*settings.receive_path;
    end->traffics[end->traffic_count] = hl_traffic_create(&settings, error);
    if (!end->traffics[end->traffic_count])
        return false;
    hl_traffic_status status;
    hl_traffic_get_status(end->traffics[end->traffic_count++], &status);
    if (status.warning)
        hl_notify(plan->notices, "%s", status.warning);
    return true;
}

void hl_endpoint_wait_for_io(const hl_endpoint *end)
{
    for (int index = 0; index < end->traffic_count && end->lockstep; index++)
        hl_traffic_wait_for_io(end->traffics[index]);
}

static bool open_radios(hl_endpoint *end, const hl_radio_plan *plan, hl_error *error)
{
    const hl_node_shape *shape = hl_node_get_shape(end->node);
    if (end->role == HL_ROLE_LOOPBACK && hl_cable_is_wanted(plan->config)) {
        end->cable = hl_cable_create(end->node, plan->config, plan->frequency_hz, error);
        if (!end->cable)
            return false;
        shape = hl_cable_radio_shape(end->cable);
    }
    return hl_radio_pair_open(&end->radios, plan, end->role, shape, error);
}

/* A demo records what its first station hears. */
static bool open_recording(hl_endpoint *end, const hl_radio_plan *plan, hl_error *error)
{
    if (!*plan->config->record_path ||
        (plan->kind == HL_RUN_DEMO && (end->role == HL_ROLE_BASE || plan->station > 0)))
        return true;
    if (hl_node_get_shape(end->node)->hears_nothing)
        return hl_refuse(error,
                         "a one-way base hears nothing to record; give --record to a station");
    double heard_hz = hl_radio_plan_carriers(plan, end->role).rx_hz;
    end->recorder =
        hl_recorder_open(&(hl_recorder_settings){.config = plan->config,
                                                 .node = end->node,
                                                 .role = end->role,
                                                 .radio = hl_radio_get_info(end->radios.rx),
                                                 .frequency_hz = heard_hz,
                                                 .notices = plan->notices},
                         error);
    return end->recorder;
}

bool hl_endpoint_close_recording(hl_endpoint *end, hl_error *error)
{
    bool is_whole = hl_recorder_close(end->recorder, error);
    end->recorder = NULL;
    return is_whole;
}

bool hl_endpoint_open(hl_endpoint *end, const hl_radio_plan *plan, hl_role role, hl_error *error)
{
    const hl_config *config = plan->config;
    uint32_t session = follows_seed(plan)
                           ? (uint32_t)hl_seed_derive(config->seed, SESSION_STREAM + role) +
                                 (uint32_t)plan->station
                           : randombytes_random();
    end->role = role;
    while (end->traffic_count < (role == HL_ROLE_BASE ? hl_max(config->air.stations, 1) : 1))
        if (!add_traffic(end, plan, error))
            return false;
    hl_carriers carriers = hl_radio_plan_carriers(plan, role);
    end->node = hl_node_create(
        &(hl_node_setup){config, role, carriers.rx_hz, session, end->traffics, plan->executor},
        error);
    if (!end->node)
        return false;
    const hl_node_shape *shape = hl_node_get_shape(end->node);
    if (!open_radios(end, plan, error) || !open_recording(end, plan, error))
        return false;

    end->lockstep = hl_radio_get_info(end->radios.tx)->lockstep;
    end->supervisor = (hl_supervisor){.node = end->node,
                                      .role = role,
                                      .rx_radio = end->radios.rx,
                                      .tx_radio = end->radios.tx,
                                      .notices = plan->notices,
                                      .carrier_ratio = carriers.tx_hz / carriers.rx_hz,
                                      .chains = {.node = end->node,
                                                 .tx_radio = end->radios.tx,
                                                 .air = &config->air,
                                                 .notices = plan->notices}};
    end->says_goodbye = plan->kind == HL_RUN_LINK && !config->air.one_way &&
                        (*config->send_path || *config->receive_path);
    end->frame_samples = hl_node_frame_samples(end->node);
    end->stop_after_blocks = config->stop_after_blocks;
    double duration_samples = config->duration_s * shape->numerology.sample_rate_hz;
    end->duration_samples =
        duration_samples > 0 && duration_samples < 1e18 ? llround(duration_samples) : INT64_MAX;
    /* An emulated channel may be singular on purpose, which is no dead chain. */
    atomic_store(&end->supervisor.user_has_set, end->cable != NULL);
    hl_endpoint_wait_for_io(end);
    return true;
}

void hl_endpoint_destroy(hl_endpoint *end)
{
    hl_endpoint_close_recording(end, NULL);
    hl_cable_destroy(end->cable);
    hl_node_destroy(end->node);
    for (int index = 0; index < end->traffic_count; index++)
        hl_traffic_destroy(end->traffics[index]);
}
