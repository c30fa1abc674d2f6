#include "phy/estimation/wiener.h"

#include <liquid/liquid.h>

void hl_wiener_factor(hl_wiener *wiener, double noise_ratio)
{
    int taps = wiener->taps;
    double matrix[HL_WIENER_MAX_TAPS * HL_WIENER_MAX_TAPS], root[HL_COUNT(matrix)];
    for (int row = 0; row < taps; row++)
        for (int column = 0; column <= row; column++)
            matrix[row * taps + column] = matrix[column * taps + row] =
                wiener->lower[row][column] + (row == column ? noise_ratio : 0);
    matrix_chol(matrix, (unsigned)taps, root);
    for (int row = 0; row < taps; row++) {
        for (int column = 0; column < row; column++)
            wiener->lower[row][column] = root[row * taps + column];
        wiener->lower[row][row] = 1 / root[row * taps + row];
    }
}

/* liquid-dsp's complex Cholesky factor prints an error where rounding upsets it. */
void hl_wiener_factor_complex(double complex *lower, int taps, double noise_ratio)
{
    for (int row = 0; row < taps; row++)
        for (int column = 0; column <= row; column++) {
            double complex rest = lower[row * taps + column];
            for (int k = 0; k < column; k++)
                rest -= lower[row * taps + k] * conj(lower[column * taps + k]);
            lower[row * taps + column] = column < row
                                             ? rest * creal(lower[column * taps + column])
                                             : 1 / sqrt(fmax(creal(rest), 0) + noise_ratio);
        }
}
