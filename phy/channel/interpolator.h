/* Band-limited interpolation between samples, and resampling at any ratio. */
#ifndef HL_PHY_CHANNEL_INTERPOLATOR_H
#define HL_PHY_CHANNEL_INTERPOLATOR_H

#include "phy/base/isa.h"
#include "phy/channel/planes.h"

/* In samples of the lower rate. The length gives -45 dB at the edge of the occupied band. */
enum { HL_INTERPOLATOR_REACH = 10, HL_INTERPOLATOR_TAPS = 2 * HL_INTERPOLATOR_REACH };

typedef struct {
    int reach; /* input samples used on each side of a position */
    int phase_bits, stride;
    float *weights;
    hl_isa isa;
} hl_interpolator;

typedef struct {
    int first; /* the input sample that the first weight applies to */
    const float *weights;
    bool on_sample;
} hl_interpolation;

/*
 * `step` is the input rate over the output rate, and `width` the two-sided passband as a share of
 * the input rate. With both at 1 the samples themselves pass unchanged.
 */
bool hl_interpolator_init(hl_interpolator *interpolator, double step, double width, hl_isa isa);
void hl_interpolator_free(hl_interpolator *interpolator);

/* out[i] = in(position + i * step). `in` must hold reach + 1 samples either side of those. */
void hl_resample(const hl_interpolator *interpolator, const hl_planes *in, double position,
                 double step, const hl_planes *out, int count);

static inline hl_interpolation hl_interpolation_at(const hl_interpolator *interpolator,
                                                   double position)
{
    int64_t phases = (int64_t)1 << interpolator->phase_bits;
    int64_t rounded = (int64_t)(2 * position * (double)phases + 1) >> 1;
    int64_t phase = rounded & (phases - 1);
    return (hl_interpolation){(int)(rounded >> interpolator->phase_bits) - interpolator->reach + 1,
                              interpolator->weights + phase * interpolator->stride, phase == 0};
}

#endif
