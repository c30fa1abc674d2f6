/* Finds a SigMF recording's metadata and samples: in two files, or in an archive. */
#ifndef HL_MODEM_LAB_REPLAY_CAPTURE_SIGMF_H
#define HL_MODEM_LAB_REPLAY_CAPTURE_SIGMF_H

#include "modem/lab/replay/capture/byte_source.h"
#include "radio/recording/metadata.h"

enum { HL_CAPTURE_PATH_SIZE = PATH_MAX + NAME_MAX };

/* Whether `path` is named like one of the two files, or is the stem of metadata that exists. */
bool hl_sigmf_is_pair(const char *path);

/* Reads the metadata, and names the file of the samples. */
bool hl_sigmf_read_pair(const char *path, hl_metadata *metadata,
                        char data_path[HL_CAPTURE_PATH_SIZE], hl_error *error);

/* Reads the first recording's metadata, and leaves a source that has just entered the archive at
 * that recording's samples. */
bool hl_sigmf_read_archive(hl_byte_source *source, hl_metadata *metadata, int *recordings,
                           hl_error *error);

#endif
