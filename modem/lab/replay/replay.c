#include "modem/lab/replay/replay.h"

#include "modem/lab/replay/downconverter.h"
#include "modem/lab/replay/key_holder.h"
#include "modem/lab/replay/read_ahead.h"
#include "modem/lab/replay/settings.h"
#include "modem/link/endpoint.h"
#include "modem/link/impairment_watch.h"
#include "modem/link/recording/feeder.h"
#include "modem/link/recording/finder.h"
#include "radio/levels.h"
#include "radio/notices.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define OUTPUT_WAIT_S 0.002
#define LOOK_PERIOD_S 0.05
#define ENDLESS_S 1e9
enum { SESSION = 1 };

struct hl_replay {
    hl_config config;
    hl_notices notices;
    hl_playback playback;
    hl_survey survey;
    double shift_hz;
    hl_downconverter *converter;
    hl_iq_balance balance[HL_MAX_ANTENNAS];
    int next_piece; /* counted from the start of the next chunk */
    hl_key_holder *key_holder;
    int traffic_count;
    hl_traffic *traffics[HL_MAX_STATIONS];
    hl_pool *pool;
    hl_read_ahead *read_ahead;
    hl_node *node;
    hl_feeder feeder;
    hl_burst_finder finder; /* until a burst has shown its format */
    bool knows_format;
    hl_impairment_watch impairments;
    hl_run_status fixed;
    int64_t next_file_time, heard_samples;
    uint64_t gaps;
    bool has_started, at_end;
    const hl_error *read_error; /* NULL unless reading failed */
};

/* With several stations, what a base hears from station N goes to FILE.N, as in a live run. */
static bool create_node(hl_replay *replay, hl_error *error)
{
    hl_config *config = &replay->config;
    /* A listener needs no handshake, so its own traffic can open what is sent one way. */
    if (!config->air.one_way) {
        replay->key_holder = hl_key_holder_create(config, &replay->playback.metadata, error);
        if (!replay->key_holder)
            return false;
    } else if (config->role == HL_ROLE_BASE) {
        return hl_refuse(error, "a one-way base hears nothing; give --role station");
    }
    if (config->role == HL_ROLE_STATION)
        config->air.stations = 0;
    int count = hl_max(config->air.stations, 1);
    if (count > 1 && !strcmp(config->receive_path, "-"))
        return hl_refuse(error, "several stations cannot share standard output; name a file");
    for (; replay->traffic_count < count; replay->traffic_count++) {
        char numbered[HL_TEXT_SIZE + 16];
        (void)snprintf(numbered, sizeof numbered, "%s.%d", config->receive_path,
                       replay->traffic_count + 1);
        hl_traffic_settings settings = {
            .receive_path = count > 1 && *config->receive_path ? numbered : config->receive_path,
            .timeout_s = ENDLESS_S,
            .overhears = true,
            .one_way = config->air.one_way,
            .role = config->role};
        if (replay->key_holder)
            settings.filter = hl_key_holder_filter(replay->key_holder, replay->traffic_count);
        else
            settings.key_path = config->network.key_path;
        replay->traffics[replay->traffic_count] = hl_traffic_create(&settings, error);
        if (!replay->traffics[replay->traffic_count])
            return false;
    }
    int workers = config->radio.workers ? config->radio.workers : hl_core_count();
    replay->pool = hl_pool_create(workers, error);
    if (!replay->pool ||
        !hl_read_ahead_start(&replay->read_ahead, &replay->playback, replay->pool, error))
        return false;
    replay->node =
        hl_node_create(&(hl_node_setup){config, config->role, config->radio.frequency_hz, SESSION,
                                        replay->traffics, hl_pool_executor(replay->pool)},
                       error);
    if (replay->node && config->role == HL_ROLE_STATION)
        hl_node_listen_as(replay->node, config->replay.station);
    replay->feeder.node = replay->node;
    return replay->node;
}

static hl_samples_callback hear;

