#include "modem/config/file_identity.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40 }; /* as the kernel follows */

static hl_file_identity identity_of(const struct stat *file)
{
    return (hl_file_identity){.known = true,
                              .type = file->st_mode & S_IFMT,
                              .device = file->st_dev,
                              .inode = file->st_ino};
}

static char *last_part(char *path)
{
    char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* A file that is made through a link to nothing takes the name at the link's end. */
static bool follow_links(char path[PATH_MAX])
{
    char target[PATH_MAX];
    for (int links = 0; links < MOST_LINKS; links++) {
        ssize_t length = readlink(path, target, sizeof target - 1);
        if (length <= 0)
            return true;
        target[length] = '\0';
        char *place = *target == '/' ? path : last_part(path);
        if (length >= PATH_MAX - (place - path))
            return false;
        memcpy(place, target, (size_t)length + 1);
    }
    return false;
}

static hl_file_identity identify_new_file(const char *path)
{
    char end[PATH_MAX], name[NAME_MAX + 1];
    struct stat directory;
    (void)snprintf(end, sizeof end, "%s", path);
    if (!follow_links(end) || snprintf(name, sizeof name, "%s", last_part(end)) > NAME_MAX)
        return (hl_file_identity){0};
    *last_part(end) = '\0';
    if (!*name || stat(*end ? end : ".", &directory) != 0)
        return (hl_file_identity){0};
    hl_file_identity identity = identity_of(&directory);
    identity.type = S_IFREG;
    memcpy(identity.new_name, name, strlen(name) + 1);
    return identity;
}

hl_file_identity hl_identify_path(const char *path)
{
    struct stat file;
    if (stat(path, &file) == 0)
        return identity_of(&file);
    return errno == ENOENT ? identify_new_file(path) : (hl_file_identity){0};
}

hl_file_identity hl_identify_descriptor(int descriptor)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 ? identity_of(&file) : (hl_file_identity){0};
}

bool hl_same_file(const hl_file_identity *a, const hl_file_identity *b)
{
    return a->known && b->known && a->device == b->device && a->inode == b->inode &&
           strcmp(a->new_name, b->new_name) == 0;
}

bool hl_names_descriptor(const char *path, int descriptor)
{
    static const char *const beginnings[] = {"/dev/std", "/dev/fd/", "/proc/"};
    hl_file_identity named = hl_identify_path(path), stream = hl_identify_descriptor(descriptor);
    for (size_t i = 0; i < sizeof beginnings / sizeof *beginnings; i++)
        if (strncmp(path, beginnings[i], strlen(beginnings[i])) == 0)
            return hl_same_file(&named, &stream);
    return false;
}
