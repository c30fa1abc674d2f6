#include "modem/link/recording/recorder.h"

#include "modem/config/table.h"
#include "modem/link/recording/feeder.h"
#include "modem/link/recording/finder.h"
#include "modem/mac/monitor.h"
#include "radio/recording/writer.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define QUEUE_S 0.5
#define MIN_QUEUE_BYTES 16e6
#define MAX_QUEUE_BYTES 256e6
#define LOCKSTEP_PATIENCE_S 10.0 /* such a clock outruns any disk, and loses nothing by waiting */

struct hl_recorder {
    hl_node *node;
    hl_role role;
    hl_recording *recording;
    hl_feeder feeder;

    /* Only the writing thread uses these. */
    hl_burst_finder finder;
    float complex samples[HL_MAX_ANTENNAS][HL_MAX_STORED_SAMPLES];
    hl_metadata *metadata;
    int64_t gaps; /* each puts the finder's clock one more sample ahead of the file */
};

const char *hl_recorded_option_name(int index)
{
    static const char *const NAMES[] = {"profile",    "prefix",   "antennas", "network-id",
                                        "role",       "stations", "receiver", "iterations",
                                        "ici-cancel", "one-way"};
    return index < HL_COUNT(NAMES) ? NAMES[index] : NULL;
}

static void annotate(void *context, const hl_heard_burst *burst, double centre_hz)
{
    hl_recorder *recorder = context;
    int64_t first_sample = burst->start_time - recorder->gaps;
    double half_width_hz = (burst->numerology->subcarriers + 1) * HL_SUBCARRIER_SPACING_HZ / 2;
    centre_hz += burst->carrier_offset_hz;
    hl_annotation annotation = {
        .first_sample = first_sample > 0 ? first_sample : 0,
        .count = hl_burst_length_samples(burst->numerology, burst->header.symbols),
        .burst_number = burst->map->burst_number,
        .uplink = recorder->role == HL_ROLE_BASE,
        .snr_db = (float)burst->snr_db,
        .low_hz = (float)round(centre_hz - half_width_hz),
        .high_hz = (float)round(centre_hz + half_width_hz)};
    for (int index = 0; index < burst->map->section_count; index++)
        annotation.blocks += burst->map->sections[index].schedule.block_count;
    hl_metadata_annotate(recorder->metadata, annotation);
}

static void inspect(void *context, const hl_stored_samples *stored, hl_metadata *metadata)
{
    hl_recorder *recorder = context;
    if (recorder->role == HL_ROLE_STATION && metadata->station == 0) {
        hl_node_status status;
        hl_node_get_status(recorder->node, &status);
        metadata->station = status.station_count > 0 ? status.stations[0].number : 0;
    }
    recorder->gaps += stored->follows_gap;
    if (stored->behind || metadata->annotation_count == HL_MAX_ANNOTATIONS)
        return;
    float complex *const samples[] = {recorder->samples[0], recorder->samples[1],
                                      recorder->samples[2], recorder->samples[3]};
    hl_samples_unpack(HL_SAMPLES_CF32, (const uint8_t *)stored->samples, metadata->channels,
                      stored->count, samples);
    recorder->metadata = metadata;
    hl_burst_finder_execute(&recorder->finder, (const float complex *const *)samples, stored->count,
                            stored->first_sample + recorder->gaps, annotate, recorder);
}

/* A session's keys follow from both ends' identities, and a node does not hear its own. */
static void note_identities(hl_metadata *metadata, const hl_node *node)
{
    for (int index = 0; index < HL_MAX_RECORDED_IDENTITIES && hl_node_traffic(node, index);
         index++) {
        hl_traffic_status status;
        hl_traffic_get_status(hl_node_traffic(node, index), &status);
        if (status.auth.state != HL_AUTH_NO_KEY)
            sodium_bin2hex(metadata->identities[metadata->identity_count++], HL_RECORDED_TEXT_SIZE,
                           status.auth.identity, HL_IDENTITY_BYTES);
    }
}

static void describe(hl_metadata *metadata, const hl_recorder_settings *settings)
{
    const hl_node_shape *shape = hl_node_get_shape(settings->node);
    *metadata = (hl_metadata){.channels = shape->rx_antennas,
                              .sample_rate_hz = shape->numerology.sample_rate_hz,
                              .frequency_hz = settings->frequency_hz,
                              .station = settings->role == HL_ROLE_LOOPBACK,
                              .emulated_antennas = settings->role == HL_ROLE_LOOPBACK &&
                                                   settings->config->channel.emulate_antennas};
    (void)snprintf(metadata->hardware, sizeof metadata->hardware, "%s", settings->radio->name);
    note_identities(metadata, settings->node);
    /* What a loopback hears is a downlink. */
    hl_config config = *settings->config;
    config.role = settings->role == HL_ROLE_BASE ? HL_ROLE_BASE : HL_ROLE_STATION;
    for (const char *name = NULL; (name = hl_recorded_option_name(metadata->option_count));) {
        hl_recorded_option *option = &metadata->options[metadata->option_count++];
        char value[HL_TEXT_SIZE];
        hl_option_format(hl_option_at(hl_option_find(name, HL_FOR_REPLAY)), &config, value);
        (void)snprintf(option->name, sizeof option->name, "%s", name);
        (void)snprintf(option->value, sizeof option->value, "%.*s", HL_RECORDED_TEXT_SIZE - 1,
                       value);
    }
}

hl_recorder *hl_recorder_open(const hl_recorder_settings *settings, hl_error *error)
{
    const hl_node_shape *shape = hl_node_get_shape(settings->node);
    hl_recorder *recorder = hl_allocate(1, sizeof *recorder);
    if (!recorder ||
        !hl_burst_finder_init(&recorder->finder, settings->config, settings->role, shape)) {
        hl_recorder_close(recorder, NULL);
        hl_fail(error, "out of memory for the recording");
        return NULL;
    }
    recorder->node = recorder->feeder.node = settings->node;
    recorder->role = settings->role;
    double bytes =
        QUEUE_S * shape->numerology.sample_rate_hz * shape->rx_antennas * sizeof(float complex);
    hl_recording_settings recording = {
        .path = settings->config->record_path,
        .queue_bytes = (size_t)fmin(fmax(bytes, MIN_QUEUE_BYTES), MAX_QUEUE_BYTES),
        .patience_s = settings->radio->lockstep ? LOCKSTEP_PATIENCE_S : 0,
        .notices = settings->notices,
        .inspect = inspect,
        .context = recorder};
    describe(&recording.metadata, settings);
    recorder->recording = hl_recording_open(&recording, error);
    if (recorder->recording)
        return recorder;
    hl_recorder_close(recorder, NULL);
    return NULL;
}

bool hl_recorder_close(hl_recorder *recorder, hl_error *error)
{
    if (!recorder)
        return true;
    bool is_whole = hl_recording_close(recorder->recording, error);
    hl_burst_finder_release(&recorder->finder);
    free(recorder);
    return is_whole;
}

void hl_recorder_receive(hl_recorder *recorder, const float complex *const *samples, int count,
                         int64_t time_samples, hl_effort effort)
{
    hl_recording_add(recorder->recording, samples, count, time_samples);
    hl_feeder_give(&recorder->feeder, samples, count, time_samples, effort);
}