static bool create_parts(hl_replay *replay, hl_error *error)
{
    const hl_metadata *metadata = &replay->playback.metadata;
    const hl_node_shape *shape = hl_node_get_shape(replay->node);
    replay->fixed = (hl_run_status){
        .frequency_hz = metadata->frequency_hz,
        .clock = HL_CLOCK_LOCKSTEP,
        .emulated_antennas = metadata->emulated_antennas,
        .radio = "recording",
        .shape = {shape->numerology, shape->tx_antennas, shape->rx_antennas, .mcs = "unknown"},
        .realtime = {.load = NAN,
                     .lead_ms = NAN,
                     .latency_median_ms = NAN,
                     .latency_p99_ms = NAN,
                     .latency_p999_ms = NAN}};
    replay->fixed.shape.receiver = shape->receiver;
    for (int channel = 0; channel < HL_MAX_ANTENNAS; channel++)
        replay->balance[channel].may_be_corrected = true;
    replay->converter = hl_downconverter_create(&(hl_downconverter_settings){
        shape->numerology, metadata->sample_rate_hz, replay->shift_hz,
        replay->survey.has_close_neighbour, metadata->channels, replay->config.isa, hear, replay});
    return (replay->converter &&
            hl_burst_finder_init(&replay->finder, &replay->config, replay->config.role, shape)) ||
           hl_fail(error, "out of memory for the replay");
}

static void tell_of_capture(hl_replay *replay, double presumed_mhz)
{
    const hl_survey *survey = &replay->survey;
    if (replay->playback.recordings > 1)
        hl_notify(
            &replay->notices,
            "the archive holds %d recordings, and this is the first; unpack it for the others",
            replay->playback.recordings);
    if (survey->finding == HL_SURVEY_SIGNAL &&
        (replay->shift_hz != 0 || survey->shape.profile_mhz != presumed_mhz))
        hl_notify(&replay->notices,
                  "found the %g MHz profile at %+.1f kHz from the capture's centre",
                  survey->shape.profile_mhz, survey->offset_hz / 1e3);
    double centre_hz = replay->playback.metadata.frequency_hz;
    if (!isnan(survey->other_offset_hz + centre_hz))
        hl_notify(&replay->notices,
                  "another link of this network is in view; --frequency %.3fM decodes that one",
                  (centre_hz + survey->other_offset_hz) / 1e6);
    else if (!isnan(survey->other_offset_hz))
        hl_notify(
            &replay->notices,
            "another link of this network lies at %+.0f kHz; to choose it with --frequency, put "
            "the capture's centre in the file's name, as in NAME_434MHz.cu8",
            survey->other_offset_hz / 1e3);
    if (survey->gave_up)
        hl_notify(&replay->notices,
                  "the pipe's first %d MiB show no signal, so the search has ended; save the "
                  "samples as a file",
                  HL_MAX_KEPT_BYTES >> 20);
}

static bool open_capture(hl_replay *replay, hl_request *request, hl_error *error)
{
    hl_playback *playback = &replay->playback;
    hl_config *config = &request->config;
    hl_survey_scope scope;
    if (!hl_playback_open(playback, request->operand, (hl_sample_format)config->replay.format,
                          error) ||
        !hl_replay_settle(request, playback, &scope, error) ||
        !hl_survey_capture(&replay->survey, playback, &scope, config, error))
        return false;
    playback->source.keeps = false;
    double presumed_mhz = config->air.profile_mhz;
    replay->shift_hz = hl_replay_adopt(config, playback, &replay->survey);
    replay->config = *config;
    tell_of_capture(replay, presumed_mhz);
    return true;
}

hl_replay *hl_replay_open(hl_request *request, hl_error *error)
{
    hl_replay *replay = hl_allocate(1, sizeof *replay);
    if (!replay) {
        hl_fail(error, "out of memory for the replay");
        return NULL;
    }
    hl_notices_init(&replay->notices);
    replay->impairments.notices = &replay->notices;
    if (open_capture(replay, request, error) && create_node(replay, error) &&
        create_parts(replay, error))
        return replay;
    hl_replay_destroy(replay);
    return NULL;
}

void hl_replay_destroy(hl_replay *replay)
{
    if (!replay)
        return;
    hl_burst_finder_release(&replay->finder);
    hl_node_destroy(replay->node);
    hl_pool_destroy(replay->pool);
    free(replay->read_ahead);
    for (int index = 0; index < replay->traffic_count; index++)
        hl_traffic_destroy(replay->traffics[index]);
    hl_key_holder_destroy(replay->key_holder);
    hl_downconverter_destroy(replay->converter);
    hl_playback_close(&replay->playback);
    hl_notices_release(&replay->notices);
    free(replay);
}

void hl_replay_set_stop_check(hl_replay *replay, bool (*must_stop)(void))
{
    replay->playback.source.must_stop = must_stop;
}

