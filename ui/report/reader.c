/* Reads the input of a report, and tells a log, a summary and a sweep's results apart. */
#include "modem/lab/sweep/results_file.h"
#include "ui/status/log.h"
#include "ui/report/report.h"
#include "ui/status/summary.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LONGEST_LINE = 1 << 20,
    LARGEST_DOCUMENT_MB = 128,
    MOST_SAMPLES = 2000,
    MOST_EVENTS = 1000,
};

static void keep(json_t **place, json_t *value)
{
    json_decref(*place);
    *place = json_incref(value);
}

/* A long log is thinned evenly. */
static void add_sample(ui_report *report, json_t *status)
{
    json_t *recent = json_object_get(status, "recent");
    if (report->status_lines++ % report->stride != 0 || !json_is_object(recent))
        return;
    json_object_set(recent, "air_time_s", json_object_get(status, "air_time_s"));
    json_array_append(report->samples, recent);
    if (json_array_size(report->samples) <= MOST_SAMPLES)
        return;
    for (size_t index = 1; index < json_array_size(report->samples); index++)
        json_array_remove(report->samples, index);
    report->stride *= 2;
}

static void take_record(ui_report *report, json_t *record)
{
    const char *type = ui_text_at(record, "type");
    if (!*type) {
        report->unreadable_lines++;
    } else if (strcmp(type, "event") == 0) {
        if (json_array_size(report->events) < MOST_EVENTS)
            json_array_append(report->events, record);
        else
            report->events_left_out++;
    } else if (strcmp(type, "status") == 0) {
        keep(&report->summary, record);
        add_sample(report, record);
    } else if (strcmp(type, "summary") == 0) {
        keep(&report->summary, record);
        report->cut_short = false;
    }
}

static void read_log(ui_report *report, FILE *file, char *line)
{
    static const char block[] = "{\"type\":\"block\",";
    report->cut_short = true;
    report->samples = json_array();
    report->events = json_array();
    while (fgets(line, LONGEST_LINE, file)) {
        if (strncmp(line, block, sizeof block - 1) == 0)
            continue;
        json_t *record = json_loads(line, 0, NULL);
        take_record(report, record);
        json_decref(record);
    }
}

static bool check_format(const json_t *object, const char *key, int known, const char *path,
                         hl_error *error)
{
    return ui_number_at(object, key) == known ||
           hl_fail(error, "%s has %s %g, and this harqlink reads %d; use the version that wrote it",
                   path, key, ui_number_at(object, key), known);
}

static bool read_document(ui_report *report, FILE *file, const char *path, hl_error *error)
{
    json_error_t cause;
    json_t *document = json_loadf(file, 0, &cause);
    if (!document)
        return hl_fail(error, "%s:%d: %s; give a --log, a --json summary or a sweep's --results",
                       path, cause.line, cause.text);
    if (json_is_array(json_object_get(document, "points"))) {
        report->sweep = document;
        return check_format(document, "schema", HL_SWEEP_SCHEMA, path, error);
    }
    report->summary = document;
    report->start = json_incref(document);
    if (!json_is_array(json_object_get(document, "schemes")) ||
        !json_object_get(document, "air_time_s"))
        return hl_fail(error, "%s is JSON, but not a run's log or summary, nor a sweep's results",
                       path);
    return check_format(document, "schema", HL_SUMMARY_SCHEMA, path, error);
}

static bool read_file(ui_report *report, FILE *file, const char *path, char *line, hl_error *error)
{
    struct stat facts;
    if (fstat(fileno(file), &facts) != 0 || !S_ISREG(facts.st_mode))
        return hl_fail(error, "%s is not a plain file; save the results in one first", path);
    json_t *first = fgets(line, LONGEST_LINE, file) ? json_loads(line, 0, NULL) : NULL;
    if (json_object_get(first, "log_format")) {
        report->start = first;
        if (!check_format(first, "log_format", UI_LOG_FORMAT, path, error))
            return false;
        read_log(report, file, line);
        return !ferror(file) || hl_fail(error, "cannot read %s: %s", path, strerror(errno));
    }
    json_decref(first);
    if (facts.st_size > (off_t)LARGEST_DOCUMENT_MB << 20)
        return hl_fail(error, "%s is not a log, and other input may have %d MB at most", path,
                       LARGEST_DOCUMENT_MB);
    if (fseek(file, 0, SEEK_SET) != 0)
        return hl_fail(error, "cannot read %s: %s", path, strerror(errno));
    return read_document(report, file, path, error);
}

bool ui_report_read(ui_report *report, const char *path, hl_error *error)
{
    *report = (ui_report){.stride = 1};
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a FIFO must not block */
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    if (!file)
        return hl_fail(error, "cannot read %s: %s", path, strerror(errno));
    char *line = malloc(LONGEST_LINE);
    bool good = line ? read_file(report, file, path, line, error)
                     : hl_fail(error, "out of memory for the report");
    free(line);
    (void)fclose(file);
    return good;
}

void ui_report_release(ui_report *report)
{
    json_t *const parts[] = {report->sweep, report->start, report->summary, report->samples,
                             report->events};
    for (int i = 0; i < HL_COUNT(parts); i++)
        json_decref(parts[i]);
}
