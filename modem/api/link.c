/* hl_link: a live run whose files are pipes. */
#include <stdlib.h>
#include <string.h>

#include "modem/api/pipes.h"
#include "modem/config/path_check.h"

struct hl_link {
    hl_request request;
    hl_run *run;
    int streams;
    hl_pipes pipes;
    bool stopped, failed;
    hl_error failure;
};

static const hl_api_kind KINDS[] = {
    [HL_RUN_DEMO] = {.syntax = {.name = "demo", .tag = HL_FOR_DEMO}},
    [HL_RUN_LINK] = {.syntax = {.name = "link", .tag = HL_FOR_LINK}},
    [HL_RUN_LOOPBACK] = {.syntax = {.name = "loopback", .tag = HL_FOR_LOOPBACK}},
};

static bool start(hl_link *link, const char *const *arguments, hl_error *error)
{
    const char *command = arguments && *arguments ? *arguments : "";
    int kind = 0;
    while (kind < HL_COUNT(KINDS) && strcmp(command, KINDS[kind].syntax.name) != 0)
        kind++;
    if (kind == HL_COUNT(KINDS))
        return hl_refuse(error, "the first argument must be link, loopback or demo");
    if (!hl_api_parse(&link->request, &KINDS[kind], arguments + 1, error) ||
        !hl_request_check_paths(&link->request, error))
        return false;
    hl_config config = link->request.config;
    if (hl_pipes_open(&link->pipes, link->streams, &config, error))
        link->run = hl_run_start((hl_run_kind)kind, &config, error);
    return link->run != NULL;
}

static void release(hl_link *link)
{
    if (!link)
        return;
    hl_run_destroy(link->run);
    hl_pipes_close(&link->pipes);
    free(link);
}

hl_link *hl_link_open(const char *const *arguments, int streams, char *error, size_t error_size)
{
    hl_error cause = {.text = "out of memory"};
    hl_link *link = hl_allocate(1, sizeof *link);
    if (link) {
        link->streams = streams;
        link->pipes = HL_NO_PIPES;
        if (start(link, arguments, &cause))
            return link;
    }
    release(link);
    hl_api_report(&cause, error, error_size);
    return NULL;
}

static hl_transfer_state state_of(hl_link *link, int stream)
{
    hl_run_status status;
    hl_run_get_status(link->run, &status);
    hl_transfer_state state =
        stream == HL_LINK_WRITE ? status.traffic.sending.state : status.traffic.receiving.state;
    return status.ended && state != HL_TRANSFER_DONE ? HL_TRANSFER_FAILED : state;
}

long hl_link_try_write(hl_link *link, const void *bytes, size_t size)
{
    return hl_pipes_write(&link->pipes, state_of(link, HL_LINK_WRITE), bytes, size);
}

long hl_link_try_read(hl_link *link, void *bytes, size_t capacity)
{
    return hl_pipes_read(&link->pipes, state_of(link, HL_LINK_READ), bytes, capacity);
}

bool hl_link_write(hl_link *link, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        long count = hl_link_try_write(link, (const char *)bytes + done, size - done);
        if (count < 0)
            return false;
        if (count == 0)
            hl_pipes_wait(&link->pipes, HL_LINK_WRITE);
        done += (size_t)count;
    }
    return true;
}

void hl_link_end_writing(hl_link *link)
{
    hl_pipes_end_writing(&link->pipes);
}

long hl_link_read(hl_link *link, void *bytes, size_t capacity)
{
    long count = HL_STREAM_FAILED;
    while (capacity > 0 && (count = hl_link_try_read(link, bytes, capacity)) == 0)
        hl_pipes_wait(&link->pipes, HL_LINK_READ);
    return count == HL_STREAM_ENDED ? 0 : count;
}

bool hl_link_has_ended(hl_link *link)
{
    hl_run_status status;
    hl_run_get_status(link->run, &status);
    return status.ended || link->stopped;
}

char *hl_link_summary(hl_link *link)
{
    hl_run_status status;
    hl_run_get_status(link->run, &status);
    const hl_error *so_far = *status.traffic.error.text ? &status.traffic.error : NULL;
    return hl_api_run_summary(&link->request, &status, link->failed ? &link->failure : so_far);
}

bool hl_link_next_notice(hl_link *link, char *text, size_t size)
{
    return hl_run_next_notice(link->run, text, size);
}

bool hl_link_stop(hl_link *link, char *error, size_t error_size)
{
    link->failed = !hl_run_stop(link->run, NULL, &link->failure);
    link->stopped = true;
    hl_api_report(&link->failure, error, error_size);
    return !link->failed;
}

bool hl_link_close(hl_link *link, char *error, size_t error_size)
{
    hl_link_end_writing(link);
    char unread[4096];
    while (hl_link_read(link, unread, sizeof unread) > 0)
        ;
    while (link->streams && !hl_link_has_ended(link))
        hl_pipes_wait(&link->pipes, 0);
    bool succeeded = hl_link_stop(link, error, error_size);
    release(link);
    return succeeded;
}
