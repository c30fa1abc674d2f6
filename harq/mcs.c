#include "harq/mcs.h"

#include <stdio.h>
#include <strings.h>

static const char *const modulation_names[] = {"qpsk", "16qam", "64qam"};

static const struct {
    const char *name;
    int numerator, denominator;
} rates[HL_RATE_COUNT] = {{"uncoded", 1, 1}, {"1/4", 1, 4}, {"1/3", 1, 3}, {"1/2", 1, 2},
                          {"2/3", 2, 3},     {"3/4", 3, 4}, {"5/6", 5, 6}};

void hl_mcs_name(hl_mcs mcs, char name[HL_MCS_NAME_SIZE])
{
    if (hl_mcs_is_auto(mcs))
        (void)snprintf(name, HL_MCS_NAME_SIZE, "auto");
    else
        (void)snprintf(name, HL_MCS_NAME_SIZE, "%s-%s",
                       modulation_names[mcs.bits_per_symbol / 2 - 1], rates[mcs.rate].name);
}

bool hl_mcs_parse(const char *name, hl_mcs *mcs, hl_error *error)
{
    for (int modulation = 0; modulation < HL_COUNT(modulation_names); modulation++)
        for (int rate = 0; rate < HL_RATE_COUNT; rate++) {
            char known[HL_MCS_NAME_SIZE];
            *mcs = (hl_mcs){(uint8_t)(2 * modulation + 2), (uint8_t)rate};
            hl_mcs_name(*mcs, known);
            if (!strcasecmp(name, known))
                return true;
        }
    return hl_refuse(error,
                     "there is no MCS '%.40s'; join qpsk, 16qam or 64qam to a rate of 1/4, 1/3, "
                     "1/2, 2/3, 3/4 or 5/6, as in 16qam-1/2",
                     name);
}

double hl_mcs_code_rate(hl_mcs mcs)
{
    return (double)rates[mcs.rate].numerator / rates[mcs.rate].denominator;
}

int hl_mcs_coded_bits(hl_mcs mcs, int block_bits)
{
    return hl_divide_up(block_bits * rates[mcs.rate].denominator, rates[mcs.rate].numerator);
}
