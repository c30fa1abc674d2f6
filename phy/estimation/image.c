#include "phy/estimation/image.h"

#define MEMORY 0.95F          /* The share of the earlier readings that each burst keeps. */
#define CERTAINTY 8.0F        /* Times the variance of the estimate. */
#define STRONGEST_IMAGE 0.05F /* No mixer is worse, so more has another cause. */

enum { N = HL_MAX_ANTENNAS, SAMPLED_ROWS = 96 };

typedef float complex matrix[N][N];

/* Without the checks for infinities that make C's own product slow. */
static inline float complex times(float complex a, float complex b)
{
    return hl_complex(crealf(a) * crealf(b) - cimagf(a) * cimagf(b),
                      crealf(a) * cimagf(b) + cimagf(a) * crealf(b));
}

static void read_gains(const hl_csi *csi, int symbol, int subcarrier, matrix gains)
{
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int tx = 0; tx < csi->tx_antennas; tx++)
            gains[rx][tx] = hl_csi_gain(csi, rx, tx, symbol, subcarrier);
}

/* filter[tx][rx] gives the MMSE estimate of what each antenna sent on a subcarrier. */
static void design_filter(const hl_csi *csi, int subcarrier, matrix gains, matrix filter)
{
    int antennas = csi->tx_antennas;
    matrix gram = {{0}};
    for (int i = 0; i < antennas; i++) {
        gram[i][i] = (float)antennas;
        for (int rx = 0; rx < csi->rx_antennas; rx++) {
            filter[i][rx] =
                conjf(gains[rx][i]) * csi->noise_weight[rx][subcarrier / HL_RB_SUBCARRIERS];
            for (int j = 0; j < antennas; j++)
                gram[i][j] += times(filter[i][rx], gains[rx][j]);
        }
    }
    /* The matrix is positive definite, so elimination needs no pivoting. */
    for (int i = 0; i < antennas; i++) {
        float scale = 1 / fmaxf(crealf(gram[i][i]), 1);
        for (int j = 0; j < antennas; j++)
            gram[i][j] *= scale;
        for (int rx = 0; rx < csi->rx_antennas; rx++)
            filter[i][rx] *= scale;
        for (int other = 0; other < antennas; other++) {
            float complex factor = other == i ? 0 : gram[other][i];
            for (int j = i + 1; j < antennas; j++)
                gram[other][j] -= times(factor, gram[i][j]);
            for (int rx = 0; rx < csi->rx_antennas; rx++)
                filter[other][rx] -= times(factor, filter[i][rx]);
        }
    }
}

double hl_image_power(const hl_image_tracker *tracker)
{
    double sum = 0;
    for (int tx = 0; tx < tracker->tx_antennas; tx++) {
        float power = hl_power_of(tracker->image[tx]);
        if (power * tracker->precision[tx] > CERTAINTY && power < STRONGEST_IMAGE)
            sum += power / (float)tracker->tx_antennas;
    }
    return sum;
}

double hl_image_least_visible_power(const hl_image_tracker *tracker)
{
    return CERTAINTY / tracker->precision[0];
}

typedef struct {
    float complex correlation[N];
    float energy[N];
} reading;

/* Correlates what the channel leaves unexplained on a pilot with what its mirror carried. */
static void read_pilot(const hl_grid *grid, const hl_csi *csi, int subcarriers, hl_row row,
                       int pilot, reading *sums)
{
    int subcarrier = row.column * HL_RB_SUBCARRIERS + hl_pilot_place(row.symbol) + pilot;
    int mirror = subcarriers - 1 - subcarrier;
    int sender = hl_pilot_antenna(csi->tx_antennas, row.symbol, pilot);
    float sent = hl_pilot_value(csi->tx_antennas, row.symbol, row.column, pilot);
    matrix gains, filter;
    read_gains(csi, row.symbol, mirror, gains);
    design_filter(csi, mirror, gains, filter);
    read_gains(csi, row.symbol, subcarrier, gains);
    for (int tx = 0; tx < csi->tx_antennas; tx++) {
        float complex mirrored = 0;
        for (int rx = 0; rx < csi->rx_antennas; rx++)
            mirrored += times(filter[tx][rx], hl_grid_get(grid, rx, row.symbol, mirror));
        for (int rx = 0; rx < csi->rx_antennas; rx++) {
            float complex error = hl_grid_get(grid, rx, row.symbol, subcarrier) -
                                  (sender < csi->tx_antennas ? sent * gains[rx][sender] : 0);
            float complex expected = times(gains[rx][tx], conjf(mirrored));
            float weight = csi->noise_weight[rx][row.column];
            sums->correlation[tx] += weight * times(error, conjf(expected));
            sums->energy[tx] += weight * hl_power_of(expected);
        }
    }
}

