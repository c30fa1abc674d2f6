/*
 * Pulse blanking: sets to zero the samples that interference has made far stronger than the signal.
 * The FFT would otherwise spread a pulse's energy over every subcarrier of its symbol.
 */
#ifndef HL_PHY_OFDM_BLANKER_H
#define HL_PHY_OFDM_BLANKER_H

#include "phy/ofdm/numerology.h"
#include "phy/ofdm/sample_kernels.h"

/* At the start of a burst, both are the power of a full symbol. */
typedef struct {
    float expected_power, previous_power;
} hl_blanker_levels;

/* Follows the antennas through one burst. */
typedef struct {
    const hl_sample_kernel_table *kernels;
    const hl_numerology *numerology;
    int antennas;
    bool expects_pairs; /* Antipodal pairs have higher peaks, which are no pulses. */
    hl_blanker_levels levels[HL_MAX_ANTENNAS];
} hl_blanker;

/*
 * Takes a burst's symbols in order, each from the start of its prefix. Returns the share of its FFT
 * window that is blanked, counting earlier zeros if `was_blanked`.
 */
float hl_blanker_take_symbol(hl_blanker *blanker, float complex *const *samples, int first_sample,
                             int backoff_samples, bool was_blanked);

enum { HL_BLANKER_MAX_SPAN_FFTS = 9, HL_BLANKER_LOOKAHEAD_FFTS = 2 };

/*
 * For a stretch in which a burst may begin anywhere, of `span_ffts` FFT lengths. What is loud for
 * less than HL_BLANKER_LOOKAHEAD_FFTS is a pulse, so that much at the end is read and left alone.
 */
int hl_blank_between_bursts(const hl_sample_kernel_table *kernels, float complex *samples,
                            int fft_size, int span_ffts);

#endif
