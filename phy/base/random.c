#include "phy/base/random.h"

#include <endian.h>
#include <string.h>

/* In a shared library the compiler may not inline an exported function. */
static inline uint64_t next_bits(hl_random *random)
{
    random->state += 0x9E3779B97F4A7C15U;
    uint64_t mixed = random->state;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31);
}

uint64_t hl_random_bits(hl_random *random)
{
    return next_bits(random);
}

uint64_t hl_seed_derive(uint64_t seed, uint64_t stream)
{
    hl_random parent = {seed};
    hl_random child = {hl_random_bits(&parent) ^ stream};
    return hl_random_bits(&child);
}

int hl_random_below(hl_random *random, int limit)
{
    return (int)((hl_random_bits(random) >> 32) * (uint64_t)limit >> 32);
}

double hl_random_uniform(hl_random *random)
{
    return ((double)(hl_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

float complex hl_random_gaussian(hl_random *random)
{
    float radius = sqrtf(-logf((float)hl_random_uniform(random)));
    return radius * hl_phasor(hl_random_uniform(random));
}

void hl_random_fill(hl_random *random, uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t bits = htole64(next_bits(random));
        if (size - at >= sizeof bits)
            memcpy(bytes + at, &bits, sizeof bits);
        else
            memcpy(bytes + at, &bits, size - at);
    }
}
