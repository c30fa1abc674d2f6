/* The part of liquid-dsp that phy/ uses. */
#ifndef TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H
#define TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H

#include "phy/base/common.h"

static inline float liquid_hann(unsigned index, unsigned length)
{
    return (float)(0.5 - 0.5 * cos(HL_TWO_PI * index / (length - 1)));
}

static inline int matrix_chol(const double *matrix, unsigned size, double *root)
{
    for (unsigned row = 0; row < size; row++)
        for (unsigned column = 0; column < size; column++) {
            double rest = matrix[row * size + column];
            for (unsigned k = 0; k < column && column <= row; k++)
                rest -= root[row * size + k] * root[column * size + k];
            root[row * size + column] = column > row    ? 0
                                        : column == row ? sqrt(rest)
                                                        : rest / root[column * size + column];
        }
    return 0;
}

#endif
