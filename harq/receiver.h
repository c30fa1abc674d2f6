/*
 * A link's table of receiving HARQ processes. A burst's blocks claim their processes and soft
 * buffers in order, are decoded on any number of workers, and commit their results in order.
 */
#ifndef HL_HARQ_RECEIVER_H
#define HL_HARQ_RECEIVER_H

#include "harq/combiner.h"
#include "harq/schedule.h"
#include "harq/statistics.h"
#include "phy/base/executor.h"

enum { HL_OBSERVED_SYMBOLS = 512 };

typedef struct hl_harq_receiver hl_harq_receiver;

/* The callbacks run on the caller's thread, in the order of the schedule. */
typedef struct {
    hl_isa isa;
    const hl_executor *executor; /* may be NULL */
    /*
     * A receiver with the same isa and executor, whose decoders this one borrows to save memory.
     * The two must never take blocks at the same time. May be NULL.
     */
    const hl_harq_receiver *lender;
    hl_receiver_kind kind;
    size_t soft_memory_bytes; /* when it is full, a failed block starts afresh the next time */
    void (*deliver)(void *context, const uint8_t *payload, int size); /* not for test traffic */
    /*
     * Shown the combined symbols of a burst's first blocks, until it has seen HL_OBSERVED_SYMBOLS
     * for that transmission number. May be NULL.
     */
    void (*observe)(void *context, const hl_format *format, int number,
                    const hl_estimates *estimates);
    void *context;
} hl_harq_receiver_settings;

typedef struct {
    hl_reception reception;
    const hl_schedule *schedule; /* its formats have passed hl_format_check, and its blocks fit */
    hl_data_rows rows;
    const hl_codebook_set *codebooks; /* NULL if unknown: precoded blocks are then passed over */
    uint32_t session;
    double time_s;
    int max_iterations;
    int max_blocks;       /* the rest are passed over */
    bool skip_cancelling; /* under overload, mmse-pic does no more than mmse */
    bool refuse_test_traffic;
} hl_heard_blocks;

hl_harq_receiver *hl_harq_receiver_create(const hl_harq_receiver_settings *settings);
void hl_harq_receiver_destroy(hl_harq_receiver *receiver);

/* Gives a verdict for each block of the schedule; silence for those passed over. */
void hl_harq_receiver_take(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                           hl_verdict *verdicts);

/* Blocks that wait for a retransmission start afresh. */
void hl_harq_receiver_set_kind(hl_harq_receiver *receiver, hl_receiver_kind kind);

hl_tally *hl_harq_receiver_tally(hl_harq_receiver *receiver);

#endif
