#include "modem/traffic/io/failure.h"

#include "phy/base/append.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define APPEND(error, ...) hl_append((error)->text, sizeof(error)->text, __VA_ARGS__)

enum { LONGEST_NAME = 80 }; /* leaves room for two failures in one error */

static const struct {
    const char *here, *at_peer;
} causes[HL_ARQ_UNKNOWN + 1] = {
    [HL_ARQ_STOPPED] = {"the run ended first", "the other end was stopped"},
    [HL_ARQ_TIMED_OUT] = {NULL, "the other end saw no progress and gave up"},
    [HL_ARQ_PEER_RESTARTED] = {"the other end was restarted; start both ends again",
                               "the other end was in the middle of an earlier transfer; "
                               "start both ends again"},
    [HL_ARQ_NO_RECEIVER] = {"the other end takes no file; start it with --receive", NULL},
    [HL_ARQ_HASH_MISMATCH] = {"the data does not match the sender's hash; send it again",
                              "the other end found that the hash does not match; "
                              "send it again"},
    [HL_ARQ_READ_FAILED] = {"cannot read it", "the other end could not read its input"},
    [HL_ARQ_WRITE_FAILED] = {"cannot write it", "the other end could not write its output"},
    [HL_ARQ_DISK_FULL] = {"the disk is full", "the other end's disk is full"},
    [HL_ARQ_PIPE_CLOSED] = {"its reader closed the pipe", "the other end's output pipe was closed"},
    [HL_ARQ_NO_PEER] = {"no sender was heard", NULL},
    [HL_ARQ_LACKS_START] =
        {"the transfer resumed an earlier one, so the start of the file is not in the recording",
         NULL},
};

static void append_name(hl_error *error, const char *name)
{
    size_t length = strlen(name);
    if (length > LONGEST_NAME)
        APPEND(error, "...%s", name + length - LONGEST_NAME);
    else
        APPEND(error, "%s", name);
}

static void append_progress(hl_error *error, const hl_arq *arq, hl_transfer_way way)
{
    hl_transfer_progress progress = hl_arq_progress(arq, way);
    APPEND(error, " failed after %" PRIu64, progress.done_bytes);
    if (progress.total_bytes >= 0)
        APPEND(error, " of %" PRId64, progress.total_bytes);
    APPEND(error, " bytes: ");
}

static void append_cause(hl_error *error, const hl_arq *arq, hl_transfer_way way)
{
    const hl_transfer *transfer = &arq->transfers[way];
    hl_arq_outcome outcome = transfer->outcome;
    double timeout_s = hl_arq_timeout_s(arq);
    if (transfer->ended_by_peer)
        APPEND(error, "%s",
               causes[outcome].at_peer ? causes[outcome].at_peer : "the other end gave up");
    else if (outcome == HL_ARQ_TIMED_OUT)
        APPEND(error, "no progress for %g s (--timeout)", timeout_s);
    else if (outcome == HL_ARQ_NO_PEER && arq->peer_was_heard)
        APPEND(error,
               "the other end was heard, but the transfer did not begin within %g s (--timeout)",
               timeout_s);
    else if (outcome == HL_ARQ_NO_PEER && way == HL_SENDING)
        APPEND(error, "no other end answered within %g s (--timeout)", timeout_s);
    else if (outcome == HL_ARQ_OTHER_VERSION)
        APPEND(error,
               "the other end speaks transfer protocol %d and this one %d; run the same harqlink "
               "on both",
               arq->peer_version, HL_TRAFFIC_VERSION);
    else
        APPEND(error, "%s", causes[outcome].here);
}

static void append_system_error(hl_error *error, int error_number)
{
    char buffer[64];
    if (error_number)
        APPEND(error, " (%s)", strerror_r(error_number, buffer, sizeof buffer));
}

static void describe_sending(const hl_arq *arq, const hl_source *source, hl_error *error)
{
    const hl_transfer *transfer = &arq->transfers[HL_SENDING];
    APPEND(error, "sending ");
    append_name(error, source->name);
    append_progress(error, arq, HL_SENDING);
    bool read_failed = transfer->outcome == HL_ARQ_READ_FAILED && !transfer->ended_by_peer;
    if (read_failed && source->error_number == HL_SOURCE_CHANGED) {
        APPEND(error, "it changed while it was read; send it again");
        return;
    }
    append_cause(error, arq, HL_SENDING);
    if (transfer->ended_by_peer)
        return;
    if (read_failed)
        append_system_error(error, source->error_number);
    else if ((transfer->outcome == HL_ARQ_TIMED_OUT || transfer->outcome == HL_ARQ_STOPPED) &&
             arq->peer_id && hl_arq_sender_has_sent_all(arq->sender))
        APPEND(error, "; all was sent, so the other end may have the whole file");
}

static void append_fate_of_file(hl_error *error, const hl_arq *arq, const hl_sink *sink)
{
    uint64_t kept_bytes = atomic_load(&sink->kept_bytes);
    APPEND(error, "; %s",
           sink->output.existed ? "the existing file is untouched" : "no file was created");
    if (kept_bytes == 0) {
        APPEND(error, "%s", arq->receiver->in_order ? ", and the partial data was discarded" : "");
        return;
    }
    APPEND(error, ", and %" PRIu64 " bytes are kept in ", kept_bytes);
    append_name(error, sink->part.name);
    if (arq->peer_can_resume && !arq->overhears)
        APPEND(error, "; run both ends again to resume");
}

static void describe_receiving(const hl_arq *arq, const hl_sink *sink, hl_error *error)
{
    const hl_output *output = &sink->output;
    APPEND(error, "receiving%s", output->kind == HL_OUTPUT_NOWHERE ? "" : " to ");
    append_name(error, output->name);
    append_progress(error, arq, HL_RECEIVING);
    append_cause(error, arq, HL_RECEIVING);
    if (atomic_load(&sink->ended))
        append_system_error(error, sink->error_number);
    if (output->kind == HL_OUTPUT_STREAM)
        APPEND(error, "; %" PRIu64 " unverified bytes were written", arq->receiver->consumed);
    else if (output->kind == HL_OUTPUT_FILE)
        append_fate_of_file(error, arq, sink);
}

bool hl_transfer_has_stalled(const hl_arq *arq, hl_transfer_way way)
{
    const hl_transfer *transfer = &arq->transfers[way];
    return transfer->state == HL_TRANSFER_FAILED &&
           (transfer->outcome == HL_ARQ_TIMED_OUT || transfer->outcome == HL_ARQ_NO_PEER ||
            (transfer->outcome == HL_ARQ_STOPPED && !transfer->ended_by_peer));
}

void hl_describe_transfer_failures(const hl_arq *arq, const hl_source *source, const hl_sink *sink,
                                   hl_error *error)
{
    *error = (hl_error){0};
    if (source && arq->transfers[HL_SENDING].state == HL_TRANSFER_FAILED)
        describe_sending(arq, source, error);
    if (sink && arq->transfers[HL_RECEIVING].state == HL_TRANSFER_FAILED) {
        if (error->text[0])
            APPEND(error, "; and ");
        describe_receiving(arq, sink, error);
    }
}
