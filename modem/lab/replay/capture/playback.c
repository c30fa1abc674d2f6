#include "modem/lab/replay/capture/playback.h"

#include "modem/lab/replay/capture/file_name.h"
#include "modem/lab/replay/capture/headers.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static bool has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot && !strcasecmp(dot, extension);
}

/* Raw samples may begin with silence, which would pass for an empty tar file. */
static bool begins_with_zeros(hl_byte_source *source)
{
    uint8_t start[8] = {0};
    (void)hl_byte_source_read(source, start, sizeof start);
    return hl_byte_source_seek(source, 0) && hl_number_in(start, sizeof start, false) == 0;
}

/* A header wins over the name's extension, since people rename files. */
static bool identify(hl_playback *playback, hl_sample_format named_format, hl_error *error)
{
    hl_byte_source *source = &playback->source;
    if (hl_is_wav(source))
        return hl_wav_read_header(source, &playback->metadata, error);
    if (has_extension(playback->path, ".sdriq"))
        return hl_sdriq_read_header(source, &playback->metadata, error);
    if (named_format != HL_SAMPLES_UNKNOWN) {
        playback->is_raw = true;
        playback->metadata.format = named_format;
        return true;
    }
    if (!begins_with_zeros(source) && hl_byte_source_enter_archive(source))
        return hl_sigmf_read_archive(source, &playback->metadata, &playback->recordings, error);
    if (has_extension(playback->path, ".sigmf-collection"))
        return hl_refuse(error, "it lists recordings; name one of them");
    return hl_refuse(error,
                     "it is no WAV file or SigMF archive, and has no SigMF metadata beside "
                     "it; if it is raw samples, give --format, such as cf32, cs16, cs8 or cu8");
}

/* A bare NAME stands for NAME.sigmf too, unless a file has that very name. */
static void prefer_archive(char path[HL_CAPTURE_PATH_SIZE])
{
    size_t length = strlen(path);
    if (!strcmp(path, "-") || (access(path, F_OK) == 0))
        return;
    (void)snprintf(path + length, HL_CAPTURE_PATH_SIZE - length, ".sigmf");
    if (access(path, F_OK) != 0)
        path[length] = '\0';
}

static bool open_source(hl_playback *playback, const char *path, hl_sample_format named_format,
                        hl_error *error)
{
    (void)snprintf(playback->path, sizeof playback->path, "%s", path);
    if (playback->is_raw)
        return hl_byte_source_open(&playback->source, path, error);
    if (named_format == HL_SAMPLES_UNKNOWN && hl_sigmf_is_pair(path))
        return hl_sigmf_read_pair(path, &playback->metadata, playback->path, error) &&
               hl_byte_source_open(&playback->source, playback->path, error);
    prefer_archive(playback->path);
    return hl_byte_source_open(&playback->source, playback->path, error) &&
           (identify(playback, named_format, error) ||
            hl_refuse(error, "cannot use %.200s: %s", playback->path, error ? error->text : ""));
}

bool hl_playback_open(hl_playback *playback, const char *path, hl_sample_format raw_format,
                      hl_error *error)
{
    *playback = (hl_playback){.metadata = {.format = raw_format,
                                           .channels = 1,
                                           .sample_rate_hz = NAN,
                                           .frequency_hz = NAN},
                              .is_raw = raw_format != HL_SAMPLES_UNKNOWN};
    if (strlen(path) >= PATH_MAX)
        return hl_refuse(error, "the file's name is over %d bytes long", PATH_MAX - 1);
    if (playback->is_raw && has_extension(path, HL_SIGMF_META))
        return hl_refuse(error, "%.300s is metadata, which names its format; drop --format", path);
    hl_name_facts named = hl_read_file_name(path);
    if (!open_source(playback, path, named.format, error))
        return false;
    hl_metadata *metadata = &playback->metadata;
    if (isnan(metadata->sample_rate_hz))
        metadata->sample_rate_hz = named.sample_rate_hz;
    if (isnan(metadata->frequency_hz))
        metadata->frequency_hz = named.frequency_hz;
    playback->coding =
        (hl_sample_coding){metadata->format, metadata->is_big_endian, 1, HL_LARGEST_SAMPLE};
    const hl_byte_source *source = &playback->source;
    playback->start_byte = source->position;
    playback->end_byte = metadata->data_bytes ? source->position + metadata->data_bytes
                         : metadata->trailing_bytes && source->size >= 0
                             ? source->size - metadata->trailing_bytes
                             : INT64_MAX;
    return true;
}

