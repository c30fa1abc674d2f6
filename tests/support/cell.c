#include "tests/support/cell.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "modem/config/table.h"
#include "tests/support/check.h"

enum {
    SINC_HALF = 12,
    PATH_SAMPLES = 14,
    RUN_SAMPLES = 64,
    STEPS_PER_FRAME = 4,
    NOISE_SAMPLES = 1 << 18
};

hl_config test_config(double profile_mhz, int antennas, const char *schemes, const char *mcs)
{
    hl_config config;
    hl_config_defaults(&config);
    config.air.profile_mhz = profile_mhz;
    config.air.base_antennas = config.air.station_antennas = antennas;
    assert_true(hl_air_set(&config.air, "scheme", schemes, NULL));
    assert_true(hl_air_set(&config.air, "mcs", mcs, NULL));
    return config;
}

static double heard_carrier_hz(const test_cell *cell, int end)
{
    const hl_air_config *air = &cell->config.air;
    return end == 0 && hl_air_is_fdd(air) ? air->uplink_frequency_hz : TEST_CARRIER_HZ;
}

static void release_end(test_end *end)
{
    hl_node_destroy(end->node);
    for (int index = 0; index < HL_MAX_STATIONS && end->traffics[index]; index++) {
        hl_traffic_destroy(end->traffics[index]);
        end->traffics[index] = NULL;
    }
}

void test_cell_restart(test_cell *cell, int end, const char *send_path, const char *receive_path)
{
    test_end *self = &cell->ends[end];
    hl_error error = {0};
    release_end(self);
    int traffic_count = end == 0 ? hl_max(cell->config.air.stations, 1) : 1;
    for (int index = 0; index < traffic_count; index++) {
        char numbered[HL_TEXT_SIZE];
        (void)snprintf(numbered, sizeof numbered, "%s.%d", receive_path, index + 1);
        hl_traffic_settings settings = {
            .send_path = send_path,
            .receive_path = *receive_path && traffic_count > 1 ? numbered : receive_path,
            .timeout_s = cell->config.timeout_s,
            .seed = hl_random_bits(&cell->random)};
        self->traffics[index] = hl_traffic_create(&settings, &error);
        assert_string_equal(error.text, "");
    }
    self->node = hl_node_create(
        &(hl_node_setup){&cell->config, end ? HL_ROLE_STATION : HL_ROLE_BASE,
                         heard_carrier_hz(cell, end), (uint32_t)hl_random_bits(&cell->random),
                         self->traffics, NULL},
        &error);
    assert_string_equal(error.text, "");
    self->speaking = false;
    if (self->deaf_s > 0)
        assert_true(hl_node_require_turns(self->node, NULL));
}

void test_cell_open(test_cell *cell, const hl_config *config, int stations, double snr_db)
{
    *cell = (test_cell){
        .config = *config, .snr_db = snr_db, .end_count = 1 + stations, .random = {config->seed}};
    for (int end = 0; end < cell->end_count; end++)
        test_cell_restart(cell, end, "", "");
    cell->frame_samples = hl_node_frame_samples(cell->ends[0].node);
    cell->ring_samples = 4 * cell->frame_samples;
    int burst_samples = hl_node_get_shape(cell->ends[0].node)->max_burst_samples;
    for (int antenna = 0; antenna < hl_max(config->air.base_antennas, config->air.station_antennas);
         antenna++) {
        cell->burst[antenna] = hl_allocate((size_t)burst_samples, sizeof(float complex));
        for (int end = 0; end < cell->end_count; end++)
            cell->ends[end].ring[antenna] =
                hl_allocate((size_t)cell->ring_samples, sizeof(float complex));
    }
}

void test_cell_close(test_cell *cell)
{
    for (int end = 0; end < cell->end_count; end++)
        release_end(&cell->ends[end]);
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++) {
        free(cell->burst[antenna]);
        for (int end = 0; end < cell->end_count; end++)
            free(cell->ends[end].ring[antenna]);
    }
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

/* Makes what one antenna's burst becomes, a short run of samples at a time. */
typedef struct {
    double first_position, step; /* in the burst, for each sample heard */
    double first_turns, turns_per_sample;
} resampling;

