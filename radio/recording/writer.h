/* Writes samples as SigMF, through a bounded queue and a thread of its own. */
#ifndef HL_RADIO_RECORDING_WRITER_H
#define HL_RADIO_RECORDING_WRITER_H

#include "radio/notices.h"
#include "radio/recording/metadata.h"

typedef struct hl_recording hl_recording;

/* Samples that have been stored, with their channels side by side. */
typedef struct {
    const float complex *samples;
    int count;
    int64_t first_sample; /* in the file */
    bool follows_gap;
    bool behind; /* the queue is filling up, so `inspect` should skip them */
} hl_stored_samples;

enum { HL_MAX_STORED_SAMPLES = 1 << 15 }; /* in one call of `inspect` */

typedef struct {
    const char *path;     /* with or without a SigMF extension */
    hl_metadata metadata; /* without captures or annotations */
    size_t queue_bytes;
    double patience_s; /* how long adding may wait for room; 0 on a real-time thread */
    hl_notices *notices;
    /* Runs on the writer's thread, where it may annotate and amend the metadata. May be NULL. */
    void (*inspect)(void *context, const hl_stored_samples *stored, hl_metadata *metadata);
    void *context;
} hl_recording_settings;

/* An earlier recording of that name is replaced when the first samples come. */
hl_recording *hl_recording_open(const hl_recording_settings *settings, hl_error *error);

/* For one thread. It never allocates. A full queue or disk ends the recording, with a notice. */
void hl_recording_add(hl_recording *recording, const float complex *const *samples, int count,
                      int64_t time_samples);

/* Keeps the annotations in order. Those over the limit are left out. */
void hl_metadata_annotate(hl_metadata *metadata, hl_annotation annotation);

/* Writes what is queued, and the last metadata. It gives up on a disk that hangs. False, with the
 * cause, if the recording was cut short. */
bool hl_recording_close(hl_recording *recording, hl_error *error);

#endif
