/* Constellations and sums as their definitions give them, in double precision. */
#ifndef TESTS_PHY_MIMO_REFERENCE_H
#define TESTS_PHY_MIMO_REFERENCE_H

#include "phy/mimo/symbols.h"
#include "tests/phy/fixture.h"

enum { MAX_SUM_LINES = HL_MAX_STREAMS * (HL_MAX_STREAMS + 2) };

/* The Gray tables of IEEE 802.16e, and 256QAM by the same rule. A label's first bit is its most
 * significant. */
static inline double complex qam_point(int bits, int label)
{
    static const int levels[4][16] = {
        {1, -1},
        {1, 3, -1, -3},
        {3, 1, 5, 7, -3, -1, -5, -7},
        {5, 7, 3, 1, 11, 9, 13, 15, -5, -7, -3, -1, -11, -9, -13, -15}};
    static const double powers[4] = {2, 10, 42, 170};
    const int *axis = levels[bits / 2 - 1];
    return (axis[label >> bits / 2] + I * axis[label % (1 << bits / 2)]) /
           sqrt(powers[bits / 2 - 1]);
}

static inline hl_bit_map plain_bit_map(int bits)
{
    return (hl_bit_map){.bits_per_symbol = bits, .plane = {0, 1, 2, 3, 4, 5, 6, 7}};
}

/* Planes in reverse, one after the other, with some inverted. */
static inline hl_bit_map odd_bit_map(int bits)
{
    hl_bit_map map = {.bits_per_symbol = bits, .inverted = 0x16, .planes_in_turn = true};
    for (int bit = 0; bit < bits; bit++)
        map.plane[bit] = (uint8_t)(bits - 1 - bit);
    return map;
}

static inline int subpacket_place(const hl_bit_map *map, int count, int index, int lane, int bit)
{
    int plane = map->plane[bit];
    return lane + 16 * (map->planes_in_turn ? plane * count + index
                                            : index * map->bits_per_symbol + plane);
}

static inline double complex symbol_at(const hl_symbols *symbols, int lane)
{
    return symbols->re[lane] + I * symbols->im[lane];
}

/* The subcarrier of a row's lane: the lanes step over the two pilots. */
static inline int subcarrier_of(hl_row row, int lane)
{
    return 18 * row.column + lane + (lane >= 2 + 6 * (row.symbol % 3) ? 2 : 0);
}

typedef struct {
    double complex g[HL_MAX_STREAMS][HL_MAX_STREAMS], z[HL_MAX_STREAMS];
} exact_sums;

/* One antenna has heard sum(gains[i] * s[i]) with noise of power 1 / weight. */
static inline void add_observation(exact_sums *sums, int streams, const double complex *gains,
                                   double complex heard, double weight)
{
    for (int i = 0; i < streams; i++) {
        sums->z[i] += weight * conj(gains[i]) * heard;
        for (int j = 0; j < streams; j++)
            sums->g[i][j] += weight * conj(gains[i]) * gains[j];
    }
}

static inline void store_sums(const exact_sums *sums, int streams, int lane, hl_sum_line *lines)
{
    for (int i = 0; i < streams; i++) {
        lines[streams * streams + 2 * i][lane] = (float)creal(sums->z[i]);
        lines[streams * streams + 2 * i + 1][lane] = (float)cimag(sums->z[i]);
        for (int j = 0; j < streams; j++)
            lines[i * streams + j][lane] =
                (float)(j <= i ? creal(sums->g[i][j]) : cimag(sums->g[j][i]));
    }
}

/* Sends `symbols` through a Rayleigh channel to `antennas` antennas. */
static inline exact_sums random_sums(hl_random *random, int streams, int antennas,
                                     const double complex *symbols, double snr)
{
    exact_sums sums = {0};
    for (int antenna = 0; antenna < antennas; antenna++) {
        double complex gains[HL_MAX_STREAMS];
        double complex heard = hl_random_gaussian(random) / sqrt(snr);
        for (int i = 0; i < streams; i++) {
            gains[i] = hl_random_gaussian(random);
            heard += gains[i] * symbols[i];
        }
        add_observation(&sums, streams, gains, heard, snr);
    }
    return sums;
}

/* Kinds 0 and 1 send each stream on one antenna, and kinds 2 and 3 on all. Odd kinds conjugate. */
static inline hl_space_map random_space_map(hl_random *random, int antennas, int streams, int kind)
{
    hl_space_map map = {.conjugate = kind % 2};
    int shift = hl_random_below(random, antennas);
    for (int stream = 0; stream < streams; stream++)
        for (int antenna = 0; antenna < antennas; antenna++)
            if (kind >= 2)
                map.weight[antenna][stream] = hl_random_gaussian(random);
            else if (antenna == (stream + shift) % antennas)
                map.weight[antenna][stream] = crealf(hl_random_gaussian(random));
    return map;
}

enum { CASE_VECTORS = 9, CASE_SYMBOLS = 6, PLACEMENT_CASES = 4 * 4 * 4 * 3 };

/* Every count of antennas and streams, kind of space map and use of rows. */
typedef struct {
    int antennas;
    hl_space_map maps[2];
    hl_row rows[2 * CASE_VECTORS];
    hl_placement placement;
} placement_case;

static inline void make_placement_case(hl_random *random, int number, placement_case *test)
{
    int streams = 1 + number % 4;
    test->antennas = 1 + number / 4 % 4;
    for (int map = 0; map < 2; map++)
        test->maps[map] =
            random_space_map(random, test->antennas, streams, (number / 16 + map) % 4);
    for (int i = 0; i < HL_COUNT(test->rows); i++)
        test->rows[i] =
            (hl_row){(uint8_t)(i % 6), (uint8_t)((i / 6 + i) % 6), (uint8_t)(i / 3 % 2)};
    test->placement =
        (hl_placement){streams, CASE_VECTORS, (hl_row_use)(number / 64), test->rows, test->maps};
}

/* Which of a vector's 16 symbols a lane of one of its rows carries, and with which sign. */
static inline int carried_lane(const hl_placement *placement, int row, int lane, double *sign)
{
    bool paired = placement->use == HL_USE_ANTIPODAL_PAIRS;
    *sign = hl_row_sign(placement->rows[row].symbol, placement->rows[row].column, 0) *
            (paired && lane % 2 ? -1.0 : 1.0);
    return paired ? (16 * (row % 2) + lane) / 2 : lane;
}

#endif