static void learn_format(void *context, const hl_heard_burst *burst, double centre_hz)
{
    (void)centre_hz;
    hl_replay *replay = context;
    for (int index = 0; index < burst->map->section_count && !replay->knows_format; index++) {
        const hl_schedule *schedule = &burst->map->sections[index].schedule;
        if (schedule->block_count == 0)
            continue;
        const hl_format *format = &schedule->formats[schedule->blocks[0].format];
        replay->fixed.shape.streams = format->streams;
        replay->fixed.shape.block_bits = hl_format_block_bits(format);
        hl_mcs_name(format->mcs, replay->fixed.shape.mcs);
        replay->knows_format = true;
    }
}

static double air_time_s(const hl_replay *replay)
{
    return (double)replay->heard_samples / replay->fixed.shape.numerology.sample_rate_hz;
}

static void watch_impairments(hl_replay *replay)
{
    if (air_time_s(replay) < replay->impairments.looked_at_s + LOOK_PERIOD_S)
        return;
    hl_node_status link;
    hl_node_get_status(replay->node, &link);
    hl_impairment_watch_update(&replay->impairments, &link, air_time_s(replay));
}

static void hear(void *context, const float complex *const *samples, int count,
                 int64_t time_samples)
{
    hl_replay *replay = context;
    if (replay->key_holder)
        hl_key_holder_hear(replay->key_holder, samples, count, time_samples);
    hl_feeder_give(&replay->feeder, samples, count, time_samples, HL_EFFORT_FULL);
    if (!replay->knows_format)
        hl_burst_finder_execute(&replay->finder, samples, count, time_samples, learn_format,
                                replay);
    replay->heard_samples += count;
}

/* The image mirrors the file's own centre, so it is removed before any resampling. */
static void correct_images(hl_replay *replay, hl_file_chunk *chunk)
{
    const hl_metadata *metadata = &replay->playback.metadata;
    for (; replay->next_piece + HL_PIECE_SAMPLES <= chunk->count;
         replay->next_piece += hl_piece_stride(metadata->sample_rate_hz))
        for (int channel = 0; channel < metadata->channels; channel++)
            hl_iq_learn(&replay->balance[channel], chunk->samples[channel] + replay->next_piece);
    replay->next_piece = hl_max(replay->next_piece - chunk->count, 0);
    for (int channel = 0; channel < metadata->channels; channel++)
        hl_iq_correct(&replay->balance[channel], chunk->samples[channel], chunk->count);
}

/* Passes the first `count` samples of a chunk to the node, and overwrites the chunk. */
static void play(hl_replay *replay, hl_file_chunk *chunk, int count, int64_t time_samples)
{
    float complex *const samples[] = {chunk->samples[0], chunk->samples[1], chunk->samples[2],
                                      chunk->samples[3]};
    replay->next_file_time = time_samples + count;
    hl_downconverter_execute(replay->converter, samples, count, time_samples);
}

/* The receiver looks ahead, so a burst at the very end of the file needs silence after it. */
static void flush(hl_replay *replay, hl_file_chunk *chunk)
{
    const hl_numerology *numerology = &replay->fixed.shape.numerology;
    int64_t heard_samples = replay->heard_samples;
    while (replay->heard_samples - heard_samples < numerology->fft_size) {
        memset(chunk->samples, 0, sizeof chunk->samples);
        play(replay, chunk, numerology->fft_size, replay->next_file_time);
    }
    replay->heard_samples = heard_samples;
}

static void explain_silence(hl_replay *replay)
{
    const hl_survey *survey = &replay->survey;
    if (survey->finding == HL_SURVEY_PREAMBLES)
        hl_notify(&replay->notices,
                  "no burst was found, though there are preambles of the %g MHz profile at about "
                  "%+.0f kHz from the centre; check --network-id, --role and --prefix",
                  survey->shape.profile_mhz, survey->offset_hz / 1e3);
    else
        hl_notify(&replay->notices, "no burst was found; check --profile, --prefix, --network-id "
                                    "and --role, and a raw file's --format, --sample-rate and "
                                    "--antennas");
}

static void reach_end(hl_replay *replay, hl_file_chunk *chunk)
{
    char notice[HL_NOTICE_SIZE];
    hl_node_status link;
    replay->at_end = true;
    replay->read_error = chunk->count < 0 ? &chunk->error : NULL;
    flush(replay, chunk);
    if (!replay->read_error && hl_playback_was_cut(&replay->playback, notice, sizeof notice))
        hl_notify(&replay->notices, "%s", notice);
    hl_node_get_status(replay->node, &link);
    hl_impairment_watch_finish(&replay->impairments, &link, air_time_s(replay));
    if (link.bursts_heard > 0 && link.notice[0])
        hl_notify(&replay->notices, "%s", link.notice);
    if (!replay->read_error && link.bursts_heard == 0)
        explain_silence(replay);
}

