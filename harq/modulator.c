#include "harq/modulator.h"

#include <stdlib.h>
#include <string.h>

#include "phy/mimo/mapper_kernels.h"

struct hl_modulator {
    hl_symbols symbols[HL_MAX_SYMBOL_SETS];
    uint8_t codeword[HL_MAX_CODEWORD_BITS / 8];
    uint8_t subpacket[HL_MAX_SUBPACKET_BITS / 8];
    const hl_mapper_kernel_table *kernels;
    hl_block_encoder *encoder;
};

hl_modulator *hl_modulator_create(hl_isa isa)
{
    hl_modulator *modulator = hl_allocate(1, sizeof *modulator);
    if (!modulator)
        return NULL;
    modulator->kernels = HL_SELECT_KERNELS(hl_mapper_kernels, isa);
    modulator->encoder = hl_block_encoder_create(isa);
    if (!modulator->encoder) {
        free(modulator);
        return NULL;
    }
    return modulator;
}

void hl_modulator_destroy(hl_modulator *modulator)
{
    if (!modulator)
        return;
    hl_block_encoder_destroy(modulator->encoder);
    free(modulator);
}

void hl_modulator_load(hl_modulator *modulator, int block_bits, hl_block_check check,
                       const uint8_t *payload)
{
    hl_block_encode(modulator->encoder, block_bits, check, payload, modulator->codeword);
}

const uint8_t *hl_modulator_codeword(const hl_modulator *modulator)
{
    return modulator->codeword;
}

void hl_modulator_load_codeword(hl_modulator *modulator, int block_bits, const uint8_t *codeword)
{
    memcpy(modulator->codeword, codeword, (size_t)(3 * block_bits / 8));
}

const hl_symbols *hl_modulator_symbols(hl_modulator *modulator, const hl_labelling *labelling)
{
    hl_subpacket_select(modulator->codeword, labelling->block_bits, labelling->start_bit,
                        hl_labelling_bits(labelling), modulator->subpacket);
    modulator->kernels->modulate(modulator->subpacket, &labelling->bit_map, labelling->symbol_sets,
                                 modulator->symbols);
    return modulator->symbols;
}

void hl_modulator_put(hl_modulator *modulator, const hl_layout *layout, hl_grid *grid)
{
    hl_modulator_put_symbols(modulator, hl_modulator_symbols(modulator, &layout->labelling), layout,
                             grid);
}

void hl_modulator_put_symbols(const hl_modulator *modulator, const hl_symbols *symbols,
                              const hl_layout *layout, hl_grid *grid)
{
    modulator->kernels->place(symbols, &layout->placement, grid);
}
