#include "modem/traffic/io/sink.h"

#include "modem/traffic/io/prefix_hash.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FIFO_RETRY_MS = 20 }; /* nothing signals that a FIFO has found a reader */

/* On a slow link a batch takes minutes, which a killed run would lose. */
static const double longest_batch_s = 1;

static void finish(hl_sink *sink, hl_arq_outcome outcome, int error_number)
{
    if (outcome == HL_ARQ_VERIFIED)
        hl_kept_part_remove(&sink->part, &sink->output);
    if (outcome == HL_ARQ_HASH_MISMATCH && sink->output.is_kept) {
        sink->output.is_kept = false;
        atomic_store(&sink->kept_bytes, 0);
    }
    hl_kept_part_close(&sink->part);
    hl_output_close(&sink->output);
    sink->outcome = outcome;
    sink->error_number = error_number;
    atomic_store(&sink->ended, true);
}

static void finish_with_error(hl_sink *sink, int error_number)
{
    hl_arq_outcome outcome = HL_ARQ_WRITE_FAILED;
    if (error_number == ENOSPC || error_number == EDQUOT)
        outcome = HL_ARQ_DISK_FULL;
    else if (error_number == EPIPE)
        outcome = HL_ARQ_PIPE_CLOSED;
    finish(sink, outcome, error_number);
}

static void verify_and_commit(hl_sink *sink)
{
    uint8_t digest[HL_DIGEST_BYTES];
    crypto_generichash_final(&sink->hash, digest, sizeof digest);
    if (memcmp(digest, sink->expected_digest, sizeof digest) != 0) {
        finish(sink, HL_ARQ_HASH_MISMATCH, 0);
        return;
    }
    int failure = hl_output_commit(&sink->output);
    if (failure)
        finish_with_error(sink, failure);
    else
        finish(sink, HL_ARQ_VERIFIED, 0);
}

static bool write_some(hl_sink *sink, uint64_t pending_bytes, hl_io_sleep *sleep)
{
    const hl_output *output = &sink->output;
    uint64_t written = atomic_load(&sink->written);
    size_t size = hl_offset_min(pending_bytes, output->may_block ? PIPE_BUF : HL_IO_BATCH_BYTES);
    const uint8_t *bytes = hl_byte_ring_span(sink->ring, written, &size);
    if (output->kind != HL_OUTPUT_NOWHERE) {
        if (!hl_io_is_ready(output->fd, POLLOUT, sleep))
            return false;
        ssize_t count = write(output->fd, bytes, size);
        if (count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN))
            finish_with_error(sink, count == 0 ? ENOSPC : errno);
        size = count > 0 ? (size_t)count : 0;
    }
    crypto_generichash_update(&sink->hash, bytes, size);
    hl_kept_part_update(&sink->part, &sink->output, written + size);
    if (output->is_kept)
        atomic_store(&sink->kept_bytes, sink->start + written + size);
    atomic_store(&sink->written, written + size);
    return true;
}

/* Hashes an earlier run's part until the sender has said whether the stream goes on from it. */
static bool prepare(hl_sink *sink)
{
    if (atomic_load(&sink->has_start)) {
        sink->has_begun = true;
        if (sink->start == 0)
            crypto_generichash_init(&sink->hash, NULL, 0, HL_DIGEST_BYTES);
        int failure =
            sink->start ? hl_kept_part_resume(&sink->part, &sink->output, sink->start) : 0;
        if (failure)
            finish_with_error(sink, failure);
        return true;
    }
    if (sink->part.earlier_length == 0 || atomic_load(&sink->has_hashed_earlier))
        return false;
    uint64_t length = hl_offset_min(sink->part.earlier_length, HL_LONGEST_PREFIX_BYTES);
    if (!hl_prefix_hash_step(sink->part.earlier_fd, 0, length, &sink->hash, &sink->earlier))
        atomic_store(&sink->has_hashed_earlier, true);
    return true;
}

/* A file takes all that has arrived, for a later run to resume from. */
static bool has_bytes_to_keep(hl_sink *sink)
{
    return sink->output.kind == HL_OUTPUT_FILE && sink->abandoned_for != HL_ARQ_HASH_MISMATCH &&
           atomic_load(&sink->written) < atomic_load(&sink->offered);
}