/* Nothing in a recording is sent again on request, so the output must not fall behind. */
static bool output_lags(hl_replay *replay)
{
    bool lags = false;
    for (int index = 0; index < replay->traffic_count && *replay->config.receive_path; index++) {
        hl_traffic_wait_for_io(replay->traffics[index]);
        lags = lags || hl_traffic_is_storing(replay->traffics[index]);
    }
    return lags;
}

bool hl_replay_step(hl_replay *replay)
{
    if (output_lags(replay)) {
        hl_sleep_s(OUTPUT_WAIT_S);
        return true;
    }
    if (replay->at_end)
        return false;
    hl_file_chunk *chunk = hl_read_ahead_next(replay->read_ahead);
    if (chunk->count <= 0) {
        reach_end(replay, chunk);
        return true;
    }
    replay->gaps += replay->has_started && chunk->time_samples != replay->next_file_time;
    replay->has_started = true;
    correct_images(replay, chunk);
    hl_downconverter_retune(replay->converter, chunk->retuned_hz);
    play(replay, chunk, chunk->count, chunk->time_samples);
    watch_impairments(replay);
    return true;
}

void hl_replay_get_status(hl_replay *replay, hl_run_status *status)
{
    *status = replay->fixed;
    status->ended = replay->at_end;
    status->air_time_s = air_time_s(replay);
    status->realtime.frames =
        (uint64_t)(replay->heard_samples / hl_max(hl_node_frame_samples(replay->node), 1));
    status->realtime.overflows = replay->gaps;
    hl_node_get_status(replay->node, &status->link);
    status->link.carrier_offset_hz += replay->shift_hz;
    *(replay->config.role == HL_ROLE_BASE ? &status->link.downlink : &status->link.uplink) =
        (hl_direction_summary){0};
    hl_endpoint end = {.traffic_count = replay->traffic_count};
    memcpy(end.traffics, replay->traffics, sizeof end.traffics);
    hl_endpoint_add_traffic_status(&end, &status->traffic);
}

bool hl_replay_next_notice(hl_replay *replay, char *text, size_t size)
{
    return hl_notices_take(&replay->notices, text, size);
}

bool hl_replay_merits_second_try(const hl_replay *replay)
{
    const hl_config *config = &replay->config;
    struct stat output;
    if (!*config->receive_path || !strcmp(config->receive_path, "-") ||
        (lstat(config->receive_path, &output) == 0 && !S_ISREG(output.st_mode)))
        return false;
    if (!replay->at_end || replay->read_error || replay->playback.source.is_pipe ||
        replay->traffic_count != 1 || config->air.receivers.kinds[0] == HL_RECEIVER_MMSE_PIC)
        return false;
    hl_traffic_status traffic;
    hl_node_status link;
    hl_traffic_get_status(replay->traffics[0], &traffic);
    hl_node_get_status(replay->node, &link);
    const hl_direction_summary *heard =
        config->role == HL_ROLE_BASE ? &link.uplink : &link.downlink;
    bool has_streams = false;
    for (int index = 0; index < heard->scheme_count; index++)
        has_streams |= heard->schemes[index].streams > 1;
    return has_streams && traffic.receiving.state == HL_TRANSFER_RUNNING;
}

static bool check_transfer(const hl_replay *replay, int index, hl_error *error)
{
    hl_traffic_status before, after;
    hl_traffic_get_status(replay->traffics[index], &before);
    hl_traffic_close(replay->traffics[index], &after);
    if (after.receiving.state != HL_TRANSFER_FAILED)
        return true;
    if (before.receiving.state == HL_TRANSFER_FAILED || !replay->at_end || !replay->key_holder)
        return hl_fail(error, "%s", after.error.text);
    const char *obstacle = hl_key_holder_obstacle(replay->key_holder, index);
    if (before.receiving.state == HL_TRANSFER_WAITING)
        return hl_fail(error, "%s",
                       obstacle ? obstacle
                                : "the recording holds the start of no file: it has test traffic, "
                                  "or began too late");
    return hl_fail(error,
                   "the recording yields only the first %" PRIu64 " bytes of the file: it ends "
                   "early, or this receiver misses a block that the live one did not ask for "
                   "again; --receive - gives those bytes",
                   after.receiving.done_bytes);
}

bool hl_replay_finish(hl_replay *replay, hl_error *error)
{
    bool good = !replay->read_error || hl_fail(error, "%s", replay->read_error->text);
    for (int index = 0; index < replay->traffic_count; index++)
        good = check_transfer(replay, index, good ? error : NULL) && good;
    return good;
}
