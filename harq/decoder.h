/*
 * The HARQ block decoder: it combines, decodes and measures blocks. It writes only to the jobs that
 * it is given and keeps nothing of them, so each worker can run one of its own.
 */
#ifndef HL_HARQ_DECODER_H
#define HL_HARQ_DECODER_H

#include "harq/pic_queue.h"
#include "harq/process.h"
#include "harq/statistics.h"

enum { HL_MAX_HARQ_JOBS = HL_MAX_RUNNING_JOBS + HL_MAX_PIC_BLOCKS }; /* under way at once */

/* One transmission of a block, and where it lies in a received burst. */
typedef struct {
    hl_reception reception;
    hl_transmission transmission;
    const hl_codebook *codebook; /* needed only by the precoded schemes */
    const hl_row *rows;          /* of the whole bundle */
} hl_heard_transmission;

/* One attempt to decode a block. The results start zeroed. */
typedef struct {
    hl_decode_job turbo; /* the decoder's own; first, so that it leads back to this job */
    hl_receive_process *process;
    /*
     * Lasts from one attempt to the next, holds no pointers, and is aligned as by hl_allocate. It
     * starts with the decoder's latest guess at the payload.
     */
    uint8_t *memory;
    int16_t *soft_bits;            /* hl_harq_soft_bits_bytes, for the combined codeword */
    const uint8_t *known_payload;  /* NULL unless the receiver knows what was sent */
    const uint8_t *known_codeword; /* of that payload; NULL has the decoder encode it */
    hl_sinr_sample *samples;       /* room for one for each probe that waits */
    bool measure_only;             /* the caller judges the soft bits, and sets process->decoded */
    bool skip_cancelling;          /* mmse-pic then does no more than mmse */
    /* Results */
    bool passed;  /* its CRC, in this attempt */
    bool corrupt; /* it passed, yet differs from the known payload */
    int sample_count;
    hl_verdict verdict;
} hl_harq_job;

/* Both are multiples of 64. Each combining of a measured process adds a probe to its memory. */
size_t hl_harq_memory_bytes(const hl_receive_process *process, int probes);
size_t hl_harq_soft_bits_bytes(const hl_format *format);

typedef struct hl_harq_decoder hl_harq_decoder;

hl_harq_decoder *hl_harq_decoder_create(hl_isa isa);
void hl_harq_decoder_destroy(hl_harq_decoder *decoder);

/* Adds a transmission to the soft buffer. The combined symbols are valid until the next call. */
const hl_estimates *hl_harq_decoder_combine(hl_harq_decoder *decoder, hl_harq_job *job,
                                            const hl_heard_transmission *heard);

/*
 * Decodes the blocks that have not passed yet, measures those whose payload is known by then, and
 * gives each an ACK or a NACK. Many jobs in one call are the fastest.
 */
void hl_harq_decoder_decode(hl_harq_decoder *decoder, hl_harq_job *jobs, int count,
                            int max_iterations);

/*
 * The same a job at a time. Starting needs room, and is the last use of the job's soft bits. It
 * returns false if the job needed no decoding and is already done. Finishing returns some job that
 * is now done, or NULL if none was under way.
 */
bool hl_harq_decoder_has_room(const hl_harq_decoder *decoder, const hl_receive_process *process);
bool hl_harq_decoder_start(hl_harq_decoder *decoder, hl_harq_job *job, int max_iterations);
hl_harq_job *hl_harq_decoder_finish_one(hl_harq_decoder *decoder);

/*
 * Adds to the verdict the pattern or precoders that a closed-loop scheme should use after `heard`,
 * the last transmission combined. It may come before or after decoding.
 */
void hl_harq_decoder_choose_next(hl_harq_decoder *decoder, hl_harq_job *job,
                                 const hl_heard_transmission *heard);

#endif