void hl_image_learn(hl_image_tracker *tracker, const hl_grid *grid, const hl_csi *csi,
                    const hl_numerology *numerology, int symbols, bool subtracted)
{
    if (tracker->tx_antennas != csi->tx_antennas)
        *tracker = (hl_image_tracker){.tx_antennas = csi->tx_antennas};
    reading sums = {0};
    int rows = symbols * numerology->columns;
    int sampled = hl_min(rows, SAMPLED_ROWS / hl_divide_up(csi->rx_antennas, 2));
    for (int index = 0; index < sampled; index++) {
        /* The columns are five apart, which is prime to every width. */
        hl_row row = {.symbol = (uint8_t)(index * symbols / sampled),
                      .column = (uint8_t)(5 * index % numerology->columns)};
        /* The middle pilots mirror each other, so the channel estimate absorbs part of theirs. */
        bool is_usable = row.symbol % HL_PILOT_PLACES != 1 &&
                         (!csi->symbol_weights || csi->symbol_weights[row.symbol] == 1);
        for (int pilot = 0; pilot < 2 && is_usable; pilot++)
            read_pilot(grid, csi, numerology->subcarriers, row, pilot, &sums);
    }
    for (int tx = 0; tx < csi->tx_antennas; tx++) {
        float complex *image = &tracker->image[tx];
        float precision = MEMORY * tracker->precision[tx] + sums.energy[tx];
        float complex change =
            (sums.correlation[tx] - (subtracted ? 0 : sums.energy[tx] * *image)) / precision;
        if (!isfinite(hl_power_of(change)))
            continue;
        *image += change;
        tracker->precision[tx] = precision;
    }
}

/* leak[rx][from] turns the conjugate of what antenna `from` heard at the mirror into the image. */
static void design_leak(const hl_image_tracker *tracker, const hl_csi *csi, matrix gains,
                        int mirror, matrix mirror_gains, matrix leak)
{
    matrix filter;
    design_filter(csi, mirror, mirror_gains, filter);
    for (int rx = 0; rx < csi->rx_antennas; rx++)
        for (int from = 0; from < csi->rx_antennas; from++) {
            leak[rx][from] = 0;
            for (int tx = 0; tx < csi->tx_antennas; tx++)
                leak[rx][from] +=
                    times(times(gains[rx][tx], tracker->image[tx]), conjf(filter[tx][from]));
        }
}

static void subtract_pair(hl_grid *grid, int symbol, const int subcarriers[2], matrix leaks[2])
{
    float complex heard[2][N];
    for (int i = 0; i < 2 * grid->antennas; i++)
        heard[i % 2][i / 2] = hl_grid_get(grid, i / 2, symbol, subcarriers[i % 2]);
    for (int i = 0; i < 2 * grid->antennas; i++) {
        int side = i % 2, rx = i / 2;
        float complex value = heard[side][rx];
        for (int from = 0; from < grid->antennas; from++)
            value -= times(leaks[side][rx][from], conjf(heard[1 - side][from]));
        hl_grid_set(grid, rx, symbol, subcarriers[side], value);
    }
}

void hl_image_subtract(const hl_image_tracker *tracker, const hl_csi *csi,
                       const hl_numerology *numerology, int symbols, hl_grid *grid)
{
    /* The channel changes little from one knot to the next, so one design serves that long. */
    int span = hl_max(symbols / (2 * (csi->knot_count - 1)), HL_PILOT_PLACES);
    for (int first = 0; first < symbols; first += span) {
        int end = hl_min(first + span, symbols);
        for (int low = 0; low < numerology->subcarriers / 2; low++) {
            const int pair[2] = {low, numerology->subcarriers - 1 - low};
            matrix gains[2], leaks[2];
            for (int side = 0; side < 2; side++)
                read_gains(csi, (first + end) / 2, pair[side], gains[side]);
            for (int side = 0; side < 2; side++)
                design_leak(tracker, csi, gains[side], pair[1 - side], gains[1 - side],
                            leaks[side]);
            for (int symbol = first; symbol < end; symbol++)
                subtract_pair(grid, symbol, pair, leaks);
        }
    }
}
