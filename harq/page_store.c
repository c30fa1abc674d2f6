#include "harq/page_store.h"

#include <stdlib.h>
#include <string.h>

bool hl_page_store_init(hl_page_store *store, size_t capacity_bytes)
{
    uint32_t count = (uint32_t)(capacity_bytes / HL_PAGE_BYTES);
    *store = (hl_page_store){.pages = hl_allocate(count, HL_PAGE_BYTES),
                             .next_page = hl_allocate(count, sizeof(uint32_t)),
                             .free_pages = hl_allocate(count, sizeof(uint32_t)),
                             .free_count = count};
    if (!store->pages || !store->next_page || !store->free_pages)
        return false;
    for (uint32_t page = 0; page < count; page++)
        store->free_pages[page] = page;
    return true;
}

void hl_page_store_release(hl_page_store *store)
{
    free(store->pages);
    free(store->next_page);
    free(store->free_pages);
    *store = (hl_page_store){0};
}

static size_t bytes_on_page(size_t size, size_t offset)
{
    return size - offset < HL_PAGE_BYTES ? size - offset : HL_PAGE_BYTES;
}

static bool grow(hl_page_store *store, hl_stored *record, uint32_t held, uint32_t wanted)
{
    uint32_t top = atomic_load(&store->free_count);
    do {
        if (top < wanted - held)
            return false;
    } while (!atomic_compare_exchange_weak(&store->free_count, &top, top - (wanted - held)));
    uint32_t *link = &record->first_page;
    for (uint32_t page = 0; page < wanted; page++, link = &store->next_page[*link])
        if (page >= held)
            *link = store->free_pages[--top];
    return true;
}

static void shrink(hl_page_store *store, hl_stored record, uint32_t held, uint32_t wanted)
{
    uint32_t top = atomic_load(&store->free_count);
    for (uint32_t page = 0, at = record.first_page; page < held; page++, at = store->next_page[at])
        if (page >= wanted)
            store->free_pages[top++] = at;
    atomic_store(&store->free_count, top);
}

bool hl_page_store_resize(hl_page_store *store, hl_stored *record, size_t size)
{
    uint32_t held = hl_page_count(record->size);
    uint32_t wanted = hl_page_count(size);
    if (wanted > held && !grow(store, record, held, wanted))
        return false;
    if (wanted < held)
        shrink(store, *record, held, wanted);
    record->size = (uint32_t)size;
    return true;
}

/* Knowing the size to be small, GCC would turn memcpy into a slow string instruction. */
void hl_page_store_read(const hl_page_store *store, hl_stored record, uint8_t *data, size_t size)
{
    size_t page = record.first_page;
    for (size_t offset = 0; offset < size; offset += HL_PAGE_BYTES, page = store->next_page[page])
        memmove(data + offset, store->pages + page * HL_PAGE_BYTES, bytes_on_page(size, offset));
}

void hl_page_store_write(const hl_page_store *store, hl_stored record, const uint8_t *data,
                         size_t size)
{
    size_t page = record.first_page;
    for (size_t offset = 0; offset < size; offset += HL_PAGE_BYTES, page = store->next_page[page])
        memmove(store->pages + page * HL_PAGE_BYTES, data + offset, bytes_on_page(size, offset));
}
