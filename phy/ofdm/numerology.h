/* The sizes and rates of the five bandwidth profiles. */
#ifndef HL_PHY_OFDM_NUMEROLOGY_H
#define HL_PHY_OFDM_NUMEROLOGY_H

#include "phy/base/common.h"
#include "phy/base/error.h"

#define HL_SUBCARRIER_SPACING_HZ 10937.5

/* RMS amplitude of a fully loaded symbol, summed over antennas; full scale is 1 on I and on Q. */
#define HL_TRANSMIT_RMS 0.2
/* No transmitted I or Q value is larger: drivers wrap around at 1. */
#define HL_TRANSMIT_PEAK 0.9F
/* The share of the sample rate that carries subcarriers, in every profile. */
#define HL_OCCUPIED_SHARE (108.0 / 128)

enum {
    HL_RB_SUBCARRIERS = 18, /* a resource block is 18 subcarriers by one subframe */
    HL_SUBFRAME_SYMBOLS = 6,
    HL_PREAMBLE_SYMBOLS = 2,
    HL_MAX_FFT_SIZE = 2048,
    HL_MIN_COLUMNS = 6,
    HL_MAX_COLUMNS = 96,
};

typedef struct {
    double bandwidth_mhz;
    double sample_rate_hz;
    int fft_size;
    int prefix_samples;
    int symbol_samples; /* with the prefix */
    int columns;        /* resource blocks across the band */
    int subcarriers;    /* in use, half on each side of the empty one at DC */
    int max_subframes;  /* in one burst */
} hl_numerology;

/* `prefix_divisor` is 8 or 4: the prefix is that fraction of the FFT. */
bool hl_numerology_init(hl_numerology *numerology, double bandwidth_mhz, int prefix_divisor,
                        hl_error *error);

/*
 * One of `count` equal parts of the band, a power of two up to columns / 6. It is laid out as a
 * narrower profile is, around DC, and a mixer moves it to hl_subchannel_centre.
 */
hl_numerology hl_subchannel_numerology(const hl_numerology *band, int count);

/* In subcarriers from DC. One empty subcarrier lies between neighbours, and so at DC. */
int hl_subchannel_centre(const hl_numerology *band, int count, int index);

/* The distance from DC, in subcarriers, of the used subcarrier `index` (0 is the lowest). */
static inline int hl_subcarrier_offset(const hl_numerology *numerology, int index)
{
    int half = numerology->subcarriers / 2;
    return index - half + (index >= half);
}

static inline int hl_burst_samples(const hl_numerology *numerology, int subframes)
{
    return (HL_PREAMBLE_SYMBOLS + subframes * HL_SUBFRAME_SYMBOLS) * numerology->symbol_samples;
}

#endif
