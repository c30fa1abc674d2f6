/* G and z of a few subcarriers in registers, for the kernels that solve with them. */
#ifndef HL_PHY_MIMO_SUMS_SIMD_H
#define HL_PHY_MIMO_SUMS_SIMD_H

#include "phy/base/simd.h"
#include "phy/mimo/symbols.h"

#define HL_UNROLL _Pragma("GCC unroll 4")

/* Calls `function(N, ...)` with the stream count as a constant, so that its loops unroll. */
#define HL_WITH_STREAMS(streams, function, ...)                                                    \
    ((streams) == 1   ? function(1, __VA_ARGS__)                                                   \
     : (streams) == 2 ? function(2, __VA_ARGS__)                                                   \
     : (streams) == 3 ? function(3, __VA_ARGS__)                                                   \
                      : function(4, __VA_ARGS__))

typedef struct {
    vfloat diagonal[HL_MAX_STREAMS];
    vcomplex lower[HL_MAX_STREAMS][HL_MAX_STREAMS]; /* G[i][j] for j < i */
    vcomplex z[HL_MAX_STREAMS];
} vsums;

HL_INLINE vcomplex sums_load_entry(int streams, const hl_sum_line *lines, int lane, int i, int j)
{
    vcomplex lower = vc_load(lines[hl_max(i, j) * streams + hl_min(i, j)] + lane,
                             lines[hl_min(i, j) * streams + hl_max(i, j)] + lane);
    return j < i ? lower : vc_conjugate(lower);
}

/* Loads the streams in the order first, first + 1, ... around the circle. */
HL_INLINE void sums_load(int streams, const hl_sum_line *lines, int lane, int first, vsums *sums)
{
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        int stream = (first + i) % streams;
        const hl_sum_line *z = lines + streams * streams + 2 * stream;
        sums->diagonal[i] = vf_load(lines[stream * streams + stream] + lane);
        sums->z[i] = vc_load(z[0] + lane, z[1] + lane);
        HL_UNROLL
        for (int j = 0; j < i; j++)
            sums->lower[i][j] =
                sums_load_entry(streams, lines, lane, stream, (first + j) % streams);
    }
}

/*
 * Factors G + ridge I as L D L^H, in place: `lower` becomes L, `diagonal` D and `z` L^-1 z.
 * No pivot is truly below the ridge, so holding it there keeps a singular G finite.
 */
HL_INLINE void sums_factor(int streams, vsums *sums, vfloat ridge, vfloat *inverse_diagonal)
{
    HL_UNROLL
    for (int j = 0; j < streams; j++) {
        sums->diagonal[j] = vf_max(sums->diagonal[j] + ridge, ridge);
        inverse_diagonal[j] = 1 / sums->diagonal[j];
        HL_UNROLL
        for (int i = streams - 1; i > j; i--) {
            vcomplex factor = vc_scale(sums->lower[i][j], inverse_diagonal[j]);
            sums->diagonal[i] -=
                factor.re * sums->lower[i][j].re + factor.im * sums->lower[i][j].im;
            HL_UNROLL
            for (int k = j + 1; k < i; k++)
                sums->lower[i][k] = vc_subtract(
                    sums->lower[i][k], vc_multiply(factor, vc_conjugate(sums->lower[k][j])));
            sums->z[i] = vc_subtract(sums->z[i], vc_multiply(factor, sums->z[j]));
            sums->lower[i][j] = factor;
        }
    }
}

#endif
