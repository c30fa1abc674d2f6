#include "phy/mimo/canceller_kernels.h"

#include "phy/fec/block.h"
#include "phy/mimo/sums_simd.h"

typedef int16_t vsoft __attribute__((vector_size(2 * HL_LANES)));

/* In squared units of the constellation. It keeps the equalizer's SINR of u clear of rounding. */
#define LEAST_VARIANCE 0.02F

/* P(0) - P(1), or tanh(LLR / 2), with the exponential as the 8th power of a short series. */
HL_INLINE vfloat expected_sign(const int16_t *soft)
{
    vsoft narrow;
    memcpy(&narrow, soft, sizeof narrow);
    vfloat llr = __builtin_convertvector(__builtin_convertvector(narrow, vint), vfloat);
    vfloat eighth = vf_abs(llr) * (1.0F / (8 * HL_SOFT_SCALE));
    vfloat odds = 1 + eighth * (1 + eighth * 0.5F);
    for (int squaring = 0; squaring < 3; squaring++)
        odds *= odds;
    return (vfloat)((vint)((odds - 1) / (odds + 1)) | ((vint)llr & INT32_MIN));
}

/* Undoes the demapper's folds, from an axis's last label bit to its sign. */
static void expect(const int16_t *soft, const hl_bit_map *map, int count,
                   hl_expected_symbols *expected)
{
    int axis_bits = map->bits_per_symbol / 2;
    float unit = hl_qam_unit(map->bits_per_symbol);
    for (int index = 0; index < count; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            hl_expected_symbols *symbols = &expected[index];
            vfloat variance = {0};
            for (int axis = 0; axis < 2; axis++) {
                vfloat mean = {0};
                vfloat power = {0};
                for (int fold = 0; fold < axis_bits; fold++) {
                    int bit = (axis + 1) * axis_bits - 1 - fold;
                    float middle = (float)(1 << fold);
                    vfloat sign = expected_sign(
                        soft + hl_bit_map_word(map, index, count, bit) * HL_ROW_LANES + lane);
                    power += middle * (middle - 2 * mean);
                    mean = (map->inverted >> bit & 1 ? -sign : sign) * (middle - mean);
                }
                vf_store((axis ? symbols->mean.im : symbols->mean.re) + lane, mean * unit);
                variance += power - mean * mean;
            }
            vf_store(symbols->spread + lane,
                     vf_sqrt(vf_max(variance, vf_splat(LEAST_VARIANCE))) * unit);
        }
}

HL_INLINE vcomplex load_mean(const hl_expected_symbols *expected, int lane)
{
    return vc_load(expected->mean.re + lane, expected->mean.im + lane);
}

HL_INLINE void cancel_lanes(const hl_sum_line *sums, const hl_expected_symbols *expected,
                            int streams, int lane, hl_sum_line *remaining)
{
    for (int i = 0; i < streams; i++) {
        int z_line = streams * streams + 2 * i;
        vcomplex z = vc_load(sums[z_line] + lane, sums[z_line + 1] + lane);
        vfloat spread = vf_load(expected[i].spread + lane);
        for (int j = 0; j < streams; j++) {
            vfloat line = vf_load(sums[i * streams + j] + lane);
            vcomplex entry =
                i == j ? (vcomplex){line, {0}} : sums_load_entry(streams, sums, lane, i, j);
            z = vc_subtract(z, vc_multiply(entry, load_mean(&expected[j], lane)));
            vf_store(remaining[i * streams + j] + lane,
                     line * (spread * vf_load(expected[j].spread + lane)));
        }
        vc_store(remaining[z_line] + lane, remaining[z_line + 1] + lane, vc_scale(z, spread));
    }
}

static void cancel(const hl_sum_line *sums, const hl_expected_symbols *expected, int streams,
                   int vectors, hl_sum_line *remaining)
{
    int lines = hl_sum_lines(streams);
    for (int vector = 0; vector < vectors; vector++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES)
            cancel_lanes(sums + vector * lines, expected + vector * streams, streams, lane,
                         remaining + vector * lines);
}

static void restore(const hl_expected_symbols *expected, int count, hl_estimates *estimates)
{
    for (int index = 0; index < count; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            float *re = estimates[index].value.re + lane;
            float *im = estimates[index].value.im + lane;
            float *sinr = estimates[index].sinr + lane;
            vfloat spread = vf_load(expected[index].spread + lane);
            vc_store(re, im,
                     vc_add(load_mean(&expected[index], lane), vc_scale(vc_load(re, im), spread)));
            vf_store(sinr, vf_load(sinr) / (spread * spread));
        }
}

const hl_canceller_kernel_table HL_KERNEL_TABLE(hl_canceller_kernels) = {
    .expect = expect,
    .cancel = cancel,
    .restore = restore,
};
