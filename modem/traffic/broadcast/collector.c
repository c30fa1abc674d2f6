/* Collects a file's pieces in any order. Its thread puts them on disk, and checks the digest. */
#include "modem/traffic/broadcast/broadcast.h"
#include "modem/traffic/broadcast/piece.h"
#include "modem/traffic/io/mailbox.h"
#include "modem/traffic/io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STRANGERS_TO_SWITCH = 32, /* pieces of other files in a row, after which it starts afresh */
    MOST_MISMATCHES = 3,
    FIFO_RETRY_MS = 20,
    MISMATCH = -1,
};

typedef enum { COLLECTING, CHECKING, PASSING_ON, ENDED } collector_phase;

typedef struct {
    hl_broadcast base;
    double timeout_s, heard_s;
    uint64_t pieces_seen; /* as last collected */
    bool has_news;
    hl_mailbox mailbox;

    /* The thread publishes these. */
    atomic_int phase;
    int failure; /* once ended: 0, an error number or MISMATCH */
    _Atomic uint64_t pieces_heard, held_bytes, length_bytes;

    /* Only the thread uses the rest. */
    hl_output output;
    int store_fd; /* the output's temporary file, or else a nameless one */
    hl_broadcast_file file;
    uint64_t missing_pieces, read_bytes;
    int strangers, mismatches;
    crypto_generichash_state hash;
    uint8_t digest[HL_DIGEST_BYTES];
    uint8_t held[HL_MAX_PIECES / 8];
    uint8_t buffer[HL_MAX_PACKET_BYTES];
} collector;

static void end_with(collector *self, int failure)
{
    self->failure = failure;
    atomic_store(&self->phase, ENDED);
}

static void start_afresh(collector *self, hl_broadcast_file file)
{
    self->file = file;
    self->missing_pieces = hl_piece_count(file);
    self->read_bytes = 0;
    memset(self->held, 0, (self->missing_pieces + 7) / 8);
    crypto_generichash_init(&self->hash, NULL, 0, HL_DIGEST_BYTES);
    atomic_store(&self->held_bytes, 0);
    atomic_store(&self->length_bytes, file.length_bytes);
    atomic_store(&self->phase, COLLECTING);
    if (ftruncate(self->store_fd, 0) != 0)
        end_with(self, errno);
}

/* Returns 0 or an error number. */
static int store(collector *self, uint64_t offset, const uint8_t *bytes)
{
    uint64_t length = self->file.length_bytes;
    uint64_t end = hl_offset_min(offset + self->file.piece_bytes, hl_broadcast_bytes(self->file));
    for (uint64_t at = hl_offset_max(offset, length); at < end; at++)
        self->digest[at - length] = bytes[at - offset];
    end = hl_offset_min(end, length);
    for (uint64_t at = offset; at < end;) {
        ssize_t count = pwrite(self->store_fd, bytes + (at - offset), end - at, (off_t)at);
        if (count <= 0)
            return count < 0 ? errno : ENOSPC;
        at += (uint64_t)count;
        atomic_fetch_add(&self->held_bytes, (uint64_t)count);
    }
    return 0;
}

static bool is_wanted(collector *self, hl_broadcast_file file)
{
    if (memcmp(&file, &self->file, sizeof file) != 0) {
        if (self->file.piece_bytes && ++self->strangers < STRANGERS_TO_SWITCH)
            return false;
        start_afresh(self, file);
    }
    self->strangers = 0;
    return atomic_load(&self->phase) == COLLECTING;
}

static bool take_piece(collector *self)
{
    hl_mail_label label;
    hl_broadcast_file file;
    uint32_t index = 0;
    if (!hl_mailbox_get(&self->mailbox, &label, self->buffer))
        return false;
    if (!hl_piece_read_header(self->buffer, label.size, &file, &index) || !is_wanted(self, file))
        return true;
    atomic_fetch_add(&self->pieces_heard, 1);
    uint8_t bit = (uint8_t)(1U << index % 8);
    if (self->held[index / 8] & bit)
        return true;
    self->held[index / 8] |= bit;
    int failure =
        store(self, (uint64_t)index * file.piece_bytes, self->buffer + HL_PIECE_HEADER_BYTES);
    if (failure)
        end_with(self, failure);
    else if (--self->missing_pieces == 0)
        atomic_store(&self->phase, CHECKING);
    return true;
}

