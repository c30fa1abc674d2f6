#include "ui/base/files.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool ui_names_stream(const char *path, int descriptor)
{
    struct stat named;
    struct stat stream;
    return strcmp(path, "-") == 0 ||
           (stat(path, &named) == 0 && fstat(descriptor, &stream) == 0 &&
            named.st_dev == stream.st_dev && named.st_ino == stream.st_ino &&
            (!S_ISCHR(stream.st_mode) || isatty(descriptor)));
}

int ui_divert_stdout(void)
{
    int output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (output >= 0)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    return output;
}
