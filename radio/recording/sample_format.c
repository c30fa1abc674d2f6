#include "radio/recording/sample_format.h"

#include <string.h>
#include <strings.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are stored as in memory");

#define LARGEST_FLOAT 1e5F /* leaves room for files that keep a 16-bit converter's scale */

static const struct {
    const char *name, *datatype;
    int bytes;
    const char *other_extensions[2];
} FORMATS[] = {
    [HL_SAMPLES_UNKNOWN] = {"auto", "", 0, {NULL}},
    [HL_SAMPLES_CF32] = {"cf32", "cf32_le", 8, {"fc32", "cfile"}},
    [HL_SAMPLES_CS16] = {"cs16", "ci16_le", 4, {"sc16", "ci16"}},
    [HL_SAMPLES_CS8] = {"cs8", "ci8", 2, {"sc8", "ci8"}},
    [HL_SAMPLES_CU8] = {"cu8", "cu8", 2, {NULL}},
};

const char *hl_sample_format_name(int format)
{
    return format >= 0 && format < HL_COUNT(FORMATS) ? FORMATS[format].name : NULL;
}

const char *hl_sample_format_datatype(hl_sample_format format)
{
    return FORMATS[format].datatype;
}

hl_sample_format hl_sample_format_of_datatype(const char *datatype)
{
    for (int format = HL_SAMPLES_CF32; format < HL_COUNT(FORMATS); format++) {
        size_t length = strlen(FORMATS[format].datatype);
        /* Some writers give single bytes an order too. */
        if (!strncmp(datatype, FORMATS[format].datatype, length) &&
            (!datatype[length] || (FORMATS[format].bytes == 2 && datatype[length] == '_')))
            return (hl_sample_format)format;
    }
    return HL_SAMPLES_UNKNOWN;
}

hl_sample_format hl_sample_format_of_path(const char *path)
{
    const char *dot = strrchr(path, '.');
    for (int format = HL_SAMPLES_CF32; dot && format < HL_COUNT(FORMATS); format++) {
        const char *const *others = FORMATS[format].other_extensions;
        if (!strcasecmp(dot + 1, FORMATS[format].name) ||
            (others[0] && (!strcasecmp(dot + 1, others[0]) || !strcasecmp(dot + 1, others[1]))))
            return (hl_sample_format)format;
    }
    return HL_SAMPLES_UNKNOWN;
}

int hl_sample_bytes(hl_sample_format format)
{
    return FORMATS[format].bytes;
}

static inline float unpack_integer(hl_sample_format format, const uint8_t *bytes)
{
    if (format == HL_SAMPLES_CS16)
        return (float)(int16_t)(bytes[0] | bytes[1] << 8) / 32768;
    return (format == HL_SAMPLES_CS8 ? (float)(int8_t)*bytes : (float)*bytes - 127.5F) / 128;
}

/* Each sample is one vector, which makes the recorder's own format several times faster. */
static void unpack_floats(const uint8_t *bytes, int step_bytes, int count, float complex *samples)
{
    typedef float floats __attribute__((vector_size(8)));
    typedef int32_t masks __attribute__((vector_size(8)));
    for (int i = 0; i < count; i++, bytes += step_bytes) {
        floats parts;
        memcpy(&parts, bytes, sizeof parts);
        masks kept = (masks)parts & ((floats)((masks)parts & INT32_MAX) <= LARGEST_FLOAT);
        memcpy(&samples[i], &kept, sizeof kept);
    }
}

void hl_samples_unpack(hl_sample_format format, const uint8_t *bytes, int channels, int count,
                       float complex *const *samples)
{
    int size = hl_sample_bytes(format), step = size * channels;
    for (int channel = 0; channel < channels; channel++, bytes += size)
        if (format == HL_SAMPLES_CF32)
            unpack_floats(bytes, step, count, samples[channel]);
        else
            for (int i = 0; i < count; i++)
                samples[channel][i] =
                    hl_complex(unpack_integer(format, bytes + i * step),
                               unpack_integer(format, bytes + i * step + size / 2));
}
