#include "radio/recording/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool parse_file(hl_metadata *metadata, int fd, hl_error *error)
{
    struct stat file;
    if (fstat(fd, &file) != 0 || !S_ISREG(file.st_mode) || file.st_size > HL_MAX_METADATA_BYTES)
        return hl_refuse(error, "it is not a file of at most %d MiB", HL_MAX_METADATA_BYTES >> 20);
    char *text = malloc((size_t)file.st_size + 1);
    ssize_t size = text ? read(fd, text, (size_t)file.st_size) : -1;
    bool good = size >= 0 ? hl_metadata_parse(metadata, text, (size_t)size, error)
                          : hl_fail(error, "%s", strerror(errno));
    free(text);
    return good;
}

static bool open_sigmf(hl_playback *playback, const char *path, hl_error *error)
{
    char meta_path[PATH_MAX + sizeof HL_SIGMF_META];
    int stem = hl_sigmf_stem_length(path);
    (void)snprintf(meta_path, sizeof meta_path, "%.*s" HL_SIGMF_META, stem, path);
    int fd = open(meta_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 && errno == ENOENT && (access(path, F_OK) == 0 || !strcmp(path, "-")))
        return hl_refuse(error,
                         "%.200s has no SigMF metadata beside it; if it is raw samples, give "
                         "--format cf32, cs16, cs8 or cu8",
                         path);
    if (fd < 0)
        return hl_refuse(error, "cannot read %.300s: %s", meta_path, strerror(errno));
    bool good = parse_file(&playback->metadata, fd, error);
    close(fd);
    if (!good)
        return hl_refuse(error, "cannot use %.200s: %s", meta_path, error ? error->text : "");
    const char *dataset = playback->metadata.dataset, *slash = strrchr(path, '/');
    int directory = slash ? (int)(slash + 1 - path) : 0;
    (void)snprintf(playback->path, sizeof playback->path, "%.*s%s", *dataset ? directory : stem,
                   path, *dataset ? dataset : HL_SIGMF_DATA);
    return true;
}

bool hl_playback_open(hl_playback *playback, const char *path, hl_sample_format raw_format,
                      hl_error *error)
{
    hl_sample_format format = raw_format ? raw_format : hl_sample_format_of_path(path);
    *playback = (hl_playback){
        .metadata = {.format = format, .channels = 1, .sample_rate_hz = NAN, .frequency_hz = NAN},
        .is_raw = format != HL_SAMPLES_UNKNOWN};
    if (strlen(path) >= PATH_MAX)
        return hl_refuse(error, "the file's name is over %d bytes long", PATH_MAX - 1);
    if (playback->is_raw && !strcmp(path + hl_sigmf_stem_length(path), HL_SIGMF_META))
        return hl_refuse(error, "%.300s is metadata, which names its format; drop --format", path);
    (void)snprintf(playback->path, sizeof playback->path, "%s", path);
    if (!playback->is_raw && !open_sigmf(playback, path, error))
        return false;
    playback->stream =
        playback->is_raw && !strcmp(path, "-") ? stdin : fopen(playback->path, "rbe");
    return playback->stream ||
           hl_refuse(error, "cannot read %.300s: %s", playback->path, strerror(errno));
}

void hl_playback_close(hl_playback *playback)
{
    if (playback->stream && playback->stream != stdin)
        (void)fclose(playback->stream);
    playback->stream = NULL;
    hl_metadata_release(&playback->metadata);
}

/* How many samples may be read before the next gap, and the time of the first. */
static int locate(hl_playback *playback, int64_t *time_samples)
{
    const hl_metadata *metadata = &playback->metadata;
    *time_samples = playback->next_sample;
    if (metadata->capture_count == 0)
        return HL_PLAYBACK_SAMPLES;
    const hl_capture *last = &metadata->captures[metadata->capture_count - 1];
    const hl_capture *capture = &metadata->captures[playback->capture];
    if (capture < last && capture[1].first_sample == playback->next_sample)
        capture = &metadata->captures[++playback->capture];
    *time_samples += capture->time_samples - capture->first_sample;
    int64_t left = capture < last ? capture[1].first_sample - playback->next_sample : INT64_MAX;
    return left < HL_PLAYBACK_SAMPLES ? (int)left : HL_PLAYBACK_SAMPLES;
}

int hl_playback_read(hl_playback *playback, float complex *const *samples, int64_t *time_samples,
                     hl_error *error)
{
    const hl_metadata *metadata = &playback->metadata;
    uint8_t bytes[sizeof(float complex) * HL_MAX_ANTENNAS * HL_PLAYBACK_SAMPLES];
    size_t sample_bytes = (size_t)hl_sample_bytes(metadata->format) * (size_t)metadata->channels;
    size_t wanted = (size_t)locate(playback, time_samples) * sample_bytes;
    size_t size = fread(bytes, 1, wanted, playback->stream);
    if (size == 0 && ferror(playback->stream)) {
        hl_fail(error, "cannot read %.300s: %s", playback->path, strerror(errno));
        return -1;
    }
    int count = (int)(size / sample_bytes);
    playback->stray_bytes += size % sample_bytes;
    playback->next_sample += count;
    hl_samples_unpack(metadata->format, bytes, metadata->channels, count, samples);
    return count;
}

bool hl_playback_was_cut(const hl_playback *playback, char *text, size_t size)
{
    const hl_metadata *metadata = &playback->metadata;
    int64_t expected = metadata->sample_count;
    if (metadata->capture_count > 0 &&
        metadata->captures[metadata->capture_count - 1].first_sample > expected)
        expected = metadata->captures[metadata->capture_count - 1].first_sample;
    if (playback->next_sample < expected)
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
