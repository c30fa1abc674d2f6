/* The bytes of a file, a pipe or a member of an archive, any of which can be read again. */
#ifndef HL_MODEM_LAB_REPLAY_CAPTURE_BYTE_SOURCE_H
#define HL_MODEM_LAB_REPLAY_CAPTURE_BYTE_SOURCE_H

#include "phy/base/common.h"
#include "phy/base/error.h"

#include <stdio.h>

enum { HL_MAX_KEPT_BYTES = 256 << 20 };

typedef struct {
    FILE *stream;
    bool is_pipe;     /* or a device: reading may block */
    int64_t size;     /* -1: unknown */
    int64_t position; /* of the next byte */
    hl_error failure; /* empty unless reading has failed */

    bool (*must_stop)(void); /* or NULL; once it says so, a pipe that stalls has ended */

    /* A pipe's first bytes. Clear `keeps` once they have been returned to for the last time. */
    bool keeps;
    uint8_t *kept;
    int64_t kept_size, kept_capacity;

    struct archive *archive;
    int member; /* counted from 1 */
} hl_byte_source;

/* "-" is standard input. Close the source even if this fails. */
bool hl_byte_source_open(hl_byte_source *source, const char *path, hl_error *error);
void hl_byte_source_close(hl_byte_source *source);

/* Gives fewer only at the end, or after a failure. */
size_t hl_byte_source_read(hl_byte_source *source, void *bytes, size_t size);

/* False if the position is past the end, or among bytes of a pipe that were not kept. */
bool hl_byte_source_seek(hl_byte_source *source, int64_t position);

/* Goes to before the first member of a tar or zip file. False, with no change, for another file. */
bool hl_byte_source_enter_archive(hl_byte_source *source);

/* The source becomes the archive's next file. Returns its name, or NULL after the last. */
const char *hl_byte_source_next_member(hl_byte_source *source);

/* The unsigned number in `size` bytes. */
static inline uint64_t hl_number_in(const uint8_t *bytes, int size, bool is_big_endian)
{
    uint64_t number = 0;
    for (int index = 0; index < size; index++)
        number = number << 8 | bytes[is_big_endian ? index : size - 1 - index];
    return number;
}

#endif
