/* Seeded random numbers (SplitMix64). Repeatable everywhere; not for secrets. */
#ifndef HL_PHY_BASE_RANDOM_H
#define HL_PHY_BASE_RANDOM_H

#include "phy/base/common.h"

typedef struct {
    uint64_t state;
} hl_random;

/* A seed for an independent stream, such as one block's noise within a run. */
uint64_t hl_seed_derive(uint64_t seed, uint64_t stream);

uint64_t hl_random_bits(hl_random *random);
int hl_random_below(hl_random *random, int limit);
double hl_random_uniform(hl_random *random);         /* strictly between 0 and 1 */
float complex hl_random_gaussian(hl_random *random); /* circular, mean power 1 */
void hl_random_fill(hl_random *random, uint8_t *bytes, size_t size);

#endif
