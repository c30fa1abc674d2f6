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
