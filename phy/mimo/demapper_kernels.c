#include "phy/mimo/demapper_kernels.h"

#include "phy/fec/block.h"
#include "phy/mimo/sums_simd.h"

enum { MAX_LEVELS = 1 << HL_MAX_BITS_PER_SYMBOL / 2 };

enum { ROW_VECTORS = HL_ROW_LANES / HL_LANES };

typedef int16_t vshort __attribute__((vector_size(2 * HL_LANES)));

/* Adding 1.5 * 2^23 leaves the nearest whole number in a float's low bits. */
#define ROUNDING_BIAS 12582912.0F

HL_INLINE void store_soft(int16_t *soft, vfloat value)
{
    value = vf_max(vf_min(value, vf_splat(HL_SOFT_LIMIT)), vf_splat(-HL_SOFT_LIMIT));
    vshort narrow = __builtin_convertvector((vint)(value + ROUNDING_BIAS), vshort);
    memcpy(soft, &narrow, sizeof narrow);
}

HL_INLINE void store_soft_row(int16_t *soft, const vfloat values[ROW_VECTORS])
{
#if defined(HL_KERNEL_AVX2)
    /* Packing saturates, so the lower limit can wait until the lanes are narrow. */
    __m256i packed =
        _mm256_packs_epi32(_mm256_cvtps_epi32(vf_min(values[0], vf_splat(HL_SOFT_LIMIT))),
                           _mm256_cvtps_epi32(vf_min(values[1], vf_splat(HL_SOFT_LIMIT))));
    packed = _mm256_max_epi16(packed, _mm256_set1_epi16(-HL_SOFT_LIMIT));
    _mm256_storeu_si256((void *)soft, _mm256_permute4x64_epi64(packed, 0xD8));
#else
    HL_UNROLL
    for (int part = 0; part < ROW_VECTORS; part++)
        store_soft(soft + part * HL_LANES, values[part]);
#endif
}

static float label_sign(const hl_bit_map *map, int bit)
{
    return map->inverted >> bit & 1 ? -1 : 1;
}

/*
 * A quarter of the gap in squared distance between the nearest levels on the two sides of 0, at
 * this distance from 0. It is convex, and so the largest of its straight pieces.
 */
HL_INLINE vfloat sign_metric(vfloat distance, int levels)
{
    vfloat metric = distance;
#pragma GCC unroll 8
    for (int bends = 1; bends < levels / 2; bends++)
        metric = vf_max(distance * (float)(bends + 1) - (float)(bends * (bends + 1)), metric);
    return metric;
}

/* Demaps the sign, and folds the positions at 0, which makes the next label bit their sign. */
HL_INLINE void demap_bit(const float *sinr, float scale, int levels, vfloat positions[ROW_VECTORS],
                         int16_t *soft)
{
    vfloat values[ROW_VECTORS];
    HL_UNROLL
    for (int part = 0; part < ROW_VECTORS; part++) {
        vfloat distance = vf_abs(positions[part]);
        vint sign = (vint)positions[part] & INT32_MIN;
        vfloat metric =
            levels == 2 ? positions[part] : (vfloat)((vint)sign_metric(distance, levels) | sign);
        values[part] = vf_load(sinr + part * HL_LANES) * scale * metric;
        positions[part] = (float)levels / 2 - distance;
    }
    store_soft_row(soft, values);
}

HL_INLINE void demap_with(int bits, const hl_estimates *estimates, const hl_bit_map *map, int count,
                          int16_t *soft)
{
    float unit = hl_qam_unit(bits);
    int step = hl_bit_map_step(map) * HL_ROW_LANES;
    int16_t *planes[HL_MAX_BITS_PER_SYMBOL];
    float scales[HL_MAX_BITS_PER_SYMBOL];
    for (int bit = 0; bit < bits; bit++) {
        planes[bit] = soft + hl_bit_map_word(map, 0, count, bit) * HL_ROW_LANES;
        scales[bit] = label_sign(map, bit) * 4 * unit * unit * HL_SOFT_SCALE;
    }
    for (int index = 0; index < count; index++) {
        HL_UNROLL
        for (int axis = 0; axis < 2; axis++) {
            const float *values = axis ? estimates[index].value.im : estimates[index].value.re;
            vfloat positions[ROW_VECTORS];
            HL_UNROLL
            for (int part = 0; part < ROW_VECTORS; part++)
                positions[part] = vf_load(values + part * HL_LANES) * (1 / unit);
            HL_UNROLL
            for (int bit = 0; bit < bits / 2; bit++) {
                int label = axis * bits / 2 + bit;
                demap_bit(estimates[index].sinr, scales[label], 1 << (bits / 2 - bit), positions,
                          planes[label] + index * step);
            }
        }
    }
}

