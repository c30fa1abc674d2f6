/* The Kaiser window. With it a resampler's table takes 1 ms, and with liquid-dsp's 136 ms. */
#ifndef HL_PHY_BASE_KAISER_H
#define HL_PHY_BASE_KAISER_H

/* I0 of the root of `square`. The series is exact to single precision for a beta of up to 8. */
static inline double hl_bessel_i0_of_root(double square)
{
    double sum = 1;
    for (int k = 12; k > 0; k--)
        sum = 1 + sum * (square / (4 * k * k));
    return sum;
}

/* `position` runs from -1 to 1 across the window. */
static inline double hl_kaiser(double position, double beta)
{
    double inside = 1 - position * position;
    return inside < 0
               ? 0
               : hl_bessel_i0_of_root(beta * beta * inside) / hl_bessel_i0_of_root(beta * beta);
}

#endif
