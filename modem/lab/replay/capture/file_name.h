/* What SDR programs write into the names of their files. */
#ifndef HL_MODEM_LAB_REPLAY_CAPTURE_FILE_NAME_H
#define HL_MODEM_LAB_REPLAY_CAPTURE_FILE_NAME_H

#include "radio/recording/sample_format.h"

typedef struct {
    hl_sample_format format;
    double sample_rate_hz, frequency_hz; /* NAN: not stated */
} hl_name_facts;

hl_name_facts hl_read_file_name(const char *path);

#endif