static void resample_run(const float complex *burst, int length, resampling how, int first,
                         float complex *run)
{
    double position = how.first_position + first * how.step;
    int whole = (int)floor(position);
    float taps[2 * SINC_HALF] = {0};
    if (how.step != 1)
        design_delay(position - whole, taps);
    float complex carrier = hl_phasor(how.first_turns + first * how.turns_per_sample);
    float complex turn = hl_phasor(how.turns_per_sample);
    for (int i = 0; i < RUN_SAMPLES; i++, carrier *= turn) {
        float complex exact = whole + i >= 0 && whole + i < length ? burst[whole + i] : 0;
        run[i] = carrier * (how.step != 1 ? interpolate(burst, length, whole + i, taps) : exact);
    }
}

static void add_run(const test_cell *cell, float complex *ring, int64_t time, float complex gain,
                    const float complex *run)
{
    int at = (int)(time % cell->ring_samples);
    for (int i = 0; i < RUN_SAMPLES && hl_power_of(gain) > 0;
         i++, at = at + 1 < cell->ring_samples ? at + 1 : 0)
        ring[at] += gain * run[i];
}

static void propagate(test_cell *cell, int from, int to, int64_t start, int length)
{
    const test_path *path = &cell->ends[from + to].path;
    const hl_node_shape *shape = hl_node_get_shape(cell->ends[from].node);
    int rx_antennas = hl_node_get_shape(cell->ends[to].node)->rx_antennas;
    double sign = from == 0 ? 1 : -1;
    double offset_hz = path->offset_hz * (heard_carrier_hz(cell, to) / TEST_CARRIER_HZ);
    resampling how = {.step = pow(1 + 1e-6 * path->clock_ppm, sign),
                      .turns_per_sample = sign * offset_hz / shape->numerology.sample_rate_hz};
    int64_t first = (int64_t)((double)start / how.step) + path->delay_samples;
    how.first_position =
        (double)(first - path->delay_samples) * how.step - (double)start - PATH_SAMPLES;
    how.first_turns = how.turns_per_sample * (double)first;
    float amplitude = (float)sqrt(hl_db_to_power(path->gain_db));

    for (int tx = 0; tx < shape->tx_antennas; tx++)
        for (int done = 0; done < length + 2 * PATH_SAMPLES; done += RUN_SAMPLES) {
            float complex run[RUN_SAMPLES];
            resample_run(cell->burst[tx], length, how, done, run);
            for (int rx = 0; rx < rx_antennas; rx++) {
                float complex entry =
                    from == 0 ? path->matrix.entry[rx][tx] : path->matrix.entry[tx][rx];
                float complex gain = amplitude * (path->matrix.rows ? entry : (float)(rx == tx));
                add_run(cell, cell->ends[to].ring[rx], first + done, gain, run);
                add_run(cell, cell->ends[to].ring[rx], first + done + path->echo_samples,
                        path->echo_gain * gain, run);
            }
        }
}

static void broadcast(test_cell *cell, int from, int64_t start, int length)
{
    const hl_node_shape *shape = hl_node_get_shape(cell->ends[from].node);
    assert_in_range(length, 1, shape->max_burst_samples);
    for (int tx = 0; tx < shape->tx_antennas; tx++)
        for (int i = 0; i < 2 * length; i++) {
            float magnitude = fabsf(((const float *)cell->burst[tx])[i]);
            if (!(magnitude <= cell->largest_sample))
                cell->largest_sample = magnitude;
        }
    if (cell->tap)
        cell->tap(from, length);
    if (hl_random_uniform(&cell->random) < cell->ends[from].burst_loss)
        return;
    for (int to = 0; to < cell->end_count; to++)
        if ((from == 0) != (to == 0))
            propagate(cell, from, to, start, length);
}

