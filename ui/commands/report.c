/* The report command: reads a log, a summary or a sweep, and writes its HTML page. */
#include "modem/config/file_names.h"
#include "ui/base/json.h"
#include "ui/base/result_file.h"
#include "ui/commands/commands.h"
#include "ui/report/report.h"

#include <string.h>

static bool write_page(const ui_report *report, hl_output *output, hl_error *error)
{
    FILE *out = ui_result_begin(output, error);
    if (!out)
        return false;
    if (report->sweep)
        ui_report_write_sweep(report->sweep, out);
    else
        ui_report_write_run(report, out);
    return ui_result_finish(output, out, true, error);
}

static bool run(const hl_request *request, hl_error *error)
{
    char path[PATH_MAX];
    hl_page_path(request->config.html_path, request->operand, path);
    bool to_stream = strcmp(path, "-") == 0;
    ui_report report;
    bool good = ui_report_read(&report, request->operand, error);
    if (good) {
        hl_output output;
        good = hl_output_open(&output, path, "html", error) && write_page(&report, &output, error);
        hl_output_close(&output);
    }
    ui_report_release(&report);
    if (!good || to_stream)
        return good;
    if (request->config.json)
        return hl_json_print(json_pack("{so}", "html", hl_json_text(path)), stdout, error);
    ui_complain("wrote %s", path);
    return true;
}

const ui_command ui_report_command = {
    .syntax = {.name = "report", .tag = HL_FOR_REPORT, .operand = "FILE"},
    .summary = "Turn a run's log or summary, or a sweep's results, into one HTML page",
    .example = "run.jsonl",
    .run = run,
};
