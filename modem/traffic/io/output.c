#include "modem/traffic/io/output.h"

#include "modem/config/file_identity.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool refuse(const hl_output *output, int error_number, hl_error *error)
{
    return hl_refuse(error, "cannot write %s: %s; give --%s a file in a writable directory",
                     output->name, strerror(error_number), output->option);
}

int hl_output_connect(hl_output *output)
{
    if (output->kind != HL_OUTPUT_STREAM || output->fd >= 0)
        return 0;
    output->fd = open(output->name, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    return output->fd < 0 ? errno : 0;
}

/* Other processes share the flags of standard output, so it cannot be made non-blocking. */
static bool open_standard_output(hl_output *output, hl_error *error)
{
    output->kind = HL_OUTPUT_STREAM;
    output->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    struct stat file;
    if (output->fd < 0 || fstat(output->fd, &file) != 0)
        return refuse(output, errno, error);
    if ((fcntl(output->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return refuse(output, EBADF, error);
    output->may_block = !S_ISREG(file.st_mode);
    return true;
}

static bool open_stream(hl_output *output, const struct stat *file, hl_error *error)
{
    output->kind = HL_OUTPUT_STREAM;
    int failure = hl_output_connect(output);
    return !failure || (failure == ENXIO && S_ISFIFO(file->st_mode)) ||
           refuse(output, failure, error);
}

/* Overwrites `path`. A file that replaces another takes on its permissions. */
static bool open_temporary(hl_output *output, char *path, const struct stat *old, hl_error *error)
{
    output->kind = HL_OUTPUT_FILE;
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    size_t name_size = strlen(name) + 1;
    if (name_size == 1 || name_size > sizeof output->final_name)
        return refuse(output, name_size == 1 ? EISDIR : ENAMETOOLONG, error);
    memcpy(output->final_name, name, name_size);
    output->directory_fd = open(dirname(path), O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (output->directory_fd < 0)
        return refuse(output, errno, error);

    char temporary[sizeof output->temporary_name];
    (void)snprintf(temporary, sizeof temporary, "%.200s.%08x.part", output->final_name,
                   randombytes_random());
    output->fd = openat(output->directory_fd, temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                        old ? 0600 : 0666);
    if (output->fd < 0)
        return refuse(output, errno, error);
    memcpy(output->temporary_name, temporary, sizeof temporary);
    if (old)
        (void)fchmod(output->fd, old->st_mode & 0777); /* some file systems have no modes */
    return true;
}

bool hl_output_open(hl_output *output, const char *path, const char *option, hl_error *error)
{
    *output = (hl_output){.option = option, .fd = -1, .directory_fd = -1};
    bool is_standard = strcmp(path, "-") == 0;
    (void)snprintf(output->name, sizeof output->name, "%s", is_standard ? "standard output" : path);
    if (!*path)
        return true;
    if (is_standard)
        return open_standard_output(output, error);

    char target[PATH_MAX];
    struct stat file;
    if (stat(path, &file) != 0) {
        if (errno != ENOENT)
            return refuse(output, errno, error);
        if (lstat(path, &file) == 0)
            return hl_refuse(error, "%s is a link to nothing; give --%s its target", path, option);
        memcpy(target, output->name, sizeof target);
        return open_temporary(output, target, NULL, error);
    }
    output->existed = true;
    if (S_ISDIR(file.st_mode))
        return hl_refuse(error, "%s is a directory; give --%s the name of a file", path, option);
    if (hl_names_descriptor(path, STDOUT_FILENO))
        return open_standard_output(output, error);
    if (!S_ISREG(file.st_mode))
        return open_stream(output, &file, error);
    /* The real path is replaced, so that a symbolic link stays one. */
    if (access(path, W_OK) != 0 || !realpath(path, target))
        return refuse(output, errno, error);
    return open_temporary(output, target, &file, error);
}

/* The file has its name by now, so a directory that cannot be synced is no reason to fail. */
static void sync_directory(const hl_output *output)
{
    int fd = openat(output->directory_fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return;
    (void)fsync(fd);
    close(fd);
}

int hl_output_commit(hl_output *output)
{
    if (output->kind == HL_OUTPUT_NOWHERE)
        return 0;
    /* Pipes and most devices have nothing to sync, and say so in these ways. */
    if (fsync(output->fd) != 0 && errno != EINVAL && errno != ENOTSUP &&
        (errno != EROFS || output->kind == HL_OUTPUT_FILE))
        return errno;
    if (output->kind == HL_OUTPUT_STREAM)
        return 0;
    if (renameat(output->directory_fd, output->temporary_name, output->directory_fd,
                 output->final_name) != 0)
        return errno;
    output->temporary_name[0] = '\0';
    sync_directory(output);
    return 0;
}

void hl_output_close(hl_output *output)
{
    if (output->fd >= 0)
        close(output->fd);
    if (output->temporary_name[0] && !output->is_kept)
        (void)unlinkat(output->directory_fd, output->temporary_name, 0);
    if (output->directory_fd >= 0)
        close(output->directory_fd);
    output->fd = output->directory_fd = -1;
    output->temporary_name[0] = '\0';
}