/* Reads the next bytes of the store into the buffer. It ends the transfer if it gets none. */
static size_t read_back(collector *self, size_t most_bytes)
{
    ssize_t count = pread(self->store_fd, self->buffer,
                          hl_offset_min(most_bytes, self->file.length_bytes - self->read_bytes),
                          (off_t)self->read_bytes);
    if (count <= 0)
        end_with(self, count < 0 ? errno : EIO);
    return count > 0 ? (size_t)count : 0;
}

/* A wrong piece cannot be told from the others, so all are collected again. */
static void check_some(collector *self)
{
    if (self->read_bytes < self->file.length_bytes) {
        size_t count = read_back(self, sizeof self->buffer);
        crypto_generichash_update(&self->hash, self->buffer, count);
        self->read_bytes += count;
        return;
    }
    uint8_t digest[HL_DIGEST_BYTES];
    crypto_generichash_final(&self->hash, digest, sizeof digest);
    self->read_bytes = 0;
    if (memcmp(digest, self->digest, sizeof digest) == 0)
        atomic_store(&self->phase, PASSING_ON);
    else if (++self->mismatches < MOST_MISMATCHES)
        start_afresh(self, self->file);
    else
        end_with(self, MISMATCH);
}

/* A stream gets its bytes only once they have been checked. */
static bool pass_some_on(collector *self, hl_io_sleep *sleep)
{
    hl_output *output = &self->output;
    int failure = hl_output_connect(output);
    if (failure == ENXIO) {
        sleep->timeout_ms = FIFO_RETRY_MS;
        return false;
    }
    if (failure || output->kind != HL_OUTPUT_STREAM ||
        self->read_bytes == self->file.length_bytes) {
        end_with(self, failure ? failure : hl_output_commit(output));
        return false;
    }
    if (!hl_io_is_ready(output->fd, POLLOUT, sleep))
        return false;
    size_t size = read_back(self, PIPE_BUF);
    ssize_t count = write(output->fd, self->buffer, size);
    if (count < 0 && errno != EINTR && errno != EAGAIN)
        end_with(self, errno);
    self->read_bytes += count > 0 ? (uint64_t)count : 0;
    return true;
}

static bool step(void *job, hl_io_sleep *sleep)
{
    collector *self = job;
    switch (atomic_load(&self->phase)) {
    case COLLECTING:
        return take_piece(self);
    case CHECKING:
        check_some(self);
        return true;
    case PASSING_ON:
        return pass_some_on(self, sleep);
    default:
        return false;
    }
}

/* A piece that finds the mailbox full comes again in the next pass. */
static void deliver(hl_broadcast *base, const uint8_t *payload, size_t size)
{
    collector *self = (collector *)base;
    if (!hl_broadcast_has_ended(base) && size <= sizeof self->buffer)
        self->has_news |=
            hl_mailbox_put(&self->mailbox, (hl_mail_label){.size = (uint32_t)size}, payload);
}

static void request_io(hl_broadcast *base)
{
    collector *self = (collector *)base;
    if (self->has_news)
        hl_io_thread_wake(&base->thread);
    self->has_news = false;
}

static void fail(collector *self, const char *cause)
{
    hl_transfer_progress *progress = &self->base.progress;
    const hl_output *output = &self->output;
    char total[32] = "";
    if (progress->total_bytes >= 0)
        (void)snprintf(total, sizeof total, " of %" PRId64, progress->total_bytes);
    progress->state = HL_TRANSFER_FAILED;
    hl_fail(&self->base.error, "receiving%s%.80s failed with %" PRIu64 "%s bytes: %s%s",
            output->kind == HL_OUTPUT_NOWHERE ? "" : " to ", output->name, progress->done_bytes,
            total, cause,
            output->kind != HL_OUTPUT_FILE ? ""
            : output->existed              ? "; the existing file is untouched"
                                           : "; no file was created");
}

