/* Modulation and code rate. */
#ifndef HL_HARQ_MCS_H
#define HL_HARQ_MCS_H

#include "phy/base/common.h"
#include "phy/base/error.h"

/* These go on the air: add new ones at the end. Uncoded is the systematic bits alone. */
typedef enum {
    HL_RATE_UNCODED,
    HL_RATE_1_4,
    HL_RATE_1_3,
    HL_RATE_1_2,
    HL_RATE_2_3,
    HL_RATE_3_4,
    HL_RATE_5_6,
    HL_RATE_2_5,
    HL_RATE_3_5,
    HL_RATE_7_10,
    HL_RATE_4_5,
    HL_RATE_7_8,
    HL_RATE_9_10,
    HL_RATE_COUNT,
} hl_code_rate;

typedef struct {
    uint8_t bits_per_symbol; /* 2, 4, 6 or 8 */
    uint8_t rate;            /* hl_code_rate */
} hl_mcs;

enum {
    HL_MCS_NAME_SIZE = 16,
    HL_MODULATION_COUNT = 4,
    HL_MCS_COUNT = HL_MODULATION_COUNT * HL_RATE_COUNT
};

/* Every MCS, by modulation and then in the order of hl_code_rate, which is not that of size. */
static inline hl_mcs hl_mcs_at(int index)
{
    return (hl_mcs){(uint8_t)(2 + index / HL_RATE_COUNT * 2), (uint8_t)(index % HL_RATE_COUNT)};
}

/* Version 1 of the air interface ends at 64QAM, and has the rates up to HL_RATE_5_6. */
static inline bool hl_mcs_in_version_1(hl_mcs mcs)
{
    return mcs.bits_per_symbol <= 6 && mcs.rate <= HL_RATE_5_6;
}

static inline bool hl_mcs_is_auto(hl_mcs mcs)
{
    return mcs.bits_per_symbol == 0;
}

/* Names look like qpsk-1/2, 16qam-3/4 or 64qam-uncoded. A zeroed MCS is named auto. */
bool hl_mcs_parse(const char *name, hl_mcs *mcs, hl_error *error);
void hl_mcs_name(hl_mcs mcs, char name[HL_MCS_NAME_SIZE]);

double hl_mcs_code_rate(hl_mcs mcs);

/* The fewest coded bits that carry a block at this rate. */
int hl_mcs_coded_bits(hl_mcs mcs, int block_bits);

#endif
