/* What lies between a payload and the turbo code's input: the CRC, then the randomizer. */
#ifndef HL_PHY_FEC_ENVELOPE_H
#define HL_PHY_FEC_ENVELOPE_H

#include "phy/fec/block.h"
#include "phy/fec/crc.h"

typedef struct {
    hl_crc crc16, crc32;
    uint8_t randomizer[HL_MAX_BLOCK_BYTES];
} hl_envelope;

void hl_envelope_init(hl_envelope *envelope, hl_isa isa);

void hl_envelope_seal(const hl_envelope *envelope, int block_bits, hl_block_check check,
                      const uint8_t *payload, uint8_t *block);

/* Derandomizes `block` in place, and returns the CRC mask under which it passes (0 without CRC). */
uint32_t hl_envelope_open(const hl_envelope *envelope, int block_bits, int check_bits,
                          uint8_t *block);

#endif
