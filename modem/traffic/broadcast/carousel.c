/* Sends a file and its digest over and over. A thread reads the passes ahead into a ring. */
#include "modem/traffic/broadcast/broadcast.h"
#include "modem/traffic/broadcast/piece.h"
#include "modem/traffic/window.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PASSES_AHEAD = 1024, CHANGED = -1 };

typedef struct {
    hl_broadcast base;
    char name[96]; /* for messages */
    int fd;
    off_t origin;
    hl_broadcast_file file; /* The first payload sets the size of a piece. */
    uint8_t digest[HL_DIGEST_BYTES];

    /* These count the bytes of all passes. */
    uint64_t sent, supplied;
    _Atomic uint64_t released, filled;
    atomic_int failure; /* an error number, or CHANGED */

    crypto_generichash_state hash; /* of the pass being read */
    hl_byte_ring ring;
} carousel;

static uint64_t ahead_bytes(const carousel *self)
{
    return hl_offset_min(MOST_PASSES_AHEAD * hl_broadcast_bytes(self->file), HL_WINDOW_BYTES);
}

/* Reads and hashes up to `*size` bytes of the file. Returns 0 or a failure. */
static int read_part(carousel *self, uint64_t offset, uint8_t *bytes, size_t *size)
{
    *size = hl_offset_min(*size, self->file.length_bytes - offset);
    ssize_t count = pread(self->fd, bytes, *size, self->origin + (off_t)offset);
    if (count <= 0)
        return count < 0 ? errno : CHANGED;
    *size = (size_t)count;
    crypto_generichash_update(&self->hash, bytes, *size);
    return 0;
}

static void end_pass(carousel *self, uint8_t digest[HL_DIGEST_BYTES])
{
    crypto_generichash_final(&self->hash, digest, HL_DIGEST_BYTES);
    crypto_generichash_init(&self->hash, NULL, 0, HL_DIGEST_BYTES);
}

static bool read_ahead(void *job, hl_io_sleep *sleep)
{
    (void)sleep;
    carousel *self = job;
    uint64_t filled = atomic_load(&self->filled);
    uint64_t offset = filled % hl_broadcast_bytes(self->file);
    uint64_t room = atomic_load(&self->released) + ahead_bytes(self) - filled;
    if (room < HL_DIGEST_BYTES || atomic_load(&self->failure))
        return false;
    size_t size = HL_DIGEST_BYTES;
    int failure = 0;
    if (offset < self->file.length_bytes) {
        size = hl_offset_min(room, HL_IO_BATCH_BYTES);
        uint8_t *bytes = hl_byte_ring_span(&self->ring, filled, &size);
        failure = read_part(self, offset, bytes, &size);
    } else {
        uint8_t digest[HL_DIGEST_BYTES];
        end_pass(self, digest);
        failure = memcmp(digest, self->digest, size) == 0 ? 0 : CHANGED;
        hl_byte_ring_put(&self->ring, filled, digest, size);
    }
    atomic_store(&self->filled, failure ? filled : filled + size);
    atomic_store(&self->failure, failure);
    return true;
}

static const char *explain(int failure, char buffer[64])
{
    return failure == CHANGED ? "it changed while it was read" : strerror_r(failure, buffer, 64);
}

static void request_io(hl_broadcast *base)
{
    carousel *self = (carousel *)base;
    if (self->sent - atomic_load(&self->released) < ahead_bytes(self) / 4)
        return;
    atomic_store(&self->released, self->sent);
    hl_io_thread_wake(&base->thread);
}

static void collect_io(hl_broadcast *base, double now_s)
{
    (void)now_s;
    carousel *self = (carousel *)base;
    self->supplied = atomic_load(&self->filled);
    int failure = atomic_load(&self->failure);
    if (!failure || hl_broadcast_has_ended(base))
        return;
    char buffer[64];
    base->progress.state = HL_TRANSFER_FAILED;
    hl_fail(&base->error, "sending %s failed: %s; start again", self->name,
            explain(failure, buffer));
}

static bool takes_pieces_of(carousel *self, size_t piece_bytes)
{
    if (self->file.piece_bytes)
        return self->file.piece_bytes == piece_bytes;
    self->file.piece_bytes = (uint32_t)piece_bytes;
    if (hl_piece_count(self->file) <= HL_MAX_PIECES)
        return true;
    self->base.progress.state = HL_TRANSFER_FAILED;
    return hl_fail(&self->base.error,
                   "%s needs more than %d blocks of this size; raise --block-bits, or split it",
                   self->name, HL_MAX_PIECES);
}

