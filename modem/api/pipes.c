#include "modem/api/pipes.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { READ_END, WRITE_END, POLL_MS = 20 };

static bool open_pipe(int ends[2], int traffics_end, char path[HL_TEXT_SIZE], hl_error *error)
{
    if (*path)
        return hl_refuse(error,
                         "a stream takes the place of --send or --receive; drop that option");
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return hl_fail(error, "cannot make a pipe: %s", strerror(errno));
    (void)snprintf(path, HL_TEXT_SIZE, HL_PIPE_FOLDER "%d", ends[traffics_end]);
    return true;
}

bool hl_pipes_open(hl_pipes *pipes, int streams, hl_config *config, hl_error *error)
{
    if (streams && config->air.stations > 1)
        return hl_refuse(error, "several stations cannot share a stream; drop --stations");
    if (streams && config->air.one_way)
        return hl_refuse(error,
                         "a stream needs answers to arrive whole; drop --one-way, or run the "
                         "program with --send or --udp");
    return (!(streams & HL_LINK_WRITE) ||
            open_pipe(pipes->outgoing, READ_END, config->send_path, error)) &&
           (!(streams & HL_LINK_READ) ||
            open_pipe(pipes->incoming, WRITE_END, config->receive_path, error));
}

static void close_end(int *end)
{
    if (*end >= 0)
        (void)close(*end);
    *end = -1;
}

void hl_pipes_close(hl_pipes *pipes)
{
    for (int end = 0; end < 2; end++) {
        close_end(&pipes->outgoing[end]);
        close_end(&pipes->incoming[end]);
    }
}

long hl_pipes_write(hl_pipes *pipes, hl_transfer_state state, const void *bytes, size_t size)
{
    if (pipes->outgoing[READ_END] < 0 || state == HL_TRANSFER_FAILED)
        return HL_STREAM_FAILED;
    if (pipes->outgoing[WRITE_END] < 0)
        return HL_STREAM_ENDED;
    ssize_t count = write(pipes->outgoing[WRITE_END], bytes, size);
    return count > 0 ? count : 0;
}

long hl_pipes_read(hl_pipes *pipes, hl_transfer_state state, void *bytes, size_t capacity)
{
    if (pipes->incoming[READ_END] < 0)
        return HL_STREAM_FAILED;
    /* Whatever was written before the state changed is in the pipe by now. */
    ssize_t count = read(pipes->incoming[READ_END], bytes, capacity);
    if (count >= 0)
        return count;
    if (state == HL_TRANSFER_DONE)
        return HL_STREAM_ENDED;
    return state == HL_TRANSFER_FAILED ? HL_STREAM_FAILED : 0;
}

void hl_pipes_end_writing(hl_pipes *pipes)
{
    close_end(&pipes->outgoing[WRITE_END]);
}

void hl_pipes_wait(const hl_pipes *pipes, int stream)
{
    struct pollfd file = {.fd = -1};
    if (stream == HL_LINK_WRITE)
        file = (struct pollfd){.fd = pipes->outgoing[WRITE_END], .events = POLLOUT};
    else if (stream == HL_LINK_READ)
        file = (struct pollfd){.fd = pipes->incoming[READ_END], .events = POLLIN};
    (void)poll(&file, 1, POLL_MS);
}