void hl_playback_close(hl_playback *playback)
{
    hl_byte_source_close(&playback->source);
    hl_metadata_release(&playback->metadata);
}

/* How many samples may be read before the next capture, and the time of the first. */
static int locate(hl_playback *playback, int64_t *time_samples)
{
    const hl_metadata *metadata = &playback->metadata;
    *time_samples = playback->next_sample;
    if (metadata->capture_count == 0)
        return HL_PLAYBACK_SAMPLES;
    const hl_capture *end = metadata->captures + metadata->capture_count;
    const hl_capture *next = metadata->captures + playback->next_capture;
    if (next < end && next->first_sample == playback->next_sample) {
        hl_byte_source *source = &playback->source;
        if (next->header_bytes &&
            !hl_byte_source_seek(source, source->position + next->header_bytes))
            return 0;
        playback->retuned_hz = next->retuned_hz;
        next = metadata->captures + ++playback->next_capture;
    }
    *time_samples += next[-1].time_samples - next[-1].first_sample;
    int64_t left = next < end ? next->first_sample - playback->next_sample : INT64_MAX;
    return left < HL_PLAYBACK_SAMPLES ? (int)left : HL_PLAYBACK_SAMPLES;
}

static int64_t frame_bytes(const hl_playback *playback)
{
    return (int64_t)hl_sample_bytes(playback->metadata.format) * playback->metadata.channels;
}

int hl_playback_read(hl_playback *playback, float complex *const *samples, int64_t *time_samples,
                     hl_error *error)
{
    hl_byte_source *source = &playback->source;
    uint8_t bytes[HL_MAX_SAMPLE_BYTES * HL_MAX_ANTENNAS * HL_PLAYBACK_SAMPLES];
    int64_t wanted = locate(playback, time_samples) * frame_bytes(playback);
    if (wanted > playback->end_byte - source->position)
        wanted = playback->end_byte - source->position;
    int64_t size = wanted > 0 ? (int64_t)hl_byte_source_read(source, bytes, (size_t)wanted) : 0;
    /* A damaged archive is a truncated recording. */
    if (size == 0 && source->failure.text[0] && !source->archive) {
        hl_fail(error, "cannot read %.300s: %s", playback->path, source->failure.text);
        return -1;
    }
    int count = (int)(size / frame_bytes(playback));
    playback->stray_bytes += (size_t)(size % frame_bytes(playback));
    playback->next_sample += count;
    hl_samples_decode(playback->coding, bytes, playback->metadata.channels, count, samples);
    return count;
}

bool hl_playback_can_return(const hl_playback *playback, int count)
{
    const hl_byte_source *source = &playback->source;
    return !source->is_pipe ||
           source->position + count * frame_bytes(playback) <= HL_MAX_KEPT_BYTES;
}

bool hl_playback_rewind(hl_playback *playback, hl_error *error)
{
    playback->next_sample = playback->next_capture = 0;
    playback->retuned_hz = 0;
    playback->stray_bytes = 0;
    return hl_byte_source_seek(&playback->source, playback->start_byte) ||
           hl_fail(error, "cannot read %.300s a second time; save it as a file", playback->path);
}

bool hl_playback_was_cut(const hl_playback *playback, char *text, size_t size)
{
    const hl_metadata *metadata = &playback->metadata;
    int64_t expected = metadata->sample_count;
    if (metadata->capture_count > 0 &&
        metadata->captures[metadata->capture_count - 1].first_sample > expected)
        expected = metadata->captures[metadata->capture_count - 1].first_sample;
    if (playback->source.failure.text[0])
        (void)snprintf(text, size, "the recording is truncated after %" PRId64 " samples: %.150s",
                       playback->next_sample, playback->source.failure.text);
    else if (playback->next_sample < expected)
        (void)snprintf(text, size,
                       "the recording is truncated: it has %" PRId64 " of at least %" PRId64
                       " samples",
                       playback->next_sample, expected);
    else if (playback->stray_bytes || metadata->unfinished)
        (void)snprintf(text, size, "the recording is truncated after %" PRId64 " samples: %s",
                       playback->next_sample,
                       metadata->unfinished ? "its recorder did not finish"
                                            : "it ends in the middle of a sample");
    else
        return false;
    return true;
}
