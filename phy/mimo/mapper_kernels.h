/* The transmitter's inner loops: bits to symbols, and symbols to the grid. */
#ifndef HL_PHY_MIMO_MAPPER_KERNELS_H
#define HL_PHY_MIMO_MAPPER_KERNELS_H

#include "phy/base/isa.h"
#include "phy/mimo/symbols.h"

typedef struct {
    /* Makes `count` sets of 16 Gray-labelled symbols. */
    void (*modulate)(const uint8_t *subpacket, const hl_bit_map *map, int count,
                     hl_symbols *symbols);
    /* Overwrites the placement's rows, their pilots too, on all of the grid's antennas. */
    void (*place)(const hl_symbols *symbols, const hl_placement *placement, hl_grid *grid);
} hl_mapper_kernel_table;

HL_DECLARE_KERNELS(hl_mapper_kernel_table, hl_mapper_kernels);

#endif
