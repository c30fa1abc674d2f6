#include "modem/traffic/io/source.h"

#include "modem/traffic/arq/resume.h"
#include "modem/traffic/io/prefix_hash.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Compares the start of the file with the receiver's, and reads on from there or from the top. */
static void check_offer(hl_source *source)
{
    const hl_prefix *offered = &source->offered;
    hl_prefix *own = &source->own;
    source->is_rereading = false;
    if (own->length == 0)
        crypto_generichash_init(&source->hash, NULL, 0, HL_DIGEST_BYTES);
    if (hl_prefix_hash_step(source->fd, source->origin, offered->length, &source->hash, own))
        return;
    if (own->length == offered->length && !memcmp(own->digest, offered->digest, sizeof own->digest))
        source->start = own->length;
    else
        crypto_generichash_init(&source->hash, NULL, 0, HL_DIGEST_BYTES);
    bool is_placed = lseek(source->fd, source->origin + (off_t)source->start, SEEK_SET) >= 0;
    source->error_number = is_placed ? 0 : errno;
    atomic_store(&source->filled, 0);
    atomic_store(&source->ended, !is_placed);
    atomic_store(&source->has_verdict, true);
}

static bool was_written_to(const hl_source *source)
{
    const struct stat *opened = &source->opened;
    struct stat now;
    return S_ISREG(opened->st_mode) && fstat(source->fd, &now) == 0 &&
           (now.st_size != opened->st_size || now.st_mtim.tv_sec != opened->st_mtim.tv_sec ||
            now.st_mtim.tv_nsec != opened->st_mtim.tv_nsec);
}

/* A file may grow. One that was rewritten would pass its hash as a mix of two versions. */
static void reread_some(hl_source *source)
{
    hl_prefix *reread = &source->reread;
    if (reread->length == 0)
        crypto_generichash_init(&source->hash, NULL, 0, HL_DIGEST_BYTES);
    uint64_t length = source->start + atomic_load(&source->filled);
    if (hl_prefix_hash_step(source->fd, source->origin, length, &source->hash, reread))
        return;
    if (memcmp(reread->digest, source->digest, sizeof reread->digest) != 0)
        source->error_number = HL_SOURCE_CHANGED;
    source->is_rereading = false;
    atomic_store(&source->ended, true);
}

static bool read_some(hl_source *source, hl_io_sleep *sleep)
{
    uint64_t filled = atomic_load(&source->filled);
    size_t size =
        hl_offset_min(atomic_load(&source->released) + HL_WINDOW_BYTES - filled, HL_IO_BATCH_BYTES);
    /* Polling first also keeps a FIFO that has had no writer yet from looking empty. */
    if (atomic_load(&source->ended) || size == 0 || !hl_io_is_ready(source->fd, POLLIN, sleep))
        return false;

    uint8_t *bytes = hl_byte_ring_span(source->ring, filled, &size);
    ssize_t count = read(source->fd, bytes, size);
    if (count > 0) {
        crypto_generichash_update(&source->hash, bytes, (size_t)count);
        atomic_store(&source->filled, filled + (uint64_t)count);
    } else if (count == 0 || (errno != EINTR && errno != EAGAIN)) {
        source->error_number = count < 0 ? errno : 0;
        crypto_generichash_final(&source->hash, source->digest, sizeof source->digest);
        source->is_rereading = count == 0 && was_written_to(source);
        source->reread.length = 0;
        atomic_store(&source->ended, !source->is_rereading);
    }
    return true;
}

static bool step(void *job, hl_io_sleep *sleep)
{
    hl_source *source = job;
    if (atomic_load(&source->has_offer) && !atomic_load(&source->has_verdict))
        check_offer(source);
    else if (source->is_rereading)
        reread_some(source);
    else
        return read_some(source, sleep);
    return true;
}

static bool open_input(hl_source *source, const char *path, hl_arq_sender *sender, hl_error *error)
{
    bool is_standard = strcmp(path, "-") == 0;
    (void)snprintf(source->name, sizeof source->name, "%s", is_standard ? "standard input" : path);
    source->fd = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                             : open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat file;
    if (source->fd < 0 || fstat(source->fd, &file) != 0)
        return hl_refuse(error, "cannot read %s: %s; give --send a readable file", source->name,
                         strerror(errno));
    if (S_ISDIR(file.st_mode))
        return hl_refuse(error, "%s is a directory; give --send a file, or pipe tar into --send -",
                         source->name);
    if ((fcntl(source->fd, F_GETFL) & O_ACCMODE) == O_WRONLY)
        return hl_refuse(error, "%s is not open for reading; give --send a file", source->name);
    if (S_ISREG(file.st_mode)) {
        off_t position = lseek(source->fd, 0, SEEK_CUR);
        /* Files in /proc report a size of 0, so that size is not taken as the length. */
        sender->has_length = position >= 0 && position < file.st_size;
        sender->length = sender->has_length ? (uint64_t)(file.st_size - position) : 0;
        sender->can_resume = sender->has_length;
        source->origin = position;
        source->opened = file;
    }
    return true;
}

hl_source *hl_source_create(const char *path, hl_arq_sender *sender, hl_error *error)
{
    hl_source *source = hl_allocate(1, sizeof *source);
    if (!source) {
        hl_fail(error, "out of memory for the input");
        return NULL;
    }
    source->ring = &sender->ring;
    crypto_generichash_init(&source->hash, NULL, 0, HL_DIGEST_BYTES);
    if (open_input(source, path, sender, error) &&
        hl_io_thread_start(&source->thread, "hl-file-io", step, source, error))
        return source;
    hl_source_destroy(source);
    return NULL;
}

void hl_source_destroy(hl_source *source)
{
    if (!source)
        return;
    hl_io_thread_release(&source->thread);
    if (source->fd >= 0)
        close(source->fd);
    free(source);
}

void hl_source_request(hl_source *source, const hl_arq *arq)
{
    if (arq->sender->offer == HL_OFFER_CHECKING && !atomic_load(&source->has_offer)) {
        source->offered = arq->sender->offered;
        atomic_store(&source->has_offer, true);
        hl_io_thread_wake(&source->thread);
    }
    uint64_t confirmed = arq->sender->confirmed;
    if (arq->sender->ended || confirmed - atomic_load(&source->released) < HL_IO_BATCH_BYTES)
        return;
    atomic_store(&source->released, confirmed);
    hl_io_thread_wake(&source->thread);
}

void hl_source_collect(hl_source *source, hl_arq *arq)
{
    hl_arq_sender *sender = arq->sender;
    if (sender->offer == HL_OFFER_CHECKING && atomic_load(&source->has_verdict))
        hl_resume_start_at(sender, source->start);
    if (sender->ended || sender->offer == HL_OFFER_CHECKING)
        return;
    bool ended = atomic_load(&source->ended); /* first, so that `filled` is then final */
    sender->supplied = atomic_load(&source->filled);
    if (sender->supplied > sender->length)
        sender->has_length = false; /* the file is growing */
    if (ended && source->error_number)
        hl_arq_end(arq, HL_SENDING, HL_ARQ_READ_FAILED);
    else if (ended)
        hl_arq_sender_end(sender, source->digest);
}
