#include "radio/recording/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define POLL_PERIOD_S 0.002
#define SAVE_PERIOD_S 0.5
/* The next save waits this many times as long as the last one took, which bounds their cost. */
#define SAVE_PATIENCE 50
#define CLOSE_PATIENCE_S 10.0

enum { SLOT_BYTES = HL_MAX_STORED_SAMPLES * (int)sizeof(float complex), MIN_SLOTS = 4 };

typedef struct {
    int count;
    int64_t time_samples;
    float complex samples[HL_MAX_STORED_SAMPLES];
} slot;

typedef enum { RUNNING, CLOSING, TOO_SLOW } phase;

struct hl_recording {
    hl_recording_settings settings;
    char data_path[PATH_MAX], meta_path[PATH_MAX], draft_path[PATH_MAX];
    int fd;
    bool created; /* the data file is new */
    slot *slots;
    uint64_t slot_count;
    _Atomic uint64_t filled, written;
    _Atomic phase phase;
    atomic_bool ended; /* the writer takes no more */
    /* The writer holds it in callbacks, so that it can be abandoned if the disk hangs. */
    pthread_mutex_t lock;
    bool abandoned, finished;
    int failure; /* the error number that ended the writing, or 0 */
    pthread_t thread;

    slot *open_slot; /* only the receiving thread uses it */

    /* Only the writing thread uses these. */
    int64_t next_time_samples;
    double next_save_s;
};

void hl_metadata_annotate(hl_metadata *metadata, hl_annotation annotation)
{
    if (metadata->annotation_count == HL_MAX_ANNOTATIONS)
        return;
    int at = metadata->annotation_count++;
    for (; at > 0 && metadata->annotations[at - 1].first_sample > annotation.first_sample; at--)
        metadata->annotations[at] = metadata->annotations[at - 1];
    metadata->annotations[at] = annotation;
}

/* The receiving thread's side */

static void hand_over(hl_recording *recording)
{
    if (recording->open_slot)
        atomic_fetch_add(&recording->filled, 1);
    recording->open_slot = NULL;
}

static slot *claim(hl_recording *recording)
{
    uint64_t filled = atomic_load(&recording->filled);
    double give_up_at_s = hl_wall_time_s() + recording->settings.patience_s;
    while (filled - atomic_load(&recording->written) == recording->slot_count) {
        if (hl_wall_time_s() >= give_up_at_s || atomic_load(&recording->ended)) {
            atomic_store(&recording->phase, TOO_SLOW);
            return NULL;
        }
        hl_sleep_s(POLL_PERIOD_S);
    }
    return &recording->slots[filled % recording->slot_count];
}

void hl_recording_add(hl_recording *recording, const float complex *const *samples, int count,
                      int64_t time_samples)
{
    int channels = recording->settings.metadata.channels;
    int capacity = HL_MAX_STORED_SAMPLES / channels;
    if (atomic_load(&recording->ended) || atomic_load(&recording->phase) != RUNNING)
        return;
    for (int done = 0; done < count;) {
        slot *to = recording->open_slot;
        if (!to || to->count == capacity || to->time_samples + to->count != time_samples + done) {
            hand_over(recording);
            to = recording->open_slot = claim(recording);
            if (!to) {
                if (!atomic_load(&recording->ended))
                    hl_notify(recording->settings.notices,
                              "the recording has ended, because the disk is too slow; record to a "
                              "faster one, or lower --profile. The link goes on");
                return;
            }
            to->count = 0;
            to->time_samples = time_samples + done;
        }
        int part = hl_min(count - done, capacity - to->count);
        for (int channel = 0; channel < channels; channel++)
            for (int i = 0; i < part; i++)
                to->samples[(to->count + i) * channels + channel] = samples[channel][done + i];
        to->count += part;
        done += part;
    }
}

/* The writer's side. Each function returns 0 or an error number. */

/* The old metadata stays until the new is whole, so a kill or a full disk leaves a valid file. */
static int save_metadata(hl_recording *recording)
{
    double began_s = hl_thread_cpu_time_s();
    FILE *stream = fopen(recording->draft_path, "we");
    if (!stream)
        return errno;
    errno = ENOMEM;
    bool good = hl_metadata_write(&recording->settings.metadata, stream) && fflush(stream) == 0;
    int failure = good ? 0 : errno;
    if (fclose(stream) != 0 || (good && rename(recording->draft_path, recording->meta_path) != 0))
        failure = errno;
    if (failure)
        unlink(recording->draft_path);
    recording->next_save_s =
        hl_wall_time_s() + fmax(SAVE_PERIOD_S, SAVE_PATIENCE * (hl_thread_cpu_time_s() - began_s));
    return failure;
}

