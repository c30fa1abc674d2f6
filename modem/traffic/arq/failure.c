#include "modem/traffic/arq/failure.h"

#include "phy/base/append.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_NAME = 80 }; /* leaves room for two failures in one error */

static const struct {
    const char *here, *at_peer;
} causes[HL_OUTCOME_UNKNOWN + 1] = {
    [HL_OUTCOME_STOPPED] = {"the run ended first", "the other end was stopped"},
    [HL_OUTCOME_TIMED_OUT] = {NULL, "the other end saw no progress and gave up; check the link"},
    [HL_OUTCOME_PEER_RESTARTED] = {"the other end was restarted; start both ends again",
                                   "the other end was in the middle of an earlier transfer; "
                                   "start both ends again"},
    [HL_OUTCOME_NO_RECEIVER] = {"the other end takes no file; start it with --receive", NULL},
    [HL_OUTCOME_HASH_MISMATCH] = {"the data does not match the sender's hash; send it again",
                                  "the other end found that the hash does not match; "
                                  "send it again"},
    [HL_OUTCOME_READ_FAILED] = {"cannot read it", "the other end could not read its input"},
    [HL_OUTCOME_WRITE_FAILED] = {"cannot write it", "the other end could not write its output"},
    [HL_OUTCOME_DISK_FULL] = {"the disk is full", "the other end's disk is full"},
    [HL_OUTCOME_PIPE_CLOSED] = {"its reader closed the pipe",
                                "the other end's output pipe was closed"},
    [HL_OUTCOME_NO_PEER] = {"no sender was heard", NULL},
};

static void append_name(hl_error *error, const char *name)
{
    size_t length = strlen(name);
    if (length > LONGEST_NAME)
        hl_append(error->text, sizeof error->text, "...%s", name + length - LONGEST_NAME);
    else
        hl_append(error->text, sizeof error->text, "%s", name);
}

static void append_progress(hl_error *error, const hl_protocol *protocol, hl_transfer_way way)
{
    hl_transfer_progress progress = hl_protocol_progress(protocol, way);
    hl_append(error->text, sizeof error->text, " failed after %" PRIu64, progress.done_bytes);
    if (progress.total_bytes >= 0)
        hl_append(error->text, sizeof error->text, " of %" PRId64, progress.total_bytes);
    hl_append(error->text, sizeof error->text, " bytes: ");
}

static void append_cause(hl_error *error, const hl_protocol *protocol, hl_transfer_way way)
{
    const hl_transfer *transfer = &protocol->transfers[way];
    hl_outcome outcome = transfer->outcome;
    double timeout_s = hl_protocol_timeout_s(protocol);
    if (transfer->ended_by_peer)
        hl_append(error->text, sizeof error->text, "%s",
                  causes[outcome].at_peer ? causes[outcome].at_peer : "the other end gave up");
    else if (outcome == HL_OUTCOME_TIMED_OUT)
        hl_append(error->text, sizeof error->text,
                  "no progress for %g s; check the link and the other end, or raise --timeout",
                  timeout_s);
    else if (outcome == HL_OUTCOME_NO_PEER && way == HL_SENDING)
        hl_append(error->text, sizeof error->text,
                  "no other end answered within %g s; start it with --receive and the same radio "
                  "settings, or raise --timeout",
                  timeout_s);
    else if (outcome == HL_OUTCOME_OTHER_VERSION)
        hl_append(
            error->text, sizeof error->text,
            "the other end speaks transfer protocol %d and this one %d; run the same harqlink "
            "on both",
            protocol->peer_version, HL_TRAFFIC_VERSION);
    else
        hl_append(error->text, sizeof error->text, "%s", causes[outcome].here);
}

static void append_system_error(hl_error *error, int error_number)
{
    char buffer[64];
    if (error_number)
        hl_append(error->text, sizeof error->text, " (%s)",
                  strerror_r(error_number, buffer, sizeof buffer));
}

static void describe_sending(const hl_protocol *protocol, const hl_source *source, hl_error *error)
{
    const hl_transfer *transfer = &protocol->transfers[HL_SENDING];
    hl_append(error->text, sizeof error->text, "sending ");
    append_name(error, source->name);
    append_progress(error, protocol, HL_SENDING);
    append_cause(error, protocol, HL_SENDING);
    if (transfer->ended_by_peer)
        return;
    if (transfer->outcome == HL_OUTCOME_READ_FAILED)
        append_system_error(error, source->error_number);
    else if ((transfer->outcome == HL_OUTCOME_TIMED_OUT ||
              transfer->outcome == HL_OUTCOME_STOPPED) &&
             protocol->peer_id && hl_sender_has_sent_all(protocol->sender))
        hl_append(error->text, sizeof error->text,
                  "; all was sent, so the other end may have the whole file");
}

static void describe_receiving(const hl_protocol *protocol, const hl_sink *sink, hl_error *error)
{
    const hl_output *output = &sink->output;
    hl_append(error->text, sizeof error->text, "receiving%s",
              output->kind == HL_OUTPUT_NOWHERE ? "" : " to ");
    append_name(error, output->name);
    append_progress(error, protocol, HL_RECEIVING);
    append_cause(error, protocol, HL_RECEIVING);
    if (atomic_load(&sink->ended))
        append_system_error(error, sink->error_number);
    if (output->kind == HL_OUTPUT_STREAM)
        hl_append(error->text, sizeof error->text, "; %" PRIu64 " unverified bytes were written",
                  protocol->receiver->consumed);
    else if (output->kind == HL_OUTPUT_FILE)
        hl_append(error->text, sizeof error->text, "; the partial data was discarded and %s",
                  output->existed ? "the existing file is untouched" : "no file was created");
}

void hl_describe_transfer_failures(const hl_protocol *protocol, const hl_source *source,
                                   const hl_sink *sink, hl_error *error)
{
    *error = (hl_error){0};
    if (source && protocol->transfers[HL_SENDING].state == HL_TRANSFER_FAILED)
        describe_sending(protocol, source, error);
    if (sink && protocol->transfers[HL_RECEIVING].state == HL_TRANSFER_FAILED) {
        if (error->text[0])
            hl_append(error->text, sizeof error->text, "; and ");
        describe_receiving(protocol, sink, error);
    }
}
