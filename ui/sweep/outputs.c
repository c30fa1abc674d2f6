#include "ui/sweep/outputs.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "modem/config/file_identity.h"
#include "modem/config/file_names.h"
#include "modem/lab/sweep/results_file.h"
#include "ui/base/result_file.h"
#include "ui/base/text.h"
#include "ui/sweep/formats.h"

bool ui_sweep_save(const hl_sweep_results *results, const char *path, hl_error *error)
{
    hl_output output;
    bool good = hl_output_open(&output, path, "results", error) &&
                (output.kind == HL_OUTPUT_FILE ||
                 hl_refuse(error, "--results needs a regular file; --json prints the same"));
    FILE *stream = good ? ui_result_begin(&output, error) : NULL;
    good = stream &&
           ui_result_finish(&output, stream, hl_results_write(results, stream, error), error);
    hl_output_close(&output);
    return good;
}

const char *ui_sweep_place(const hl_sweep_results *results, const char *path,
                           char partial[PATH_MAX])
{
    if (hl_results_complete(results))
        return path;
    ui_complain("only %d of %d steps are finished, so they go to %s", results->finished_steps,
                results->step_count, hl_partial_result_path(path, partial));
    return partial;
}

bool ui_sweep_outputs_open(ui_sweep_outputs *outputs, const hl_config *config,
                           const hl_sweep_results *results, hl_error *error)
{
    const hl_sweep_config *sweep = &config->sweep;
    outputs->config = config;
    (void)hl_output_open(&outputs->csv, "", "csv", error);
    (void)hl_output_open(&outputs->plot, "", "plot", error);
    return (!*sweep->plot_path ||
            (ui_sweep_check_plot(results, sweep->plot_kind, error) && ui_gnuplot_check(error))) &&
           hl_output_open(&outputs->csv, sweep->csv_path, "csv", error) &&
           hl_output_open(&outputs->plot, sweep->plot_path, "plot", error);
}

void ui_sweep_outputs_close(ui_sweep_outputs *outputs)
{
    hl_output_close(&outputs->csv);
    hl_output_close(&outputs->plot);
}

static bool is_printed(const char *path)
{
    return !strcmp(path, "-") ||
           (strcmp(path, "/dev/stderr") != 0 && hl_names_descriptor(path, STDOUT_FILENO));
}

static bool print(const hl_config *config, const hl_sweep_results *results, hl_error *error)
{
    if (is_printed(config->sweep.csv_path) || is_printed(config->sweep.plot_path))
        return true;
    bool good = config->json ? hl_results_write(results, stdout, error)
                             : ui_sweep_write_table(results, stdout, error);
    return good && ((fflush(stdout) == 0 && !ferror(stdout)) ||
                    hl_fail(error, "cannot write to standard output: %s", strerror(errno)));
}

/* Unfinished results leave the file that was asked for alone. */
static FILE *begin(hl_output *output, const hl_sweep_results *results, hl_error *error)
{
    if (output->kind == HL_OUTPUT_FILE && !hl_results_complete(results)) {
        char partial[PATH_MAX];
        const char *path = ui_sweep_place(results, output->name, partial);
        hl_output_close(output);
        if (!hl_output_open(output, path, output->option, error))
            return NULL;
    }
    return ui_result_begin(output, error);
}

static bool write_csv(hl_output *output, const hl_sweep_results *results, hl_error *error)
{
    FILE *stream = begin(output, results, error);
    if (stream)
        ui_sweep_write_csv(results, stream);
    return stream && ui_result_finish(output, stream, true, error);
}

static bool write_plot(hl_output *output, const hl_sweep_results *results, hl_plot_kind kind,
                       hl_error *error)
{
    FILE *stream = begin(output, results, error);
    return stream &&
           ui_result_finish(output, stream, ui_gnuplot_draw(results, kind, stream, error), error);
}

bool ui_sweep_outputs_write(ui_sweep_outputs *outputs, const hl_sweep_results *results,
                            hl_error *error)
{
    if (strchr(hl_results_versions(results), '+'))
        ui_complain("these counts are from harqlink %s, whose receivers may differ; run the sweep "
                    "anew for the figures of one version",
                    hl_results_versions(results));
    bool good = true;
    if (outputs->csv.kind != HL_OUTPUT_NOWHERE)
        good &= write_csv(&outputs->csv, results, error);
    if (outputs->plot.kind != HL_OUTPUT_NOWHERE)
        good &= write_plot(&outputs->plot, results, outputs->config->sweep.plot_kind, error);
    /* Printing comes last, since a closed pipe may end the program. */
    return print(outputs->config, results, error) && good;
}
