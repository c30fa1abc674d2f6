#include "phy/estimation/ici_kernels.h"

#include "phy/base/simd.h"

/* The channel at one symbol, as a place between two knots. */
typedef struct {
    const float *before;
    ptrdiff_t to_after, stride;
    float fraction;
} channel_view;

static channel_view view_at(const hl_csi *csi, int symbol)
{
    float fraction = 0;
    int knot = hl_csi_knot(csi, symbol, &fraction);
    const float *before = hl_grid_line(&csi->knots, 0, knot);
    return (channel_view){before, hl_grid_line(&csi->knots, 0, knot + 1) - before,
                          csi->knots.stride, fraction};
}

HL_INLINE vcomplex gain_at(channel_view view, int link, int first)
{
    const float *re = view.before + 2 * view.stride * link + first, *im = re + view.stride;
    vcomplex before = vc_load(re, im), after = vc_load(re + view.to_after, im + view.to_after);
    return vc_add(before, vc_scale(vc_subtract(after, before), vf_splat(view.fraction)));
}

/* G and z of one or two transmit antennas. */
typedef struct {
    vfloat diagonal[HL_ICI_MAX_TX_ANTENNAS];
    vcomplex cross, matched[HL_ICI_MAX_TX_ANTENNAS];
} sums;

HL_INLINE sums sum_antennas(const hl_ici_work *work, const hl_grid *grid, channel_view now,
                            int tx_antennas, int first)
{
    sums total = {0};
    for (int rx = 0; rx < grid->antennas; rx++) {
        const float *line = hl_grid_line(grid, rx, work->symbol) + first;
        vcomplex heard = vc_load(line, line + grid->stride);
        vfloat weight = vf_load(work->noise_weight[rx] + first);
        vcomplex gains[HL_ICI_MAX_TX_ANTENNAS] = {0};
        for (int tx = 0; tx < tx_antennas; tx++) {
            gains[tx] = gain_at(now, rx * tx_antennas + tx, first);
            total.diagonal[tx] += weight * vc_power(gains[tx]);
            total.matched[tx] = vc_dot_add(total.matched[tx], vc_scale(gains[tx], weight), heard);
        }
        if (tx_antennas == 2)
            total.cross = vc_dot_add(total.cross, vc_scale(gains[0], weight), gains[1]);
    }
    return total;
}

/* `value` and the result are in half steps between levels, which lie at the odd numbers. */
HL_INLINE vfloat nearest_level(vfloat value, vfloat levels)
{
    vfloat place = vf_min(vf_max((value + levels) / 2, vf_splat(0)), levels - 1);
    return 2 * __builtin_convertvector(__builtin_convertvector(place, vint), vfloat) + 1 - levels;
}

HL_INLINE vcomplex decide_one(sums total, vfloat levels)
{
    levels = vf_max(vf_abs(levels), vf_splat(2));
    vfloat unit = vf_sqrt(1.5F / (levels * levels - 1));
    vfloat sinr = total.diagonal[0] + 1e-9F;
    vcomplex value = vc_scale(total.matched[0], 1 / (sinr * unit));
    /* In a deep fade a decision is a guess, and subtracting its leak in full would add to it. */
    return vc_scale((vcomplex){nearest_level(value.re, levels), nearest_level(value.im, levels)},
                    unit * sinr / (1 + sinr));
}

HL_INLINE vfloat add_partner(vfloat own, vfloat sign)
{
    vfloat odd = __builtin_shufflevector(own, own, HL_ODD_LANES);
    vfloat even = __builtin_shufflevector(own, own, HL_EVEN_LANES);
    return own + sign * __builtin_shufflevector(odd, even, HL_ZIP_LOW);
}

HL_INLINE vcomplex add_partners(vcomplex own, vfloat sign)
{
    return (vcomplex){add_partner(own.re, sign), add_partner(own.im, sign)};
}

/* A pair is estimated as one, so that what is left of it still cancels. */
HL_INLINE void estimate_two(sums total, vfloat levels, vcomplex values[2])
{
    vfloat paired = vf_select(levels < 0, vf_splat(1), vf_splat(0));
    vcomplex cross = add_partners(total.cross, paired);
    vfloat diagonal[2];
    vcomplex matched[2];
    for (int tx = 0; tx < 2; tx++) {
        diagonal[tx] = 2 + add_partner(total.diagonal[tx], paired); /* Each has half the power. */
        matched[tx] = add_partners(total.matched[tx], -paired);
    }
    vfloat both = diagonal[0] * diagonal[1];
    /* Rounding could leave nothing of a singular channel's determinant. */
    vfloat scale = 1 / vf_max(both - vc_power(cross), 1e-5F * both);
    values[0] = vc_scale(
        vc_subtract(vc_scale(matched[0], diagonal[1]), vc_multiply(cross, matched[1])), scale);
    values[1] = vc_scale(vc_subtract(vc_scale(matched[1], diagonal[0]),
                                     vc_multiply(vc_conjugate(cross), matched[0])),
                         scale);
}

