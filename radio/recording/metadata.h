/* The part of a SigMF metadata file that harqlink writes and reads. */
#ifndef HL_RADIO_RECORDING_METADATA_H
#define HL_RADIO_RECORDING_METADATA_H

#include "phy/base/error.h"
#include "radio/recording/sample_format.h"

#include <limits.h>
#include <stdio.h>

#define HL_SIGMF_DATA ".sigmf-data"
#define HL_SIGMF_META ".sigmf-meta"

enum {
    HL_MAX_CAPTURES = 50000,
    HL_MAX_ANNOTATIONS = 100000,
    HL_MAX_METADATA_BYTES = 64 << 20,
    HL_MAX_RECORDED_OPTIONS = 16,
    HL_MAX_RECORDED_IDENTITIES = 8,
    HL_RECORDED_TEXT_SIZE = 32,
};

/* A stretch of the file without a gap. */
typedef struct {
    int64_t first_sample, time_samples;
    /* Only read. */
    int64_t header_bytes; /* before its first sample */
    double retuned_hz;    /* its centre, from the recording's first */
} hl_capture;

typedef struct {
    int64_t first_sample;
    int count;
    int burst_number, blocks;
    bool uplink;
    float snr_db;
    float low_hz, high_hz; /* from the carrier */
} hl_annotation;

typedef struct {
    char name[HL_RECORDED_TEXT_SIZE], value[HL_RECORDED_TEXT_SIZE];
} hl_recorded_option;

typedef struct {
    hl_sample_format format;
    int channels;
    double sample_rate_hz, frequency_hz; /* NAN: not stated */
    int capture_count;
    hl_capture *captures;

    /* Only written. */
    char hardware[64], started_utc[32];
    int annotation_count;
    hl_annotation *annotations; /* in order */

    /* Only read. */
    char dataset[NAME_MAX + 1]; /* the data file, if it is not named after the metadata */
    bool is_big_endian;
    int64_t data_bytes, trailing_bytes; /* of the samples, and after them; 0: not stated */

    /* The namespace "harqlink". */
    int option_count;
    hl_recorded_option options[HL_MAX_RECORDED_OPTIONS];
    int identity_count;                                                 /* 0 without a key */
    char identities[HL_MAX_RECORDED_IDENTITIES][HL_RECORDED_TEXT_SIZE]; /* in hexadecimal */
    int station; /* the receiver's number in its cell, or 0 */
    bool emulated_antennas;
    bool unfinished;      /* the recorder was still running, or had to give up */
    int64_t sample_count; /* that the data file is known to have had */
} hl_metadata;

/* False if the stream failed. */
bool hl_metadata_write(const hl_metadata *metadata, FILE *stream);

/* The text is untrusted. Release the metadata even if this fails. */
bool hl_metadata_parse(hl_metadata *metadata, const char *text, size_t size, hl_error *error);
void hl_metadata_release(hl_metadata *metadata);

/* The length of a path without its SigMF extension, if it has one. */
int hl_sigmf_stem_length(const char *path);

/* Whether `file` exists, and is the file `recording` or one of the two of that SigMF name. */
bool hl_sigmf_has_file(const char *recording, const char *file);

#endif
