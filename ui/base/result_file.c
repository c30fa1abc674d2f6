#include "ui/base/result_file.h"

#include "ui/base/json.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static bool fail_to_write(const hl_output *output, int error_number, hl_error *error)
{
    return hl_fail(error, "cannot write %s: %s%s", output->name, strerror(error_number),
                   output->kind == HL_OUTPUT_FILE && output->existed
                       ? "; the existing file is untouched"
                       : "");
}

FILE *ui_result_begin(const hl_output *output, hl_error *error)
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

bool ui_result_finish(hl_output *output, FILE *stream, bool written, hl_error *error)
{
    int failure = 0;
    if (ferror(stream))
        failure = errno ? errno : EIO;
    if (fclose(stream) != 0)
        failure = errno;
    if (!failure && ui_json_lacked_memory())
        failure = ENOMEM;
    if (written && !failure && output->kind == HL_OUTPUT_FILE)
        failure = hl_output_commit(output);
    return written && (!failure || fail_to_write(output, failure, error));
}