/* What each subcarrier leaks at each receive antenna: its value, times the channel's slope. */
HL_INLINE void find_sources(hl_ici_work *work, bool with_data, const hl_grid *grid, int tx_antennas)
{
    channel_view now = view_at(work->csi, work->symbol);
    channel_view earlier = view_at(work->csi, work->earlier),
                 later = view_at(work->csi, work->later);
    vfloat per_sample = vf_splat(1 / (float)((work->later - work->earlier) * work->symbol_samples));
    for (int first = 0; first < work->subcarriers; first += HL_LANES) {
        vfloat levels = vf_load(work->levels + first);
        vcomplex values[HL_ICI_MAX_TX_ANTENNAS] = {0};
        if (with_data && tx_antennas == 1)
            values[0] = decide_one(sum_antennas(work, grid, now, 1, first), levels);
        else if (with_data)
            estimate_two(sum_antennas(work, grid, now, 2, first), levels, values);
        vcomplex turn = vc_scale(vc_load(work->turn.re + first, work->turn.im + first), per_sample);
        for (int tx = 0; tx < tx_antennas; tx++) {
            vfloat pilot = vf_load(work->pilots[tx] + first);
            values[tx] =
                vc_multiply(turn, (vcomplex){vf_select(levels != 0, values[tx].re, pilot),
                                             vf_select(levels != 0, values[tx].im, vf_splat(0))});
        }
        for (int rx = 0; rx < grid->antennas; rx++) {
            vcomplex source = {0};
            for (int tx = 0; tx < tx_antennas; tx++) {
                int link = rx * tx_antennas + tx;
                source = vc_multiply_add(
                    source, vc_subtract(gain_at(later, link, first), gain_at(earlier, link, first)),
                    values[tx]);
            }
            vc_store(work->sources[rx].re + HL_ICI_REACH + first,
                     work->sources[rx].im + HL_ICI_REACH + first, source);
        }
    }
}

/* The sources begin after HL_ICI_REACH zeros. The empty DC subcarrier is put in while they leak. */
static void spread(const hl_ici_work *work, float *padded_sources, float *leak)
{
    int half = work->subcarriers / 2;
    float *sources = padded_sources + HL_ICI_REACH;
    memmove(sources + half + 1, sources + half, sizeof *sources * (size_t)half);
    sources[half] = 0;
    memset(sources + work->subcarriers + 1, 0, sizeof *sources * 2 * HL_ICI_REACH);
    for (int first = 0; first <= work->subcarriers; first += HL_LANES) {
        vfloat partial[2] = {0};
#pragma GCC unroll 16
        for (int apart = 1; apart <= HL_ICI_REACH; apart++)
            partial[apart % 2] += work->taps[apart - 1] * (vf_load(sources + first + apart) -
                                                           vf_load(sources + first - apart));
        vf_store(leak + first, partial[0] + partial[1]);
    }
    memmove(leak + half, leak + half + 1, sizeof *leak * (size_t)half);
}

static void cancel(hl_ici_work *work, bool with_data, hl_grid *grid)
{
    if (work->csi->tx_antennas == 1)
        find_sources(work, with_data, grid, 1);
    else
        find_sources(work, with_data, grid, 2);
    for (int rx = 0; rx < grid->antennas; rx++) {
        spread(work, work->sources[rx].re, work->leak.re);
        spread(work, work->sources[rx].im, work->leak.im);
        float *line = hl_grid_line(grid, rx, work->symbol);
        for (int first = 0; first < work->subcarriers; first += HL_LANES) {
            /* The leak is a quarter turn behind its source, so its removal is one ahead. */
            vcomplex ahead = {-vf_load(work->leak.im + first), vf_load(work->leak.re + first)};
            vc_store(line + first, line + grid->stride + first,
                     vc_dot_add(vc_load(work->heard[rx].re + first, work->heard[rx].im + first),
                                vc_load(work->turn.re + first, work->turn.im + first), ahead));
        }
    }
}

const hl_ici_kernel_table HL_KERNEL_TABLE(hl_ici_kernels) = {.cancel = cancel};
