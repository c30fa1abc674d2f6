#include "phy/fec/envelope.h"

#include <string.h>

/* liquid-dsp's msequence is avoided: release 1.6 reads its seed and polynomial otherwise. */
enum { RANDOMIZER_SEED = 0x5476 }; /* stage r1 in the lowest bit */

void hl_envelope_init(hl_envelope *envelope, hl_isa isa)
{
    hl_crc_init(&envelope->crc16, 16, isa);
    hl_crc_init(&envelope->crc32, 32, isa);
    unsigned stages = RANDOMIZER_SEED;
    for (int byte = 0; byte < HL_MAX_BLOCK_BYTES; byte++) {
        for (int bit = 0; bit < 8; bit++)
            stages = (stages << 1) | (((stages >> 13) ^ (stages >> 14)) & 1);
        envelope->randomizer[byte] = (uint8_t)stages;
    }
}

static void randomize(const hl_envelope *envelope, uint8_t *block, int size)
{
    int done = 0;
    for (; done + 8 <= size; done += 8) {
        uint64_t data;
        uint64_t sequence;
        memcpy(&data, block + done, sizeof data);
        memcpy(&sequence, envelope->randomizer + done, sizeof sequence);
        data ^= sequence;
        memcpy(block + done, &data, sizeof data);
    }
    for (; done < size; done++)
        block[done] ^= envelope->randomizer[done];
}

static uint32_t crc_of(const hl_envelope *envelope, int check_bits, const uint8_t *bytes, int size)
{
    if (check_bits == 0)
        return 0;
    return hl_crc_compute(check_bits == 16 ? &envelope->crc16 : &envelope->crc32, bytes, size);
}

void hl_envelope_seal(const hl_envelope *envelope, int block_bits, hl_block_check check,
                      const uint8_t *payload, uint8_t *block)
{
    int payload_bytes = (block_bits - check.bits) / 8;
    memcpy(block, payload, (size_t)payload_bytes);
    uint32_t trailer = crc_of(envelope, check.bits, payload, payload_bytes) ^ check.mask;
    for (int byte = block_bits / 8 - 1; byte >= payload_bytes; byte--, trailer >>= 8)
        block[byte] = (uint8_t)trailer;
    randomize(envelope, block, block_bits / 8);
}

uint32_t hl_envelope_open(const hl_envelope *envelope, int block_bits, int check_bits,
                          uint8_t *block)
{
    randomize(envelope, block, block_bits / 8);
    int payload_bytes = (block_bits - check_bits) / 8;
    uint32_t trailer = 0;
    for (int byte = payload_bytes; byte < block_bits / 8; byte++)
        trailer = (trailer << 8) | block[byte];
    return trailer ^ crc_of(envelope, check_bits, block, payload_bytes);
}
