/* A fixed pool that holds records of any size as chains of pages, so that it never fragments. */
#ifndef HL_HARQ_PAGE_STORE_H
#define HL_HARQ_PAGE_STORE_H

#include <stdatomic.h>

#include "phy/base/common.h"

enum { HL_PAGE_BYTES = 2048 };

typedef struct {
    uint32_t first_page;
    uint32_t size; /* 0: no record */
} hl_stored;

typedef struct {
    uint8_t *pages;
    uint32_t *next_page;
    uint32_t *free_pages; /* a stack, so that the pages in use are few and may be in cache */
    _Atomic uint32_t free_count;
} hl_page_store;

bool hl_page_store_init(hl_page_store *store, size_t capacity_bytes);
void hl_page_store_release(hl_page_store *store);

static inline uint32_t hl_page_count(size_t bytes)
{
    return (uint32_t)((bytes + HL_PAGE_BYTES - 1) / HL_PAGE_BYTES);
}

/*
 * Keeps the contents that still fit. Size 0 frees the record. False, and no change, if full.
 * Threads may enlarge different records at once, while none shrinks one.
 */
bool hl_page_store_resize(hl_page_store *store, hl_stored *record, size_t size);

/* These copy a record's first `size` bytes. Threads may copy different records at once. */
void hl_page_store_read(const hl_page_store *store, hl_stored record, uint8_t *data, size_t size);
void hl_page_store_write(const hl_page_store *store, hl_stored record, const uint8_t *data,
                         size_t size);

#endif
