#include "ui/status/log.h"

#include "harq/feedback.h"
#include "modem/config/file_identity.h"
#include "ui/status/history.h"
#include "ui/status/summary.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { STALL_PATIENCE_MS = 2000, BLOCK_LINE_SIZE = 320, BATCH_SIZE = 1 << 15, DIGITS = 10 };

struct ui_log {
    const hl_request *request;
    int descriptor;
    pthread_mutex_t lock;
    int failure;    /* the error number that ended the log, or 0 */
    bool is_shared; /* with a standard stream, so what it holds stays */
    double next_line_s;
    ui_history history;
};

/* A file behind a standard stream is written through that stream, or each would overwrite the
 * other. */
static int find_stream(const char *path)
{
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++)
        if (hl_names_descriptor(path, stream) && hl_identify_descriptor(stream).type == S_IFREG)
            return stream;
    return -1;
}

ui_log *ui_log_open(const hl_request *request, hl_error *error)
{
    const hl_config *config = &request->config;
    const char *path = config->log_path;
    if (strcmp(path, "-") == 0) {
        hl_refuse(error, "standard output carries the summary; give --log a file or a FIFO");
        return NULL;
    }
    int stream = find_stream(path);
    int descriptor = stream >= 0
                         ? fcntl(stream, F_DUPFD_CLOEXEC, 0)
                         : open(path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC | O_NOCTTY, 0666);
    ui_log *log = descriptor < 0 ? NULL : calloc(1, sizeof *log);
    if (!log) {
        hl_fail(error, "cannot write the log %s: %s", path,
                errno == ENXIO ? "nothing reads it; start the reader first" : strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    log->request = request;
    log->descriptor = descriptor;
    log->is_shared = stream >= 0;
    log->next_line_s = 1;
    pthread_mutex_init(&log->lock, NULL);
    return log;
}

static void write_lines(ui_log *log, const char *text, size_t length)
{
    pthread_mutex_lock(&log->lock);
    while (length > 0 && !log->failure) {
        ssize_t written = write(log->descriptor, text, length);
        struct pollfd room = {.fd = log->descriptor, .events = POLLOUT};
        if (written >= 0) {
            text += written;
            length -= (size_t)written;
        } else if (errno != EAGAIN && errno != EINTR) {
            log->failure = errno;
        } else if (poll(&room, 1, STALL_PATIENCE_MS) == 0) {
            log->failure = ETIMEDOUT;
        }
    }
    pthread_mutex_unlock(&log->lock);
}

/* Writes one line of the log, and releases `keys`. */
static void write_record(ui_log *log, const char *type, json_t *keys)
{
    json_t *record = json_pack("{ss}", "type", type);
    json_object_update_new(record, keys);
    char *line = json_dumps(record, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS));
    json_decref(record);
    if (!line)
        return;
    size_t length = strlen(line);
    line[length] = '\n';
    write_lines(log, line, length + 1);
    free(line);
}

void ui_log_begin(ui_log *log)
{
    if (!log)
        return;
    struct stat file;
    if (!log->is_shared && fstat(log->descriptor, &file) == 0 && S_ISREG(file.st_mode) &&
        ftruncate(log->descriptor, 0) != 0)
        log->failure = errno;
    const hl_request *request = log->request;
    write_record(log, "start",
                 json_pack("{si ss ss sI so}", "log_format", UI_LOG_FORMAT, "version", HL_VERSION,
                           "command", request->command->name, "seed",
                           (json_int_t)request->config.seed, "config", hl_config_json(request)));
}

static json_t *recent_json(const ui_history *history)
{
    static const char *const keys[UI_SERIES_COUNT] = {
        [UI_SERIES_DOWNLINK_MBPS] = "goodput_mbps",
        [UI_SERIES_UPLINK_MBPS] = "uplink_goodput_mbps",
        [UI_SERIES_FIRST_ACK_PERCENT] = "first_ack_percent",
        [UI_SERIES_SNR_DB] = "snr_db",
        [UI_SERIES_LOAD_PERCENT] = "load_percent",
        [UI_SERIES_MISSED_PERCENT] = "missed_percent"};
    json_t *recent = json_object();
    for (ui_series series = 0; series < UI_SERIES_COUNT; series++)
        json_object_set_new(recent, keys[series],
                            hl_json_number(ui_history_value(history, series, 0)));
    return recent;
}

void ui_log_status(ui_log *log, const hl_run_status *status)
{
    if (!log || status->air_time_s < log->next_line_s)
        return;
    log->next_line_s = floor(status->air_time_s) + 1;
    ui_history_sample(&log->history, status);
    json_t *keys = hl_summary_json(log->request, status, NULL);
    json_object_del(keys, "config");
    json_object_set_new(keys, "recent", recent_json(&log->history));
    write_record(log, "status", keys);
}

/* Jansson is too slow for 100,000 lines a second, and no text here needs escaping. */
static size_t format_block(const hl_block_event *block, char line[BLOCK_LINE_SIZE])
{
    const char *outcome = block->outcome == HL_OUTCOME_NACK ? "nack" : "none";
    char scheme[HL_SCHEME_NAME_SIZE];
    hl_scheme_name(block->scheme, scheme);
    int length =
        snprintf(line, BLOCK_LINE_SIZE,
                 "{\"type\":\"block\",\"air_time_s\":%.6f,\"direction\":\"%s\",\"station\":%d,"
                 "\"sequence\":%" PRIu32
                 ",\"n\":%d,\"scheme\":\"%s\",\"outcome\":\"%s\",\"sent_here\":%s}\n",
                 block->time_s, block->uplink ? "up" : "down", block->station, block->sequence,
                 block->number, scheme, block->outcome == HL_OUTCOME_ACK ? "ack" : outcome,
                 block->sent_here ? "true" : "false");
    return (size_t)hl_clamp(length, 0, BLOCK_LINE_SIZE - 1);
}

void ui_log_blocks(ui_log *log, const hl_block_event *blocks, int count, uint64_t lost)
{
    if (!log || !log->request->config.log_blocks)
        return;
    if (lost > 0)
        write_record(log, "lost", json_pack("{sI}", "blocks", (json_int_t)lost));
    char batch[BATCH_SIZE];
    size_t length = 0;
    for (int index = 0; index < count; index++) {
        length += format_block(&blocks[index], batch + length);
        if (index == count - 1 || length + BLOCK_LINE_SIZE > sizeof batch) {
            write_lines(log, batch, length);
            length = 0;
        }
    }
}

void ui_log_event(ui_log *log, const ui_event *event)
{
    if (log)
        write_record(log, "event",
                     json_pack("{so so}", "air_time_s", hl_json_number(event->air_time_s), "text",
                               hl_json_text(event->text)));
}

void ui_log_summary(ui_log *log, const hl_run_status *status, const hl_error *failure)
{
    if (!log)
        return;
    write_record(log, "summary", hl_summary_json(log->request, status, failure));
    /* A network disk may tell only now that it is full. Pipes and devices have nothing to sync. */
    int late_failure = fdatasync(log->descriptor) == 0 ? 0 : errno;
    pthread_mutex_lock(&log->lock);
    if (!log->failure && (late_failure == ENOSPC || late_failure == EDQUOT || late_failure == EIO))
        log->failure = late_failure;
    pthread_mutex_unlock(&log->lock);
}

bool ui_log_has_failed(ui_log *log, hl_error *cause)
{
    if (!log)
        return false;
    pthread_mutex_lock(&log->lock);
    int failure = log->failure;
    pthread_mutex_unlock(&log->lock);
    if (failure)
        hl_fail(cause, "the log %.200s was cut short: %s", log->request->config.log_path,
                failure == ETIMEDOUT ? "its reader has stalled" : strerror(failure));
    return failure != 0;
}

void ui_log_close(ui_log *log)
{
    if (!log)
        return;
    close(log->descriptor);
    pthread_mutex_destroy(&log->lock);
    free(log);
}
