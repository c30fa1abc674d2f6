#include "harq/mcs.h"

#include <stdio.h>
#include <strings.h>

static const char *const modulation_names[HL_MODULATION_COUNT] = {"qpsk", "16qam", "64qam",
                                                                  "256qam"};

static const struct {
    const char *name;
    int numerator, denominator;
} rates[HL_RATE_COUNT] = {{"uncoded", 1, 1}, {"1/4", 1, 4},   {"1/3", 1, 3}, {"1/2", 1, 2},
                          {"2/3", 2, 3},     {"3/4", 3, 4},   {"5/6", 5, 6}, {"2/5", 2, 5},
                          {"3/5", 3, 5},     {"7/10", 7, 10}, {"4/5", 4, 5}, {"7/8", 7, 8},
                          {"9/10", 9, 10}};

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
    for (int index = 0; index < HL_MCS_COUNT; index++) {
        char known[HL_MCS_NAME_SIZE];
        *mcs = hl_mcs_at(index);
        hl_mcs_name(*mcs, known);
        if (!strcasecmp(name, known))
            return true;
    }
    return hl_refuse(error,
                     "there is no MCS '%.40s'; join qpsk, 16qam, 64qam or 256qam to a rate of 1/4, "
                     "1/3, 2/5, 1/2, 3/5, 2/3, 7/10, 3/4, 4/5, 5/6, 7/8 or 9/10, as in 16qam-1/2",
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
