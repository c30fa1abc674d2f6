/* hl_sample_node: a node whose bursts become an unbroken run of samples. */
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "modem/api/pipes.h"
#include "modem/link/radios.h"
#include "phy/base/random.h"

enum { IDENTITY_STREAM = 0x5a3b1e, LONGEST_RECEIVE_SAMPLES = 1 << 14 };

struct hl_sample_node {
    hl_request request;
    hl_pipes pipes;
    hl_traffic *traffic;
    hl_node *node;
    hl_sample_node_shape shape;
    double frequency_hz;
    int64_t sent_samples, heard_samples;
    float complex *burst[HL_MAX_ANTENNAS]; /* the newest, which is being sent or has been */
    int64_t burst_start_samples, burst_end_samples;
};

static bool takes(const hl_option *option)
{
    return hl_api_is_among(option->section, "waveform harq") ||
           hl_api_is_among(
               option->name,
               "role frequency uplink-frequency call-sign key-file encrypt timeout seed isa");
}

static const hl_api_kind KIND = {
    {.name = "link", .tag = HL_FOR_LINK}, "a node on samples, which has no radio,", takes};

/* Without a seed it is new each time, so that a frame of an earlier run is never taken for ours. */
static uint64_t choose_identity(const hl_request *request)
{
    return hl_request_was_given(request, "seed")
               ? hl_seed_derive(request->config.seed, IDENTITY_STREAM + request->config.role)
               : randombytes_random();
}

static bool describe(hl_sample_node *self, hl_error *error)
{
    const hl_node_shape *shape = hl_node_get_shape(self->node);
    self->shape = (hl_sample_node_shape){.sample_rate_hz = shape->numerology.sample_rate_hz,
                                         .signal_power =
                                             HL_TRANSMIT_RMS * HL_TRANSMIT_RMS / HL_OCCUPIED_SHARE,
                                         .tx_antennas = shape->tx_antennas,
                                         .rx_antennas = shape->rx_antennas};
    for (int antenna = 0; antenna < shape->tx_antennas; antenna++) {
        self->burst[antenna] = hl_allocate((size_t)shape->max_burst_samples, sizeof(float complex));
        if (!self->burst[antenna])
            return hl_fail(error, "out of memory");
    }
    return true;
}

static bool start(hl_sample_node *self, const char *const *options, int streams, hl_error *error)
{
    if (!hl_api_parse(&self->request, &KIND, options, error))
        return false;
    if (sodium_init() < 0)
        return hl_fail(error, "cannot initialise libsodium");
    hl_config config = self->request.config;
    config.send_path[0] = config.receive_path[0] = '\0';
    if (config.air.stations > 1)
        return hl_refuse(error, "a node on samples serves one station; drop the key stations");
    if (!hl_pipes_open(&self->pipes, streams, &config, error))
        return false;
    uint64_t identity = choose_identity(&self->request);
    self->traffic = hl_traffic_create(&(hl_traffic_settings){.send_path = config.send_path,
                                                             .receive_path = config.receive_path,
                                                             .timeout_s = config.timeout_s,
                                                             .seed = identity | 1,
                                                             .key_path = config.network.key_path,
                                                             .encrypt = config.network.encrypt,
                                                             .role = config.role},
                                      error);
    if (!self->traffic)
        return false;
    hl_traffic_wait_for_io(self->traffic);
    self->frequency_hz =
        isnan(config.radio.frequency_hz) ? HL_VIRTUAL_FREQUENCY_HZ : config.radio.frequency_hz;
    hl_carriers carriers = hl_radio_plan_carriers(
        &(hl_radio_plan){.config = &config, .frequency_hz = self->frequency_hz}, config.role);
    self->node = hl_node_create(&(hl_node_setup){&config, config.role, carriers.rx_hz,
                                                 (uint32_t)identity, &self->traffic, NULL},
                                error);
    return self->node && describe(self, error);
}

hl_sample_node *hl_sample_node_open(const char *const *options, int streams, char *error,
                                    size_t error_size)
{
    hl_error cause = {.text = "out of memory"};
    hl_sample_node *node = hl_allocate(1, sizeof *node);
    if (node) {
        node->pipes = HL_NO_PIPES;
        if (start(node, options, streams, &cause))
            return node;
    }
    hl_sample_node_close(node);
    hl_api_report(&cause, error, error_size);
    return NULL;
}

void hl_sample_node_close(hl_sample_node *node)
{
    if (!node)
        return;
    hl_node_destroy(node->node);
    hl_traffic_destroy(node->traffic);
    hl_pipes_close(&node->pipes);
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        free(node->burst[antenna]);
    free(node);
}

const hl_sample_node_shape *hl_sample_node_get_shape(const hl_sample_node *node)
{
    return &node->shape;
}