static bool step(void *job, hl_io_sleep *sleep)
{
    hl_sink *sink = job;
    if (atomic_load(&sink->ended))
        return false;
    if (atomic_load(&sink->abandoned) && !has_bytes_to_keep(sink)) {
        finish(sink, sink->abandoned_for, 0);
        return false;
    }
    int failure = hl_output_connect(&sink->output);
    if (failure == ENXIO)
        sleep->timeout_ms = FIFO_RETRY_MS;
    else if (failure)
        finish_with_error(sink, failure);
    if (failure)
        return false;
    if (!sink->has_begun)
        return prepare(sink);

    bool is_whole = atomic_load(&sink->is_whole); /* first, so that `offered` is then final */
    uint64_t pending_bytes = atomic_load(&sink->offered) - atomic_load(&sink->written);
    if (pending_bytes > 0)
        return write_some(sink, pending_bytes, sleep);
    if (is_whole)
        verify_and_commit(sink);
    return false;
}

hl_sink *hl_sink_create(const char *path, hl_arq_receiver *receiver, hl_error *error)
{
    hl_sink *sink = hl_allocate(1, sizeof *sink);
    if (!sink) {
        hl_fail(error, "out of memory for the output");
        return NULL;
    }
    sink->ring = &receiver->ring;
    crypto_generichash_init(&sink->hash, NULL, 0, HL_DIGEST_BYTES);
    bool is_open = hl_output_open(&sink->output, path, "receive", error);
    hl_kept_part_open(&sink->part, &sink->output);
    receiver->offers = sink->part.earlier_length > 0;
    atomic_store(&sink->kept_bytes, sink->part.earlier_length);
    if (is_open && hl_io_thread_start(&sink->thread, "hl-file-io", step, sink, error))
        return sink;
    hl_sink_destroy(sink);
    return NULL;
}

void hl_sink_stop(hl_sink *sink)
{
    hl_io_thread_stop(&sink->thread);
    hl_kept_part_close(&sink->part);
    hl_output_close(&sink->output);
}

void hl_sink_destroy(hl_sink *sink)
{
    if (!sink)
        return;
    hl_sink_stop(sink);
    hl_io_thread_release(&sink->thread);
    free(sink);
}

static void abandon(hl_sink *sink, const hl_arq *arq)
{
    if (atomic_load(&sink->abandoned))
        return;
    if (sink->output.kind == HL_OUTPUT_FILE && atomic_load(&sink->has_start))
        atomic_store(&sink->offered, arq->receiver->in_order);
    sink->abandoned_for = arq->transfers[HL_RECEIVING].outcome;
    atomic_store(&sink->abandoned, true);
    hl_io_thread_wake(&sink->thread);
}

static bool has_batch(hl_sink *sink, const hl_arq *arq)
{
    uint64_t waiting_bytes = arq->receiver->in_order - atomic_load(&sink->offered);
    /* A pipe's reader may be waiting, so a stream gets its bytes without batching. */
    bool hurries = sink->output.kind == HL_OUTPUT_STREAM || sink->is_closing ||
                   arq->timers.now_s - sink->offered_s >= longest_batch_s;
    return waiting_bytes >= (hurries ? 1 : HL_IO_BATCH_BYTES);
}

void hl_sink_request(hl_sink *sink, const hl_arq *arq)
{
    const hl_arq_receiver *receiver = arq->receiver;
    if (!receiver->offers && !atomic_load(&sink->has_start)) {
        sink->start = receiver->start;
        atomic_store(&sink->has_start, true);
        hl_io_thread_wake(&sink->thread);
    }
    if (!hl_arq_is_open(arq, HL_RECEIVING)) {
        abandon(sink, arq);
        return;
    }
    bool is_whole = hl_arq_receiver_is_whole(receiver);
    if (atomic_load(&sink->is_whole) || (!is_whole && !has_batch(sink, arq)))
        return;
    sink->offered_s = arq->timers.now_s;
    atomic_store(&sink->offered, receiver->in_order);
    if (is_whole) {
        memcpy(sink->expected_digest, receiver->trailer + HL_TRAILER_LENGTH_BYTES, HL_DIGEST_BYTES);
        atomic_store(&sink->is_whole, true);
    }
    hl_io_thread_wake(&sink->thread);
}

void hl_sink_collect(hl_sink *sink, hl_arq *arq)
{
    hl_arq_receiver *receiver = arq->receiver;
    if (receiver->offers && atomic_load(&sink->has_hashed_earlier)) {
        receiver->kept = sink->earlier;
        receiver->offers = sink->earlier.length > 0;
    }
    receiver->consumed = atomic_load(&sink->written);
    if (atomic_load(&sink->ended))
        hl_arq_end(arq, HL_RECEIVING, sink->outcome);
}
