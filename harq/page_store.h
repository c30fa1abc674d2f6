/* A fixed pool that holds records of any size as chains of pages, so that it never fragments. */
#ifndef HL_HARQ_PAGE_STORE_H
#define HL_HARQ_PAGE_STORE_H

#include "phy/base/common.h"

typedef struct {
    uint32_t first_page;
    uint32_t size; /* 0: no record */
} hl_stored;

typedef struct {
    uint8_t *pages;
    uint32_t *next_page;
    uint32_t first_free, free_count;
} hl_page_store;

bool hl_page_store_init(hl_page_store *store, size_t capacity_bytes);
void hl_page_store_release(hl_page_store *store);

/* Gives no record if there is no room. */
hl_stored hl_page_store_put(hl_page_store *store, const void *data, size_t size);

/* Copies a record out, unless `data` is NULL, and frees it. */
void hl_page_store_take(hl_page_store *store, hl_stored *record, void *data);

#endif
