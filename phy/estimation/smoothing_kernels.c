#include "phy/estimation/smoothing_kernels.h"

#include "phy/base/simd.h"

static void smooth_time(float *out, const float *first, ptrdiff_t step, int stride,
                        const float (*weights)[HL_COMB_CYCLE], int taps)
{
    for (int at = 0; at < stride; at += HL_LANES) {
        vcomplex sum = {{0}, {0}};
        for (int tap = 0; tap < taps; tap++) {
            const float *line = first + tap * step + at;
            sum = vc_add(sum, vc_scale(vc_load(line, line + stride),
                                       vf_load(weights[tap] + at % HL_COMB_CYCLE)));
        }
        vc_store(out + at, out + stride + at, sum);
    }
}

static void smooth_band(float *out, int out_stride, const float *teeth, int teeth_stride,
                        const float *before, const float *after, const hl_band_chunk *chunks,
                        int chunk_count)
{
    float re[HL_MAX_TEETH];
    float im[HL_MAX_TEETH];
    for (int at = 0; at < teeth_stride; at += HL_LANES)
        vc_store(re + at, im + at,
                 vc_multiply(vc_load(teeth + at, teeth + teeth_stride + at),
                             vc_load(before + at, before + teeth_stride + at)));

    /* Two vectors of a chunk share each tooth. One alone has two sums, which need not wait. */
    enum { TOGETHER = HL_LANES < HL_ROW_LANES ? 2 : 1 };
    for (int chunk = 0; chunk < chunk_count; chunk++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += TOGETHER * HL_LANES) {
            vcomplex sums[2] = {{{0}, {0}}, {{0}, {0}}};
            const float *first_re = re + chunks[chunk].first_tooth;
            const float *first_im = im + chunks[chunk].first_tooth;
#pragma GCC unroll 32
            for (int step = 0; step < TOGETHER * HL_WIENER_MAX_TAPS; step++) {
                int tap = step / TOGETHER;
                vfloat weight =
                    vf_load(chunks[chunk].weights[tap] + lane + step % TOGETHER * HL_LANES);
                sums[step % 2].re += weight * first_re[tap];
                sums[step % 2].im += weight * first_im[tap];
            }
            if (TOGETHER == 1)
                sums[0] = vc_add(sums[0], sums[1]);
#pragma GCC unroll 2
            for (int part = 0; part < TOGETHER; part++) {
                int at = chunk * HL_ROW_LANES + lane + part * HL_LANES;
                vc_store(out + at, out + out_stride + at,
                         vc_multiply(sums[part], vc_load(after + at, after + out_stride + at)));
            }
        }
}

static void compare(const float *earlier, const float *later, int stride, int split,
                    hl_lag_sums *sums)
{
    vfloat zero = {0};
    vcomplex all = {zero, zero};
    vcomplex lower = all;
    vfloat difference = zero;
    for (int at = 0; at < stride; at += HL_LANES) {
        vcomplex a = vc_load(earlier + at, earlier + stride + at);
        vcomplex b = vc_load(later + at, later + stride + at);
        vfloat in_lower = vf_select(vi_lane_indices() + at < split, vf_splat(1), zero);
        all = vc_dot_add(all, a, b);
        lower = vc_dot_add(lower, vc_scale(a, in_lower), b);
        difference += vc_power(vc_subtract(b, a));
    }
    float complex lower_sum = hl_complex(vf_sum(lower.re), vf_sum(lower.im));
    sums->product[0] += lower_sum;
    sums->product[1] += hl_complex(vf_sum(all.re), vf_sum(all.im)) - lower_sum;
    sums->difference += vf_sum(difference);
}

static void add_errors(float *sums, const float *a, const float *b, int stride)
{
    for (int at = 0; at < stride; at += HL_LANES)
        vf_store(sums + at,
                 vf_load(sums + at) + vc_power(vc_subtract(vc_load(a + at, a + stride + at),
                                                           vc_load(b + at, b + stride + at))));
}

typedef double vdouble __attribute__((vector_size(4 * HL_LANES)));

enum { ROW_VECTORS = HL_WIENER_MAX_TAPS / (HL_LANES / 2) };

/* Solves for one row, given rows `from` up to `to`, whose factors lie `step` apart. */
HL_INLINE void substitute(double columns[][HL_WIENER_MAX_TAPS], int row, int from, int to,
                          const double *factors, int step, double inverse_diagonal)
{
    vdouble rest[ROW_VECTORS];
    memcpy(rest, columns[row], sizeof rest);
    for (int k = from; k < to; k++) {
#pragma GCC unroll 8
        for (int part = 0; part < ROW_VECTORS; part++) {
            vdouble known;
            memcpy(&known, columns[k] + part * HL_LANES / 2, sizeof known);
            rest[part] -= factors[k * step] * known;
        }
    }
#pragma GCC unroll 8
    for (int part = 0; part < ROW_VECTORS; part++)
        rest[part] *= inverse_diagonal;
    memcpy(columns[row], rest, sizeof rest);
}

static void solve(const hl_wiener *wiener, double columns[][HL_WIENER_MAX_TAPS])
{
    const double *lower = (const double *)wiener->lower;
    for (int row = 0; row < wiener->taps; row++)
        substitute(columns, row, 0, row, wiener->lower[row], 1, wiener->lower[row][row]);
    for (int row = wiener->taps - 1; row >= 0; row--)
        substitute(columns, row, row + 1, wiener->taps, lower + row, HL_WIENER_MAX_TAPS,
                   wiener->lower[row][row]);
}

const hl_smoothing_kernel_table HL_KERNEL_TABLE(hl_smoothing_kernels) = {
    .smooth_time = smooth_time,
    .smooth_band = smooth_band,
    .compare = compare,
    .add_errors = add_errors,
    .solve = solve,
};
