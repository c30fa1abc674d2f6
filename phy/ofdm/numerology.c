#include "phy/ofdm/numerology.h"

bool hl_numerology_init(hl_numerology *numerology, double bandwidth_mhz, int prefix_divisor,
                        hl_error *error)
{
    if (prefix_divisor != 8 && prefix_divisor != 4)
        return hl_refuse(error, "there is no prefix of 1/%d; use 1/8 or 1/4", prefix_divisor);
    for (int scale = 1; scale <= 16; scale *= 2) {
        if (bandwidth_mhz != 1.25 * scale)
            continue;
        int fft_size = 128 * scale;
        *numerology = (hl_numerology){
            .bandwidth_mhz = bandwidth_mhz,
            .sample_rate_hz = HL_SUBCARRIER_SPACING_HZ * fft_size,
            .fft_size = fft_size,
            .prefix_samples = fft_size / prefix_divisor,
            .symbol_samples = fft_size + fft_size / prefix_divisor,
            .columns = 6 * scale,
            .subcarriers = 6 * scale * HL_RB_SUBCARRIERS,
            .max_subframes = hl_min(32, 128 / scale),
        };
        return true;
    }
    return hl_refuse(error, "there is no %g MHz profile; use 1.25, 2.5, 5, 10 or 20",
                     bandwidth_mhz);
}

hl_numerology hl_subchannel_numerology(const hl_numerology *band, int count)
{
    hl_numerology part = *band;
    part.columns /= count;
    part.subcarriers /= count;
    return part;
}

int hl_subchannel_centre(const hl_numerology *band, int count, int index)
{
    return (2 * index + 1 - count) * (band->subcarriers / count / 2 + 1);
}
