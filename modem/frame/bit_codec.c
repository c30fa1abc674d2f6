#include "modem/frame/bit_codec.h"

enum { MAX_FIELD_BITS = 24 };

int hl_code_bits(hl_bit_codec *codec, int value, int count)
{
    if (codec->position + count > codec->capacity_bits)
        codec->failed = true;
    if (codec->failed)
        return codec->reading ? 0 : value & ((1 << count) - 1);
    int result = 0;
    for (int bit = count - 1; bit >= 0; bit--, codec->position++) {
        uint8_t *byte = &codec->bytes[codec->position / 8];
        int shift = 7 - codec->position % 8;
        if (!codec->reading)
            *byte |= (uint8_t)((value >> bit & 1) << shift);
        result = result << 1 | (*byte >> shift & 1);
    }
    return result;
}

static int bits_for(int value)
{
    return value ? 32 - __builtin_clz((unsigned)value) : 0;
}

static int at_most(hl_bit_codec *codec, int value, int most)
{
    if (value <= most)
        return value;
    codec->failed = true;
    return 0;
}

int hl_code_range(hl_bit_codec *codec, int value, int least, int most)
{
    int above = codec->reading ? 0 : value - least;
    return least + at_most(codec, hl_code_bits(codec, above, bits_for(most - least)), most - least);
}

int hl_code_number(hl_bit_codec *codec, int value, int most)
{
    int above = codec->reading ? 1 : value + 1;
    int low_bits = 0;
    while (!hl_code_flag(codec, low_bits == bits_for(above) - 1) && !codec->failed)
        if (++low_bits > MAX_FIELD_BITS)
            codec->failed = true;
    if (codec->failed)
        return codec->reading ? 0 : value;
    return at_most(codec, (1 << low_bits | hl_code_bits(codec, above, low_bits)) - 1, most);
}

int hl_code_signed(hl_bit_codec *codec, int value, int most)
{
    int folded = hl_code_number(codec, value > 0 ? 2 * value - 1 : -2 * value, 2 * most);
    return folded % 2 ? (folded + 1) / 2 : -folded / 2;
}
