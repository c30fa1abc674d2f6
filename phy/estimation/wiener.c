#include "phy/estimation/wiener.h"

void hl_wiener_factor(hl_wiener *wiener, double noise_ratio)
{
    for (int row = 0; row < wiener->taps; row++)
        for (int column = 0; column <= row; column++) {
            double rest = wiener->lower[row][column];
            for (int k = 0; k < column; k++)
                rest -= wiener->lower[row][k] * wiener->lower[column][k];
            wiener->lower[row][column] = column < row ? rest * wiener->lower[column][column]
                                                      : 1 / sqrt(fmax(rest, 0) + noise_ratio);
        }
}

static void subtract_scaled(double *restrict from, const double *restrict other, double factor)
{
    for (int i = 0; i < HL_WIENER_MAX_TAPS; i++)
        from[i] -= factor * other[i];
}

static void scale(double *values, double factor)
{
    for (int i = 0; i < HL_WIENER_MAX_TAPS; i++)
        values[i] *= factor;
}

void hl_wiener_solve(const hl_wiener *wiener, double columns[][HL_WIENER_MAX_TAPS])
{
    for (int row = 0; row < wiener->taps; row++) {
        for (int k = 0; k < row; k++)
            subtract_scaled(columns[row], columns[k], wiener->lower[row][k]);
        scale(columns[row], wiener->lower[row][row]);
    }
    for (int row = wiener->taps - 1; row >= 0; row--) {
        for (int k = row + 1; k < wiener->taps; k++)
            subtract_scaled(columns[row], columns[k], wiener->lower[k][row]);
        scale(columns[row], wiener->lower[row][row]);
    }
}
