/* Runs gnuplot on a script, and reports when it is missing or fails. */
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ui/sweep/formats.h"

static bool run_script(FILE *script, int output, hl_error *error)
{
    if (fflush(script) != 0 || ferror(script) || fseek(script, 0, SEEK_SET) != 0)
        return hl_fail(error, "cannot write gnuplot's commands: %s", strerror(errno));
    char *const arguments[] = {"gnuplot", "--default-settings", NULL};
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int fault = posix_spawn_file_actions_init(&actions);
    if (fault == 0) {
        (void)posix_spawn_file_actions_adddup2(&actions, fileno(script), STDIN_FILENO);
        (void)posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
        fault = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
        (void)posix_spawn_file_actions_destroy(&actions);
    }
    if (fault != 0)
        return hl_refuse(error,
                         "--plot needs gnuplot, which does not start (%s); install the package "
                         "gnuplot-nox, or use --csv",
                         strerror(fault));
    int status = 1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    if (WIFSIGNALED(status))
        return hl_fail(error, "gnuplot was stopped before the plot was drawn (%s)",
                       strsignal(WTERMSIG(status)));
    return status == 0 ||
           hl_fail(error, "gnuplot could not draw the plot; it needs version 5.4 or later");
}

static FILE *open_in_memory(hl_error *error)
{
    int descriptor = memfd_create("gnuplot", MFD_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w+");
    if (file)
        return file;
    hl_fail(error, "cannot make a file in memory for gnuplot: %s", strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

/* gnuplot ignores a failed write, so it draws into memory, and only a closed SVG is passed on. */
static bool copy_drawing(FILE *drawing, FILE *stream, hl_error *error)
{
    enum { TAIL_BYTES = 16 };
    char bytes[BUFSIZ] = "";
    if (fseek(drawing, -TAIL_BYTES, SEEK_END) != 0 || fread(bytes, TAIL_BYTES, 1, drawing) != 1 ||
        !strstr(bytes, "</svg>") || fseek(drawing, 0, SEEK_SET) != 0)
        return hl_fail(error, "gnuplot's plot was cut short; check the limits on memory and on the "
                              "size of files (ulimit -a)");
    while (!feof(drawing) && !ferror(drawing))
        (void)fwrite(bytes, 1, fread(bytes, 1, sizeof bytes, drawing), stream);
    return !ferror(drawing) || hl_fail(error, "cannot read gnuplot's plot: %s", strerror(errno));
}

bool ui_gnuplot_check(hl_error *error)
{
    FILE *script = open_in_memory(error);
    if (!script)
        return false;
    bool good = run_script(script, STDERR_FILENO, error);
    (void)fclose(script);
    return good;
}

bool ui_gnuplot_draw(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                     hl_error *error)
{
    FILE *script = open_in_memory(error);
    if (!script)
        return false;
    FILE *drawing = open_in_memory(error);
    bool good = drawing && ui_sweep_write_plot_script(results, kind, script, error) &&
                run_script(script, fileno(drawing), error) && copy_drawing(drawing, stream, error);
    if (drawing)
        (void)fclose(drawing);
    (void)fclose(script);
    return good;
}
