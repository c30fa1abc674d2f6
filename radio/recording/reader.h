/* Reads a SigMF recording, or a raw file of samples. */
#ifndef HL_RADIO_RECORDING_READER_H
#define HL_RADIO_RECORDING_READER_H

#include "radio/recording/metadata.h"

enum { HL_PLAYBACK_SAMPLES = 4096 }; /* the most in one read */

typedef struct {
    /* For a raw file only the format is set, and the caller sets the channels before reading. */
    hl_metadata metadata;
    bool is_raw;
    char path[PATH_MAX + NAME_MAX]; /* of the samples */
    FILE *stream;
    int64_t next_sample;
    int capture;
    size_t stray_bytes; /* after the last whole sample */
} hl_playback;

/*
 * With a `raw_format`, or a raw file's extension, no metadata is looked for; "-" is then standard
 * input. Close the playback even if this fails.
 */
bool hl_playback_open(hl_playback *playback, const char *path, hl_sample_format raw_format,
                      hl_error *error);
void hl_playback_close(hl_playback *playback);

/* The number of samples, which have no gap among them; 0 at the end and -1 on failure. */
int hl_playback_read(hl_playback *playback, float complex *const *samples, int64_t *time_samples,
                     hl_error *error);

/* At the end: whether the file was cut short, and if so a sentence about it. */
bool hl_playback_was_cut(const hl_playback *playback, char *text, size_t size);

#endif
