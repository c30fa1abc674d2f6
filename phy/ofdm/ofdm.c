#include "phy/ofdm/ofdm.h"

#include <stdlib.h>
#include <string.h>

#include "phy/ofdm/fft.h"
#include "phy/ofdm/sample_kernels.h"
#include "phy/ofdm/symbol_fft_kernels.h"

struct hl_ofdm {
    hl_numerology numerology;
    const hl_sample_kernel_table *kernels;
    const hl_symbol_fft_kernel_table *fft_kernels;
    hl_symbol_fft symbol_fft; /* to receive */
    hl_fft fft;               /* to send */
    float scale;              /* from a grid of unit power to HL_TRANSMIT_RMS */
    double mixer_turns;       /* per sample, of the CFO that `mixer` removes; NAN at first */
    _Alignas(64) float complex mixer[HL_MAX_FFT_SIZE];
    float complex correction[HL_MAX_FFT_SIZE]; /* from the lowest subcarrier up, DC included */
    /* For undoing a stretch: each sample's time from the window's middle, and each frequency. */
    float complex times[HL_MAX_FFT_SIZE], frequencies[HL_MAX_FFT_SIZE];
    float complex timed_mixer[HL_MAX_FFT_SIZE], slope_correction[HL_MAX_FFT_SIZE];
    float slope[2][HL_MAX_FFT_SIZE];
};

hl_ofdm *hl_ofdm_create(const hl_numerology *numerology, hl_isa isa)
{
    hl_ofdm *ofdm = hl_allocate(1, sizeof *ofdm);
    if (!ofdm)
        return NULL;
    ofdm->numerology = *numerology;
    ofdm->mixer_turns = NAN;
    ofdm->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    ofdm->fft_kernels = hl_symbol_fft_select(isa, numerology->fft_size);
    ofdm->fft_kernels->plan(&ofdm->symbol_fft, numerology->fft_size);
    ofdm->scale = (float)(HL_TRANSMIT_RMS / sqrt(numerology->subcarriers));
    int size = numerology->fft_size, half = numerology->subcarriers / 2;
    for (int i = 0; i < size; i++) {
        ofdm->times[i] = ((float)i - (float)(size - 1) / 2) / (float)size;
        ofdm->frequencies[i] = hl_complex(0, (float)(HL_TWO_PI * (i - half)));
    }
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

/* `correction` has a factor for each subcarrier. */
static void transform(hl_ofdm *ofdm, const float complex *window, const float complex *mixer,
                      const float complex *correction, float *re, float *im)
{
    int half = ofdm->numerology.subcarriers / 2;
    int bins = hl_divide_up(2 * half + 1, HL_ROW_LANES) * HL_ROW_LANES;
    ofdm->fft_kernels->transform(&ofdm->symbol_fft,
                                 &(hl_symbol_fft_job){window, mixer, correction, re, im, bins});
    /* DC goes out, and the 0 that follows the band comes down. */
    memmove(re + half, re + half + 1, sizeof(float) * (size_t)(half + 1));
    memmove(im + half, im + half + 1, sizeof(float) * (size_t)(half + 1));
}

/* Every band has a multiple of four subcarriers, which lets the compiler use vectors. */
static void add_scaled(float *restrict sum, const float *restrict values, float scale, int count)
{
    for (int i = 0; i < count / 4 * 4; i++)
        sum[i] += scale * values[i];
}

/*
 * A clock error e moves subcarrier k to k (1 - e). To first order the spectrum there is the FFT's
 * value plus e k times its slope, and the slope is the FFT of the samples times their time.
 */
static void undo_stretch(hl_ofdm *ofdm, const float complex *window, double clock_error, float *re,
                         float *im)
{
    transform(ofdm, window, ofdm->timed_mixer, ofdm->slope_correction, ofdm->slope[0],
              ofdm->slope[1]);
    add_scaled(re, ofdm->slope[0], (float)clock_error, ofdm->numerology.subcarriers);
    add_scaled(im, ofdm->slope[1], (float)clock_error, ofdm->numerology.subcarriers);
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
    if (turns_per_sample != ofdm->mixer_turns) {
        /* It also moves the lowest subcarrier to bin 0. */
        kernels->ramp(ofdm->mixer, size, 1 / (ofdm->scale * (float)size),
                      turns_per_sample + (double)half / size);
        kernels->multiply(ofdm->timed_mixer, ofdm->mixer, ofdm->times, size);
    }
    ofdm->mixer_turns = turns_per_sample;

    for (int symbol = from_symbol; symbol < to_symbol; symbol++) {
        int window = (int)lround(body_start(numerology, timing, symbol)) - timing->backoff_samples;
        /* An early or stretched window delays the symbol: a phase slope across the band. */
        double early_samples = body_start(numerology, timing, symbol) - window;
        double turns_per_subcarrier =
            (early_samples + timing->clock_error * (size / 2.0 - early_samples)) / size;
        kernels->ramp(ofdm->correction, 2 * half + 1,
                      hl_phasor(turns_per_sample * window - turns_per_subcarrier * half),
                      turns_per_subcarrier);
        if (timing->undoes_stretch)
            kernels->multiply(ofdm->slope_correction, ofdm->correction, ofdm->frequencies, size);
        for (int antenna = 0; antenna < grid->antennas; antenna++) {
            const float complex *first = samples[antenna] + timing->first_sample + window;
            float *re = hl_grid_line(grid, antenna, symbol);
            float *im = re + grid->stride;
            transform(ofdm, first, ofdm->mixer, ofdm->correction, re, im);
            if (timing->undoes_stretch)
                undo_stretch(ofdm, first, timing->clock_error, re, im);
        }
    }
}