/*
 * A station's start moves as it follows the base, and may slip just behind what has been sent. The
 * burst then loses a little of its first cyclic prefix, which is better than losing all of it.
 */
static bool build_burst_before(hl_sample_node *self, int64_t now_samples, int64_t end_samples)
{
    int slack = hl_node_get_shape(self->node)->numerology.prefix_samples / 2;
    int64_t start = 0;
    if (!hl_node_next_burst(self->node, now_samples > slack ? now_samples - slack : 0, &start) ||
        start >= end_samples)
        return false;
    hl_traffic_wait_for_io(self->traffic);
    self->burst_start_samples = start;
    self->burst_end_samples = start + hl_node_build_burst(self->node, start, self->burst);
    return self->burst_end_samples > now_samples;
}

void hl_sample_node_transmit(hl_sample_node *node, float *x, size_t count)
{
    if (count == 0)
        return;
    memset(x, 0, sizeof(float complex) * count * (size_t)node->shape.tx_antennas);
    int64_t now = node->sent_samples, end = now + (int64_t)count;
    while (now < end && (now < node->burst_end_samples || build_burst_before(node, now, end))) {
        int64_t from = now > node->burst_start_samples ? now : node->burst_start_samples;
        now = end < node->burst_end_samples ? end : node->burst_end_samples;
        for (int antenna = 0; antenna < node->shape.tx_antennas; antenna++)
            memcpy(x + 2 * ((size_t)antenna * count + (size_t)(from - node->sent_samples)),
                   node->burst[antenna] + (from - node->burst_start_samples),
                   sizeof(float complex) * (size_t)(now - from));
    }
    node->sent_samples = end;
}

bool hl_sample_node_receive(hl_sample_node *node, const float *y, size_t count, char *error,
                            size_t error_size)
{
    if (!hl_api_are_sane(y, 2 * count * (size_t)node->shape.rx_antennas))
        return hl_api_report(&(hl_error){.text = "a sample is not finite, or is over 1e6; scale "
                                                 "them so that full scale is about 1"},
                             error, error_size);
    for (size_t done = 0; done < count;) {
        int part =
            count - done < LONGEST_RECEIVE_SAMPLES ? (int)(count - done) : LONGEST_RECEIVE_SAMPLES;
        const float complex *antennas[HL_MAX_ANTENNAS] = {0};
        for (int antenna = 0; antenna < node->shape.rx_antennas; antenna++)
            antennas[antenna] = (const float complex *)y + (size_t)antenna * count + done;
        hl_node_receive(node->node, antennas, part, node->heard_samples, HL_EFFORT_FULL);
        node->heard_samples += part;
        done += (size_t)part;
    }
    return true;
}

static hl_traffic_status traffic_status(hl_sample_node *self)
{
    hl_traffic_status status;
    hl_traffic_get_status(self->traffic, &status);
    return status;
}

long hl_sample_node_write(hl_sample_node *node, const void *bytes, size_t size)
{
    long count = hl_pipes_write(&node->pipes, traffic_status(node).sending.state, bytes, size);
    if (count > 0)
        hl_traffic_sync_pipes(node->traffic);
    return count;
}

void hl_sample_node_end_writing(hl_sample_node *node)
{
    hl_pipes_end_writing(&node->pipes);
    hl_traffic_sync_pipes(node->traffic);
}

long hl_sample_node_read(hl_sample_node *node, void *bytes, size_t capacity)
{
    hl_traffic_wait_for_io(node->traffic);
    long count = hl_pipes_read(&node->pipes, traffic_status(node).receiving.state, bytes, capacity);
    if (count > 0)
        hl_traffic_sync_pipes(node->traffic);
    return count;
}

bool hl_sample_node_has_ended(hl_sample_node *node)
{
    return traffic_status(node).finished;
}

char *hl_sample_node_summary(hl_sample_node *node)
{
    int64_t samples =
        node->heard_samples > node->sent_samples ? node->heard_samples : node->sent_samples;
    hl_run_status status = {
        .air_time_s = (double)samples / node->shape.sample_rate_hz,
        .frequency_hz = node->frequency_hz,
        .uplink_frequency_hz = node->request.config.air.uplink_frequency_hz,
        .clock = HL_CLOCK_LOCKSTEP,
        .radio = "none",
        .shape = *hl_node_get_shape(node->node),
        .realtime = {.frames = (uint64_t)(samples / hl_node_frame_samples(node->node)),
                     .load = NAN,
                     .lead_ms = NAN,
                     .latency_median_ms = NAN,
                     .latency_p99_ms = NAN,
                     .latency_p999_ms = NAN},
        .traffic = traffic_status(node)};
    hl_node_get_status(node->node, &status.link);
    return hl_api_run_summary(&node->request, &status,
                              *status.traffic.error.text ? &status.traffic.error : NULL);
}
