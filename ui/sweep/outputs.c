#include "ui/sweep/outputs.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "modem/lab/sweep/results_file.h"
#include "ui/sweep/formats.h"
#include "ui/base/files.h"

static bool open_output(hl_output *output, const char *flag, const char *path, hl_error *error)
{
    if (hl_output_open(output, path, error))
        return true;
    /* The advice at the end of the message is about --receive, so it is replaced. */
    char *mend = strrchr(error->text, ';');
    if (mend)
        *mend = '\0';
    return hl_refuse(error, "%s; give --%s a file in a writable directory", error->text, flag);
}

static bool fail_to_write(const hl_output *output, int error_number, hl_error *error)
{
    return hl_fail(error, "cannot write %s: %s", output->name, strerror(error_number));
}

/* Opens the output as a blocking stream, which waits for a slow or late reader. */
static FILE *open_stream(const hl_output *output, hl_error *error)
{
    int fd = output->fd < 0 ? open(output->name, O_WRONLY | O_CLOEXEC) : dup(output->fd);
    if (fd >= 0 && output->kind == HL_OUTPUT_STREAM)
        (void)fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) & ~O_NONBLOCK);
    FILE *stream = fd < 0 ? NULL : fdopen(fd, "w");
    if (stream)
        return stream;
    fail_to_write(output, errno, error);
    if (fd >= 0)
        close(fd);
    return NULL;
}

static bool commit(hl_output *output, FILE *stream, bool written, hl_error *error)
{
    int failure = fflush(stream) != 0 || ferror(stream) ? errno : 0;
    (void)fclose(stream);
    if (written && !failure && output->kind == HL_OUTPUT_FILE)
        failure = hl_output_commit(output);
    return written && (!failure || fail_to_write(output, failure, error));
}

bool ui_sweep_save(const hl_sweep_results *results, const char *path, hl_error *error)
{
    hl_output output;
    bool good = open_output(&output, "results", path, error) &&
                (output.kind == HL_OUTPUT_FILE ||
                 hl_refuse(error, "--results needs a regular file; --json prints the same"));
    FILE *stream = good ? open_stream(&output, error) : NULL;
    good = stream && commit(&output, stream, hl_results_write(results, stream, error), error);
    hl_output_close(&output);
    return good;
}

static bool check_distinct(const hl_config *config, hl_error *error)
{
    static const char *const flags[] = {"json", "results", "csv", "plot"};
    const char *const paths[] = {config->json ? "-" : "", config->sweep.results_path,
                                 config->sweep.csv_path, config->sweep.plot_path};
    for (int later = 1; later < HL_COUNT(paths); later++)
        for (int earlier = 0; earlier < later; earlier++)
            if (ui_same_file(paths[earlier], paths[later]))
                return hl_refuse(error, "--%s and --%s both write to %s; give each its own file",
                                 flags[earlier], flags[later],
                                 strcmp(paths[later], "-") ? paths[later] : "standard output");
    return true;
}

bool ui_sweep_outputs_open(ui_sweep_outputs *outputs, const hl_config *config,
                           const hl_sweep_results *results, hl_error *error)
{
    const hl_sweep_config *sweep = &config->sweep;
    outputs->config = config;
    (void)hl_output_open(&outputs->csv, "", error);
    (void)hl_output_open(&outputs->plot, "", error);
    return check_distinct(config, error) &&
           (!*sweep->plot_path ||
            (ui_sweep_check_plot(results, sweep->plot_kind, error) && ui_gnuplot_check(error))) &&
           open_output(&outputs->csv, "csv", sweep->csv_path, error) &&
           open_output(&outputs->plot, "plot", sweep->plot_path, error);
}

void ui_sweep_outputs_close(ui_sweep_outputs *outputs)
{
    hl_output_close(&outputs->csv);
    hl_output_close(&outputs->plot);
}

static bool print(const hl_config *config, const hl_sweep_results *results, hl_error *error)
{
    if (!strcmp(config->sweep.csv_path, "-") || !strcmp(config->sweep.plot_path, "-"))
        return true;
    bool good = config->json ? hl_results_write(results, stdout, error)
                             : ui_sweep_write_table(results, stdout, error);
    return good && ((fflush(stdout) == 0 && !ferror(stdout)) ||
                    hl_fail(error, "cannot write to standard output: %s", strerror(errno)));
}

static bool write_csv(hl_output *output, const hl_sweep_results *results, hl_error *error)
{
    FILE *stream = open_stream(output, error);
    if (stream)
        ui_sweep_write_csv(results, stream);
    return stream && commit(output, stream, true, error);
}

static bool write_plot(hl_output *output, const hl_sweep_results *results, hl_plot_kind kind,
                       hl_error *error)
{
    FILE *stream = open_stream(output, error);
    return stream && commit(output, stream, ui_gnuplot_draw(results, kind, stream, error), error);
}

bool ui_sweep_outputs_write(ui_sweep_outputs *outputs, const hl_sweep_results *results,
                            hl_error *error)
{
    bool good = true;
    if (outputs->csv.kind != HL_OUTPUT_NOWHERE)
        good &= write_csv(&outputs->csv, results, error);
    if (outputs->plot.kind != HL_OUTPUT_NOWHERE)
        good &= write_plot(&outputs->plot, results, outputs->config->sweep.plot_kind, error);
    /* Printing comes last, since a closed pipe may end the program. */
    return print(outputs->config, results, error) && good;
}
