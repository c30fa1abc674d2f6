#include "modem/traffic/io/kept_part.h"

#include "modem/config/file_names.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* A file system without locks lets every run go on. */
static bool take_lock(int fd)
{
    return flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void hl_kept_part_open(hl_kept_part *part, const hl_output *output)
{
    *part = (hl_kept_part){.earlier_fd = -1};
    struct stat own, earlier;
    if (output->kind != HL_OUTPUT_FILE || fstat(output->fd, &own) != 0 || !take_lock(output->fd))
        return;
    char path[PATH_MAX];
    (void)snprintf(part->name, sizeof part->name, "%.*s", NAME_MAX,
                   hl_kept_part_path(output->final_name, path));
    part->earlier_fd = openat(output->directory_fd, part->name,
                              O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (part->earlier_fd < 0) {
        part->usable = errno == ENOENT;
        return;
    }
    /* The name is predictable, so a link or another user's file under it is left alone. */
    part->usable = take_lock(part->earlier_fd) && fstat(part->earlier_fd, &earlier) == 0 &&
                   S_ISREG(earlier.st_mode) && earlier.st_nlink == 1 &&
                   earlier.st_uid == own.st_uid;
    if (part->usable)
        part->earlier_length = (uint64_t)earlier.st_size;
    else
        hl_kept_part_close(part);
}

static void take_name(const hl_kept_part *part, hl_output *output)
{
    memcpy(output->temporary_name, part->name, sizeof part->name);
    output->is_kept = true;
}

int hl_kept_part_resume(hl_kept_part *part, hl_output *output, uint64_t length)
{
    struct stat own;
    if (fstat(output->fd, &own) != 0 || ftruncate(part->earlier_fd, (off_t)length) != 0 ||
        lseek(part->earlier_fd, (off_t)length, SEEK_SET) < 0)
        return errno;
    (void)fchmod(part->earlier_fd, own.st_mode & 0777); /* some file systems have no modes */
    (void)unlinkat(output->directory_fd, output->temporary_name, 0);
    close(output->fd);
    output->fd = part->earlier_fd;
    part->earlier_fd = -1;
    take_name(part, output);
    return 0;
}

/* Another run to the same file may have made its own part since this one looked. */
static bool rename_to_part(const hl_kept_part *part, const hl_output *output)
{
    int directory = output->directory_fd;
    const char *own = output->temporary_name;
    unsigned flags = part->earlier_fd >= 0 ? 0 : RENAME_NOREPLACE;
    if (renameat2(directory, own, directory, part->name, flags) == 0)
        return true;
    /* Some file systems take no flags. */
    return errno == EINVAL && faccessat(directory, part->name, F_OK, 0) != 0 &&
           renameat(directory, own, directory, part->name) == 0;
}

void hl_kept_part_update(hl_kept_part *part, hl_output *output, uint64_t length)
{
    if (!part->usable || output->is_kept || length <= part->earlier_length)
        return;
    part->usable = rename_to_part(part, output);
    if (!part->usable)
        return;
    take_name(part, output);
    hl_kept_part_close(part);
}

void hl_kept_part_remove(hl_kept_part *part, const hl_output *output)
{
    if (part->earlier_fd >= 0)
        (void)unlinkat(output->directory_fd, part->name, 0);
    hl_kept_part_close(part);
}

void hl_kept_part_close(hl_kept_part *part)
{
    if (part->earlier_fd >= 0)
        close(part->earlier_fd);
    part->earlier_fd = -1;
}
