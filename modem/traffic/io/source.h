/* Reads and hashes the input into the sender's ring, on a thread of its own. */
#ifndef HL_MODEM_TRAFFIC_IO_SOURCE_H
#define HL_MODEM_TRAFFIC_IO_SOURCE_H

#include "modem/traffic/arq/arq.h"
#include "modem/traffic/io/thread.h"

#include <limits.h>
#include <sodium.h>
#include <sys/stat.h>

enum { HL_SOURCE_CHANGED = -1 };

typedef struct {
    crypto_generichash_state hash;
    hl_io_thread thread;
    char name[PATH_MAX]; /* for messages */
    int fd;
    hl_byte_ring *ring;
    _Atomic uint64_t released; /* up to which the ring may be overwritten */
    _Atomic uint64_t filled;
    atomic_bool ended; /* publishes the two fields below */
    int error_number;  /* or HL_SOURCE_CHANGED */
    uint8_t digest[HL_DIGEST_BYTES];

    off_t origin;            /* of the stream in a regular file */
    atomic_bool has_offer;   /* publishes `offered` */
    atomic_bool has_verdict; /* publishes `start`; the ring has been emptied */
    hl_prefix offered, own;
    uint64_t start;

    struct stat opened;
    bool is_rereading; /* a file that was written to, for comparison with what was read */
    hl_prefix reread;
} hl_source;

hl_source *hl_source_create(const char *path, hl_arq_sender *sender, hl_error *error);
void hl_source_destroy(hl_source *source);

/* Request hands the thread its work, and collect takes its results. Neither call waits. */
void hl_source_request(hl_source *source, const hl_arq *arq);
void hl_source_collect(hl_source *source, hl_arq *arq);

#endif
