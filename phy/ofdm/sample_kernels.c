#include "phy/ofdm/sample_kernels.h"

#include "phy/base/simd.h"

/* Far above any converter's full scale, and far below where powers would overflow. */
#define SAMPLE_LIMIT 64.0F

static void ramp(float complex *out, int count, float complex first, double turns_per_step)
{
    double complex step = cexp(I * HL_TWO_PI * turns_per_step);
    double complex across = 1;
    float complex lanes[HL_LANES];
    for (int lane = 0; lane < HL_LANES; lane++) {
        lanes[lane] = (float complex)across;
        across *= step;
    }
    /* The running phase stays in double precision, so that rounding does not build up. */
    vcomplex within = vc_load_interleaved(lanes);
    double complex phase = first;
    int i = 0;
    for (; i + HL_LANES <= count; i += HL_LANES) {
        vc_store_interleaved(out + i, vc_multiply(within, vc_splat((float complex)phase)));
        phase *= across;
    }
    for (int lane = 0; i + lane < count; lane++)
        out[i + lane] = lanes[lane] * (float complex)phase;
}

static void multiply(float complex *out, const float complex *a, const float complex *b, int count)
{
    int i = 0;
    for (; i + HL_LANES <= count; i += HL_LANES)
        vc_store_interleaved(out + i,
                             vc_multiply(vc_load_interleaved(a + i), vc_load_interleaved(b + i)));
    for (; i < count; i++)
        out[i] = a[i] * b[i];
}

static void mix(float complex *samples, int count, float complex first, double turns_per_step)
{
    enum { PIECE = 1024 };
    float complex carrier[PIECE];
    for (int done = 0; done < count; done += PIECE) {
        int piece = hl_min(PIECE, count - done);
        ramp(carrier, piece, first * hl_phasor(turns_per_step * done), turns_per_step);
        multiply(samples + done, samples + done, carrier, piece);
    }
}

static void interleave(float complex *out, const float *re, const float *im, int count)
{
    int i = 0;
    for (; i + HL_LANES <= count; i += HL_LANES)
        vc_store_interleaved(out + i, vc_load(re + i, im + i));
    for (; i < count; i++)
        out[i] = hl_complex(re[i], im[i]);
}

static void scale_and_limit(float complex *out, const float complex *in, int count, float scale,
                            float limit)
{
    float *to = (float *)out;
    const float *from = (const float *)in;
    int i = 0;
    for (; i + HL_LANES <= 2 * count; i += HL_LANES)
        vf_store(to + i,
                 vf_max(vf_min(vf_load(from + i) * scale, vf_splat(limit)), vf_splat(-limit)));
    for (; i < 2 * count; i++)
        to[i] = fmaxf(fminf(from[i] * scale, limit), -limit);
}

static float plausible(float value)
{
    return fabsf(value) < SAMPLE_LIMIT ? value : 0;
}

static float complex condition(float complex *out, const float complex *in, int count,
                               float complex offset)
{
    vint real_lanes = (vi_lane_indices() & 1) == 0;
    vfloat offsets = vf_select(real_lanes, vf_splat(crealf(offset)), vf_splat(cimagf(offset)));
    vfloat zero = {0};
    vfloat sums = zero;
    int i = 0;
    for (; i + HL_LANES / 2 <= count; i += HL_LANES / 2) {
        vfloat value = vf_load((const float *)(in + i));
        value = vf_select(vf_abs(value) < SAMPLE_LIMIT, value, zero);
        sums += value;
        vf_store((float *)(out + i), value - offsets);
    }
    float complex sum = hl_complex(vf_sum(vf_select(real_lanes, sums, zero)),
                                   vf_sum(vf_select(real_lanes, zero, sums)));
    for (; i < count; i++) {
        float complex value = hl_complex(plausible(crealf(in[i])), plausible(cimagf(in[i])));
        sum += value;
        out[i] = value - offset;
    }
    return sum;
}

static void add_power(float *power, const float complex *in, int count)
{
    int i = 0;
    for (; i + HL_LANES <= count; i += HL_LANES)
        vf_store(power + i, vf_load(power + i) + vc_power(vc_load_interleaved(in + i)));
    for (; i < count; i++)
        power[i] += hl_power_of(in[i]);
}

static float largest_lane(vfloat values)
{
    float largest = values[0];
    for (int lane = 1; lane < HL_LANES; lane++)
        largest = values[lane] > largest ? values[lane] : largest;
    return largest;
}

static void power_and_peak(const float complex *samples, int count, float *sum, float *peak)
{
    vfloat sums = {0}, peaks = {0};
    int i = 0;
    for (; i + HL_LANES <= count; i += HL_LANES) {
        vfloat powers = vc_power(vc_load_interleaved(samples + i));
        sums += powers;
        peaks = vf_max(peaks, powers);
    }
    *sum = vf_sum(sums);
    *peak = largest_lane(peaks);
    for (; i < count; i++) {
        *sum += hl_power_of(samples[i]);
        *peak = fmaxf(*peak, hl_power_of(samples[i]));
    }
}

static void sum_and_peak(const float *values, int count, float *sum, float *peak)
{
    vfloat sums = {0};
    vfloat peaks = vf_load(values);
    for (int i = 0; i < count; i += HL_LANES) {
        sums += vf_load(values + i);
        peaks = vf_max(peaks, vf_load(values + i));
    }
    *sum = vf_sum(sums);
    *peak = largest_lane(peaks);
}

const hl_sample_kernel_table HL_KERNEL_TABLE(hl_sample_kernels) = {
    .ramp = ramp,
    .multiply = multiply,
    .mix = mix,
    .interleave = interleave,
    .scale_and_limit = scale_and_limit,
    .condition = condition,
    .add_power = add_power,
    .power_and_peak = power_and_peak,
    .sum_and_peak = sum_and_peak,
};