static int begin(hl_recording *recording)
{
    hl_metadata *metadata = &recording->settings.metadata;
    time_t now = time(NULL);
    struct tm utc;
    (void)strftime(metadata->started_utc, sizeof metadata->started_utc, "%Y-%m-%dT%H:%M:%SZ",
                   gmtime_r(&now, &utc));
    /* A pipe or a device has no length. */
    return ftruncate(recording->fd, 0) == 0 || errno == EINVAL ? 0 : errno;
}

static int write_samples(hl_recording *recording, const slot *from)
{
    hl_metadata *metadata = &recording->settings.metadata;
    size_t sample_bytes = (size_t)metadata->channels * sizeof(float complex);
    size_t size = (size_t)from->count * sample_bytes, done = 0;
    int failure = 0;
    while (done < size && !failure) {
        ssize_t count = write(recording->fd, (const char *)from->samples + done, size - done);
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            failure = count ? errno : ENOSPC;
    }
    metadata->sample_count += (int64_t)(done / sample_bytes);
    if (done % sample_bytes &&
        ftruncate(recording->fd, metadata->sample_count * (off_t)sample_bytes) != 0)
        return failure ? failure : errno;
    return failure;
}

static int store(hl_recording *recording, const slot *from, bool behind)
{
    hl_recording_settings *settings = &recording->settings;
    hl_metadata *metadata = &settings->metadata;
    bool is_first = metadata->capture_count == 0;
    hl_stored_samples stored = {from->samples, from->count, metadata->sample_count,
                                is_first || from->time_samples != recording->next_time_samples,
                                behind};
    if (stored.follows_gap && metadata->capture_count == HL_MAX_CAPTURES)
        return ERANGE;
    if (stored.follows_gap)
        metadata->captures[metadata->capture_count++] =
            (hl_capture){.first_sample = stored.first_sample,
                         .time_samples = from->time_samples > 0 ? from->time_samples : 0};
    recording->next_time_samples = from->time_samples + from->count;
    int failure = is_first ? begin(recording) : 0;
    if (!failure && hl_wall_time_s() >= recording->next_save_s)
        failure = save_metadata(recording);
    if (!failure)
        failure = write_samples(recording, from);
    pthread_mutex_lock(&recording->lock);
    if (!failure && settings->inspect && !recording->abandoned)
        settings->inspect(settings->context, &stored, metadata);
    pthread_mutex_unlock(&recording->lock);
    return failure;
}

static int drain(hl_recording *recording)
{
    for (uint64_t written = 0;;) {
        bool more_may_come = atomic_load(&recording->phase) == RUNNING;
        uint64_t waiting = atomic_load(&recording->filled) - written;
        if (waiting == 0 && !more_may_come)
            return 0;
        if (waiting == 0) {
            hl_sleep_s(POLL_PERIOD_S);
            continue;
        }
        bool behind = recording->settings.patience_s == 0 && waiting > recording->slot_count / 4;
        int failure = store(recording, &recording->slots[written % recording->slot_count], behind);
        if (failure)
            return failure;
        atomic_store(&recording->written, ++written);
    }
}

static bool describe_early_end(const hl_recording *recording, hl_error *error)
{
    const hl_metadata *metadata = &recording->settings.metadata;
    int failure = recording->failure;
    return hl_fail(error, "the recording was cut short after %.2f s: %s (%.120s)",
                   (double)metadata->sample_count / metadata->sample_rate_hz,
                   failure == 0                             ? "the disk is too slow"
                   : failure == ERANGE                      ? "it has too many gaps"
                   : failure == ENOSPC || failure == EDQUOT ? "the disk is full"
                                                            : strerror(failure),
                   recording->data_path);
}

static void *run_writer(void *argument)
{
    hl_recording *recording = argument;
    hl_metadata *metadata = &recording->settings.metadata;
    int failure = drain(recording);
    atomic_store(&recording->ended, true);
    metadata->unfinished = failure || atomic_load(&recording->phase) == TOO_SLOW;
    int last_failure = metadata->capture_count > 0 ? save_metadata(recording) : 0;
    pthread_mutex_lock(&recording->lock);
    recording->failure = failure ? failure : last_failure;
    if (recording->failure && !recording->abandoned) {
        hl_error cause;
        describe_early_end(recording, &cause);
        hl_notify(recording->settings.notices, "%.300s. The link goes on", cause.text);
    }
    recording->finished = true;
    pthread_mutex_unlock(&recording->lock);
    return NULL;
}

/* Opening and closing */

