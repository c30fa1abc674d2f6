#include "phy/estimation/common_phase.h"

#define WORTHWHILE_SHARE 0.12 /* Of the noise: steps of this variance cost about 0.4 dB. */
#define NEGLIGIBLE_VARIANCE 2e-5
#define ROUGHEST_SWELLS 0.02 /* Beyond this, noise or fast fading hides the phase noise. */
#define CLEAR_EXCESS 4.0     /* Of the phase's roughness over the amplitude's. */
#define TINY_POWER 1e-20F
#define PLAUSIBLE_DEVIATIONS 3.0

/* The mean square of the difference between turns that lie `lag` symbols apart. */
static double roughness(const hl_pilot_changes *changes, const double *turns, int lag)
{
    double sum = 0;
    for (int symbol = changes->period + lag; symbol < changes->symbols; symbol++)
        sum += (turns[symbol] - turns[symbol - lag]) * (turns[symbol] - turns[symbol - lag]);
    return sum / (changes->symbols - changes->period - lag);
}

/*
 * Symbols with the same pilots form a chain, whose phases are known but for an offset. This sets
 * the offsets so that the steps from each chain to the next are alike on average.
 */
static void join_chains_in_time(const hl_pilot_changes *changes, double *phases)
{
    for (int chain = 1; chain < changes->period; chain++) {
        double step = 0;
        for (int symbol = chain; symbol < changes->symbols; symbol += changes->period)
            step += (phases[symbol] - phases[symbol - 1]) * changes->period / changes->symbols;
        for (int symbol = chain; symbol < changes->symbols; symbol += changes->period)
            phases[symbol] -= step;
    }
    /* What is left lies in the step from the last chain to the first, and all steps share it. */
    double rest = 0;
    for (int symbol = changes->period; symbol < changes->symbols; symbol += changes->period)
        rest += (phases[symbol] - phases[symbol - 1]) / (changes->symbols - changes->period);
    for (int symbol = 0; symbol < changes->symbols; symbol++)
        phases[symbol] += rest * (symbol % changes->period);
}

/* Sums the products of a symbol's pilots with those six subcarriers higher, which `later` has. */
static float complex compare_places(const hl_grid *grid, int tx_antennas, int columns, int symbol,
                                    int later)
{
    int next = symbol % HL_PILOT_PLACES == HL_PILOT_PLACES - 1;
    float complex sum = 0;
    for (int column = 0; column < columns - 1; column++)
        for (int i = 0; i < 2 * grid->antennas && column != columns / 2 - 1; i++)
            sum += hl_heard_pilot(grid, tx_antennas, i / 2, later, column + next, i % 2) *
                   conjf(hl_heard_pilot(grid, tx_antennas, i / 2, symbol, column, i % 2));
    return sum;
}

/*
 * The channel's phase climbs alike from each pilot place to the next, so any difference is an error
 * in the offsets of one antenna's three chains. Long echoes break that rule, hence the limit.
 */
static void join_chains_in_frequency(const hl_pilot_changes *changes, const hl_grid *grid,
                                     int columns, int first_chain, double limit, double *phases)
{
    int period = changes->period, hop = period == HL_PILOT_PLACES ? 1 : 4;
    float complex climbs[HL_PILOT_PLACES] = {0};
    for (int place = 0; place < HL_PILOT_PLACES; place++)
        for (int symbol = (first_chain + place * hop) % period; symbol + hop < changes->symbols;
             symbol += period)
            climbs[place] +=
                compare_places(grid, changes->tx_antennas, columns, symbol, symbol + hop) *
                hl_phasor((phases[symbol] - phases[symbol + hop]) / HL_TWO_PI);
    double second = cargf(climbs[1] * conjf(climbs[0])),
           third = cargf(climbs[2] * conjf(climbs[0]));
    double mean = (second + third) / 3;
    double errors[HL_PILOT_PLACES] = {0, -mean, second - 2 * mean};
    double centre = (errors[1] + errors[2]) / 3;
    if (!(fabs(errors[1]) < limit && fabs(errors[2]) < limit))
        return;
    for (int place = 0; place < HL_PILOT_PLACES; place++)
        for (int symbol = (first_chain + place * hop) % period; symbol < changes->symbols;
             symbol += period)
            phases[symbol] += errors[place] - centre;
}

static void turn_back(hl_grid *grid, int subcarriers, int symbol, double radians)
{
    float cosine = (float)cos(radians), sine = (float)sin(radians);
    for (int rx = 0; rx < grid->antennas; rx++) {
        float *restrict re = hl_grid_line(grid, rx, symbol), *restrict im = re + grid->stride;
        for (int i = 0; i < subcarriers; i++) {
            float turned = re[i] * cosine + im[i] * sine;
            im[i] = im[i] * cosine - re[i] * sine;
            re[i] = turned;
        }
    }
}

double hl_common_phase_remove(const hl_pilot_changes *changes, const hl_numerology *numerology,
                              hl_grid *grid)
{
    int period = changes->period, symbols = changes->symbols;
    if (symbols <= period)
        return NAN;
    double turns[HL_MAX_GRID_SYMBOLS] = {0};  /* over one period, in radians */
    double swells[HL_MAX_GRID_SYMBOLS] = {0}; /* of the amplitude likewise, in nepers */
    double drift = 0, noise = 0, signal = 0;
    for (int symbol = period; symbol < symbols; symbol++) {
        turns[symbol] = cargf(changes->product[symbol]);
        swells[symbol] = logf((sqrtf(hl_power_of(changes->product[symbol])) + TINY_POWER) /
                              (changes->power[symbol - period] + TINY_POWER));
        drift += turns[symbol] / (symbols - period);
        noise += hl_pilot_change_power(changes, symbol) / 2;
        signal += sqrtf(hl_power_of(changes->product[symbol]));
    }
    /* Noise and fading make amplitude and phase equally rough, and phase noise only the phase. */
    double ratio = noise / signal, floor = (2 * ratio + ratio * ratio) / changes->pilots;
    double rough = roughness(changes, turns, 1), rough_swells = roughness(changes, swells, 1);
    if (!(rough_swells < ROUGHEST_SWELLS))
        return NAN;
    double variance = (rough - fmax(floor, rough_swells)) / 2;
    /* Antennas that take turns fade apart, which is rough too, but only between neighbours. */
    if (period > HL_PILOT_PLACES && rough > 2 * roughness(changes, turns, 2))
        return (roughness(changes, turns, 2) - fmax(floor, roughness(changes, swells, 2))) / 4;
    double data_ratio = ratio * HL_PILOT_AMPLITUDE * HL_PILOT_AMPLITUDE;
    if (!(variance > fmax(WORTHWHILE_SHARE * data_ratio, NEGLIGIBLE_VARIANCE) &&
          rough > fmax(2 * floor, CLEAR_EXCESS * rough_swells)))
        return variance;

    double phases[HL_MAX_GRID_SYMBOLS] = {0};
    for (int symbol = period; symbol < symbols; symbol++)
        phases[symbol] = phases[symbol - period] + turns[symbol] - drift;
    join_chains_in_time(changes, phases);
    double limit =
        PLAUSIBLE_DEVIATIONS * sqrt(variance * period / symbols * period / HL_PILOT_PLACES);
    for (int chain = 0; chain < period / HL_PILOT_PLACES; chain++)
        join_chains_in_frequency(changes, grid, numerology->columns, chain, limit, phases);
    for (int symbol = 0; symbol < symbols; symbol++)
        turn_back(grid, numerology->subcarriers, symbol, phases[symbol]);
    return variance;
}
