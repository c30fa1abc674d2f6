#include "phy/channel/channel_kernels.h"

#include "phy/base/simd.h"

enum { COSINE_BITS = 23, DELAY_GROUPS = 4 };

HL_INLINE vfloat to_float(vint value)
{
    return __builtin_convertvector(value, vfloat);
}

HL_INLINE vint to_int(vfloat value)
{
    return __builtin_convertvector(value, vint);
}

/* The key enters between the rounds too, so that no stream is a shifted copy of another. */
HL_INLINE vuint hash(vuint counter, vuint first_key, vuint second_key)
{
    vuint bits = counter * 0x9E3779B9U + first_key;
    bits = (bits ^ (bits >> 16)) * 0x7FEB352DU + second_key;
    bits = (bits ^ (bits >> 15)) * 0x846CA68BU;
    return bits ^ (bits >> 16);
}

/* Taylor series at half the angle, where they converge quickly, and then doubled. */
HL_INLINE vcomplex phasor(vuint phase)
{
    vfloat x = to_float((vint)phase) * (float)(HL_TWO_PI * 0x1p-33);
    vfloat xx = x * x;
    vfloat sine = 1.0F / 362880 - xx * (1.0F / 39916800);
    sine = x * (1 + xx * (-1.0F / 6 + xx * (1.0F / 120 + xx * (-1.0F / 5040 + xx * sine))));
    vfloat cosine = 1.0F / 40320 - xx * (1.0F / 3628800);
    cosine = 1 + xx * (-0.5F + xx * (1.0F / 24 + xx * (-1.0F / 720 + xx * cosine)));
    return (vcomplex){1 - 2 * sine * sine, 2 * sine * cosine};
}

/* Minus the logarithm of a uniform number: an exponential variate that reaches 22. */
HL_INLINE vfloat exponential(vuint bits)
{
    const int32_t root_half = 0x3F3504F3;
    vint uniform = (vint)((to_float((vint)(bits >> 1)) + 0.5F) * 0x1p-31F);
    vint exponent = (uniform - root_half) >> 23;
    vfloat mantissa = (vfloat)(uniform - exponent * (1 << 23));
    vfloat z = (mantissa - 1) / (mantissa + 1);
    vfloat zz = z * z;
    vfloat logarithm = z * (2 + zz * (2.0F / 3 + zz * (2.0F / 5 + zz * (2.0F / 7))));
    return vf_abs(logarithm + to_float(exponent) * 0.69314718F);
}

HL_INLINE vcomplex gaussian(vuint counter, vuint first_key, vuint second_key)
{
    return vc_scale(phasor(hash(2 * counter, first_key, second_key)),
                    vf_sqrt(exponential(hash(2 * counter + 1, second_key, first_key))));
}

HL_INLINE vuint load_keys(const uint32_t *from)
{
    vuint keys;
    memcpy(&keys, from, sizeof keys);
    return keys;
}

static void draw_starts(hl_rays *rays)
{
    for (int at = 0; at < rays->count; at += HL_LANES)
        vc_store(rays->start_re + at, rays->start_im + at,
                 gaussian((vuint){0}, load_keys(rays->key[0] + at), load_keys(rays->key[1] + at)));
}

/*
 * Rays of equal strength keep every seed's long-run power at 1, and one ray from each slice of the
 * half circle gives the Jakes spectrum. A common shift then makes the sum at time 0 the exactly
 * Gaussian start, which a channel at rest uses without drawing any ray.
 */
