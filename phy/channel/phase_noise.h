/*
 * The phase noise of a free-running oscillator: a Wiener process, whose variance grows by 2 pi
 * times the linewidth each second. It is drawn at knots and is straight between them. Each knot is
 * a function of the seed and of its number, so a stream can be cut anywhere.
 */
#ifndef HL_PHY_CHANNEL_PHASE_NOISE_H
#define HL_PHY_CHANNEL_PHASE_NOISE_H

#include "phy/channel/mixer.h"

enum { HL_PHASE_NOISE_LEVELS = 40, HL_PHASE_NOISE_LONGEST_STEP = 256 };

typedef struct {
    int step_samples; /* between knots: a power of two, from HL_PLANE_STEP to the longest */
    uint64_t seed;
    double step_turns; /* RMS */
    hl_isa isa;
    /* The phase at both ends of each span of 2^level steps that holds the step last asked for. */
    uint64_t step;
    double from_turns[HL_PHASE_NOISE_LEVELS + 1], to_turns[HL_PHASE_NOISE_LEVELS + 1];
} hl_phase_noise;

/* The linewidth is the full width of the carrier at half of its power. */
void hl_phase_noise_init(hl_phase_noise *noise, uint64_t seed, double linewidth_hz,
                         double sample_rate_hz, hl_isa isa);

/* The rotation of the `step_samples` samples from `step * step_samples` on. */
hl_mixer hl_phase_noise_at(hl_phase_noise *noise, uint64_t step);

/* Rotates all antennas alike. `first` and `count` are multiples of `step_samples`. */
void hl_phase_noise_apply(hl_phase_noise *noise, uint64_t first, const hl_planes *samples,
                          int count);

#endif
