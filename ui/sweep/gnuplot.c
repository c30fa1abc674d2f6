/* Runs gnuplot on a script, and reports when it is missing or fails. */
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ui/sweep/formats.h"

static bool run_script(FILE *script, int output, hl_error *error)
{
    if (fflush(script) != 0 || ferror(script) || fseek(script, 0, SEEK_SET) != 0)
        return hl_fail(error, "cannot write gnuplot's commands to /tmp: %s", strerror(errno));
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
    return status == 0 || hl_fail(error, "gnuplot could not draw the plot; it needs version 5.4 "
                                         "or later, and room on the disk");
}

static FILE *open_script(hl_error *error)
{
    FILE *script = tmpfile();
    if (!script)
        hl_fail(error, "cannot make a file in /tmp for gnuplot's commands: %s", strerror(errno));
    return script;
}

bool ui_gnuplot_check(hl_error *error)
{
    FILE *script = open_script(error);
    if (!script)
        return false;
    bool good = run_script(script, STDERR_FILENO, error);
    (void)fclose(script);
    return good;
}

bool ui_gnuplot_draw(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                     hl_error *error)
{
    FILE *script = open_script(error);
    if (!script)
        return false;
    bool good = ui_sweep_write_plot_script(results, kind, script, error) &&
                run_script(script, fileno(stream), error);
    (void)fclose(script);
    return good;
}
