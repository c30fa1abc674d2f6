#include "radio/recording/sample_format.h"

#include <string.h>
#include <strings.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are stored as in memory");

typedef enum { FLOAT, SIGNED, UNSIGNED } number_kind;

static const struct {
    const char *name, *datatype;
    int bytes;
    number_kind kind;
    const char *other_extensions[4];
} FORMATS[] = {
    [HL_SAMPLES_UNKNOWN] = {"auto", "", 0, FLOAT, {NULL}},
    [HL_SAMPLES_CF32] = {"cf32", "cf32_le", 8, FLOAT, {"fc32", "cfile", "f32", "complex"}},
    [HL_SAMPLES_CS16] = {"cs16", "ci16_le", 4, SIGNED, {"sc16", "ci16", "s16", "complex32s"}},
    [HL_SAMPLES_CS8] = {"cs8", "ci8", 2, SIGNED, {"sc8", "ci8", "s8", "complex16s"}},
    [HL_SAMPLES_CU8] = {"cu8", "cu8", 2, UNSIGNED, {"u8", "complex16u"}},
    [HL_SAMPLES_CF64] = {"cf64", "cf64_le", 16, FLOAT, {"fc64"}},
    [HL_SAMPLES_CS32] = {"cs32", "ci32_le", 8, SIGNED, {"sc32", "ci32"}},
    [HL_SAMPLES_CS24] = {"cs24", "ci24_le", 6, SIGNED, {NULL}},
    [HL_SAMPLES_CU32] = {"cu32", "cu32_le", 8, UNSIGNED, {NULL}},
    [HL_SAMPLES_CU16] = {"cu16", "cu16_le", 4, UNSIGNED, {"complex32u"}},
};

const char *hl_sample_format_name(int format)
{
    return format >= 0 && format < HL_COUNT(FORMATS) ? FORMATS[format].name : NULL;
}

const char *hl_sample_format_datatype(hl_sample_format format)
{
    return FORMATS[format].datatype;
}

/* Some writers give single bytes an order too, and some give none to wider numbers. */
hl_sample_format hl_sample_format_of_datatype(const char *datatype, bool *is_big_endian)
{
    size_t length = strcspn(datatype, "_");
    *is_big_endian = !strcmp(datatype + length, "_be");
    if (datatype[length] && !*is_big_endian && strcmp(datatype + length, "_le") != 0)
        return HL_SAMPLES_UNKNOWN;
    for (int format = HL_SAMPLES_CF32; format < HL_COUNT(FORMATS); format++)
        if (strcspn(FORMATS[format].datatype, "_") == length &&
            !strncmp(datatype, FORMATS[format].datatype, length))
            return (hl_sample_format)format;
    return HL_SAMPLES_UNKNOWN;
}

hl_sample_format hl_sample_format_of_path(const char *path)
{
    const char *dot = strrchr(path, '.');
    for (int format = HL_SAMPLES_CF32; dot && format < HL_COUNT(FORMATS); format++) {
        const char *const *others = FORMATS[format].other_extensions;
        bool matches = !strcasecmp(dot + 1, FORMATS[format].name);
        for (int index = 0; index < HL_COUNT(FORMATS[0].other_extensions) && others[index]; index++)
            matches = matches || !strcasecmp(dot + 1, others[index]);
        if (matches)
            return (hl_sample_format)format;
    }
    return HL_SAMPLES_UNKNOWN;
}

int hl_sample_bytes(hl_sample_format format)
{
    return FORMATS[format].bytes;
}

/* A number's bits, at the top of the word. */
static inline uint64_t get_bits(const uint8_t *bytes, int size, bool is_big_endian)
{
    uint64_t bits = 0;
    for (int index = 0; index < size; index++)
        bits = bits >> 8 | (uint64_t)bytes[is_big_endian ? size - 1 - index : index] << 56;
    return bits;
}

static inline float unpack_number(const hl_sample_coding *coding, const uint8_t *bytes, int size)
{
    uint64_t bits = get_bits(bytes, size, coding->is_big_endian);
    const union {
        uint64_t bits;
        double wide;
        float narrow[2];
    } pun = {bits};
    double value = 0;
    switch (FORMATS[coding->format].kind) {
    case FLOAT:
        value = size == sizeof(double) ? pun.wide : pun.narrow[1];
        break;
    case SIGNED:
        value = (double)(int64_t)bits * 0x1p-63;
        break;
    case UNSIGNED: /* Zero lies halfway between the two middle values. */
        value = (double)(int64_t)((bits ^ UINT64_C(1) << 63) | UINT64_C(1) << (63 - 8 * size)) *
                0x1p-63;
        break;
    }
    value *= coding->gain;
    return fabs(value) <= coding->largest ? (float)value : 0;
}

/* Each sample is one vector, which makes the recorder's own format several times faster. */
static void unpack_floats(hl_sample_coding coding, const uint8_t *bytes, int step_bytes, int count,
                          float complex *samples)
{
    typedef float floats __attribute__((vector_size(8)));
    typedef int32_t masks __attribute__((vector_size(8)));
    for (int i = 0; i < count; i++, bytes += step_bytes) {
        floats parts;
        memcpy(&parts, bytes, sizeof parts);
        parts *= coding.gain;
        masks kept = (masks)parts & ((floats)((masks)parts & INT32_MAX) <= coding.largest);
        memcpy(&samples[i], &kept, sizeof kept);
    }
}

void hl_samples_decode(hl_sample_coding coding, const uint8_t *bytes, int channels, int count,
                       float complex *const *samples)
{
    int size = hl_sample_bytes(coding.format), step = size * channels, half = size / 2;
    for (int channel = 0; channel < channels; channel++, bytes += size)
        if (coding.format == HL_SAMPLES_CF32 && !coding.is_big_endian)
            unpack_floats(coding, bytes, step, count, samples[channel]);
        else
            for (int i = 0; i < count; i++)
                samples[channel][i] =
                    hl_complex(unpack_number(&coding, bytes + i * step, half),
                               unpack_number(&coding, bytes + i * step + half, half));
}
