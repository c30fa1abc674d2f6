/* The inner loops of phy/channel. Counts are multiples of HL_PLANE_STEP unless stated. */
#ifndef HL_PHY_CHANNEL_CHANNEL_KERNELS_H
#define HL_PHY_CHANNEL_CHANNEL_KERNELS_H

#include "phy/channel/fading.h"
#include "phy/channel/interpolator.h"
#include "phy/channel/planes.h"

enum {
    HL_FADING_RAYS = 32,
    HL_FADING_PROCESSES = HL_MAX_TAPS * HL_MAX_ANTENNAS * HL_MAX_ANTENNAS,
};

/* Independent Rayleigh processes side by side, each a sum of rays. */
typedef struct {
    int count;
    uint32_t key[2][HL_FADING_PROCESSES];
    float start_re[HL_FADING_PROCESSES], start_im[HL_FADING_PROCESSES];
    float cosine[HL_FADING_RAYS][HL_FADING_PROCESSES]; /* of the arrival angle, times 2^23 */
    float ray_re[HL_FADING_RAYS][HL_FADING_PROCESSES], ray_im[HL_FADING_RAYS][HL_FADING_PROCESSES];
} hl_rays;

typedef struct {
    const float *re, *im;
} hl_plane_source;

typedef struct {
    float *re, *im;
} hl_plane_target;

typedef struct {
    void (*draw_starts)(hl_rays *rays);
    void (*draw_rays)(hl_rays *rays);
    void (*sum_rays)(const hl_rays *rays, double wavelengths, hl_plane_target out);
    /* out[i] = sum over k of weights[k] * in[i + k], with HL_INTERPOLATOR_TAPS weights.
     * It loads, without using, up to a step more. */
    void (*delay)(const float *weights, hl_plane_source in, hl_plane_target out, int count);
    /* out[i] += (gain + i * slope) * in[i]; any count */
    void (*add_scaled)(float complex gain, float complex slope, hl_plane_source in,
                       hl_plane_target out, int count);
    void (*resample)(const hl_interpolator *interpolator, const hl_planes *in, double position,
                     double step, const hl_planes *out, int count);
    /* Phases are in units of 2^-32 turns. */
    void (*mix)(const hl_planes *in, uint32_t phase, uint32_t step, bool add, const hl_planes *out,
                int count);
    /* The rest take any count. */
    void (*add_noise)(uint64_t key, uint32_t first, float rms, hl_plane_target out, int count);
    void (*split)(const float complex *in, hl_plane_target out, int count);
    void (*join)(hl_plane_source in, float complex *out, int count);
} hl_channel_kernels;

HL_DECLARE_KERNELS(hl_channel_kernels, hl_channel_kernels);

static inline hl_plane_source hl_source_at(const hl_planes *planes, int antenna, int offset)
{
    return (hl_plane_source){planes->re[antenna] + offset, planes->im[antenna] + offset};
}

static inline hl_plane_target hl_target_at(const hl_planes *planes, int antenna, int offset)
{
    return (hl_plane_target){planes->re[antenna] + offset, planes->im[antenna] + offset};
}

#endif
