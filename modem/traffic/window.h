/* The sliding window of a byte stream: a ring of its bytes and bitmaps, indexed by offset. */
#ifndef HL_MODEM_TRAFFIC_WINDOW_H
#define HL_MODEM_TRAFFIC_WINDOW_H

#include "phy/base/common.h"

enum { HL_WINDOW_BYTES = 4 << 20 };

typedef struct {
    uint64_t begin, end;
} hl_byte_range;

typedef struct {
    uint8_t bytes[HL_WINDOW_BYTES];
} hl_byte_ring;

/* A bit for each byte, so that payloads of any size can cover a range in any way. */
typedef struct {
    uint64_t words[HL_WINDOW_BYTES / 64];
} hl_byte_map;

static inline uint64_t hl_offset_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t hl_offset_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

void hl_byte_ring_put(hl_byte_ring *ring, uint64_t offset, const uint8_t *bytes, size_t size);
void hl_byte_ring_get(const hl_byte_ring *ring, uint64_t offset, uint8_t *bytes, size_t size);

/* The bytes at `offset`. Shortens `size` to what lies before the ring's end. */
uint8_t *hl_byte_ring_span(hl_byte_ring *ring, uint64_t offset, size_t *size);

/* Ranges are at most a window long, and empty if they end before they begin. */
void hl_byte_map_assign(hl_byte_map *map, uint64_t begin, uint64_t end, bool value);
void hl_byte_map_set_except(hl_byte_map *map, uint64_t begin, uint64_t end,
                            const hl_byte_map *exceptions);

/* The first offset in the range whose bit is `value`, or `end`. */
uint64_t hl_byte_map_find(const hl_byte_map *map, uint64_t begin, uint64_t end, bool value);

#endif
