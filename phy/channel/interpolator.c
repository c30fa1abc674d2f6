#include "phy/channel/interpolator.h"

#include <stdlib.h>

#include "phy/base/kaiser.h"
#include "phy/channel/channel_kernels.h"

enum { PHASE_BITS = 10 };
static const double kaiser_beta = 4.8;

static double windowed_sinc(double distance, double reach, double width)
{
    return width * hl_sinc(width * distance) * hl_kaiser(distance / reach, kaiser_beta);
}

bool hl_interpolator_init(hl_interpolator *interpolator, double step, double width, hl_isa isa)
{
    double stretch = fmax(step, 1);
    int reach = (int)ceil(HL_INTERPOLATOR_REACH * stretch);
    int phase_bits = hl_max(0, PHASE_BITS - (int)log2(stretch));
    int phases = 1 << phase_bits;
    int stride = hl_plane_padded(2 * reach);
    float *weights = hl_allocate((size_t)phases * (size_t)stride, sizeof *weights);
    *interpolator = (hl_interpolator){reach, phase_bits, stride, weights, isa};
    if (!weights)
        return false;
    for (int phase = 0; phase < phases; phase++)
        for (int tap = 0; tap < 2 * reach; tap++) {
            double distance = tap - (reach - 1) - (double)phase / phases;
            weights[phase * stride + tap] =
                (float)windowed_sinc(distance, HL_INTERPOLATOR_REACH * stretch, width);
        }
    return true;
}

void hl_interpolator_free(hl_interpolator *interpolator)
{
    free(interpolator->weights);
    interpolator->weights = NULL;
}

void hl_resample(const hl_interpolator *interpolator, const hl_planes *in, double position,
                 double step, const hl_planes *out, int count)
{
    HL_SELECT_KERNELS(hl_channel_kernels, interpolator->isa)
        ->resample(interpolator, in, position, step, out, count);
}
