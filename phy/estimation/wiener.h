/* Wiener filters for a signal in white noise, whose spectrum is as a rule flat and centred. */
#ifndef HL_PHY_ESTIMATION_WIENER_H
#define HL_PHY_ESTIMATION_WIENER_H

#include "phy/base/common.h"

enum { HL_WIENER_MAX_TAPS = 16 };

typedef struct {
    int taps;
    double lower[HL_WIENER_MAX_TAPS][HL_WIENER_MAX_TAPS]; /* Cholesky factor; 1 / its diagonal */
} hl_wiener;

/* The signal's correlation over a distance, for a spectrum `width` cycles a unit wide. */
static inline double hl_flat_correlation(double width, double distance)
{
    return hl_sinc(width * distance);
}

/* `lower` holds the correlations between the taps on entry; `noise_ratio` must be above 0. */
void hl_wiener_factor(hl_wiener *wiener, double noise_ratio);

/* The same for any spectrum. `lower` is a square matrix of `taps` rows. */
void hl_wiener_factor_complex(double complex *lower, int taps, double noise_ratio);

#endif
