/* The report command: reads a log, a summary or a sweep, and writes its HTML page. */
#include "ui/commands/commands.h"
#include "ui/report/report.h"
#include "ui/base/json.h"
#include "ui/base/files.h"
#include "modem/traffic/io/output.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static void name_page(const hl_request *request, char path[PATH_MAX])
{
    const char *input = request->operand;
    const char *dot = strrchr(input, '.');
    size_t stem = dot && !strchr(dot, '/') ? (size_t)(dot - input) : strlen(input);
    if (*request->config.html_path)
        (void)snprintf(path, PATH_MAX, "%s", request->config.html_path);
    else
        (void)snprintf(path, PATH_MAX, "%.*s.html", (int)stem, input);
}

static bool write_page(const ui_report *report, hl_output *output, hl_error *error)
{
    int failure = hl_output_connect(output);
    FILE *out = failure ? NULL : fdopen(dup(output->fd), "w");
    if (out) {
        if (report->sweep)
            ui_report_write_sweep(report->sweep, out);
        else
            ui_report_write_run(report, out);
        bool damaged = ferror(out);
        failure = fclose(out) != 0 || damaged ? errno : hl_output_commit(output);
    } else if (!failure) {
        failure = errno;
    }
    return !failure || hl_fail(error, "cannot write %s: %s", output->name, strerror(failure));
}

static bool run(const hl_request *request, hl_error *error)
{
    char path[PATH_MAX];
    name_page(request, path);
    bool to_stream = strcmp(path, "-") == 0;
    if (ui_same_file(path, request->operand))
        return hl_refuse(error, "%.200s is both read and written; give --html a new name", path);
    if (to_stream && request->config.json)
        return hl_refuse(error, "the page and --json cannot share standard output");
    ui_report report;
    bool good = ui_report_read(&report, request->operand, error);
    if (good) {
        hl_output output;
        good = hl_output_open(&output, path, error) && write_page(&report, &output, error);
        hl_output_close(&output);
    }
    ui_report_release(&report);
    if (!good || to_stream)
        return good;
    if (request->config.json)
        return ui_json_print(json_pack("{so}", "html", ui_json_text(path)), stdout, error);
    ui_complain("wrote %s", path);
    return true;
}

const ui_command ui_report_command = {
    .syntax = {.name = "report", .tag = HL_FOR_REPORT, .operand = "FILE"},
    .summary = "Turn a run's log or summary, or a sweep's results, into one HTML page",
    .example = "run.jsonl",
    .run = run,
};
