#include "phy/estimation/spoiled_symbols.h"

/*
 * What no common gain explains of a symbol's change, over the whole change of the symbols around.
 * Fading and phase noise raise the second more than the first.
 */
#define SPOILED_RATIO 6.0F
#define LEAST_EXTRA_NOISE 1e-3F /* Of the signal. Less harms no MCS. */
/* Phase noise and images spoil a symbol now and then too, but not by these margins. */
#define HIT_RATIO 15.0F
#define HIT_EXTRA_NOISE 0.02F
#define PILOT_POWER (HL_PILOT_AMPLITUDE * HL_PILOT_AMPLITUDE)
#define TRUSTED_COHERENCE 0.7F
#define TINY_POWER 1e-20F

/* Symbols are judged a subframe at a time, against those within this many of its middle. */
enum { NEIGHBOURS = 12 };

/* Of `values[from]` up to `values[to]`. Interference may fill most of them without raising it. */
static float lower_quartile(const float *values, int from, int to)
{
    float sorted[2 * NEIGHBOURS] = {0};
    for (int count = 0; count < to - from; count++) {
        int place = count;
        for (; place > 0 && sorted[place - 1] > values[from + count]; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = values[from + count];
    }
    return sorted[(to - from) / 4];
}

void hl_spoiled_symbols_find(hl_spoiled_symbols *spoiled, const hl_pilot_changes *changes,
                             const float *blanked_shares)
{
    int symbols = changes->symbols, period = changes->period;
    /* A spoiled symbol differs from the one before and the one after, and they only from it. */
    float change[HL_MAX_GRID_SYMBOLS] = {0}, unexplained[HL_MAX_GRID_SYMBOLS] = {0};
    for (int symbol = 0; symbol < symbols && symbols > period; symbol++) {
        change[symbol] = unexplained[symbol] = INFINITY;
        for (int other = symbol - period; other <= symbol + period; other += 2 * period) {
            if (other < 0 || other >= symbols)
                continue;
            float complex product = changes->product[hl_max(symbol, other)];
            float own = changes->power[symbol], others = changes->power[other] + TINY_POWER;
            change[symbol] = fminf(change[symbol], fmaxf(own + others - 2 * crealf(product), 0));
            unexplained[symbol] = fminf(unexplained[symbol], own - hl_power_of(product) / others);
        }
    }

    spoiled->count = spoiled->hit_count = 0;
    spoiled->share_of_time = 0;
    float usual = 0, signal = 0;
    for (int symbol = 0; symbol < symbols; symbol++) {
        if (symbol % HL_SUBFRAME_SYMBOLS == 0) {
            int from = hl_clamp(symbol + HL_SUBFRAME_SYMBOLS / 2 - NEIGHBOURS, 0,
                                hl_max(symbols - 2 * NEIGHBOURS, 0));
            int to = hl_min(from + 2 * NEIGHBOURS, symbols);
            usual = lower_quartile(change, from, to);
            signal = lower_quartile(changes->power, from, to) / PILOT_POWER;
        }
        float blanked = blanked_shares[symbol];
        float extra =
            fmaxf(unexplained[symbol] > SPOILED_RATIO * usual ? unexplained[symbol] - usual : 0,
                  signal * blanked / fmaxf(1 - blanked, HL_LEAST_KEPT_SHARE));
        bool is_spoiled = extra > fmaxf(LEAST_EXTRA_NOISE * signal, usual / 4);
        bool is_hit = blanked > 0 || extra > fmaxf(HIT_EXTRA_NOISE * signal, HIT_RATIO * usual);
        spoiled->extra_noise[symbol] = is_spoiled ? extra : 0;
        spoiled->count += is_spoiled;
        spoiled->hit_count += is_spoiled && is_hit;
        spoiled->share_of_time += (blanked > 0 ? blanked : (float)is_hit) / (float)symbols;
    }
}

/* The nearest clean symbol that has the same pilots, or -1. */
static int find_donor(const hl_spoiled_symbols *spoiled, const hl_pilot_changes *changes,
                      int symbol)
{
    for (int distance = changes->period; distance < changes->symbols; distance += changes->period)
        for (int other = symbol - distance; other <= symbol + distance; other += 2 * distance)
            if (other >= 0 && other < changes->symbols && spoiled->extra_noise[other] == 0)
                return other;
    return -1;
}

/* The common phase from the donor to the symbol, if enough of the symbol is left to show it. */
static float complex turn_from_donor(const hl_pilot_changes *changes, int symbol, int donor)
{
    float complex product =
        donor < symbol ? changes->product[symbol] : conjf(changes->product[donor]);
    float size = sqrtf(hl_power_of(product));
    bool is_next = donor == symbol - changes->period || donor == symbol + changes->period;
    return is_next &&
                   size > TRUSTED_COHERENCE * fmaxf(changes->power[symbol], changes->power[donor])
               ? product / size
               : 1;
}

void hl_spoiled_symbols_replace_pilots(const hl_spoiled_symbols *spoiled,
                                       const hl_pilot_changes *changes,
                                       const hl_numerology *numerology, hl_grid *grid)
{
    int tx_antennas = changes->tx_antennas;
    for (int symbol = 0; symbol < changes->symbols; symbol++) {
        int donor = spoiled->extra_noise[symbol] > 0 ? find_donor(spoiled, changes, symbol) : -1;
        if (donor < 0)
            continue;
        float complex turn = turn_from_donor(changes, symbol, donor);
        for (int column = 0; column < numerology->columns; column++)
            for (int i = 0; i < 2 * grid->antennas; i++)
                hl_grid_set(grid, i / 2, symbol,
                            column * HL_RB_SUBCARRIERS + hl_pilot_place(symbol) + i % 2,
                            turn * hl_row_sign(symbol, column, tx_antennas) *
                                hl_heard_pilot(grid, tx_antennas, i / 2, donor, column, i % 2));
    }
}
