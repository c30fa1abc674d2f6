/* Max-log soft bits, as phy/fec/block.h defines them, in the order of the subpacket. */
#ifndef HL_PHY_MIMO_DEMAPPER_KERNELS_H
#define HL_PHY_MIMO_DEMAPPER_KERNELS_H

#include "phy/base/isa.h"
#include "phy/mimo/symbols.h"

typedef struct {
    /* From `count` sets of estimates, each stream by itself. */
    void (*demap)(const hl_estimates *estimates, const hl_bit_map *map, int count, int16_t *soft);
    /*
     * From G and z, all streams jointly. Each stream in turn tries every point, and the others
     * follow by successive decisions: exact for two streams, a bounded search for more.
     */
    void (*search)(const hl_sum_line *sums, int streams, int vectors, const hl_bit_map *map,
                   int16_t *soft);
} hl_demapper_kernel_table;

HL_DECLARE_KERNELS(hl_demapper_kernel_table, hl_demapper_kernels);

#endif
