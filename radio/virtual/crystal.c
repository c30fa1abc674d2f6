#include "radio/virtual/crystal.h"

#include <math.h>

enum { INVERSION_ROUNDS = 3 };
static const double swing_ppm = 20;

/* The integral of a triangle wave that rises from 0 to 1 at x = 1 and has a period of 4. */
static double triangle_area(double x)
{
    x = fabs(x - 4 * round(x / 4));
    return x <= 1 ? x * x / 2 : 1 - (2 - x) * (2 - x) / 2;
}

static double drift_gain_s(const hl_sim_crystal *crystal, double air_s)
{
    if (crystal->drift_ppm_per_s == 0)
        return 0;
    double rise_s = swing_ppm / crystal->drift_ppm_per_s;
    return 1e-6 * swing_ppm * rise_s * triangle_area(air_s / rise_s);
}

double hl_sim_crystal_gain_s(const hl_sim_crystal *crystal, double air_s)
{
    return 1e-6 * crystal->ppm * air_s + drift_gain_s(crystal, air_s);
}

double hl_sim_sample_at(const hl_sim_crystal *crystal, double rate_hz, double air_s)
{
    return (air_s + hl_sim_crystal_gain_s(crystal, air_s)) * rate_hz;
}

double hl_sim_time_of(const hl_sim_crystal *crystal, double rate_hz, int64_t sample)
{
    double own_s = (double)sample / rate_hz;
    double pace = 1 + 1e-6 * crystal->ppm;
    double air_s = own_s / pace;
    for (int round = 0; crystal->drift_ppm_per_s != 0 && round < INVERSION_ROUNDS; round++)
        air_s = (own_s - drift_gain_s(crystal, air_s)) / pace;
    return air_s;
}
