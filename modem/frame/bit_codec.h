/*
 * Reads or writes fields of bits, so that one function can describe a message in both directions:
 * each call takes the value to write, and returns the value written or read.
 */
#ifndef HL_MODEM_FRAME_BIT_CODEC_H
#define HL_MODEM_FRAME_BIT_CODEC_H

#include "phy/base/common.h"

typedef struct {
    uint8_t *bytes; /* zeroed, for writing */
    int capacity_bits, position;
    int version; /* of the air interface, for fields that differ between versions */
    bool reading;
    bool failed; /* out of room, or a value out of range; from then on a read gives the least */
} hl_bit_codec;

/* `count` is at most 24. */
int hl_code_bits(hl_bit_codec *codec, int value, int count);

/* From `least` to `most`, in as few bits as that range needs. */
int hl_code_range(hl_bit_codec *codec, int value, int least, int most);

/* From 0 to `most`, in an exponential Golomb code: 0 takes one bit, 1 and 2 three, 3 to 6 five. */
int hl_code_number(hl_bit_codec *codec, int value, int most);

/* From -`most` to `most`, as the numbers for 0, 1, -1, 2, ... */
int hl_code_signed(hl_bit_codec *codec, int value, int most);

static inline bool hl_code_flag(hl_bit_codec *codec, bool value)
{
    return hl_code_bits(codec, value, 1);
}

#endif