static bool next_payload(hl_broadcast *base, uint8_t *payload, size_t size)
{
    carousel *self = (carousel *)base;
    if (hl_broadcast_has_ended(base) || size <= HL_PIECE_HEADER_BYTES ||
        !takes_pieces_of(self, size - HL_PIECE_HEADER_BYTES))
        return false;
    uint64_t pass_bytes = hl_broadcast_bytes(self->file), offset = self->sent % pass_bytes;
    size_t count = hl_offset_min(self->file.piece_bytes, pass_bytes - offset);
    if (self->sent + count > self->supplied)
        return false;
    memset(payload, 0, size);
    hl_piece_write_header(self->file, (uint32_t)(offset / self->file.piece_bytes), payload);
    hl_byte_ring_get(&self->ring, self->sent, payload + HL_PIECE_HEADER_BYTES, count);
    self->sent += count;
    base->progress.done_bytes = hl_offset_min(self->sent, self->file.length_bytes);
    base->progress.resent_bytes = self->sent - hl_offset_min(self->sent, pass_bytes);
    return true;
}

static void close_carousel(hl_broadcast *base)
{
    const carousel *self = (carousel *)base;
    if (hl_broadcast_has_ended(base))
        return;
    bool sent_all = self->sent >= hl_broadcast_bytes(self->file);
    base->progress.state = sent_all ? HL_TRANSFER_DONE : HL_TRANSFER_FAILED;
    if (!sent_all)
        hl_fail(&base->error,
                "sending %s failed after %" PRIu64 " of %" PRIu32
                " bytes: the run ended before one whole pass; let it run longer",
                self->name, base->progress.done_bytes, self->file.length_bytes);
}

static void destroy(hl_broadcast *base)
{
    carousel *self = (carousel *)base;
    hl_io_thread_release(&base->thread);
    if (self->fd >= 0)
        close(self->fd);
    free(self);
}

static bool open_input(carousel *self, const char *path, hl_error *error)
{
    bool is_standard = strcmp(path, "-") == 0;
    (void)snprintf(self->name, sizeof self->name, "%s", is_standard ? "standard input" : path);
    self->fd = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                           : open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat file;
    if (self->fd < 0 || fstat(self->fd, &file) != 0)
        return hl_refuse(error, "cannot read %s: %s; give --send a readable file", self->name,
                         strerror(errno));
    self->origin = S_ISREG(file.st_mode) ? lseek(self->fd, 0, SEEK_CUR) : -1;
    if (self->origin < 0 || self->origin > file.st_size ||
        (file.st_size == 0 && pread(self->fd, self->digest, 1, 0) > 0))
        return hl_refuse(error,
                         "--one-way repeats its file, and %s is no regular file; save it as one, "
                         "or stream it with --udp",
                         self->name);
    if (file.st_size - self->origin > HL_LONGEST_BROADCAST_BYTES)
        return hl_refuse(error, "--one-way takes a file of less than 4 GiB; split %s", self->name);
    self->file.length_bytes = (uint32_t)(file.st_size - self->origin);
    return true;
}

static bool take_digest(carousel *self, hl_error *error)
{
    crypto_generichash_init(&self->hash, NULL, 0, HL_DIGEST_BYTES);
    for (uint64_t offset = 0; offset < self->file.length_bytes;) {
        size_t size = HL_IO_BATCH_BYTES;
        int failure = read_part(self, offset, self->ring.bytes, &size);
        char buffer[64];
        if (failure)
            return hl_refuse(error, "cannot read %s: %s; give --send a readable file", self->name,
                             explain(failure, buffer));
        offset += size;
    }
    end_pass(self, self->digest);
    self->file.tag = (uint32_t)hl_wire_get(self->digest, HL_FILE_TAG_BYTES);
    self->base.progress = (hl_transfer_progress){.state = HL_TRANSFER_RUNNING,
                                                 .total_bytes = self->file.length_bytes};
    return true;
}

hl_broadcast *hl_carousel_create(const char *path, hl_error *error)
{
    static const hl_broadcast_ops ops = {.request_io = request_io,
                                         .collect_io = collect_io,
                                         .next_payload = next_payload,
                                         .close = close_carousel,
                                         .destroy = destroy};
    carousel *self = hl_allocate(1, sizeof *self);
    if (!self) {
        hl_fail(error, "out of memory for the input");
        return NULL;
    }
    self->base.ops = &ops;
    if (open_input(self, path, error) && take_digest(self, error) &&
        hl_io_thread_start(&self->base.thread, "hl-file-io", read_ahead, self, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
