#include "radio/virtual/converter_kernels.h"

#include "phy/base/simd.h"

enum { PREFETCH_CODES = 512 }; /* a track is far larger than the caches */

HL_INLINE vfloat limit(vfloat value, float low, float high)
{
    return vf_min(vf_max(value, vf_splat(low)), vf_splat(high));
}

HL_INLINE vfloat nearest(vfloat value)
{
    const float no_fraction_left = 0x1.8p23F;
    return (value + no_fraction_left) - no_fraction_left;
}

HL_INLINE vuint to_code(hl_sim_dac dac, vfloat value)
{
    const float far_beyond_full_scale = 1024;
    float top = (float)((1 << (dac.bits - 1)) - 1);
    value = dac.wraps ? limit(value, -far_beyond_full_scale, far_beyond_full_scale) * top
                      : nearest(limit(value, -1, 1) * top);
    return ((vuint) __builtin_convertvector(value, vint) << (16 - dac.bits)) & 0xFFFF;
}

HL_INLINE void encode_vector(hl_sim_dac dac, const float complex *in, uint32_t *codes)
{
    vcomplex value = vc_load_interleaved(in);
    vuint both = to_code(dac, value.re) | to_code(dac, value.im) << 16;
    memcpy(codes, &both, sizeof both);
}

static void encode(hl_sim_dac dac, const float complex *in, uint32_t *codes, int count)
{
    int at = 0;
    for (; at + HL_LANES <= count; at += HL_LANES) {
        __builtin_prefetch(codes + at + PREFETCH_CODES, 1);
        encode_vector(dac, in + at, codes + at);
    }
    if (at == count)
        return;
    float complex rest[HL_LANES] = {0};
    uint32_t rest_codes[HL_LANES];
    memcpy(rest, in + at, (size_t)(count - at) * sizeof *in);
    encode_vector(dac, rest, rest_codes);
    memcpy(codes + at, rest_codes, (size_t)(count - at) * sizeof *codes);
}

/* A stage as a real matrix. */
typedef struct {
    vcomplex from_re, from_im, offset;
} affine;

HL_INLINE affine affine_of(const hl_sim_stage *stage)
{
    return (affine){vc_splat(stage->gain + stage->image),
                    vc_splat(hl_complex(0, 1) * (stage->gain - stage->image)),
                    vc_splat(stage->offset)};
}

HL_INLINE vcomplex apply(const affine *map, vcomplex value)
{
    return vc_add(vc_add(map->offset, vc_scale(map->from_re, value.re)),
                  vc_scale(map->from_im, value.im));
}

HL_INLINE void decode_vector(const affine *map, const uint32_t *codes, float *re, float *im)
{
    vuint both;
    memcpy(&both, codes, sizeof both);
    vcomplex value = {__builtin_convertvector((vint)(both << 16) >> 16, vfloat),
                      __builtin_convertvector((vint)both >> 16, vfloat)};
    vc_store(re, im, apply(map, value));
}

static void decode(const hl_sim_stage *stage, const uint32_t *codes, hl_plane_target out, int count)
{
    affine map = affine_of(stage);
    if (count < HL_LANES) {
        uint32_t few[HL_LANES] = {0};
        float re[HL_LANES];
        float im[HL_LANES];
        memcpy(few, codes, (size_t)count * sizeof *codes);
        decode_vector(&map, few, re, im);
        memcpy(out.re, re, (size_t)count * sizeof *re);
        memcpy(out.im, im, (size_t)count * sizeof *im);
        return;
    }
    /* The last vector overlaps the one before, which is quicker than a partial one. */
    for (int next = 0; next < count; next += HL_LANES) {
        int at = hl_min(next, count - HL_LANES);
        __builtin_prefetch(codes + at + PREFETCH_CODES);
        decode_vector(&map, codes + at, out.re + at, out.im + at);
    }
}

static void amplify(const hl_sim_stage *stage, hl_plane_target samples, int count)
{
    affine map = affine_of(stage);
    for (int at = 0; at < count; at += HL_LANES)
        vc_store(samples.re + at, samples.im + at,
                 apply(&map, vc_load(samples.re + at, samples.im + at)));
}

HL_INLINE void digitise_plane(int bits, float *plane, int count)
{
    float steps = bits ? (float)(1 << (bits - 1)) : 1;
    for (int at = 0; at < count; at += HL_LANES) {
        vfloat value = limit(vf_load(plane + at), -1, bits ? 1 - 1 / steps : 1);
        vf_store(plane + at, bits ? nearest(value * steps) * (1 / steps) : value);
    }
}

static void digitise(int bits, hl_plane_target samples, int count)
{
    digitise_plane(bits, samples.re, count);
    digitise_plane(bits, samples.im, count);
}

const hl_sim_converters HL_KERNEL_TABLE(hl_sim_converters) = {encode, decode, amplify, digitise};
