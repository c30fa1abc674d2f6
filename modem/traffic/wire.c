#include "modem/traffic/wire.h"

#include "phy/base/random.h"

#include <string.h>

enum { VARINT_MORE = 0x80, VARINT_DIGIT = 0x7f, VARINT_MAX_BITS = 28 };

hl_session_id hl_session_id_between(uint32_t author_id, uint32_t reader_id)
{
    hl_random mixer = {((uint64_t)author_id << 32 | reader_id) + HL_TRAFFIC_VERSION};
    uint64_t bits = hl_random_bits(&mixer);
    return (hl_session_id){.tag = (uint16_t)(bits >> 48), .first_sequence = (uint32_t)bits};
}

void hl_wire_put(uint8_t *field, int size, uint64_t value)
{
    for (int i = size - 1; i >= 0; i--, value >>= 8)
        field[i] = (uint8_t)value;
}

uint64_t hl_wire_get(const uint8_t *field, int size)
{
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | field[i];
    return value;
}

uint8_t *hl_wire_begin(uint8_t *payload, size_t size, hl_message_type type, hl_session_id session)
{
    memset(payload, 0, size);
    payload[0] = (uint8_t)type;
    hl_wire_put(payload + 1, 2, session.tag);
    return payload + HL_TAGGED_HEADER_BYTES;
}

uint32_t hl_wire_sequence(hl_session_id session, uint64_t offset)
{
    return (uint32_t)(session.first_sequence + offset) &
           (UINT32_MAX >> (32 - HL_ARQ_SEQUENCE_BITS));
}

int64_t hl_wire_unwrap(uint64_t low_bits, int bit_count, uint64_t near)
{
    int64_t period = INT64_C(1) << bit_count;
    int64_t ahead = (int64_t)((low_bits - near) & (uint64_t)(period - 1));
    return (int64_t)near + (ahead < period / 2 ? ahead : ahead - period);
}

bool hl_wire_put_varint(uint8_t **at, const uint8_t *end, uint64_t value)
{
    while (*at < end) {
        bool more = value > VARINT_DIGIT;
        *(*at)++ = (uint8_t)((value & VARINT_DIGIT) | (more ? VARINT_MORE : 0));
        if (!more)
            return true;
        value >>= 7;
    }
    return false;
}

bool hl_wire_get_varint(const uint8_t **at, const uint8_t *end, uint64_t *value)
{
    *value = 0;
    for (int shift = 0; shift < VARINT_MAX_BITS && *at < end; shift += 7) {
        uint8_t byte = *(*at)++;
        *value |= (uint64_t)(byte & VARINT_DIGIT) << shift;
        if (!(byte & VARINT_MORE))
            return true;
    }
    return false;
}
