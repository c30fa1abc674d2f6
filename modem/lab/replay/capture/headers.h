/* Files that describe their samples in a header: WAV with its 64-bit forms, and SDRangel's own. */
#ifndef HL_MODEM_LAB_REPLAY_CAPTURE_HEADERS_H
#define HL_MODEM_LAB_REPLAY_CAPTURE_HEADERS_H

#include "modem/lab/replay/capture/byte_source.h"
#include "radio/recording/metadata.h"

/* Looks at the first bytes, and goes back before them. */
bool hl_is_wav(hl_byte_source *source);

/* Each reads untrusted bytes from the source's start, and leaves it at the first sample. */
bool hl_wav_read_header(hl_byte_source *source, hl_metadata *metadata, hl_error *error);
bool hl_sdriq_read_header(hl_byte_source *source, hl_metadata *metadata, hl_error *error);

#endif
