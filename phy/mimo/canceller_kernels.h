/*
 * Soft cancellation of the streams from each other. With a mean m and a spread d for each symbol,
 * s = m + d u, where u is unknown and has power 1. So the plain MMSE equalizer can estimate u.
 */
#ifndef HL_PHY_MIMO_CANCELLER_KERNELS_H
#define HL_PHY_MIMO_CANCELLER_KERNELS_H

#include "phy/base/isa.h"
#include "phy/mimo/symbols.h"

typedef struct {
    hl_symbols mean;
    float spread[HL_ROW_LANES]; /* the standard deviation; never 0 */
} hl_expected_symbols;

typedef struct {
    /* From the soft bits of a subpacket of `count` sets of symbols. */
    void (*expect)(const int16_t *soft, const hl_bit_map *map, int count,
                   hl_expected_symbols *expected);
    /* Makes the sums of u: D G D and D (z - G m). */
    void (*cancel)(const hl_sum_line *sums, const hl_expected_symbols *expected, int streams,
                   int vectors, hl_sum_line *remaining);
    /* Turns estimates of u into estimates of s, to which a symbol's own mean adds nothing. */
    void (*restore)(const hl_expected_symbols *expected, int count, hl_estimates *estimates);
} hl_canceller_kernel_table;

HL_DECLARE_KERNELS(hl_canceller_kernel_table, hl_canceller_kernels);

#endif
