#include "modem/traffic/window.h"

#include <string.h>

static size_t contiguous_size(uint64_t offset, size_t size)
{
    return (size_t)hl_offset_min(size, HL_WINDOW_BYTES - offset % HL_WINDOW_BYTES);
}

void hl_byte_ring_put(hl_byte_ring *ring, uint64_t offset, const uint8_t *bytes, size_t size)
{
    size_t first = contiguous_size(offset, size);
    memcpy(ring->bytes + offset % HL_WINDOW_BYTES, bytes, first);
    memcpy(ring->bytes, bytes + first, size - first);
}

void hl_byte_ring_get(const hl_byte_ring *ring, uint64_t offset, uint8_t *bytes, size_t size)
{
    size_t first = contiguous_size(offset, size);
    memcpy(bytes, ring->bytes + offset % HL_WINDOW_BYTES, first);
    memcpy(bytes + first, ring->bytes, size - first);
}

uint8_t *hl_byte_ring_span(hl_byte_ring *ring, uint64_t offset, size_t *size)
{
    *size = contiguous_size(offset, *size);
    return ring->bytes + offset % HL_WINDOW_BYTES;
}

static size_t word_index(uint64_t offset)
{
    return (size_t)(offset % HL_WINDOW_BYTES / 64);
}

static uint64_t next_word(uint64_t offset)
{
    return (offset | 63) + 1;
}

/* The bits of offset's word from there up to `end`. */
static uint64_t word_mask(uint64_t offset, uint64_t end)
{
    uint64_t mask = UINT64_MAX << offset % 64;
    return end < next_word(offset) ? mask & ~(UINT64_MAX << end % 64) : mask;
}

void hl_byte_map_assign(hl_byte_map *map, uint64_t begin, uint64_t end, bool value)
{
    for (uint64_t at = begin; at < end; at = next_word(at)) {
        uint64_t *word = &map->words[word_index(at)];
        *word = value ? *word | word_mask(at, end) : *word & ~word_mask(at, end);
    }
}

void hl_byte_map_set_except(hl_byte_map *map, uint64_t begin, uint64_t end,
                            const hl_byte_map *exceptions)
{
    for (uint64_t at = begin; at < end; at = next_word(at))
        map->words[word_index(at)] |= word_mask(at, end) & ~exceptions->words[word_index(at)];
}

uint64_t hl_byte_map_find(const hl_byte_map *map, uint64_t begin, uint64_t end, bool value)
{
    uint64_t flip = value ? 0 : UINT64_MAX;
    for (uint64_t at = begin; at < end; at = next_word(at)) {
        uint64_t matches = map->words[word_index(at)] ^ flip;
        if (matches && (matches &= word_mask(at, end)))
            return at - at % 64 + (uint64_t)__builtin_ctzll(matches);
    }
    return end;
}
