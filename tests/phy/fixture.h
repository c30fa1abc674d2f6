/* What the tests of the grid, OFDM, estimation and MIMO share. */
#ifndef TESTS_PHY_FIXTURE_H
#define TESTS_PHY_FIXTURE_H

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "phy/base/isa.h"
#include "phy/base/random.h"
#include "phy/ofdm/grid.h"
#include "tests/support/check.h"

#define FOR_EACH_ISA(isa)                                                                          \
    for (hl_isa isa = HL_ISA_C; (isa) < HL_ISA_COUNT; (isa)++)                                     \
        if (hl_isa_supported(isa))

#define FOR_EACH_PROFILE(numerology)                                                               \
    for (hl_numerology numerology = profile(1.25); (numerology).fft_size;                          \
         (numerology) = next_profile(&(numerology)))

#define assert_close(value, expected, tolerance)                                                   \
    assert_between(cabs((double complex)(value) - (expected)), 0, tolerance)

static inline hl_numerology profile(double bandwidth_mhz)
{
    hl_numerology numerology;
    assert_true(hl_numerology_init(&numerology, bandwidth_mhz, 8, NULL));
    return numerology;
}

static inline hl_numerology next_profile(const hl_numerology *numerology)
{
    return numerology->fft_size < HL_MAX_FFT_SIZE ? profile(2 * numerology->bandwidth_mhz)
                                                  : (hl_numerology){0};
}

static inline double complex turn(double turns)
{
    return cexp(I * HL_TWO_PI * turns);
}

static inline double squared(double complex value)
{
    return creal(value * conj(value));
}

static inline void fill_gaussian(hl_random *random, void *floats, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof(float); i++)
        ((float *)floats)[i] = crealf(hl_random_gaussian(random));
}

/* A mix of ordinary values with the worst that a float can hold. */
static inline void fill_extreme(hl_random *random, void *floats, size_t bytes)
{
    static const float values[] = {0,     -0.0F,  1e-40F,  FLT_MIN,  1e-12F,    0.3F, -1.7F,
                                   1e12F, -1e12F, FLT_MAX, INFINITY, -INFINITY, NAN};
    for (size_t i = 0; i < bytes / sizeof(float); i++)
        ((float *)floats)[i] = values[hl_random_below(random, HL_COUNT(values))];
}

static inline void assert_floats_near(const void *floats, const void *expected, size_t bytes,
                                      double tolerance)
{
    for (size_t i = 0; i < bytes / sizeof(float); i++) {
        double wanted = ((const float *)expected)[i];
        assert_near(((const float *)floats)[i], wanted, tolerance * (1 + fabs(wanted)));
    }
}

/* Gaussian values of power 1 on every subcarrier. */
static inline hl_grid random_grid(hl_random *random, const hl_numerology *numerology, int antennas,
                                  int symbols)
{
    hl_grid grid;
    assert_true(hl_grid_init(&grid, numerology, antennas, symbols));
    for (int symbol = 0; symbol < symbols; symbol++)
        for (int antenna = 0; antenna < antennas; antenna++)
            for (int subcarrier = 0; subcarrier < numerology->subcarriers; subcarrier++)
                hl_grid_set(&grid, antenna, symbol, subcarrier, hl_random_gaussian(random));
    return grid;
}

#endif
