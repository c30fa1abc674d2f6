/* The part of liquid-dsp that phy/ uses. */
#ifndef TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H
#define TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H

#include "phy/base/common.h"

static inline float liquid_hann(unsigned index, unsigned length)
{
    return (float)(0.5 - 0.5 * cos(HL_TWO_PI * index / (length - 1)));
}

#endif
