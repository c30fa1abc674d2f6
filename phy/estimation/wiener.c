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
