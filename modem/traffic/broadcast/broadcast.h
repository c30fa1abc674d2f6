/*
 * A file that goes one way: a carousel sends it over and over, and a collector keeps the pieces
 * until it has them all. Each has a thread for its I/O. The owner serialises all other calls.
 */
#ifndef HL_MODEM_TRAFFIC_BROADCAST_BROADCAST_H
#define HL_MODEM_TRAFFIC_BROADCAST_BROADCAST_H

#include "modem/traffic/io/thread.h"
#include "modem/traffic/types.h"

typedef struct hl_broadcast hl_broadcast;

/* These do their part of the hl_traffic_ functions of the same names. */
typedef struct {
    void (*request_io)(hl_broadcast *self);
    void (*collect_io)(hl_broadcast *self, double now_s);
    bool (*next_payload)(hl_broadcast *self, uint8_t *payload, size_t size);  /* or NULL */
    void (*deliver)(hl_broadcast *self, const uint8_t *payload, size_t size); /* or NULL */
    bool (*is_storing)(const hl_broadcast *self);                             /* or NULL */
    void (*close)(hl_broadcast *self); /* Its thread has been stopped. */
    void (*destroy)(hl_broadcast *self);
} hl_broadcast_ops;

struct hl_broadcast {
    const hl_broadcast_ops *ops;
    hl_io_thread thread;
    hl_transfer_progress progress;
    hl_error error; /* once it has failed */
    bool stalled;   /* It failed for lack of pieces, so the cause may lie in the link. */
};

static inline bool hl_broadcast_has_ended(const hl_broadcast *self)
{
    return self->progress.state == HL_TRANSFER_DONE || self->progress.state == HL_TRANSFER_FAILED;
}

/* It reads the whole file first, for its digest. When closed, it is done if one pass was sent. */
hl_broadcast *hl_carousel_create(const char *path, hl_error *error);

/* With an empty path the file is only checked. It fails if the file is unheard for `timeout_s`. */
hl_broadcast *hl_collector_create(const char *path, double timeout_s, hl_error *error);

#endif
