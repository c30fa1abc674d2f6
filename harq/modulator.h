/* The transmit path of one block: payload to codeword to symbols to grid. */
#ifndef HL_HARQ_MODULATOR_H
#define HL_HARQ_MODULATOR_H

#include "harq/layout.h"

typedef struct hl_modulator hl_modulator;

hl_modulator *hl_modulator_create(hl_isa isa);
void hl_modulator_destroy(hl_modulator *modulator);

/* Encodes the block that the calls below then send. */
void hl_modulator_load(hl_modulator *modulator, int block_bits, hl_block_check check,
                       const uint8_t *payload);
const uint8_t *hl_modulator_codeword(const hl_modulator *modulator);

/* Takes back a copy of an earlier codeword, which is quicker than encoding it again. */
void hl_modulator_load_codeword(hl_modulator *modulator, int block_bits, const uint8_t *codeword);

/* Maps the block to symbols, which are valid until the next call. */
const hl_symbols *hl_modulator_symbols(hl_modulator *modulator, const hl_labelling *labelling);

void hl_modulator_put(hl_modulator *modulator, const hl_layout *layout, hl_grid *grid);

/* Puts symbols that are not a coded block. */
void hl_modulator_put_symbols(const hl_modulator *modulator, const hl_symbols *symbols,
                              const hl_layout *layout, hl_grid *grid);

#endif
