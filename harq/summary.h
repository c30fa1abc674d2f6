/* What happened to the blocks of one direction of a link. An unknown real value is NAN. */
#ifndef HL_HARQ_SUMMARY_H
#define HL_HARQ_SUMMARY_H

#include "phy/base/common.h"

enum {
    HL_MAX_TRANSMISSIONS = 8,
    HL_MAX_SCHEMES = 8,          /* that a link sends side by side */
    HL_MAX_COUNTED_SCHEMES = 24, /* in one run, in which adaptation or the user may change them */
    HL_SCHEME_NAME_SIZE = 64,
};

/* The n-th transmission of every block that had one. Those still in flight are not counted. */
typedef struct {
    uint64_t sent, acked, nacked, no_feedback;
    double sinr_db, predicted_sinr_db; /* means of the streams' values */
    double gain_db;                    /* over the transmission before, on the same blocks */
    double stream_sinr_db[HL_MAX_STREAMS], predicted_stream_sinr_db[HL_MAX_STREAMS];
} hl_transmission_summary;

typedef struct {
    char name[HL_SCHEME_NAME_SIZE];
    int streams;
    int transmission_count;
    uint64_t blocks, delivered;
    hl_transmission_summary transmissions[HL_MAX_TRANSMISSIONS];
} hl_scheme_summary;

typedef struct {
    /* If false, the counts are of what the receiver heard, and no_feedback is unknown. */
    bool counted_by_sender;
    uint64_t delivered_bits; /* payload, without the CRC */
    uint64_t corrupt_blocks; /* test blocks that passed their CRC with wrong contents */
    int scheme_count;
    hl_scheme_summary schemes[HL_MAX_COUNTED_SCHEMES];
} hl_direction_summary;

#endif