static void demap(const hl_estimates *estimates, const hl_bit_map *map, int count, int16_t *soft)
{
    if (map->bits_per_symbol == 2)
        demap_with(2, estimates, map, count, soft);
    else if (map->bits_per_symbol == 4)
        demap_with(4, estimates, map, count, soft);
    else if (map->bits_per_symbol == 6)
        demap_with(6, estimates, map, count, soft);
    else
        demap_with(8, estimates, map, count, soft);
}

typedef struct {
    int levels;
    float unit;
} axis_points;

HL_INLINE float level_value(axis_points points, int level)
{
    return points.unit * (float)(2 * level + 1 - points.levels);
}

/* The level nearest to `twice_units` * 2 * unit. */
HL_INLINE vfloat nearest_level(axis_points points, vfloat twice_units)
{
    float outermost = (float)(points.levels - 1) / 2;
    vfloat limited = vf_max(vf_min(twice_units, vf_splat(outermost)), vf_splat(-outermost));
    vint level = __builtin_convertvector(limited + (outermost + 0.5F), vint);
    return (__builtin_convertvector(level, vfloat) - outermost) * (2 * points.unit);
}

/* The last stream tries every point. best[axis][level] becomes the least distance with it there. */
HL_INLINE void try_points(int streams, vsums *sums, axis_points points, vfloat best[2][MAX_LEVELS])
{
    vfloat inverse_diagonal[HL_MAX_STREAMS];
    vfloat unbias[HL_MAX_STREAMS];
    sums_factor(streams, sums, vf_splat(1), inverse_diagonal);
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        sums->z[i] = vc_scale(sums->z[i], inverse_diagonal[i]);
        unbias[i] = sums->diagonal[i] / ((sums->diagonal[i] - 1 + 1e-6F) * (2 * points.unit));
    }
    for (int level = 0; level < points.levels; level++)
        best[0][level] = best[1][level] = vf_splat(1e30F);

    for (int re = 0; re < points.levels; re++)
        for (int im = 0; im < points.levels; im++) {
            vcomplex chosen[HL_MAX_STREAMS];
            vfloat distance = {0};
            HL_UNROLL
            for (int i = streams - 1; i >= 0; i--) {
                vcomplex rest = {{0}, {0}};
                HL_UNROLL
                for (int k = i + 1; k < streams; k++)
                    rest = vc_dot_add(rest, sums->lower[k][i], chosen[k]);
                vcomplex centre = vc_subtract(sums->z[i], rest);
                chosen[i] =
                    i == streams - 1
                        ? vc_splat(hl_complex(level_value(points, re), level_value(points, im)))
                        : (vcomplex){nearest_level(points, centre.re * unbias[i]),
                                     nearest_level(points, centre.im * unbias[i])};
                /* The ridge added |s|^2 to the distance; it comes off again here. */
                distance += sums->diagonal[i] * vc_power(vc_subtract(chosen[i], centre)) -
                            vc_power(chosen[i]);
            }
            best[0][re] = vf_min(distance, best[0][re]);
            best[1][im] = vf_min(distance, best[1][im]);
        }
}

static int label_bit(int levels, int level, int bit)
{
    int position = 2 * level + 1 - levels;
    for (int fold = 0; fold < bit; fold++)
        position = (levels >> (fold + 1)) - (position < 0 ? -position : position);
    return position < 0;
}

static void store_differences(vfloat best[2][MAX_LEVELS], const hl_bit_map *map, int index,
                              int count, int lane, int16_t *soft)
{
    int axis_bits = map->bits_per_symbol / 2;
    for (int bit = 0; bit < map->bits_per_symbol; bit++) {
        vfloat least[2] = {vf_splat(1e30F), vf_splat(1e30F)};
        for (int level = 0; level < 1 << axis_bits; level++) {
            int label = label_bit(1 << axis_bits, level, bit % axis_bits);
            least[label] = vf_min(best[bit / axis_bits][level], least[label]);
        }
        store_soft(soft + hl_bit_map_word(map, index, count, bit) * HL_ROW_LANES + lane,
                   (least[1] - least[0]) * (label_sign(map, bit) * HL_SOFT_SCALE));
    }
}

HL_INLINE void search_with(int streams, const hl_sum_line *lines, int vectors,
                           const hl_bit_map *map, int16_t *soft)
{
    axis_points points = {1 << map->bits_per_symbol / 2, hl_qam_unit(map->bits_per_symbol)};
    for (int index = 0; index < vectors * streams; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vsums sums;
            vfloat best[2][MAX_LEVELS];
            sums_load(streams, lines + index / streams * hl_sum_lines(streams), lane,
                      index % streams + 1, &sums);
            try_points(streams, &sums, points, best);
            store_differences(best, map, index, vectors * streams, lane, soft);
        }
}

static void search(const hl_sum_line *sums, int streams, int vectors, const hl_bit_map *map,
                   int16_t *soft)
{
    HL_WITH_STREAMS(streams, search_with, sums, vectors, map, soft);
}

const hl_demapper_kernel_table HL_KERNEL_TABLE(hl_demapper_kernels) = {
    .demap = demap,
    .search = search,
};
