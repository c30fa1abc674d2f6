/* How samples are stored in a file: I then Q, with the channels interleaved. */
#ifndef HL_RADIO_RECORDING_SAMPLE_FORMAT_H
#define HL_RADIO_RECORDING_SAMPLE_FORMAT_H

#include "phy/base/common.h"

/* The order of the bytes is kept beside it. */
typedef enum {
    HL_SAMPLES_UNKNOWN,
    HL_SAMPLES_CF32,
    HL_SAMPLES_CS16,
    HL_SAMPLES_CS8,
    HL_SAMPLES_CU8,
    HL_SAMPLES_CF64,
    HL_SAMPLES_CS32,
    HL_SAMPLES_CS24,
    HL_SAMPLES_CU32,
    HL_SAMPLES_CU16,
} hl_sample_format;

enum { HL_MAX_SAMPLE_BYTES = 16 };

/* No receiver gives a value this far above its full scale. */
#define HL_LARGEST_SAMPLE 1e5F

typedef struct {
    hl_sample_format format;
    bool is_big_endian;
    float gain;    /* after an integer's full scale has become 1 */
    float largest; /* after the gain; a float beyond it, or one that is no number, becomes 0 */
} hl_sample_coding;

const char *hl_sample_format_name(int format); /* "auto" for the unknown; NULL past the last */
const char *hl_sample_format_datatype(hl_sample_format format); /* SigMF's name, little-endian */
hl_sample_format hl_sample_format_of_datatype(const char *datatype, bool *is_big_endian);
hl_sample_format hl_sample_format_of_path(const char *path);
int hl_sample_bytes(hl_sample_format format); /* of one channel */

void hl_samples_decode(hl_sample_coding coding, const uint8_t *bytes, int channels, int count,
                       float complex *const *samples);

/* For little-endian samples at their usual scale. */
static inline void hl_samples_unpack(hl_sample_format format, const uint8_t *bytes, int channels,
                                     int count, float complex *const *samples)
{
    hl_samples_decode((hl_sample_coding){format, false, 1, HL_LARGEST_SAMPLE}, bytes, channels,
                      count, samples);
}

#endif
