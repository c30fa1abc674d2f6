#include "harq/page_store.h"

#include <stdlib.h>
#include <string.h>

enum { PAGE_BYTES = 2048 };

bool hl_page_store_init(hl_page_store *store, size_t capacity_bytes)
{
    uint32_t count = (uint32_t)(capacity_bytes / PAGE_BYTES);
    *store = (hl_page_store){.pages = hl_allocate(count, PAGE_BYTES),
                             .next_page = hl_allocate(count, sizeof(uint32_t)),
                             .free_count = count};
    if (!store->pages || !store->next_page)
        return false;
    for (uint32_t page = 0; page < count; page++)
        store->next_page[page] = page + 1;
    return true;
}

void hl_page_store_release(hl_page_store *store)
{
    free(store->pages);
    free(store->next_page);
    *store = (hl_page_store){0};
}

static size_t bytes_on_page(size_t size, size_t offset)
{
    return size - offset < PAGE_BYTES ? size - offset : PAGE_BYTES;
}

hl_stored hl_page_store_put(hl_page_store *store, const void *data, size_t size)
{
    if (size > (size_t)store->free_count * PAGE_BYTES)
        return (hl_stored){0};
    hl_stored record = {store->first_free, (uint32_t)size};
    for (size_t offset = 0; offset < size; offset += PAGE_BYTES) {
        memcpy(store->pages + (size_t)store->first_free * PAGE_BYTES,
               (const uint8_t *)data + offset, bytes_on_page(size, offset));
        store->first_free = store->next_page[store->first_free];
        store->free_count--;
    }
    return record;
}

void hl_page_store_take(hl_page_store *store, hl_stored *record, void *data)
{
    if (!record->size)
        return;
    uint32_t *link = &record->first_page;
    for (size_t offset = 0; offset < record->size; offset += PAGE_BYTES) {
        if (data)
            memcpy((uint8_t *)data + offset, store->pages + (size_t)*link * PAGE_BYTES,
                   bytes_on_page(record->size, offset));
        link = &store->next_page[*link];
        store->free_count++;
    }
    *link = store->first_free;
    store->first_free = record->first_page;
    *record = (hl_stored){0};
}
