#include "harq/row_allocator.h"

#include <string.h>

void hl_rows_reset(hl_row_allocator *allocator, int count)
{
    allocator->count = count;
    allocator->first_free = 0;
    memset(allocator->taken, 0, (size_t)count);
}

bool hl_rows_are_free(const hl_row_allocator *allocator, int first, int count)
{
    return first + count <= allocator->count && !memchr(allocator->taken + first, 1, (size_t)count);
}

void hl_rows_take(hl_row_allocator *allocator, int first, int count)
{
    memset(allocator->taken + first, 1, (size_t)count);
    while (allocator->first_free < allocator->count && allocator->taken[allocator->first_free])
        allocator->first_free++;
}

int hl_rows_find(const hl_row_allocator *allocator, int from, int count, int alignment)
{
    for (;;) {
        from = hl_divide_up(from, alignment) * alignment;
        if (from + count > allocator->count)
            return -1;
        const bool *last_taken = memrchr(allocator->taken + from, 1, (size_t)count);
        if (!last_taken)
            return from;
        from = (int)(last_taken - allocator->taken) + 1;
    }
}

int hl_rows_find_last(const hl_row_allocator *allocator, int count, int alignment)
{
    for (int end = allocator->count; end >= count;) {
        int from = (end - count) / alignment * alignment;
        const bool *first_taken = memchr(allocator->taken + from, 1, (size_t)count);
        if (!first_taken)
            return from;
        end = (int)(first_taken - allocator->taken);
    }
    return -1;
}
