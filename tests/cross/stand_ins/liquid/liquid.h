/* The part of liquid-dsp that phy/ uses. */
#ifndef TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H
#define TESTS_CROSS_STAND_INS_LIQUID_LIQUID_H

#include "phy/base/common.h"

static inline float liquid_hann(unsigned index, unsigned length)
{
    return (float)(0.5 - 0.5 * cos(HL_TWO_PI * index / (length - 1)));
}

static inline float sincf(float x)
{
    return x == 0 ? 1 : (float)(sin(HL_TWO_PI / 2 * x) / (HL_TWO_PI / 2 * x));
}

static inline double stand_in_bessel_i0(double x)
{
    double sum = 1;
    for (int k = 30; k > 0; k--)
        sum = 1 + sum * x * x / (4 * k * k);
    return sum;
}

static inline float liquid_kaiser(unsigned index, unsigned length, float beta)
{
    double place = 2.0 * index / (length - 1) - 1;
    return (float)(stand_in_bessel_i0(beta * sqrt(1 - place * place)) / stand_in_bessel_i0(beta));
}

/* It does not pivot, so the matrix must be positive definite. */
static inline int matrix_inv(double *matrix, unsigned rows, unsigned size)
{
    for (unsigned pivot = 0; pivot < rows; pivot++) {
        double *own = matrix + pivot * size;
        double scale = 1 / own[pivot];
        own[pivot] = 1;
        for (unsigned column = 0; column < size; column++)
            own[column] *= scale;
        for (double *other = matrix; other < matrix + rows * size; other += size) {
            if (other == own)
                continue;
            double factor = other[pivot];
            other[pivot] = 0;
            for (unsigned column = 0; column < size; column++)
                other[column] -= factor * own[column];
        }
    }
    return 0;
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
