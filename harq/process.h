/*
 * The two ends of one block's HARQ. The live link keeps a table of each, in sender.c and
 * receiver.c; a sweep keeps a pair for each block on each curve.
 */
#ifndef HL_HARQ_PROCESS_H
#define HL_HARQ_PROCESS_H

#include "harq/combiner.h"
#include "harq/feedback.h"

typedef struct {
    hl_format format;
    hl_transmission transmission; /* the first of the bundle in flight, or of the next bundle */
    bool acked;
} hl_send_process;

/* Returns whether the block is to be sent again, as `transmission` then describes. */
bool hl_send_process_take_verdict(hl_send_process *process, const hl_verdict *verdict);

/* The bulk of its state, the soft buffer, is in separate memory: see hl_harq_memory_bytes. */
typedef struct {
    hl_format format;
    hl_block_check check;
    bool decoded;
    bool measured;     /* whether its SINR is wanted */
    int next_number;   /* one past the newest transmission heard; 0 while the memory is blank */
    int probe_count;   /* of the SINR probes that wait for the payload to be known */
    int last_measured; /* the transmission that last_sinr_db is of */
    float last_sinr_db;
    hl_receiver_kind kind;
} hl_receive_process;

/* Starts combining afresh. A block that was decoded stays so. */
void hl_receive_process_restart(hl_receive_process *process, hl_receiver_kind kind, bool measured);

/* Whether a sender that hears the verdict correctly will send the block again. */
bool hl_receive_process_expects_more(const hl_receive_process *process);

#endif
