/*
 * Pulse blanking: sets to zero the samples that interference has made far stronger than the signal.
 * The FFT would otherwise spread a pulse's energy over every subcarrier of its symbol.
 */
#ifndef HL_PHY_OFDM_BLANKER_H
#define HL_PHY_OFDM_BLANKER_H

#include "phy/ofdm/numerology.h"
#include "phy/ofdm/sample_kernels.h"

/* Follows one antenna through one burst. Start it with both powers at that of a full symbol. */
typedef struct {
    const hl_sample_kernel_table *kernels;
    float expected_power, previous_power;
} hl_blanker;

/* Takes a burst's symbols in order, each with its prefix. Returns the samples that it blanked. */
int hl_blanker_take_symbol(hl_blanker *blanker, float complex *samples, int count);

/* The share of zeros in a symbol's FFT window. */
float hl_blanked_share(const float complex *symbol, const hl_numerology *numerology,
                       int backoff_samples);

enum { HL_BLANKER_MAX_SPAN_FFTS = 9, HL_BLANKER_LOOKAHEAD_FFTS = 2 };

/*
 * For a stretch in which a burst may begin anywhere, of `span_ffts` FFT lengths. What is loud for
 * less than HL_BLANKER_LOOKAHEAD_FFTS is a pulse, so that much at the end is read and left alone.
 */
int hl_blank_between_bursts(const hl_sample_kernel_table *kernels, float complex *samples,
                            int fft_size, int span_ffts);

#endif