static bool open_files(hl_recording *recording, hl_error *error)
{
    const char *path = recording->settings.path;
    int stem = hl_sigmf_stem_length(path);
    if (!strcmp(path, "-") || stem == 0 || path[stem - 1] == '/' || stem > PATH_MAX / 2)
        return hl_refuse(error, "a recording is two files; give --record a name for them");
    (void)snprintf(recording->data_path, PATH_MAX, "%.*s" HL_SIGMF_DATA, stem, path);
    (void)snprintf(recording->meta_path, PATH_MAX, "%.*s" HL_SIGMF_META, stem, path);
    (void)snprintf(recording->draft_path, PATH_MAX, "%.*s" HL_SIGMF_META ".part", stem, path);
    const char *failed_path = recording->draft_path;
    int draft = open(recording->draft_path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    if (draft >= 0) {
        close(draft);
        unlink(recording->draft_path);
        failed_path = recording->data_path;
        recording->created = access(recording->data_path, F_OK) != 0;
        /* Without O_NONBLOCK, a pipe that nobody reads would hang the start. */
        recording->fd = open(failed_path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    }
    return (recording->fd >= 0 && fcntl(recording->fd, F_SETFL, 0) == 0) ||
           hl_refuse(error, "cannot write %.300s: %s; give --record a name in a writable directory",
                     failed_path, strerror(errno));
}

/* With all signals blocked, a file-size limit or a closed pipe is an error of the write. */
static bool start_writer(hl_recording *recording, hl_error *error)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&recording->thread, NULL, run_writer, recording);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure)
        return hl_fail(error, "cannot start the recorder's thread: %s", strerror(failure));
    pthread_setname_np(recording->thread, "hl-recorder");
    return true;
}

static void release(hl_recording *recording)
{
    if (recording->fd >= 0)
        close(recording->fd);
    if (recording->created && recording->settings.metadata.capture_count == 0)
        unlink(recording->data_path);
    hl_metadata_release(&recording->settings.metadata);
    pthread_mutex_destroy(&recording->lock);
    free(recording->slots);
    free(recording);
}

hl_recording *hl_recording_open(const hl_recording_settings *settings, hl_error *error)
{
    hl_recording *recording = hl_allocate(1, sizeof *recording);
    if (!recording) {
        hl_fail(error, "out of memory for the recording");
        return NULL;
    }
    recording->settings = *settings;
    recording->fd = -1;
    pthread_mutex_init(&recording->lock, NULL);
    recording->slot_count = (uint64_t)hl_max((int)(settings->queue_bytes / SLOT_BYTES), MIN_SLOTS);
    recording->slots = hl_allocate(recording->slot_count, sizeof *recording->slots);
    hl_metadata *metadata = &recording->settings.metadata;
    metadata->format = HL_SAMPLES_CF32;
    metadata->unfinished = true;
    metadata->captures = hl_allocate(HL_MAX_CAPTURES, sizeof *metadata->captures);
    metadata->annotations = hl_allocate(HL_MAX_ANNOTATIONS, sizeof *metadata->annotations);
    if (!recording->slots || !metadata->captures || !metadata->annotations)
        hl_fail(error, "out of memory for the recording's queue");
    else if (open_files(recording, error) && start_writer(recording, error))
        return recording;
    release(recording);
    return NULL;
}

/* True once the writer has finished; false if it was left behind for making no progress. */
static bool await_writer(hl_recording *recording)
{
    uint64_t written = UINT64_MAX;
    double give_up_at_s = 0;
    for (;; hl_sleep_s(POLL_PERIOD_S)) {
        if (written != atomic_load(&recording->written))
            give_up_at_s = hl_wall_time_s() + CLOSE_PATIENCE_S;
        written = atomic_load(&recording->written);
        pthread_mutex_lock(&recording->lock);
        bool finished = recording->finished;
        bool abandoned = recording->abandoned = !finished && hl_wall_time_s() > give_up_at_s;
        pthread_mutex_unlock(&recording->lock);
        if (finished || abandoned)
            return finished;
    }
}

bool hl_recording_close(hl_recording *recording, hl_error *error)
{
    if (!recording)
        return true;
    hand_over(recording);
    phase running = RUNNING;
    bool kept_up = atomic_compare_exchange_strong(&recording->phase, &running, CLOSING);
    if (!await_writer(recording)) {
        pthread_detach(recording->thread);
        return hl_fail(error, "the disk does not answer; the end of %.200s is lost",
                       recording->data_path);
    }
    pthread_join(recording->thread, NULL);
    bool is_whole = (kept_up && !recording->failure) || describe_early_end(recording, error);
    release(recording);
    return is_whole;
}
