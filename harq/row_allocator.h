/* Finds runs of free data rows in a burst. */
#ifndef HL_HARQ_ROW_ALLOCATOR_H
#define HL_HARQ_ROW_ALLOCATOR_H

#include "harq/schedule.h"

typedef struct {
    int count;
    int first_free; /* `count` when none is */
    bool taken[HL_MAX_BURST_ROWS];
} hl_row_allocator;

void hl_rows_reset(hl_row_allocator *allocator, int count);
bool hl_rows_are_free(const hl_row_allocator *allocator, int first, int count);
void hl_rows_take(hl_row_allocator *allocator, int first, int count);

/* The first free run at or after `from` that starts at a multiple of `alignment`, or -1. */
int hl_rows_find(const hl_row_allocator *allocator, int from, int count, int alignment);
int hl_rows_find_last(const hl_row_allocator *allocator, int count, int alignment);

#endif
