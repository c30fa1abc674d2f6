/* The caller's streams of bytes, which the traffic layer sees as files that are pipes. */
#ifndef HL_MODEM_API_PIPES_H
#define HL_MODEM_API_PIPES_H

#include "modem/api/common.h"

/* The traffic opens each pipe anew. The far ends stay open here, so that no SIGPIPE can arise. */
typedef struct {
    int outgoing[2], incoming[2];
} hl_pipes;

#define HL_NO_PIPES ((hl_pipes){{-1, -1}, {-1, -1}})

/* Opens a pipe for each of the streams, and names it as the file to send or to receive. */
bool hl_pipes_open(hl_pipes *pipes, int streams, hl_config *config, hl_error *error);
void hl_pipes_close(hl_pipes *pipes);

/* As hl_link_try_write and hl_link_try_read. The state must be taken before the call. */
long hl_pipes_write(hl_pipes *pipes, hl_transfer_state state, const void *bytes, size_t size);
long hl_pipes_read(hl_pipes *pipes, hl_transfer_state state, void *bytes, size_t capacity);

void hl_pipes_end_writing(hl_pipes *pipes);

/* Waits briefly for HL_LINK_WRITE or HL_LINK_READ to become possible, or with 0 for nothing. */
void hl_pipes_wait(const hl_pipes *pipes, int stream);

#endif
