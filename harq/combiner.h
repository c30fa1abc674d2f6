/* HARQ combining: each reception of a block joins its soft buffer, which then gives soft bits. */
#ifndef HL_HARQ_COMBINER_H
#define HL_HARQ_COMBINER_H

#include "harq/layout.h"
#include "phy/estimation/csi.h"

typedef enum {
    HL_RECEIVER_MF,
    HL_RECEIVER_ZF,
    HL_RECEIVER_MMSE,
    HL_RECEIVER_MMSE_SLC,
    HL_RECEIVER_LLR,
    HL_RECEIVER_ML,
    HL_RECEIVER_MMSE_PIC,
    HL_RECEIVER_COUNT,
} hl_receiver_kind;

const char *hl_receiver_name(hl_receiver_kind kind);
const char *hl_receiver_description(hl_receiver_kind kind);
bool hl_receiver_parse(const char *name, hl_receiver_kind *kind, hl_error *error);

/* The bytes that a receiver must keep of a block between its transmissions. */
size_t hl_receiver_memory_bytes(hl_receiver_kind kind, const hl_format *format);

/* A received burst and its channel estimate. */
typedef struct {
    const hl_grid *grid;
    const hl_csi *csi;
} hl_reception;

/* It takes hl_soft_buffer_bytes, aligned as by hl_allocate, and holds no pointers, so may move. */
typedef struct hl_soft_buffer hl_soft_buffer;

/* hl_receiver_memory_bytes and what measuring the SINR needs, as a multiple of 64. */
size_t hl_soft_buffer_bytes(hl_receiver_kind kind, const hl_format *format);
void hl_soft_buffer_reset(hl_soft_buffer *buffer, hl_receiver_kind kind);

/* G and z over the receptions of the newest bit version; NULL where they are not kept. */
const hl_sum_line *hl_soft_buffer_sums(const hl_soft_buffer *buffer, const hl_format *format);

typedef struct hl_combiner hl_combiner;

hl_combiner *hl_combiner_create(hl_isa isa);
void hl_combiner_destroy(hl_combiner *combiner);

/*
 * Adds transmission `number` to the buffer, and writes the 3 * block_bits soft bits of everything
 * in it. Returns the combined estimates of that transmission's symbols, valid until the next call.
 */
const hl_estimates *hl_combiner_add(hl_combiner *combiner, hl_reception reception,
                                    const hl_format *format, int number, const hl_layout *layout,
                                    hl_soft_buffer *buffer, int16_t *soft_codeword);

/*
 * Writes the soft bits of an mmse-pic buffer again. With `posterior`, the decoder's soft output for
 * the codeword, the streams are first cancelled from each other.
 */
void hl_combiner_detect_again(hl_combiner *combiner, const hl_format *format,
                              hl_soft_buffer *buffer, const int16_t *posterior,
                              int16_t *soft_codeword);

/* Detects a block that has no HARQ, such as control. `soft_codeword` may be NULL. */
const hl_estimates *hl_combiner_take_once(hl_combiner *combiner, hl_reception reception,
                                          const hl_layout *layout, int16_t *soft_codeword);

/* The combiner's own turbo decoder, and hl_block_decode with it. */
hl_turbo_decoder *hl_combiner_turbo_decoder(const hl_combiner *combiner);
void hl_combiner_decode(hl_combiner *combiner, hl_decode_job *jobs, int job_count,
                        int max_iterations);

#endif
