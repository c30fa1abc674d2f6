/* The start of a received file, which outlives a failed or killed run so that the next resumes. */
#ifndef HL_MODEM_TRAFFIC_IO_KEPT_PART_H
#define HL_MODEM_TRAFFIC_IO_KEPT_PART_H

#include "modem/traffic/io/output.h"

#include <stdint.h>

typedef struct {
    char name[NAME_MAX + 1]; /* in the output's directory */
    bool usable;             /* false if another run or another user has that name */
    int earlier_fd;          /* an earlier run's part that the output has not taken over, or -1 */
    uint64_t earlier_length;
} hl_kept_part;

/* Finds and locks what an earlier run left beside an open output. */
void hl_kept_part_open(hl_kept_part *part, const hl_output *output);

/* Has the output go on from the earlier part's first bytes. Returns 0 or an error number. */
int hl_kept_part_resume(hl_kept_part *part, hl_output *output, uint64_t length);

/* Keeps the output from now on, if it has outgrown the earlier part. */
void hl_kept_part_update(hl_kept_part *part, hl_output *output, uint64_t length);

/* Removes the earlier part, once the whole file is there. */
void hl_kept_part_remove(hl_kept_part *part, const hl_output *output);
void hl_kept_part_close(hl_kept_part *part);

#endif