static void draw_rays(hl_rays *rays)
{
    const vfloat strength = vf_splat(1 / sqrtf(HL_FADING_RAYS));
    const uint32_t slice = 0x80000000U / HL_FADING_RAYS;
    for (int at = 0; at < rays->count; at += HL_LANES) {
        vuint first_key = load_keys(rays->key[0] + at);
        vuint second_key = load_keys(rays->key[1] + at);
        vcomplex missing = vc_load(rays->start_re + at, rays->start_im + at);
        vcomplex amplitudes[HL_FADING_RAYS];
        for (uint32_t ray = 0; ray < HL_FADING_RAYS; ray++) {
            vuint counter = (vuint){0} + 2 * (ray + 1);
            vuint angle = ray * slice + hash(counter, first_key, second_key) % slice;
            vf_store(rays->cosine[ray] + at,
                     to_float(to_int(phasor(angle).re * (float)(1 << COSINE_BITS))));
            amplitudes[ray] = vc_scale(phasor(hash(counter + 1, first_key, second_key)), strength);
            missing = vc_subtract(missing, amplitudes[ray]);
        }
        missing = vc_scale(missing, vf_splat(1.0F / HL_FADING_RAYS));
        for (int ray = 0; ray < HL_FADING_RAYS; ray++)
            vc_store(rays->ray_re[ray] + at, rays->ray_im[ray] + at,
                     vc_add(amplitudes[ray], missing));
    }
}

/* Whole wavelengths go through wrapping integers, so precision does not fall with time. */
static void sum_rays(const hl_rays *rays, double wavelengths, hl_plane_target out)
{
    double whole = floor(wavelengths);
    uint32_t wrapped = (uint32_t)(int64_t)whole;
    float part = (float)(wavelengths - whole);
    for (int at = 0; at < rays->count; at += HL_LANES) {
        vcomplex sum = {{0}, {0}};
        for (int ray = 0; ray < HL_FADING_RAYS; ray++) {
            vfloat cosine = vf_load(rays->cosine[ray] + at);
            vuint phase = (vuint)to_int(cosine) * wrapped + (vuint)to_int(cosine * part);
            sum = vc_add(sum, vc_multiply(vc_load(rays->ray_re[ray] + at, rays->ray_im[ray] + at),
                                          phasor(phase << (32 - COSINE_BITS))));
        }
        vc_store(out.re + at, out.im + at, sum);
    }
}

#define FOUR_FROM(n) (n), (n) + 1, (n) + 2, (n) + 3
#if HL_LANES == 16
#define LANES_FROM(n) FOUR_FROM(n), FOUR_FROM((n) + 4), FOUR_FROM((n) + 8), FOUR_FROM((n) + 12)
#elif HL_LANES == 8
#define LANES_FROM(n) FOUR_FROM(n), FOUR_FROM((n) + 4)
#else
#define LANES_FROM(n) FOUR_FROM(n)
#endif

typedef struct {
    vfloat sum[DELAY_GROUPS];
} tap_groups;

/* Group g sums taps g, g + 4, g + 8... over input that is still g samples short of their place. */
HL_INLINE tap_groups sum_groups(const vfloat *weights, const float *in)
{
    tap_groups groups;
#pragma GCC unroll 8
    for (int tap = 0; tap < HL_INTERPOLATOR_TAPS; tap += DELAY_GROUPS) {
        vfloat samples = vf_load(in + tap);
#pragma GCC unroll 4
        for (int group = 0; group < DELAY_GROUPS; group++) {
            vfloat term = weights[tap + group] * samples;
            groups.sum[group] = tap == 0 ? term : groups.sum[group] + term;
        }
    }
    return groups;
}

/* Four taps share each unaligned load, which makes this 24 times as fast as liquid-dsp's FIR. */
HL_INLINE void delay_plane(const vfloat *weights, const float *in, float *out, int count)
{
    tap_groups now = sum_groups(weights, in);
    for (int at = 0; at < count; at += HL_LANES) {
        tap_groups next = sum_groups(weights, in + at + HL_LANES);
        vf_store(out + at,
                 (now.sum[0] + __builtin_shufflevector(now.sum[1], next.sum[1], LANES_FROM(1))) +
                     (__builtin_shufflevector(now.sum[2], next.sum[2], LANES_FROM(2)) +
                      __builtin_shufflevector(now.sum[3], next.sum[3], LANES_FROM(3))));
        now = next;
    }
}

static void delay(const float *weights, hl_plane_source in, hl_plane_target out, int count)
{
    vfloat spread[HL_INTERPOLATOR_TAPS];
#pragma GCC unroll 32
    for (int tap = 0; tap < HL_INTERPOLATOR_TAPS; tap++)
        spread[tap] = vf_splat(weights[tap]);
    delay_plane(spread, in.re, out.re, count);
    delay_plane(spread, in.im, out.im, count);
}

