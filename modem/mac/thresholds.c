#include "modem/mac/thresholds.h"

#include "harq/cqi.h"

/* Weak subcarriers cost high code rates most. This scales the dB lost for each dB of spread. */
#define SPREAD_COST 1.5F

/* From Shannon's bound to 10% errors with 4800-bit blocks on AWGN, by `sweep --csi ideal`. */
/* clang-format off */
static const float gap_db[HL_MODULATION_COUNT][HL_RATE_COUNT] = {
    /*    1/4    1/3    1/2    2/3    3/4    5/6    2/5    3/5    7/10   4/5    7/8    9/10 */
    {NAN, 1.44F, 1.03F, 0.94F, 1.19F, 1.47F, 1.93F, 0.97F, 1.08F, 1.29F, 1.70F, NAN,   NAN},
    {NAN, NAN,   1.77F, 1.44F, 1.52F, 1.72F, 1.99F, 1.57F, 1.51F, 1.56F, 1.84F, 2.22F, NAN},
    {NAN, NAN,   NAN,   2.22F, 2.01F, 2.05F, 2.18F, NAN,   2.12F, 1.99F, 2.12F, 2.27F, 2.38F},
    {NAN, NAN,   NAN,   NAN,   2.53F, 2.41F, 2.38F, NAN,   2.67F, 2.44F, 2.36F, 2.41F, 2.40F},
};
/* clang-format on */

bool hl_mcs_has_threshold(hl_mcs mcs)
{
    return !isnan(gap_db[mcs.bits_per_symbol / 2 - 1][mcs.rate]);
}

/* As theory has it, this falls with the root of the length: 0.1 to 0.25 dB at 960 bits. */
static float short_block_cost_db(const hl_format *format)
{
    return (0.05F + 0.018F * (float)format->mcs.bits_per_symbol) *
           (sqrtf((float)HL_MAX_BLOCK_BITS / (float)hl_format_block_bits(format)) - 1);
}

float hl_format_threshold_db(const hl_format *format, float spread_db)
{
    /* Whole rows make the code rate a little lower than its name says. */
    float bits =
        (float)hl_format_block_bits(format) / (float)(hl_format_symbol_sets(format) * HL_ROW_LANES);
    float rate = bits / (float)format->mcs.bits_per_symbol;
    return hl_capacity_to_db(bits) + gap_db[format->mcs.bits_per_symbol / 2 - 1][format->mcs.rate] +
           short_block_cost_db(format) + SPREAD_COST * spread_db * fmaxf(rate - 0.55F, 0);
}
