/* A retransmission scheme: four independent choices of what is sent again. */
#ifndef HL_HARQ_SCHEME_H
#define HL_HARQ_SCHEME_H

#include "harq/summary.h"
#include "phy/base/error.h"

/* The values of these three go on the air: add new ones at the end. */
typedef enum {
    HL_SPACE_CHASE,
    HL_SPACE_ARQ,
    HL_SPACE_HOP,
    HL_SPACE_STC,
    HL_SPACE_SICC,
    HL_SPACE_ADAPTIVE,
    HL_SPACE_STTD,
    HL_SPACE_PRECODE_FIXED,
    HL_SPACE_PRECODE_RESELECT,
    HL_SPACE_PRECODE_PROGRESSIVE,
    HL_SPACE_CUSTOM,
    HL_SPACE_COUNT,
} hl_space_mapping;

typedef enum {
    HL_BITS_PLAIN,
    HL_BITS_PRIORITY,
    HL_BITS_CORE,
    HL_BITS_PARITY_PRIORITY,
    HL_BITS_COUNT,
} hl_bit_mapping;

typedef enum {
    HL_SUBCARRIERS_SAME,
    HL_SUBCARRIERS_HOP,
    HL_SUBCARRIERS_ICI,
    HL_SUBCARRIERS_ICI_RETX,
    HL_SUBCARRIERS_ICI_AUTO,
    HL_SUBCARRIERS_COUNT,
} hl_subcarrier_mapping;

typedef struct {
    uint8_t space;       /* hl_space_mapping */
    uint8_t bits;        /* hl_bit_mapping */
    uint8_t incremental; /* 1: each version is the next subpacket */
    uint8_t subcarriers; /* hl_subcarrier_mapping */
} hl_scheme;

typedef struct {
    const char *name;
    hl_scheme scheme;
    int min_tx_antennas, min_streams;
    const char *description;
} hl_scheme_preset;

/* Returns NULL past the last preset. */
const hl_scheme_preset *hl_scheme_preset_at(int index);

/* Takes a preset's name, or several joined by "+". */
bool hl_scheme_parse(const char *name, hl_scheme *scheme, hl_error *error);
void hl_scheme_name(hl_scheme scheme, char name[HL_SCHEME_NAME_SIZE]);

/* Refuses, with the reason, a scheme that cannot work on this link. */
bool hl_scheme_check(hl_scheme scheme, int tx_antennas, int streams, int bits_per_symbol,
                     hl_error *error);

static inline bool hl_scheme_equal(hl_scheme a, hl_scheme b)
{
    return a.space == b.space && a.bits == b.bits && a.incremental == b.incremental &&
           a.subcarriers == b.subcarriers;
}

static inline bool hl_scheme_is_precoded(hl_scheme scheme)
{
    return scheme.space >= HL_SPACE_PRECODE_FIXED && scheme.space <= HL_SPACE_PRECODE_PROGRESSIVE;
}

/* Whether the receiver chooses the pattern or precoder of each retransmission. */
static inline bool hl_scheme_is_closed_loop(hl_scheme scheme)
{
    return scheme.space == HL_SPACE_ADAPTIVE || scheme.space == HL_SPACE_PRECODE_RESELECT ||
           scheme.space == HL_SPACE_PRECODE_PROGRESSIVE;
}

/* Whether the symbols change between transmissions, so that some combine only as soft bits. */
static inline bool hl_scheme_changes_bits(hl_scheme scheme)
{
    return scheme.bits != HL_BITS_PLAIN || scheme.incremental;
}

#endif
