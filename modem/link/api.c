/* The public API: a live run whose files are pipes. */
#include "include/harqlink.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "modem/config/path_check.h"
#include "modem/link/run.h"

enum { READ_END, WRITE_END, POLL_MS = 20 };

/* The run opens each pipe anew. The far ends stay open here, so that no SIGPIPE can arise. */
struct hl_link {
    hl_run *run;
    int streams;
    int outgoing[2], incoming[2];
};

static const struct {
    hl_run_kind kind;
    hl_command_syntax syntax;
} COMMANDS[] = {
    {HL_RUN_LINK, {.name = "link", .tag = HL_FOR_LINK}},
    {HL_RUN_LOOPBACK, {.name = "loopback", .tag = HL_FOR_LOOPBACK}},
    {HL_RUN_DEMO, {.name = "demo", .tag = HL_FOR_DEMO}},
};

const char *hl_version(void)
{
    return HL_VERSION;
}

static bool open_pipe(int ends[2], int runs_end, char path[HL_TEXT_SIZE], hl_error *error)
{
    if (*path)
        return hl_refuse(error,
                         "a stream takes the place of --send or --receive; drop that option");
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return hl_fail(error, "cannot make a pipe: %s", strerror(errno));
    (void)snprintf(path, HL_TEXT_SIZE, "/proc/self/fd/%d", ends[runs_end]);
    return true;
}

static bool start(hl_link *link, const char *const *arguments, hl_request *request, hl_error *error)
{
    int count = 0;
    while (arguments && arguments[count])
        count++;
    int command = 0;
    while (command < HL_COUNT(COMMANDS) &&
           (!count || strcmp(arguments[0], COMMANDS[command].syntax.name) != 0))
        command++;
    if (command == HL_COUNT(COMMANDS))
        return hl_refuse(error, "the first argument must be link, loopback or demo");
    if (!hl_request_parse(request, &COMMANDS[command].syntax, count - 1, arguments + 1, error))
        return false;
    hl_config *config = &request->config;
    if (request->wants_help || request->wants_config_printed)
        return hl_refuse(error, "--help and --print-config belong to the program; drop them");
    if (link->streams && config->air.stations > 1)
        return hl_refuse(error, "several stations cannot share a stream; drop --stations");
    if (!hl_request_check_paths(request, error) ||
        ((link->streams & HL_LINK_WRITE) &&
         !open_pipe(link->outgoing, READ_END, config->send_path, error)) ||
        ((link->streams & HL_LINK_READ) &&
         !open_pipe(link->incoming, WRITE_END, config->receive_path, error)))
        return false;
    link->run = hl_run_start(COMMANDS[command].kind, config, error);
    return link->run != NULL;
}

static void close_end(int *end)
{
    if (*end >= 0)
        (void)close(*end);
    *end = -1;
}

static void release(hl_link *link, const hl_error *cause, char *error, size_t error_size)
{
    if (error && error_size > 0)
        (void)snprintf(error, error_size, "%s", cause->text);
    if (!link)
        return;
    hl_run_destroy(link->run);
    for (int end = 0; end < 2; end++) {
        close_end(&link->outgoing[end]);
        close_end(&link->incoming[end]);
    }
    free(link);
}

hl_link *hl_link_open(const char *const *arguments, int streams, char *error, size_t error_size)
{
    hl_error cause = {.text = "out of memory"};
    hl_request request;
    hl_link *link = malloc(sizeof *link);
    if (link) {
        *link = (hl_link){.streams = streams, .outgoing = {-1, -1}, .incoming = {-1, -1}};
        if (start(link, arguments, &request, &cause))
            return link;
    }
    release(link, &cause, error, error_size);
    return NULL;
}

static void wait_for(int descriptor, short events)
{
    (void)poll(&(struct pollfd){.fd = descriptor, .events = events}, 1, POLL_MS);
}

bool hl_link_write(hl_link *link, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        hl_run_status status;
        hl_run_get_status(link->run, &status);
        if (link->outgoing[WRITE_END] < 0 || status.ended ||
            status.traffic.sending.state == HL_TRANSFER_FAILED)
            return false;
        ssize_t written = write(link->outgoing[WRITE_END], (const char *)bytes + done, size - done);
        if (written > 0)
            done += (size_t)written;
        else
            wait_for(link->outgoing[WRITE_END], POLLOUT);
    }
    return true;
}

void hl_link_end_writing(hl_link *link)
{
    close_end(&link->outgoing[WRITE_END]);
}

long hl_link_read(hl_link *link, void *bytes, size_t capacity)
{
    while (link->incoming[READ_END] >= 0 && capacity > 0) {
        /* The status comes first: whatever was written before it changed is then in the pipe. */
        hl_run_status status;
        hl_run_get_status(link->run, &status);
        ssize_t count = read(link->incoming[READ_END], bytes, capacity);
        if (count > 0)
            return count;
        if (status.traffic.receiving.state == HL_TRANSFER_DONE)
            return 0;
        if (status.ended || status.traffic.receiving.state == HL_TRANSFER_FAILED)
            break;
        wait_for(link->incoming[READ_END], POLLIN);
    }
    return -1;
}

bool hl_link_close(hl_link *link, char *error, size_t error_size)
{
    hl_link_end_writing(link);
    char unread[4096];
    while (hl_link_read(link, unread, sizeof unread) > 0)
        ;
    hl_run_status status = {0};
    while (link->streams && !status.ended) {
        wait_for(-1, 0);
        hl_run_get_status(link->run, &status);
    }
    hl_error cause = {0};
    bool succeeded = hl_run_stop(link->run, NULL, &cause);
    release(link, &cause, error, error_size);
    return succeeded;
}
