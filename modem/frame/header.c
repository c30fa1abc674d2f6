#include "modem/frame/header.h"

#include <string.h>

#include "modem/frame/bit_codec.h"
#include "modem/frame/timing.h"
#include "phy/base/random.h"

enum { VERSION_BITS = 4, HEADER_CRC_BITS = 16 };

int hl_burst_step_symbols(int version, int tx_antennas)
{
    return version >= 2 ? hl_pilot_period(tx_antennas) : HL_SUBFRAME_SYMBOLS;
}

int hl_header_rows(const hl_numerology *numerology, bool is_brief)
{
    /* 4, 8 or 12 subcarriers a bit: readable at -2, -5 or -7 dB. */
    return is_brief ? HL_BRIEF_HEADER_ROWS : numerology->columns < 48 ? 24 : 36;
}

static uint32_t speaker_mask(hl_sender_id sender, int part)
{
    int stream = (part * 2 + (int)sender.direction) * 8 + sender.tx_antennas;
    return (uint32_t)hl_seed_derive(0, (uint64_t)stream) ^ (uint32_t)sender.network_id;
}

hl_block_check hl_header_check(hl_sender_id sender)
{
    return (hl_block_check){HEADER_CRC_BITS, speaker_mask(sender, 0) & UINT16_MAX};
}

hl_block_check hl_map_check(hl_sender_id sender, int block)
{
    return (hl_block_check){HL_MAP_CRC_BITS, speaker_mask(sender, 1 + block)};
}

void hl_header_fit_map(hl_header *header, int map_bits)
{
    header->map_blocks = hl_divide_up(map_bits, HL_MAX_MAP_BLOCK_BITS - HL_MAP_CRC_BITS);
    int size = 0;
    while (hl_block_size_bits(size) - HL_MAP_CRC_BITS < hl_divide_up(map_bits, header->map_blocks))
        size++;
    header->map_block_bits = hl_block_size_bits(size);
}

int hl_header_control_rows(const hl_numerology *numerology, const hl_header *header, int strength)
{
    int row_pairs = hl_divide_up(header->map_block_bits * strength, 4 * HL_ROW_LANES);
    return hl_header_rows(numerology, header->is_brief) + header->map_blocks * 2 * row_pairs;
}

static bool code_header(hl_bit_codec *codec, hl_header *header)
{
    header->version = hl_code_bits(codec, header->version, VERSION_BITS);
    int subframes = hl_code_range(codec, hl_divide_up(header->symbols, HL_SUBFRAME_SYMBOLS), 1,
                                  HL_MAX_SUBFRAMES);
    header->map_blocks = hl_code_range(codec, header->map_blocks, 1, HL_MAX_MAP_BLOCKS);
    header->map_block_bits =
        hl_block_size_bits(hl_code_range(codec, hl_block_size_index(header->map_block_bits), 0,
                                         hl_block_size_index(HL_MAX_MAP_BLOCK_BITS)));
    header->map_block_rows =
        2 * hl_code_range(codec, header->map_block_rows / 2, 1, HL_MAX_MAP_BLOCK_ROWS / 2);
    bool ends_in_half =
        header->version >= 2 && hl_code_flag(codec, header->symbols % HL_SUBFRAME_SYMBOLS != 0);
    header->symbols =
        subframes * HL_SUBFRAME_SYMBOLS - (ends_in_half ? HL_HALF_SUBFRAME_SYMBOLS : 0);
    header->is_brief = header->version >= 2 && hl_code_flag(codec, header->is_brief);
    /* The spare bits are zeros, which makes up for the short CRC. */
    return hl_code_bits(codec, 0, codec->capacity_bits - codec->position) == 0 && !codec->failed;
}

void hl_header_write(hl_header header, uint8_t bytes[HL_HEADER_BYTES])
{
    memset(bytes, 0, HL_HEADER_BYTES);
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 8 * HL_HEADER_BYTES};
    (void)code_header(&codec, &header);
}

bool hl_header_read(hl_header *header, const hl_numerology *numerology,
                    uint8_t bytes[HL_HEADER_BYTES])
{
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 8 * HL_HEADER_BYTES, .reading = true};
    *header = (hl_header){0};
    return code_header(&codec, header) && header->version >= 1 &&
           header->version <= HL_AIR_VERSION &&
           header->symbols <= numerology->max_subframes * HL_SUBFRAME_SYMBOLS &&
           hl_header_rows(numerology, header->is_brief) +
                   header->map_blocks * header->map_block_rows <=
               header->symbols * numerology->columns;
}
