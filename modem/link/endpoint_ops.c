/* An endpoint as the scheduler sees it: the calls of its pipeline, and when it leaves the air. */
#include "modem/link/endpoint.h"

#define CHECK_PERIOD_S 0.005
#define LONGEST_GOODBYE_S 0.5
/* By then a lockstep node is sure to have seen that its partner finished, so runs repeat. */
enum { FRAMES_AFTER_PARTNER = 4 };

static int64_t to_samples(const hl_endpoint *end, double seconds)
{
    return llround(seconds * hl_node_get_shape(end->node)->numerology.sample_rate_hz);
}

static bool transfers_are_over(hl_endpoint *end, int64_t now_samples)
{
    if (now_samples < end->next_check_samples)
        return false;
    end->next_check_samples = now_samples + to_samples(end, CHECK_PERIOD_S);
    hl_endpoint_wait_for_io(end);
    hl_traffic_status status = {.finished = true};
    hl_endpoint_add_traffic_status(end, &status);
    /* Waiting to hear that the receiver has heard the end of it would take several more turns. */
    end->on_last_turn = status.sending.state == HL_TRANSFER_DONE && !status.packets.enabled &&
                        status.receiving.state == HL_TRANSFER_NONE;
    status.finished |= end->last_turn_taken;
    if (status.finished)
        atomic_store(&end->finished_at_samples, now_samples);
    return status.finished;
}

static bool partner_has_left(const hl_endpoint *end, int64_t now_samples)
{
    int64_t left_at = end->partner ? atomic_load(&end->partner->finished_at_samples) : 0;
    /* The last term allows for clocks that are 200 ppm apart. */
    return left_at &&
           now_samples >= left_at + FRAMES_AFTER_PARTNER * end->frame_samples + left_at / 5000;
}

static bool stays_on_air(void *context, int64_t now_samples)
{
    hl_endpoint *end = context;
    atomic_store(&end->supervisor.now_s, (double)now_samples / (double)to_samples(end, 1));
    if (end->lockstep)
        hl_supervisor_look(&end->supervisor);
    if (transfers_are_over(end, now_samples) || partner_has_left(end, now_samples))
        return false;
    if (now_samples < end->duration_samples && !atomic_load(&end->asked_to_stop))
        return true;
    if (end->says_goodbye && !end->goodbye_until_samples) {
        for (int index = 0; index < end->traffic_count; index++)
            hl_traffic_abort(end->traffics[index]);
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

static bool has_sent_enough(const hl_endpoint *end, const hl_direction_summary *sent)
{
    bool enough = end->stop_after_blocks > 0;
    for (int i = 0; i < sent->scheme_count; i++)
        enough = enough && sent->schemes[i].blocks >= (uint64_t)end->stop_after_blocks;
    return enough;
}

static hl_answer poll_answer(void *context)
{
    hl_endpoint *end = context;
    hl_node_status status;
    hl_node_get_status(end->node, &status);
    if (has_sent_enough(end, &status.downlink))
        atomic_store(&end->asked_to_stop, true);
    /* A station sends only while it hears the base, but the base sends whether it hears or not. */
    uint64_t answers = status.bursts_heard, silences = status.bursts_sent;
    if (end->role == HL_ROLE_STATION) {
        count_feedback(&status.uplink, &answers, &silences);
        silences = status.locked ? silences : status.bursts_sent;
    }
    hl_answer answer = HL_ANSWER_UNKNOWN;
    if (answers > end->answers)
        answer = HL_ANSWER_HEARD;
    else if (silences > end->silences && !status.broadcasting)
        answer = HL_ANSWER_MISSING;
    end->answers = answers;
    end->silences = silences;
    return answer;
}

typedef struct {
    hl_endpoint *end;
    hl_effort effort;
} reception;

static void give_to_node(void *context, const float complex *const *samples, int count,
                         int64_t time_samples)
{
    const reception *to = context;
    if (to->end->recorder)
        hl_recorder_receive(to->end->recorder, samples, count, time_samples, to->effort);
    else
        hl_node_receive(to->end->node, samples, count, time_samples, to->effort);
}

static void receive(void *context, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort)
{
    hl_endpoint *end = context;
    reception to = {end, effort};
    hl_loop_delay_hear(&end->supervisor.loop, time_samples, samples[0], count);
    if (end->spectrum)
        hl_spectrum_tap_hear(end->spectrum, samples, count, time_samples);
    if (end->cable)
        hl_cable_receive(end->cable, samples, count, time_samples, give_to_node, &to);
    else
        give_to_node(&to, samples, count, time_samples);
}

static void limit_rows(void *context, double row_share)
{
    hl_node_limit_rows(((hl_endpoint *)context)->node, row_share);
}

static int frame_samples(void *context)
{
    hl_endpoint *end = context;
    return end->cable ? hl_cable_frame_samples(end->cable) : hl_node_frame_samples(end->node);
}

static bool next_burst(void *context, int64_t not_before_samples, int64_t *start_samples)
{
    hl_endpoint *end = context;
    if (end->cable)
        *start_samples = hl_cable_next_burst(end->cable, not_before_samples);
    return end->cable || hl_node_next_burst(end->node, not_before_samples, start_samples);
}

static int build_burst(void *context, int64_t start_samples, float complex *const *samples)
{
    hl_endpoint *end = context;
    int count = end->cable ? hl_cable_build_burst(end->cable, start_samples, samples)
                           : hl_node_build_burst(end->node, start_samples, samples);
    if (end->role == HL_ROLE_LOOPBACK && end->radios.rx == end->radios.tx &&
        hl_radio_is_timed(end->radios.tx))
        hl_loop_delay_send(&end->supervisor.loop, start_samples, samples[0], count);
    return count;
}

static bool require_turns(void *context, hl_error *error)
{
    return hl_node_require_turns(((hl_endpoint *)context)->node, error);
}

static bool begin_turn(void *context)
{
    return hl_node_begin_turn(((hl_endpoint *)context)->node);
}

static void end_turn(void *context)
{
    hl_endpoint *end = context;
    hl_node_end_turn(end->node);
    end->last_turn_taken = end->on_last_turn;
}

hl_pipeline_settings hl_endpoint_pipeline(hl_endpoint *end, const hl_config *config)
{
    static const hl_pipeline_ops OPS = {receive,       stays_on_air, poll_answer, limit_rows,
                                        require_turns, begin_turn,   end_turn,    frame_samples,
                                        next_burst,    build_burst};
    const hl_node_shape *shape =
        end->cable ? hl_cable_radio_shape(end->cable) : hl_node_get_shape(end->node);
    double lead_ms = config->radio.lead_ms;
    if (isnan(lead_ms))
        lead_ms = hl_radio_get_info(end->radios.tx)->lead_ms;
    return (hl_pipeline_settings){.ops = &OPS,
                                  .streams_alone = !shape->takes_turns,
                                  .context = end,
                                  .rx_radio = end->radios.rx,
                                  .tx_radio = end->radios.tx,
                                  .rx_channels = hl_radio_rx_channels(shape),
                                  .tx_channels = hl_radio_tx_channels(shape),
                                  .max_burst_samples = shape->max_burst_samples,
                                  .lead_s = lead_ms / 1e3};
}