static void take_turn(test_cell *cell, int end, int64_t not_before)
{
    test_end *self = &cell->ends[end];
    double rate_hz = hl_node_get_shape(self->node)->numerology.sample_rate_hz;
    if (self->deaf_until && cell->time >= self->deaf_until) {
        hl_node_end_turn(self->node);
        self->speaking = false;
        self->deaf_until = 0;
    }
    if (!self->speaking && hl_node_begin_turn(self->node)) {
        self->speaking = true;
        self->next_turn_frame = not_before + (int64_t)(self->start_delay_s * rate_hz);
    }
    while (self->speaking && !self->deaf_until &&
           self->next_turn_frame < not_before + cell->frame_samples) {
        int length = hl_node_build_burst(self->node, self->next_turn_frame, cell->burst);
        if (length)
            broadcast(cell, end, self->next_turn_frame, length);
        else
            self->deaf_until = self->next_turn_frame + (int64_t)(self->deaf_s * rate_hz);
        self->next_turn_frame += length;
    }
}

/* Bursts are built half a frame to three quarters of a frame before their time. */
static void transmit(test_cell *cell, int end)
{
    hl_node *node = cell->ends[end].node;
    int64_t start = 0;
    int64_t not_before = cell->time + cell->frame_samples / 2;
    if (!hl_node_next_burst(node, not_before, &start))
        take_turn(cell, end, not_before);
    else if (start <= not_before + cell->frame_samples / STEPS_PER_FRAME + PATH_SAMPLES)
        broadcast(cell, end, start, hl_node_build_burst(node, start, cell->burst));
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

static void receive(test_cell *cell, int end, int count)
{
    test_end *self = &cell->ends[end];
    float rms = (float)HL_TRANSMIT_RMS;
    float sigma = rms / (float)sqrt(HL_OCCUPIED_SHARE * hl_db_to_power(cell->snr_db));
    for (int rx = 0; rx < hl_node_get_shape(self->node)->rx_antennas; rx++) {
        float complex *ring = self->ring[rx] + cell->time % cell->ring_samples;
        const float complex *noise = unit_noise(&cell->random, count);
        for (int i = 0; i < count && !self->speaking; i++)
            cell->burst[rx][i] = ring[i] + sigma * noise[i] + rms * cell->dc;
        for (int i = 0; i < count && cell->tone > 0; i++)
            cell->burst[rx][i] += rms * cell->tone * hl_phasor(0.1234 * (double)(cell->time + i));
        if (cell->distort)
            cell->distort(end, rx, count);
        memset(ring, 0, sizeof *ring * (size_t)count);
    }
    /* A radio without timestamps cannot tell that it has missed anything. */
    if (self->speaking)
        self->unheard_samples += self->deaf_s > 0 ? count : 0;
    else
        hl_node_receive(self->node, (const float complex *const *)cell->burst, count,
                        cell->time - self->unheard_samples, self->effort);
}

void test_cell_run(test_cell *cell, int frames)
{
    int step_samples = cell->frame_samples / STEPS_PER_FRAME;
    for (int step = 0; step < frames * STEPS_PER_FRAME; step++) {
        for (int end = 0; end < cell->end_count; end++) {
            transmit(cell, end);
            receive(cell, end, step_samples);
        }
        cell->time += step_samples;
    }
}

int test_cell_run_transfers(test_cell *cell, int most_frames)
{
    for (int frame = 0; frame < most_frames; frame++) {
        bool running = false;
        for (int end = 0; end < cell->end_count; end++)
            for (int index = 0; index < HL_MAX_STATIONS && cell->ends[end].traffics[index];
                 index++) {
                hl_traffic_status status;
                hl_traffic_wait_for_io(cell->ends[end].traffics[index]);
                hl_traffic_get_status(cell->ends[end].traffics[index], &status);
                running |= (status.sending.state || status.receiving.state) && !status.finished;
            }
        if (!running)
            return frame;
        test_cell_run(cell, 1);
    }
    return most_frames;
}

hl_node_status test_end_status(test_cell *cell, int end)
{
    hl_node_status status;
    hl_node_get_status(cell->ends[end].node, &status);
    return status;
}

hl_node_status test_cell_status(test_cell *cell)
{
    hl_node_status base = test_end_status(cell, 0);
    for (int end = 1; end < cell->end_count; end++) {
        hl_node_status station = test_end_status(cell, end);
        hl_node_status_merge(&base, &station);
    }
    return base;
}

void test_cell_reset_statistics(test_cell *cell)
{
    for (int end = 0; end < cell->end_count; end++)
        hl_node_reset_statistics(cell->ends[end].node);
}
