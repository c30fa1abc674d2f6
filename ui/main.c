#include "ui/commands/commands.h"
#include "ui/report/text.h"

#include <fcntl.h>
#include <locale.h>
#include <unistd.h>

enum { EXIT_DONE, EXIT_FAILED, EXIT_BAD_USAGE };

/* A file opened later must not take the place of a closed stream. Using these still fails. */
static void fill_closed_streams(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int main(int argc, char **argv)
{
    fill_closed_streams();
    /* Only the character set: numbers keep their point. */
    (void)setlocale(LC_CTYPE, "");
    hl_error error = {0};
    bool succeeded = ui_dispatch(hl_max(argc - 1, 0), (const char *const *)argv + 1, &error);
    if (succeeded && (fflush(stdout) != 0 || ferror(stdout)))
        succeeded = hl_fail(&error, "cannot write to standard output; is it full or closed?");
    if (succeeded)
        return EXIT_DONE;
    ui_complain("%s", error.text);
    return error.bad_usage ? EXIT_BAD_USAGE : EXIT_FAILED;
}