static void add_scaled(float complex gain, float complex slope, hl_plane_source in,
                       hl_plane_target out, int count)
{
    vcomplex gains = vc_add(vc_splat(gain), vc_scale(vc_splat(slope), to_float(vi_lane_indices())));
    vcomplex step = vc_splat(slope * HL_LANES);
    int at = 0;
    for (; at + HL_LANES <= count; at += HL_LANES) {
        vc_store(out.re + at, out.im + at,
                 vc_multiply_add(vc_load(out.re + at, out.im + at), gains,
                                 vc_load(in.re + at, in.im + at)));
        gains = vc_add(gains, step);
    }
    for (; at < count; at++) {
        float complex term = (gain + (float)at * slope) * hl_complex(in.re[at], in.im[at]);
        out.re[at] += crealf(term);
        out.im[at] += cimagf(term);
    }
}

static void resample(const hl_interpolator *interpolator, const hl_planes *in, double position,
                     double step, const hl_planes *out, int count)
{
    for (int at = 0; at < count; at++) {
        hl_interpolation point = hl_interpolation_at(interpolator, position + at * step);
        for (int antenna = 0; antenna < in->antennas; antenna++) {
            hl_plane_source from = hl_source_at(in, antenna, point.first);
            vcomplex sum = {{0}, {0}};
            for (int tap = 0; tap < 2 * interpolator->reach; tap += HL_LANES)
                sum = vc_add(sum, vc_scale(vc_load(from.re + tap, from.im + tap),
                                           vf_load(point.weights + tap)));
            out->re[antenna][at] = vf_sum(sum.re);
            out->im[antenna][at] = vf_sum(sum.im);
        }
    }
}

static void mix(const hl_planes *in, uint32_t phase, uint32_t step, bool add, const hl_planes *out,
                int count)
{
    vuint phases = phase + (vuint)vi_lane_indices() * step;
    for (int at = 0; at < count; at += HL_LANES, phases += step * HL_LANES) {
        vcomplex turn = phasor(phases);
        for (int antenna = 0; antenna < in->antennas; antenna++) {
            hl_plane_target to = hl_target_at(out, antenna, at);
            vcomplex value = vc_multiply(vc_load(in->re[antenna] + at, in->im[antenna] + at), turn);
            vc_store(to.re, to.im, add ? vc_add(value, vc_load(to.re, to.im)) : value);
        }
    }
}

static void add_noise(uint64_t key, uint32_t first, float rms, hl_plane_target out, int count)
{
    vuint first_key = (vuint){0} + (uint32_t)key;
    vuint second_key = (vuint){0} + (uint32_t)(key >> 32);
    vuint counter = (vuint)vi_lane_indices() + first;
    for (int at = 0; at < count; at += HL_LANES, counter += HL_LANES) {
        vcomplex noise = vc_scale(gaussian(counter, first_key, second_key), vf_splat(rms));
        if (at + HL_LANES <= count) {
            vc_store(out.re + at, out.im + at, vc_add(noise, vc_load(out.re + at, out.im + at)));
            continue;
        }
        for (int lane = 0; at + lane < count; lane++) {
            out.re[at + lane] += noise.re[lane];
            out.im[at + lane] += noise.im[lane];
        }
    }
}

static void split(const float complex *in, hl_plane_target out, int count)
{
    int at = 0;
    for (; at + HL_LANES <= count; at += HL_LANES)
        vc_store(out.re + at, out.im + at, vc_load_interleaved(in + at));
    for (; at < count; at++) {
        out.re[at] = crealf(in[at]);
        out.im[at] = cimagf(in[at]);
    }
}

static void join(hl_plane_source in, float complex *out, int count)
{
    int at = 0;
    for (; at + HL_LANES <= count; at += HL_LANES)
        vc_store_interleaved(out + at, vc_load(in.re + at, in.im + at));
    for (; at < count; at++)
        out[at] = hl_complex(in.re[at], in.im[at]);
}

const hl_channel_kernels HL_KERNEL_TABLE(hl_channel_kernels) = {
    draw_starts, draw_rays, sum_rays, delay, add_scaled, resample, mix, add_noise, split, join,
};
