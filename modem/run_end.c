#include "modem/run_end.h"

#include "phy/random.h"

#include <sodium.h>

#define CHECK_PERIOD_S 0.005
#define LONGEST_GOODBYE_S 0.5
/* By then a lockstep node is sure to have seen that its partner finished, so runs repeat. */
enum { FRAMES_AFTER_PARTNER = 4 };
enum { SESSION_STREAM = 0x5e5510, TRAFFIC_STREAM = 0x7aff10 };

static hl_traffic *create_traffic(const hl_radio_plan *plan, hl_role role, hl_error *error)
{
    const hl_config *config = plan->config;
    hl_traffic_settings settings = {.send_path = config->send_path,
                                    .receive_path = config->receive_path,
                                    .timeout_s = config->timeout_s};
    if (plan->kind != HL_RUN_LINK)
        settings.discard_received = *config->send_path && role != HL_ROLE_BASE;
    if (plan->kind == HL_RUN_DEMO) {
        *(role == HL_ROLE_BASE ? &settings.receive_path : &settings.send_path) = "";
        settings.seed = hl_seed_derive(config->seed, TRAFFIC_STREAM + role) | 1;
    }
    settings.discard_received &= !*settings.receive_path;
    return hl_traffic_create(&settings, error);
}

bool hl_run_end_open(hl_run_end *end, const hl_radio_plan *plan, hl_role role, hl_error *error)
{
    const hl_config *config = plan->config;
    uint32_t session = plan->kind == HL_RUN_DEMO
                           ? (uint32_t)hl_seed_derive(config->seed, SESSION_STREAM + role)
                           : randombytes_random();
    end->role = role;
    end->traffic = create_traffic(plan, role, error);
    if (end->traffic)
        end->node = hl_node_create(config, role, plan->frequency_hz, session, end->traffic, error);
    if (!end->node)
        return false;
    const hl_node_shape *shape = hl_node_get_shape(end->node);
    if (!hl_radio_pair_open(&end->radios, plan, role, shape, error))
        return false;

    end->lockstep = hl_radio_get_info(end->radios.tx)->lockstep;
    end->says_goodbye = plan->kind == HL_RUN_LINK && (*config->send_path || *config->receive_path);
    end->frame_samples = hl_node_frame_samples(end->node);
    double duration_samples = config->duration_s * shape->numerology.sample_rate_hz;
    end->duration_samples =
        duration_samples > 0 && duration_samples < 1e18 ? llround(duration_samples) : INT64_MAX;
    if (end->lockstep)
        hl_traffic_wait_for_io(end->traffic);
    return true;
}

void hl_run_end_destroy(hl_run_end *end)
{
    hl_node_destroy(end->node);
    hl_traffic_destroy(end->traffic);
}

static int64_t to_samples(const hl_run_end *end, double seconds)
{
    return llround(seconds * hl_node_get_shape(end->node)->numerology.sample_rate_hz);
}

static bool transfers_are_over(hl_run_end *end, int64_t now_samples)
{
    if (now_samples < end->next_check_samples)
        return false;
    end->next_check_samples = now_samples + to_samples(end, CHECK_PERIOD_S);
    if (end->lockstep)
        hl_traffic_wait_for_io(end->traffic);
    hl_traffic_status status;
    hl_traffic_get_status(end->traffic, &status);
    if (status.finished)
        atomic_store(&end->finished_at_samples, now_samples);
    return status.finished;
}

static bool partner_has_left(const hl_run_end *end, int64_t now_samples)
{
    int64_t left_at = end->partner ? atomic_load(&end->partner->finished_at_samples) : 0;
    /* The last term allows for clocks that are 200 ppm apart. */
    return left_at &&
           now_samples >= left_at + FRAMES_AFTER_PARTNER * end->frame_samples + left_at / 5000;
}

static bool stays_on_air(void *context, int64_t now_samples)
{
    hl_run_end *end = context;
    if (transfers_are_over(end, now_samples) || partner_has_left(end, now_samples))
        return false;
    if (now_samples < end->duration_samples && !atomic_load(&end->asked_to_stop))
        return true;
    if (end->says_goodbye && !end->goodbye_until_samples) {
        hl_traffic_abort(end->traffic);
        end->goodbye_until_samples = now_samples + to_samples(end, LONGEST_GOODBYE_S);
    }
    return now_samples < end->goodbye_until_samples;
}

static void count_feedback(const hl_direction_summary *sent, uint64_t *answers, uint64_t *silences)
{
    *answers = *silences = 0;
    for (int i = 0; i < sent->scheme_count; i++) {
        for (int n = 0; n < sent->schemes[i].transmission_count; n++) {
            const hl_transmission_summary *transmission = &sent->schemes[i].transmissions[n];
            *answers += transmission->acked + transmission->nacked;
            *silences += transmission->no_feedback;
        }
    }
}

static hl_answer poll_answer(void *context)
{
    hl_run_end *end = context;
    hl_node_status status;
    hl_node_get_status(end->node, &status);
    /* A station sends only while it hears the base, but the base sends whether it hears or not. */
    uint64_t answers = status.bursts_heard, silences = status.bursts_sent;
    if (end->role == HL_ROLE_STATION) {
        count_feedback(&status.uplink, &answers, &silences);
        silences = status.locked ? silences : status.bursts_sent;
    }
    hl_answer answer = HL_ANSWER_UNKNOWN;
    if (answers > end->answers)
        answer = HL_ANSWER_HEARD;
    else if (silences > end->silences)
        answer = HL_ANSWER_MISSING;
    end->answers = answers;
    end->silences = silences;
    return answer;
}

static void receive(void *context, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort)
{
    hl_node_receive(((hl_run_end *)context)->node, samples, count, time_samples, effort);
}

static int frame_samples(void *context)
{
    return hl_node_frame_samples(((hl_run_end *)context)->node);
}

static bool next_burst(void *context, int64_t not_before_samples, int64_t *start_samples)
{
    return hl_node_next_burst(((hl_run_end *)context)->node, not_before_samples, start_samples);
}

static int build_burst(void *context, int64_t start_samples, float complex *const *samples)
{
    return hl_node_build_burst(((hl_run_end *)context)->node, start_samples, samples);
}

hl_lane_settings hl_run_end_lane(hl_run_end *end, const hl_config *config)
{
    static const hl_lane_work WORK = {receive,       stays_on_air, poll_answer,
                                      frame_samples, next_burst,   build_burst};
    const hl_node_shape *shape = hl_node_get_shape(end->node);
    double lead_ms = config->radio.lead_ms;
    if (isnan(lead_ms))
        lead_ms = hl_radio_get_info(end->radios.tx)->lead_ms;
    return (hl_lane_settings){.work = &WORK,
                              .context = end,
                              .rx_radio = end->radios.rx,
                              .tx_radio = end->radios.tx,
                              .rx_channels = shape->rx_antennas,
                              .tx_channels = shape->tx_antennas,
                              .max_burst_samples = shape->max_burst_samples,
                              .lead_s = lead_ms / 1e3};
}
