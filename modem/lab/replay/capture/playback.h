/* Reads the samples of a capture, whichever program saved it. */
#ifndef HL_MODEM_LAB_REPLAY_CAPTURE_PLAYBACK_H
#define HL_MODEM_LAB_REPLAY_CAPTURE_PLAYBACK_H

#include "modem/lab/replay/capture/sigmf.h"

enum { HL_PLAYBACK_SAMPLES = 4096 }; /* the most in one read */

typedef struct {
    /* A raw file does not state its channels, so the caller sets them before reading. */
    hl_metadata metadata;
    bool is_raw;
    int recordings;                  /* in an archive, of which the first is read */
    char path[HL_CAPTURE_PATH_SIZE]; /* of the samples */
    hl_byte_source source;
    hl_sample_coding coding; /* The caller may change its gain and its limit. */
    int64_t start_byte, end_byte;

    int64_t next_sample;
    int next_capture;
    double retuned_hz;  /* the last read's centre, from the metadata's frequency */
    size_t stray_bytes; /* after the last whole sample */
} hl_playback;

/*
 * With a `raw_format`, no metadata or header is looked for. "-" is standard input. Close the
 * playback even if this fails.
 */
bool hl_playback_open(hl_playback *playback, const char *path, hl_sample_format raw_format,
                      hl_error *error);
void hl_playback_close(hl_playback *playback);

/* The number of samples, which have no gap among them; 0 at the end and -1 on failure. */
int hl_playback_read(hl_playback *playback, float complex *const *samples, int64_t *time_samples,
                     hl_error *error);

/* Whether a rewind will still work after `count` more samples, which for a pipe has a limit. */
bool hl_playback_can_return(const hl_playback *playback, int count);
bool hl_playback_rewind(hl_playback *playback, hl_error *error);

/* At the end: whether the file was cut short, and if so a sentence about it. */
bool hl_playback_was_cut(const hl_playback *playback, char *text, size_t size);

#endif
