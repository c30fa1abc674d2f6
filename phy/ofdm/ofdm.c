#include "phy/ofdm/ofdm.h"

#include <stdlib.h>
#include <string.h>

#include "phy/ofdm/fft.h"
#include "phy/ofdm/sample_kernels.h"

struct hl_ofdm {
    hl_numerology numerology;
    const hl_sample_kernel_table *kernels;
    hl_fft fft;
    float scale;        /* from a grid of unit power to HL_TRANSMIT_RMS */
    double mixer_turns; /* per sample, of the CFO that `mixer` removes; NAN at first */
    _Alignas(64) float complex mixer[HL_MAX_FFT_SIZE];
    float complex correction[HL_MAX_FFT_SIZE]; /* from the lowest subcarrier up, DC included */
};

hl_ofdm *hl_ofdm_create(const hl_numerology *numerology, hl_isa isa)
{
    hl_ofdm *ofdm = hl_allocate(1, sizeof *ofdm);
    if (!ofdm)
        return NULL;
    ofdm->numerology = *numerology;
    ofdm->mixer_turns = NAN;
    ofdm->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    ofdm->scale = (float)(HL_TRANSMIT_RMS / sqrt(numerology->subcarriers));
    if (!hl_fft_init(&ofdm->fft, numerology->fft_size)) {
        hl_ofdm_destroy(ofdm);
        return NULL;
    }
    return ofdm;
}

void hl_ofdm_destroy(hl_ofdm *ofdm)
{
    if (!ofdm)
        return;
    hl_fft_release(&ofdm->fft);
    free(ofdm);
}

void hl_ofdm_modulate(hl_ofdm *ofdm, const hl_grid *grid, int symbols,
                      float complex *const *samples, int first_sample)
{
    const hl_numerology *numerology = &ofdm->numerology;
    int size = numerology->fft_size;
    int prefix = numerology->prefix_samples;
    int half = numerology->subcarriers / 2;
    ofdm->fft.in[0] = 0;
    memset(ofdm->fft.in + half + 1, 0, sizeof(float complex) * (size_t)(size - 2 * half - 1));
    for (int symbol = 0; symbol < symbols; symbol++)
        for (int antenna = 0; antenna < grid->antennas; antenna++) {
            const float *re = hl_grid_line(grid, antenna, symbol);
            const float *im = re + grid->stride;
            ofdm->kernels->interleave(ofdm->fft.in + size - half, re, im, half);
            ofdm->kernels->interleave(ofdm->fft.in + 1, re + half, im + half, half);
            hl_fft_inverse(&ofdm->fft);

            float complex *out = samples[antenna] + first_sample + symbol * (size + prefix);
            ofdm->kernels->scale_and_limit(out + prefix, ofdm->fft.out, size, ofdm->scale,
                                           HL_TRANSMIT_PEAK);
            memcpy(out, out + size, sizeof(float complex) * (size_t)prefix);
        }
}

/* Where a symbol's body starts, in samples after timing->first_sample. */
static double body_start(const hl_numerology *numerology, const hl_symbol_timing *timing,
                         int symbol)
{
    return (symbol * numerology->symbol_samples + numerology->prefix_samples) *
           (1 + timing->clock_error);
}

void hl_ofdm_demodulate(hl_ofdm *ofdm, const float complex *const *samples,
                        const hl_symbol_timing *timing, int from_symbol, int to_symbol,
                        hl_grid *grid)
{
    const hl_numerology *numerology = &ofdm->numerology;
    const hl_sample_kernel_table *kernels = ofdm->kernels;
    int size = numerology->fft_size;
    int half = numerology->subcarriers / 2;
    double turns_per_sample = -timing->cfo_subcarriers / size;
    if (turns_per_sample != ofdm->mixer_turns)
        kernels->ramp(ofdm->mixer, size, 1 / (ofdm->scale * (float)size), turns_per_sample);
    ofdm->mixer_turns = turns_per_sample;

    for (int symbol = from_symbol; symbol < to_symbol; symbol++) {
        int window = (int)lround(body_start(numerology, timing, symbol)) - timing->backoff_samples;
        /* A window that starts early delays the symbol: a phase slope across the band. */
        double turns_per_subcarrier = (body_start(numerology, timing, symbol) - window) / size;
        kernels->ramp(ofdm->correction, 2 * half + 1,
                      hl_phasor(turns_per_sample * window - turns_per_subcarrier * half),
                      turns_per_subcarrier);
        for (int antenna = 0; antenna < grid->antennas; antenna++) {
            kernels->multiply(ofdm->fft.in, samples[antenna] + timing->first_sample + window,
                              ofdm->mixer, size);
            hl_fft_forward(&ofdm->fft);
            float *re = hl_grid_line(grid, antenna, symbol);
            float *im = re + grid->stride;
            kernels->multiply_to_planar(re, im, ofdm->fft.out + size - half, ofdm->correction,
                                        half);
            kernels->multiply_to_planar(re + half, im + half, ofdm->fft.out + 1,
                                        ofdm->correction + half + 1, half);
        }
    }
}
