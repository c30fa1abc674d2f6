/* A block's format, which holds for all its transmissions, and what changes with each of them. */
#ifndef HL_HARQ_FORMAT_H
#define HL_HARQ_FORMAT_H

#include "harq/mcs.h"
#include "harq/pattern.h"
#include "harq/scheme.h"
#include "phy/fec/block.h"

enum {
    HL_DATA_CRC_BITS = 32,
    HL_SUBBAND_COLUMNS = 4, /* resource blocks that share a precoder */
    HL_MAX_SUBBANDS = HL_MAX_COLUMNS / HL_SUBBAND_COLUMNS,
    HL_ALTERNATIVES = 3,
    HL_MAX_BUNDLE = 4,
    HL_MAX_SYMBOL_SETS = 640, /* vectors times streams: 4800 bits as QPSK at rate 1/4 take 600 */
    HL_MAX_BLOCK_ROWS = 2 * HL_MAX_SYMBOL_SETS,
    HL_MAX_SUBPACKET_BITS = HL_MAX_SYMBOL_SETS * HL_ROW_LANES * 2,
};

/* Every field is made of bytes, so there is no padding and memcmp can compare two formats. */
typedef struct {
    hl_scheme scheme;
    hl_mcs mcs;
    uint8_t block_size; /* index for hl_block_size_bits */
    uint8_t tx_antennas;
    uint8_t streams; /* always 4 for sttd, which sends them over two symbols */
    uint8_t max_transmissions;
    uint8_t bundle_log2;     /* 2 to this power transmissions go out together, without feedback */
    uint8_t codebook_tag;    /* for the precoded schemes, else 0 */
    bool always_retransmit;  /* sent again even after an ACK, to be measured */
    bool test_traffic;       /* the payload follows from the block's sequence number */
    bool old_labelling;      /* where hl_format_has_two_labellings: that of version 1 */
    hl_pattern_table custom; /* for HL_SPACE_CUSTOM, else empty */
} hl_format;

/* One index for each sub-band that a block touches, lowest first. */
typedef struct {
    uint8_t count;
    uint8_t index[HL_MAX_SUBBANDS];
} hl_precoders;

/* The precoders of the whole band for one stream, two and so on; empty where none is reported. */
typedef struct {
    hl_precoders by_rank[HL_MAX_STREAMS];
} hl_band_precoders;

typedef struct {
    uint8_t number;      /* 0 for the first */
    uint8_t alternative; /* of stc-adaptive, from 0 */
    bool pairs_asked;    /* for ici-auto: the receiver has asked for antipodal pairs */
    hl_precoders precoders;
} hl_transmission;

/* Refuses what cannot work. Anything from the air must pass this before it is used. */
bool hl_format_check(const hl_format *format, hl_error *error);
bool hl_format_equal(const hl_format *a, const hl_format *b);

/* Version 2 of the air interface changed the labellings of core at 64QAM. */
static inline bool hl_format_has_two_labellings(const hl_format *format)
{
    return format->scheme.bits == HL_BITS_CORE && format->mcs.bits_per_symbol == 6;
}

/* The nearest scheme, patterns and labelling that version 1 has. The MCS is left as it is. */
hl_format hl_format_for_version_1(hl_format format);
bool hl_format_in_version_1(const hl_format *format);

static inline int hl_format_block_bits(const hl_format *format)
{
    return hl_block_size_bits(format->block_size);
}

static inline int hl_format_payload_bytes(const hl_format *format)
{
    return (hl_format_block_bits(format) - HL_DATA_CRC_BITS) / 8;
}

static inline int hl_format_bundle(const hl_format *format)
{
    return 1 << format->bundle_log2;
}

/* The vectors of one transmission, rounded up. More of the codeword fills the last. */
int hl_format_vectors(const hl_format *format);

static inline int hl_format_symbol_sets(const hl_format *format)
{
    return hl_format_vectors(format) * format->streams;
}

hl_row_use hl_format_row_use(const hl_format *format, const hl_transmission *transmission);

/* The rows taken by the whole bundle that starts with this transmission. */
int hl_format_rows(const hl_format *format, const hl_transmission *transmission);

/* The patterns of one transmission: two for sttd, else one. Not for the precoded schemes. */
int hl_format_patterns(const hl_format *format, int number, int alternative,
                       hl_pattern patterns[2]);

/* Transmissions of one version carry the same symbols. It moves on when a pattern cycle ends. */
int hl_format_bit_version(const hl_format *format, int number);
hl_bit_map hl_format_bit_map(const hl_format *format, int version);
int hl_format_start_bit(const hl_format *format, int version);

/* How many rows freq-hop moves a transmission on from the first: a whole number of blocks. */
int hl_hop_rows(int number, int subframe_rows, int block_rows);

#endif
