/* Hashes and writes the receiver's ring to the output, on a thread of its own. */
#ifndef HL_MODEM_TRAFFIC_IO_SINK_H
#define HL_MODEM_TRAFFIC_IO_SINK_H

#include "modem/traffic/arq/arq.h"
#include "modem/traffic/io/kept_part.h"
#include "modem/traffic/io/thread.h"

#include <sodium.h>

typedef struct {
    crypto_generichash_state hash;
    hl_io_thread thread;
    hl_output output;
    hl_byte_ring *ring;
    _Atomic uint64_t offered, written;
    atomic_bool is_whole; /* `offered` is final; publishes the expected digest */
    uint8_t expected_digest[HL_DIGEST_BYTES];
    double offered_s;
    bool is_closing; /* so that nothing waits for a batch to fill */

    hl_kept_part part;
    hl_prefix earlier;
    atomic_bool has_hashed_earlier; /* publishes `earlier` */
    atomic_bool has_start;          /* publishes `start` */
    uint64_t start;                 /* of the stream in the file */
    bool has_begun;
    _Atomic uint64_t kept_bytes; /* what a later run would find */

    atomic_bool abandoned; /* `offered` is final; publishes `abandoned_for` */
    hl_arq_outcome abandoned_for;
    atomic_bool ended; /* publishes the two fields below */
    hl_arq_outcome outcome;
    int error_number;
} hl_sink;

/* With an empty path the stream is only checked. */
hl_sink *hl_sink_create(const char *path, hl_arq_receiver *receiver, hl_error *error);

/* Ends the thread and removes what was neither committed nor kept. */
void hl_sink_stop(hl_sink *sink);
void hl_sink_destroy(hl_sink *sink);

/* Request hands the thread its work, and collect takes its results. Neither call waits. */
void hl_sink_request(hl_sink *sink, const hl_arq *arq);
void hl_sink_collect(hl_sink *sink, hl_arq *arq);

#endif
