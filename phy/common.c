#include "phy/common.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT_BYTES = 64 };

void *hl_allocate(size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    bytes = (bytes / ALIGNMENT_BYTES + 1) * ALIGNMENT_BYTES;
    void *memory = aligned_alloc(ALIGNMENT_BYTES, bytes);
    /* Writing it now also maps the pages, so that the sample path meets no page fault. */
    return memory ? memset(memory, 0, bytes) : NULL;
}
