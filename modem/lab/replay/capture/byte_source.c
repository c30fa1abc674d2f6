#include "modem/lab/replay/capture/byte_source.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1 << 16, STOP_CHECK_MS = 50 };

bool hl_byte_source_open(hl_byte_source *source, const char *path, hl_error *error)
{
    *source = (hl_byte_source){.stream = !strcmp(path, "-") ? stdin : fopen(path, "rbe")};
    struct stat file;
    if (!source->stream || fstat(fileno(source->stream), &file) != 0)
        return hl_refuse(error, "cannot read %.300s: %s", path, strerror(errno));
    if (S_ISDIR(file.st_mode))
        return hl_refuse(error, "%.300s is a directory; name the recording in it", path);
    /* Standard input may be a file of which a script has already taken the start. */
    source->keeps = source->is_pipe = !S_ISREG(file.st_mode) || ftello(source->stream) != 0;
    source->size = source->is_pipe ? -1 : file.st_size;
    return true;
}

void hl_byte_source_close(hl_byte_source *source)
{
    archive_read_free(source->archive);
    if (source->stream && source->stream != stdin)
        (void)fclose(source->stream);
    free(source->kept);
    *source = (hl_byte_source){0};
}

static size_t read_stream(hl_byte_source *source, void *bytes, size_t size)
{
    size_t done = fread(bytes, 1, size, source->stream);
    if (done < size && ferror(source->stream))
        hl_fail(&source->failure, "%s", strerror(errno));
    return done;
}

static void keep(hl_byte_source *source, const uint8_t *bytes, size_t size)
{
    int64_t needed = source->kept_size + (int64_t)size;
    if (needed > source->kept_capacity) {
        int64_t capacity = 2 * needed < HL_MAX_KEPT_BYTES ? 2 * needed : HL_MAX_KEPT_BYTES;
        uint8_t *larger = needed <= capacity ? realloc(source->kept, (size_t)capacity) : NULL;
        source->keeps = larger;
        if (!larger)
            return;
        source->kept = larger;
        source->kept_capacity = capacity;
    }
    memcpy(source->kept + source->kept_size, bytes, size);
    source->kept_size = needed;
}

/* A signal does not end a blocked read, so this waits in short steps. */
static size_t read_until_stopped(hl_byte_source *source, uint8_t *bytes, size_t size)
{
    struct pollfd file = {.fd = fileno(source->stream), .events = POLLIN};
    size_t done = 0;
    while (done < size) {
        if (poll(&file, 1, STOP_CHECK_MS) <= 0) {
            if (source->must_stop && source->must_stop())
                break;
            continue;
        }
        ssize_t count = read(file.fd, bytes + done, size - done);
        if (count < 0 && (errno == EINTR || errno == EAGAIN))
            continue;
        if (count < 0)
            hl_fail(&source->failure, "%s", strerror(errno));
        if (count <= 0)
            break;
        done += (size_t)count;
    }
    return done;
}

static size_t read_pipe(hl_byte_source *source, uint8_t *bytes, size_t size)
{
    size_t old = 0;
    if (source->position < source->kept_size) {
        old = (size_t)(source->kept_size - source->position);
        old = old < size ? old : size;
        memcpy(bytes, source->kept + source->position, old);
    }
    size_t fresh = read_until_stopped(source, bytes + old, size - old);
    if (source->keeps && fresh > 0)
        keep(source, bytes + old, fresh);
    return old + fresh;
}

static void note_damage(hl_byte_source *source)
{
    const char *cause = archive_error_string(source->archive);
    hl_fail(&source->failure, "the archive is damaged or cut short (%.100s)",
            cause ? cause : "no cause given");
}

static size_t read_member(hl_byte_source *source, uint8_t *bytes, size_t size)
{
    size_t done = 0;
    la_ssize_t part = 1;
    while (done < size &&
           (part = archive_read_data(source->archive, bytes + done, size - done)) > 0)
        done += (size_t)part;
    if (part < 0)
        note_damage(source);
    return done;
}

size_t hl_byte_source_read(hl_byte_source *source, void *bytes, size_t size)
{
    size_t done = source->failure.text[0] ? 0
                  : source->archive       ? read_member(source, bytes, size)
                  : source->is_pipe       ? read_pipe(source, bytes, size)
                                          : read_stream(source, bytes, size);
    source->position += (int64_t)done;
    return done;
}

/* Only the filters that libarchive has built in: for others it would start a program. */
static struct archive *open_archive(int fd)
{
    struct archive *archive = archive_read_new();
    if (archive && lseek(fd, 0, SEEK_SET) == 0 &&
        archive_read_support_format_tar(archive) == ARCHIVE_OK &&
        archive_read_support_format_zip(archive) == ARCHIVE_OK &&
        archive_read_support_filter_gzip(archive) == ARCHIVE_OK &&
        archive_read_support_filter_bzip2(archive) == ARCHIVE_OK &&
        archive_read_support_filter_xz(archive) == ARCHIVE_OK &&
        archive_read_support_filter_zstd(archive) == ARCHIVE_OK &&
        archive_read_open_fd(archive, fd, BLOCK_BYTES) == ARCHIVE_OK)
        return archive;
    archive_read_free(archive);
    return NULL;
}

bool hl_byte_source_enter_archive(hl_byte_source *source)
{
    if (source->is_pipe)
        return false;
    int fd = fileno(source->stream);
    off_t before = lseek(fd, 0, SEEK_CUR);
    struct archive *archive = open_archive(fd);
    if (!archive) {
        (void)lseek(fd, before, SEEK_SET);
        return false;
    }
    archive_read_free(source->archive);
    *source = (hl_byte_source){.stream = source->stream, .archive = archive};
    return true;
}

const char *hl_byte_source_next_member(hl_byte_source *source)
{
    struct archive_entry *entry = NULL;
    for (;;) {
        int result = archive_read_next_header(source->archive, &entry);
        if (result != ARCHIVE_OK && result != ARCHIVE_WARN) {
            if (result != ARCHIVE_EOF)
                note_damage(source);
            return NULL;
        }
        if (archive_entry_filetype(entry) == AE_IFREG && archive_entry_pathname(entry))
            break;
    }
    source->member++;
    source->position = 0;
    source->size = archive_entry_size_is_set(entry) ? archive_entry_size(entry) : -1;
    return archive_entry_pathname(entry);
}

static bool restart_member(hl_byte_source *source)
{
    int member = source->member;
    bool good = hl_byte_source_enter_archive(source);
    while (good && source->member < member)
        good = hl_byte_source_next_member(source);
    return good;
}

bool hl_byte_source_seek(hl_byte_source *source, int64_t position)
{
    if (!source->archive && !source->is_pipe) {
        source->position = position < source->size ? position : source->size;
        return fseeko(source->stream, source->position, SEEK_SET) == 0 &&
               source->position == position;
    }
    if (position < source->position && !(source->archive ? restart_member(source) : source->keeps))
        return false;
    if (position < source->position)
        source->position = position;
    uint8_t skipped[BLOCK_BYTES];
    while (source->position < position) {
        int64_t left = position - source->position;
        if (!hl_byte_source_read(source, skipped, left < BLOCK_BYTES ? (size_t)left : BLOCK_BYTES))
            return false;
    }
    return true;
}
