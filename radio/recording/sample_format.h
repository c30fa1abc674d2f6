/* How samples are stored in a file: I then Q, little-endian, with the channels interleaved. */
#ifndef HL_RADIO_RECORDING_SAMPLE_FORMAT_H
#define HL_RADIO_RECORDING_SAMPLE_FORMAT_H

#include "phy/base/common.h"

typedef enum {
    HL_SAMPLES_UNKNOWN,
    HL_SAMPLES_CF32,
    HL_SAMPLES_CS16,
    HL_SAMPLES_CS8,
    HL_SAMPLES_CU8,
} hl_sample_format;

const char *hl_sample_format_name(int format); /* "auto" for the unknown; NULL past the last */
const char *hl_sample_format_datatype(hl_sample_format format); /* SigMF's name */
hl_sample_format hl_sample_format_of_datatype(const char *datatype);
hl_sample_format hl_sample_format_of_path(const char *path);
int hl_sample_bytes(hl_sample_format format); /* of one channel */

/* Full scale becomes 1. A float that no receiver could have given becomes 0. */
void hl_samples_unpack(hl_sample_format format, const uint8_t *bytes, int channels, int count,
                       float complex *const *samples);

#endif
