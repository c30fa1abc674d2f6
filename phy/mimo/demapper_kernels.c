#include "phy/mimo/demapper_kernels.h"

#include "phy/fec/block.h"
#include "phy/mimo/sums_simd.h"

enum { MAX_LEVELS = 1 << HL_MAX_BITS_PER_SYMBOL / 2 };

typedef int16_t vshort __attribute__((vector_size(2 * HL_LANES)));

/* Adding 1.5 * 2^23 leaves the nearest whole number in a float's low bits. */
#define ROUNDING_BIAS 12582912.0F

HL_INLINE void store_soft(int16_t *soft, vfloat value)
{
    value = vf_max(vf_min(value, vf_splat(HL_SOFT_LIMIT)), vf_splat(-HL_SOFT_LIMIT));
    vshort narrow = __builtin_convertvector((vint)(value + ROUNDING_BIAS), vshort);
    memcpy(soft, &narrow, sizeof narrow);
}

static float label_sign(const hl_bit_map *map, int bit)
{
    return map->inverted >> bit & 1 ? -1 : 1;
}

/* A quarter of the gap in squared distance between the nearest levels below 0 and above it. */
HL_INLINE vfloat sign_metric(vfloat position, int levels)
{
    vfloat metric = position;
#pragma GCC unroll 8
    for (int bend = 2; bend < levels; bend += 2)
        metric +=
            position - vf_max(vf_min(position, vf_splat((float)bend)), vf_splat((float)-bend));
    return metric;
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
    for (int index = 0; index < count; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vfloat sinr = vf_load(estimates[index].sinr + lane);
            HL_UNROLL
            for (int axis = 0; axis < 2; axis++) {
                const float *values = axis ? estimates[index].value.im : estimates[index].value.re;
                vfloat position = vf_load(values + lane) * (1 / unit);
                HL_UNROLL
                for (int bit = 0; bit < bits / 2; bit++) {
                    int levels = 1 << (bits / 2 - bit);
                    int label = axis * bits / 2 + bit;
                    store_soft(planes[label] + index * step + lane,
                               sinr * scales[label] * sign_metric(position, levels));
                    /* Folded at 0, the next label bit is a sign among half as many levels. */
                    position = (float)levels / 2 - vf_abs(position);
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
