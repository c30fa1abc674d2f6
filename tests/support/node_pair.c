#include "tests/support/node_pair.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/check.h"

enum { SINC_HALF = 12, PATH_SAMPLES = 20, STEPS_PER_FRAME = 4, NOISE_SAMPLES = 1 << 18 };

#define CARRIER_HZ 6e9

hl_config test_config(double profile_mhz, int antennas, const char *schemes, const char *mcs)
{
    hl_config config;
    hl_config_defaults(&config);
    config.air.profile_mhz = profile_mhz;
    config.air.base_antennas = config.air.station_antennas = antennas;
    (void)snprintf(config.air.schemes, sizeof config.air.schemes, "%s", schemes);
    (void)snprintf(config.air.mcs, sizeof config.air.mcs, "%s", mcs);
    return config;
}

void node_pair_restart(node_pair *pair, const hl_config *config, hl_role role, uint32_t session)
{
    hl_error error = {0};
    hl_node_destroy(pair->nodes[role]);
    pair->nodes[role] =
        hl_node_create(config, role, CARRIER_HZ, session, pair->traffic[role], &error);
    assert_string_equal(error.text, "");
}

void node_pair_open(node_pair *pair, const hl_config *config, test_channel channel)
{
    *pair = (node_pair){.channel = channel, .random = {config->seed}};
    for (int role = 0; role < 2; role++) {
        hl_traffic_settings settings = {
            .send_path = "", .receive_path = "", .timeout_s = 1, .seed = 1};
        pair->traffic[role] = hl_traffic_create(&settings, NULL);
        node_pair_restart(pair, config, (hl_role)role, 7 + (uint32_t)role);
    }
    pair->frame_samples = hl_node_frame_samples(pair->nodes[HL_ROLE_BASE]);
    pair->ring_samples = 4 * pair->frame_samples;
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        pair->burst[antenna] = hl_allocate((size_t)pair->ring_samples, sizeof(float complex));
        for (int role = 0; role < 2; role++)
            pair->ring[role][antenna] =
                hl_allocate((size_t)pair->ring_samples, sizeof(float complex));
    }
}

void node_pair_close(node_pair *pair)
{
    for (int role = 0; role < 2; role++) {
        hl_node_destroy(pair->nodes[role]);
        hl_traffic_destroy(pair->traffic[role]);
    }
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        free(pair->burst[antenna]);
        free(pair->ring[0][antenna]);
        free(pair->ring[1][antenna]);
    }
}

static float complex matrix_entry(const test_channel *channel, int sender, int rx, int tx)
{
    if (!channel->matrix.rows)
        return rx == tx;
    return sender == HL_ROLE_BASE ? channel->matrix.entry[rx][tx] : channel->matrix.entry[tx][rx];
}

/* A Hann-windowed sinc. */
static void design_delay(double fraction, float *taps)
{
    for (int tap = 0; tap < 2 * SINC_HALF; tap++) {
        double angle = HL_TWO_PI / 2 * (tap - SINC_HALF + 1 - fraction);
        taps[tap] =
            (float)((angle == 0 ? 1 : sin(angle) / angle) * (1 + cos(angle / SINC_HALF)) / 2);
    }
}

static float complex interpolate(const float complex *burst, int length, int whole,
                                 const float *taps)
{
    float complex sum = 0;
    int first = whole - SINC_HALF + 1;
    for (int tap = hl_max(-first, 0); tap < hl_min(2 * SINC_HALF, length - first); tap++)
        sum += taps[tap] * burst[first + tap];
    return sum;
}