static void collect_io(hl_broadcast *base, double now_s)
{
    collector *self = (collector *)base;
    if (hl_broadcast_has_ended(base))
        return;
    int phase = atomic_load(&self->phase);
    uint64_t pieces_heard = atomic_load(&self->pieces_heard);
    if (pieces_heard == self->pieces_seen && phase == COLLECTING) {
        base->stalled = pieces_heard > 0 && now_s - self->heard_s >= self->timeout_s;
        if (base->stalled)
            fail(self, "the file is no longer heard (--timeout)");
        return;
    }
    self->pieces_seen = pieces_heard;
    self->heard_s = now_s;
    base->progress.done_bytes = atomic_load(&self->held_bytes);
    base->progress.total_bytes = (int64_t)atomic_load(&self->length_bytes);
    base->progress.state = phase == ENDED ? HL_TRANSFER_DONE : HL_TRANSFER_RUNNING;
    char buffer[64];
    if (phase == ENDED && self->failure)
        fail(self, self->failure == MISMATCH
                       ? "the data keeps differing from the sender's hash; a --key-file at both "
                         "ends shuts out other senders"
                       : strerror_r(self->failure, buffer, sizeof buffer));
}

static bool is_storing(const hl_broadcast *base)
{
    const collector *self = (const collector *)base;
    int phase = atomic_load(&self->phase);
    return !hl_broadcast_has_ended(base) &&
           (phase != COLLECTING ||
            atomic_load(&self->mailbox.read) < atomic_load(&self->mailbox.written));
}

static void close_collector(hl_broadcast *base)
{
    collector *self = (collector *)base;
    /* A file that is whole is not lost to a check that takes longer than the run. */
    hl_io_sleep unused;
    while (!hl_broadcast_has_ended(base) && step(self, &unused))
        continue;
    collect_io(base, self->heard_s);
    if (!hl_broadcast_has_ended(base)) {
        base->stalled = true;
        fail(self, self->pieces_seen ? "the run ended first" : "no file was heard");
    }
    hl_output_close(&self->output);
}

static void destroy(hl_broadcast *base)
{
    collector *self = (collector *)base;
    hl_io_thread_release(&base->thread);
    hl_output_close(&self->output);
    if (self->store_fd >= 0)
        close(self->store_fd);
    free(self);
}

static bool open_store(collector *self, hl_error *error)
{
    const hl_output *output = &self->output;
    if (output->kind == HL_OUTPUT_FILE) {
        self->store_fd =
            openat(output->directory_fd, output->temporary_name, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
        return self->store_fd >= 0 ||
               hl_refuse(error, "cannot read back %s: %s; give --receive another name",
                         output->name, strerror(errno));
    }
    const char *directory = secure_getenv("TMPDIR");
    directory = directory && *directory ? directory : "/tmp";
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/harqlink-XXXXXX", directory);
    self->store_fd = mkostemp(path, O_CLOEXEC);
    return (self->store_fd >= 0 && unlink(path) == 0) ||
           hl_refuse(error, "cannot collect the file in %s: %s; set TMPDIR, or name a file",
                     directory, strerror(errno));
}

hl_broadcast *hl_collector_create(const char *path, double timeout_s, hl_error *error)
{
    static const hl_broadcast_ops ops = {.request_io = request_io,
                                         .collect_io = collect_io,
                                         .deliver = deliver,
                                         .is_storing = is_storing,
                                         .close = close_collector,
                                         .destroy = destroy};
    collector *self = hl_allocate(1, sizeof *self);
    if (!self) {
        hl_fail(error, "out of memory for the output");
        return NULL;
    }
    self->base.ops = &ops;
    self->base.progress = (hl_transfer_progress){.state = HL_TRANSFER_WAITING, .total_bytes = -1};
    self->timeout_s = timeout_s;
    self->store_fd = -1;
    if (hl_output_open(&self->output, path, "receive", error) && open_store(self, error) &&
        hl_io_thread_start(&self->base.thread, "hl-file-io", step, self, error))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
