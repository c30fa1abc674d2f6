/* Blocks over a flat channel that the receiver knows exactly, with no OFDM in between. */
#ifndef TESTS_HARQ_FLAT_LINK_H
#define TESTS_HARQ_FLAT_LINK_H

#include "harq/combiner.h"
#include "harq/modulator.h"
#include "tests/phy/fixture.h"

enum { LINK_SYMBOLS = 4 * HL_SUBFRAME_SYMBOLS, LINK_COLUMNS = 48 };
enum { LINK_ROWS = LINK_SYMBOLS * LINK_COLUMNS };

typedef struct {
    int antennas; /* at each end */
    float complex gain[HL_MAX_ANTENNAS][HL_MAX_ANTENNAS];
    hl_numerology numerology;
    hl_row rows[LINK_ROWS];
    hl_grid sent, heard;
    hl_csi csi;
    hl_modulator *modulator;
    hl_layout layout;
    hl_random random;
} flat_link;

/* The channel starts as the identity. */
static inline flat_link *open_link(int antennas)
{
    flat_link *link = hl_allocate(1, sizeof *link);
    assert_non_null(link);
    link->antennas = antennas;
    link->numerology = profile(10);
    link->modulator = hl_modulator_create(hl_isa_best());
    assert_true(link->modulator &&
                hl_grid_init(&link->sent, &link->numerology, antennas, LINK_SYMBOLS) &&
                hl_grid_init(&link->heard, &link->numerology, antennas, LINK_SYMBOLS) &&
                hl_csi_init(&link->csi, &link->numerology, antennas, LINK_SYMBOLS));
    hl_csi_shape(&link->csi, antennas, LINK_SYMBOLS, 2);
    hl_rows_locate(&link->numerology, HL_ORDER_LOCALIZED, 0, LINK_ROWS, link->rows);
    for (int antenna = 0; antenna < antennas; antenna++)
        link->gain[antenna][antenna] = 1;
    return link;
}

static inline void close_link(flat_link *link)
{
    hl_modulator_destroy(link->modulator);
    hl_grid_release(&link->sent);
    hl_grid_release(&link->heard);
    hl_csi_release(&link->csi);
    free(link);
}

/* 960 bits as 16QAM at rate 1/2, which needs about 6.5 dB, in up to four transmissions. */
static inline hl_format link_format(const flat_link *link, const char *scheme)
{
    hl_format format = {.mcs = {4, HL_RATE_1_2},
                        .block_size = (uint8_t)hl_block_size_index(960),
                        .tx_antennas = (uint8_t)link->antennas,
                        .streams = (uint8_t)link->antennas,
                        .max_transmissions = 4};
    assert_true(hl_scheme_parse(scheme, &format.scheme, NULL) && hl_format_check(&format, NULL));
    return format;
}

/* Sends the modulator's block. */
static inline void put_block(flat_link *link, const hl_format *format, hl_transmission transmission,
                             int first_row)
{
    hl_layout_init(&link->layout, format, &transmission, NULL, link->rows + first_row);
    hl_modulator_put(link->modulator, &link->layout, &link->sent);
}

static inline void know_channel(flat_link *link, double noise_power)
{
    for (int rx = 0; rx < link->antennas; rx++) {
        for (int column = 0; column < LINK_COLUMNS; column++)
            link->csi.noise_weight[rx][column] = (float)(1 / noise_power);
        for (int tx = 0; tx < link->antennas; tx++)
            for (int at = 0; at < 2 * link->numerology.subcarriers; at++)
                hl_grid_set(&link->csi.knots, hl_csi_link(&link->csi, rx, tx), at % 2, at / 2,
                            link->gain[rx][tx]);
    }
}

/* The receiver assumes noise at `snr_db`, but there is none unless `noisy`. */
static inline hl_reception hear(flat_link *link, double snr_db, bool noisy)
{
    double noise_power = hl_db_to_power(-snr_db);
    float deviation = (float)sqrt(noise_power);
    know_channel(link, noise_power);
    for (int rx = 0; rx < link->antennas; rx++)
        for (int symbol = 0; symbol < LINK_SYMBOLS; symbol++)
            for (int at = 0; at < link->numerology.subcarriers; at++) {
                float complex value = noisy ? deviation * hl_random_gaussian(&link->random) : 0;
                for (int tx = 0; tx < link->antennas; tx++)
                    value += link->gain[rx][tx] * hl_grid_get(&link->sent, tx, symbol, at);
                hl_grid_set(&link->heard, rx, symbol, at, value);
            }
    return (hl_reception){&link->heard, &link->csi};
}

#endif