static void propagate(node_pair *pair, int sender, int64_t start, int length)
{
    const test_channel *channel = &pair->channel;
    const hl_node_shape *shape = hl_node_get_shape(pair->nodes[sender]);
    int rx_antennas = hl_node_get_shape(pair->nodes[!sender])->rx_antennas;
    double sign = sender == HL_ROLE_BASE ? 1 : -1;
    double ratio = pow(1 + 1e-6 * channel->clock_ppm, sign);
    float taps[2 * SINC_HALF];
    int64_t first = (int64_t)((double)start / ratio);
    for (int64_t time = first; time < first + length + 2 * PATH_SAMPLES; time++) {
        double position = (double)time * ratio - (double)start - PATH_SAMPLES;
        int whole = (int)floor(position);
        if (channel->clock_ppm != 0 && (time - first) % 32 == 0)
            design_delay(position - whole, taps);
        else if (channel->clock_ppm != 0)
            whole = (int)floor(position - (double)((time - first) % 32) * ratio) +
                    (int)((time - first) % 32);
        float complex carrier =
            hl_phasor(sign * channel->offset_hz * (double)time / shape->numerology.sample_rate_hz);
        for (int tx = 0; tx < shape->tx_antennas; tx++) {
            float complex sent = whole >= 0 && whole < length ? pair->burst[tx][whole] : 0;
            if (channel->clock_ppm != 0)
                sent = interpolate(pair->burst[tx], length, whole, taps);
            for (int rx = 0; rx < rx_antennas; rx++) {
                float complex heard = carrier * matrix_entry(channel, sender, rx, tx) * sent;
                float complex *ring = pair->ring[!sender][rx];
                ring[time % pair->ring_samples] += heard;
                ring[(time + channel->echo_samples) % pair->ring_samples] +=
                    channel->echo_gain * heard;
            }
        }
    }
}

/* Bursts are built half a frame to three quarters of a frame before their time. */
static void transmit(node_pair *pair, int role)
{
    int64_t start = 0;
    int64_t not_before = pair->time + pair->frame_samples / 2;
    if (!hl_node_next_burst(pair->nodes[role], not_before, &start) ||
        start > not_before + pair->frame_samples / STEPS_PER_FRAME + PATH_SAMPLES)
        return;
    int length = hl_node_build_burst(pair->nodes[role], start, pair->burst);
    const hl_node_shape *shape = hl_node_get_shape(pair->nodes[role]);
    assert_in_range(length, 1, shape->max_burst_samples);
    for (int tx = 0; tx < shape->tx_antennas; tx++)
        for (int i = 0; i < 2 * length; i++) {
            float magnitude = fabsf(((const float *)pair->burst[tx])[i]);
            if (!(magnitude <= pair->largest_sample))
                pair->largest_sample = magnitude;
        }
    if (hl_random_uniform(&pair->random) >= pair->channel.burst_loss[role])
        propagate(pair, role, start, length);
}

static const float complex *unit_noise(hl_random *random, int count)
{
    static float complex noise[2 * NOISE_SAMPLES];
    if (noise[0] == 0) {
        hl_random own = {1};
        for (int i = 0; i < 2 * NOISE_SAMPLES; i++)
            noise[i] = hl_random_gaussian(&own);
    }
    assert_in_range(count, 0, NOISE_SAMPLES);
    return noise + hl_random_below(random, NOISE_SAMPLES);
}

static void receive(node_pair *pair, int role, int count)
{
    const test_channel *channel = &pair->channel;
    float sigma =
        (float)(HL_TRANSMIT_RMS / sqrt(HL_OCCUPIED_SHARE * hl_db_to_power(channel->snr_db)));
    const float complex *heard[HL_MAX_ANTENNAS] = {NULL};
    for (int rx = 0; rx < hl_node_get_shape(pair->nodes[role])->rx_antennas; rx++) {
        float complex *ring = pair->ring[role][rx] + pair->time % pair->ring_samples;
        const float complex *noise = unit_noise(&pair->random, count);
        for (int i = 0; i < count; i++)
            pair->burst[rx][i] = ring[i] + sigma * noise[i] + (float)HL_TRANSMIT_RMS * channel->dc;
        for (int i = 0; i < count && channel->tone > 0; i++)
            pair->burst[rx][i] += (float)HL_TRANSMIT_RMS * channel->tone *
                                  hl_phasor(0.1234 * (double)(pair->time + i));
        memset(ring, 0, sizeof *ring * (size_t)count);
        heard[rx] = pair->burst[rx];
    }
    hl_node_receive(pair->nodes[role], heard, count, pair->time, HL_EFFORT_FULL);
}

void node_pair_run(node_pair *pair, int frames)
{
    int step_samples = pair->frame_samples / STEPS_PER_FRAME;
    for (int step = 0; step < frames * STEPS_PER_FRAME; step++) {
        for (int role = 0; role < 2; role++) {
            transmit(pair, role);
            receive(pair, role, step_samples);
        }
        pair->time += step_samples;
    }
}

hl_node_status node_pair_status(node_pair *pair)
{
    hl_node_status base;
    hl_node_status station;
    hl_node_get_status(pair->nodes[HL_ROLE_BASE], &base);
    hl_node_get_status(pair->nodes[HL_ROLE_STATION], &station);
    hl_node_status_merge(&base, &station);
    return base;
}
