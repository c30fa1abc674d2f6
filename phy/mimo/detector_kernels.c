#include "phy/mimo/detector_kernels.h"

#include "phy/mimo/pattern_form.h"
#include "phy/mimo/sums_simd.h"

#define MIN_SINR 1e-6F
#define MAX_SINR 1e8F

/* y = A s + n on some lanes of a row, scaled so that the noise has a power of 1. */
typedef struct {
    vcomplex gains[HL_MAX_ANTENNAS][HL_MAX_STREAMS];
    vcomplex heard[HL_MAX_ANTENNAS];
} observation;

/*
 * What a space map does to the sums. A pattern's weights are left out of the gains and applied to
 * G and z, which are fewer. So is conjugation: conj(y) = conj(A) s + n is an ordinary reception.
 */
typedef struct {
    hl_pattern_form form;
    ptrdiff_t link_offsets[HL_MAX_STREAMS]; /* of a pattern, from a receive antenna's first link */
    float factors[HL_MAX_STREAMS * (HL_MAX_STREAMS + 2)]; /* for each line of the sums */
} map_effect;

HL_INLINE void find_effect(int streams, const hl_space_map *map, const hl_csi *csi,
                           map_effect *effect)
{
    effect->form = hl_pattern_form_of(map, streams, csi->tx_antennas);
    const float *weights = effect->form.weight;
    bool applies = effect->form.applies;
    float imaginary_sign = map->conjugate ? -1 : 1;
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        float *z = effect->factors + streams * streams + 2 * i;
        effect->link_offsets[i] = (ptrdiff_t)2 * csi->knots.stride * effect->form.antenna[i];
        z[0] = applies ? weights[i] : 1;
        z[1] = z[0] * imaginary_sign;
        HL_UNROLL
        for (int j = 0; j < streams; j++)
            effect->factors[i * streams + j] =
                (applies ? weights[i] * weights[j] : 1) * (j > i ? imaginary_sign : 1);
    }
}

/* Where a row lies in the grid and among the knots, and what weighs each receive antenna. */
typedef struct {
    const float *heard, *knot; /* the lines of antenna 0, and of link 0 at the knot before */
    ptrdiff_t stride, next_knot;
    int rx_antennas, tx_antennas;
    float heard_weights[HL_MAX_ANTENNAS], early_weights[HL_MAX_ANTENNAS],
        late_weights[HL_MAX_ANTENNAS];
} row_view;

HL_INLINE void view_row(const hl_grid *received, const hl_csi *csi, hl_row row, row_view *view)
{
    float fraction = 0;
    view->heard = hl_grid_line(received, 0, row.symbol);
    view->knot = hl_grid_line(&csi->knots, 0, hl_csi_knot(csi, row.symbol, &fraction));
    view->stride = received->stride;
    view->next_knot = hl_grid_line(&csi->knots, 0, 1) - csi->knots.values;
    view->rx_antennas = csi->rx_antennas;
    view->tx_antennas = csi->tx_antennas;
    float sign = hl_row_sign(row.symbol, row.column, 0);
    float symbol_weight = csi->symbol_weights ? csi->symbol_weights[row.symbol] : 1;
    for (int rx = 0; rx < HL_MAX_ANTENNAS; rx++) {
        float whitening = sqrtf(csi->noise_weight[rx][row.column] * symbol_weight);
        view->heard_weights[rx] = whitening * sign;
        view->early_weights[rx] = whitening * (1 - fraction);
        view->late_weights[rx] = whitening * fraction;
    }
}

HL_INLINE vfloat interpolate(const row_view *view, vgap gap, int rx, const float *line)
{
    return vf_load_around_gap(line, gap) * view->early_weights[rx] +
           vf_load_around_gap(line + view->next_knot, gap) * view->late_weights[rx];
}

HL_INLINE vcomplex load_gain(const row_view *view, vgap gap, int rx, const float *link)
{
    return (vcomplex){interpolate(view, gap, rx, link),
                      interpolate(view, gap, rx, link + view->stride)};
}

/* `splits` repeats the gap's own, as a constant. */
HL_INLINE void observe(int streams, const row_view *view, vgap gap, bool splits,
                       const map_effect *effect, observation *seen)
{
    gap.splits = splits;
    const float *re = view->heard;
    const float *links = view->knot;
    for (int rx = 0; rx < view->rx_antennas; rx++) {
        vcomplex heard = {vf_load_around_gap(re, gap), vf_load_around_gap(re + view->stride, gap)};
        vcomplex *gains = seen->gains[rx];
        seen->heard[rx] = vc_scale(heard, vf_splat(view->heard_weights[rx]));
        if (effect->form.applies) {
            HL_UNROLL
            for (int stream = 0; stream < streams; stream++)
                gains[stream] = load_gain(view, gap, rx, links + effect->link_offsets[stream]);
        }
        for (int tx = 0; !effect->form.applies && tx < view->tx_antennas; tx++) {
            vcomplex gain = load_gain(view, gap, rx, links + 2 * view->stride * tx);
            HL_UNROLL
            for (int stream = 0; stream < streams; stream++)
                gains[stream] = vc_multiply_add(tx ? gains[stream] : (vcomplex){{0}, {0}}, gain,
                                                vc_splat(effect->form.map->weight[tx][stream]));
        }
        re += 2 * view->stride;
        links += 2 * view->stride * view->tx_antennas;
    }
}

/* Where a row's share of the sums goes. */
typedef struct {
    hl_sum_line *lines;
    int lane;
    bool fresh;
    const float *factors;
} sum_target;

HL_INLINE void add_line(sum_target target, int line, vfloat value)
{
    float *sum = target.lines[line] + target.lane;
    vf_store(sum, target.fresh ? value * target.factors[line]
                               : vf_load(sum) + value * target.factors[line]);
}

/* Rows `first` to `end` of G and z: all of them at once may not fit in the registers. */
HL_INLINE void add_streams(int streams, int first, int end, const observation *seen, int antennas,
                           sum_target target)
{
    vsums sums = {0};
    for (int rx = 0; rx < antennas; rx++) {
        const vcomplex *gains = seen->gains[rx];
        HL_UNROLL
        for (int i = first; i < end; i++) {
            sums.diagonal[i] =
                sums.diagonal[i] + gains[i].re * gains[i].re + gains[i].im * gains[i].im;
            sums.z[i] = vc_dot_add(sums.z[i], gains[i], seen->heard[rx]);
            HL_UNROLL
            for (int j = 0; j < i; j++)
                sums.lower[i][j] = vc_dot_add(sums.lower[i][j], gains[i], gains[j]);
        }
    }
    HL_UNROLL
    for (int i = first; i < end; i++) {
        add_line(target, i * streams + i, sums.diagonal[i]);
        add_line(target, streams * streams + 2 * i, sums.z[i].re);
        add_line(target, streams * streams + 2 * i + 1, sums.z[i].im);
        HL_UNROLL
        for (int j = 0; j < i; j++) {
            add_line(target, i * streams + j, sums.lower[i][j].re);
            add_line(target, j * streams + i, sums.lower[i][j].im);
        }
    }
}

HL_INLINE void add_row(int streams, const hl_grid *received, const hl_csi *csi,
                       const map_effect *effect, hl_row row, bool fresh, hl_sum_line *lines)
{
    row_view view;
    view_row(received, csi, row, &view);
    for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
        vgap gap =
            vgap_at(row.column * HL_RB_SUBCARRIERS + lane, hl_pilot_place(row.symbol) - lane);
        observation seen;
        if (gap.splits)
            observe(streams, &view, gap, true, effect, &seen);
        else
            observe(streams, &view, gap, false, effect, &seen);
        sum_target target = {lines, lane, fresh, effect->factors};
        add_streams(streams, 0, hl_min(streams, 2), &seen, view.rx_antennas, target);
        HL_UNROLL
        for (int i = 2; i < streams; i++)
            add_streams(streams, i, i + 1, &seen, view.rx_antennas, target);
    }
}

/* The two subcarriers of a pair have carried X and -X: their G add, and their z subtract. */
static void fold_pairs(int streams, const hl_sum_line *row_sums, int half, float gain, bool fresh,
                       hl_sum_line *lines)
{
    for (int line = 0; line < hl_sum_lines(streams); line++) {
        float second_sign = line < streams * streams ? 1 : -1;
        float *out = lines[line] + half * HL_ROW_LANES / 2;
        for (int pair = 0; pair < HL_ROW_LANES / 2; pair++)
            out[pair] =
                (fresh ? 0 : out[pair]) +
                gain * (row_sums[line][2 * pair] + second_sign * row_sums[line][2 * pair + 1]);
    }
}

HL_INLINE void prefetch_column(const float *line, int line_count, ptrdiff_t stride, int column)
{
    line += column * HL_RB_SUBCARRIERS;
#pragma GCC unroll 4
    for (int i = 0; i < line_count; i++, line += stride) {
        __builtin_prefetch(line);
        __builtin_prefetch(line + HL_RB_SUBCARRIERS - 1);
    }
}

/* A row's lines lie too far apart for the hardware to fetch them into the first-level cache. */
HL_INLINE void prefetch_row(const hl_grid *received, const hl_csi *csi, hl_row row)
{
    float fraction = 0;
    const float *knot = hl_grid_line(&csi->knots, 0, hl_csi_knot(csi, row.symbol, &fraction));
    prefetch_column(hl_grid_line(received, 0, row.symbol), 2 * received->antennas, received->stride,
                    row.column);
    prefetch_column(knot, 2 * csi->knots.antennas, received->stride, row.column);
}

HL_INLINE void combine_with(int streams, const hl_grid *received, const hl_csi *csi,
                            const hl_placement *placement, bool fresh, hl_sum_line *sums)
{
    int uses = hl_rows_per_vector(placement->use);
    bool paired = placement->use == HL_USE_ANTIPODAL_PAIRS;
    map_effect effect = {0};
    for (int vector = 0; vector < placement->vectors; vector++)
        for (int use = 0; use < uses; use++) {
            hl_row row = placement->rows[vector * uses + use];
            if (effect.form.map != &placement->maps[row.map])
                find_effect(streams, &placement->maps[row.map], csi, &effect);
            hl_grid_prefetch(received, row.symbol - 1, row.column);
            if (vector + 1 < placement->vectors)
                prefetch_row(received, csi, placement->rows[(vector + 1) * uses + use]);
            hl_sum_line *lines = sums + vector * hl_sum_lines(streams);
            hl_sum_line row_sums[HL_MAX_STREAMS * (HL_MAX_STREAMS + 2)];
            add_row(streams, received, csi, &effect, row, paired || (fresh && use == 0),
                    paired ? row_sums : lines);
            if (paired)
                fold_pairs(streams, row_sums, use, csi->paired_weight_gain, fresh, lines);
        }
}

static void combine(const hl_grid *received, const hl_csi *csi, const hl_placement *placement,
                    bool fresh, hl_sum_line *sums)
{
    HL_WITH_STREAMS(placement->streams, combine_with, received, csi, placement, fresh, sums);
}

HL_INLINE void store_estimate(hl_estimates *estimates, int lane, vcomplex value, vfloat sinr)
{
    /* Whatever fails this test, NaN included, becomes an erasure. */
    vint usable = (sinr > MIN_SINR) & (vc_power(value) < MAX_SINR);
    vfloat zero = {0};
    vc_store(estimates->value.re + lane, estimates->value.im + lane,
             (vcomplex){vf_select(usable, value.re, zero), vf_select(usable, value.im, zero)});
    vf_store(estimates->sinr + lane,
             vf_select(usable, vf_min(sinr, vf_splat(MAX_SINR)), vf_splat(MIN_SINR)));
}

HL_INLINE void match(int streams, const vsums *sums, int lane, hl_estimates *estimates)
{
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        vfloat inverse = 1 / (sums->diagonal[i] + 1e-12F);
        vfloat interference = {0};
        HL_UNROLL
        for (int j = 0; j < streams; j++)
            if (j != i)
                interference += vc_power(sums->lower[hl_max(i, j)][hl_min(i, j)]);
        store_estimate(&estimates[i], lane, vc_scale(sums->z[i], inverse),
                       sums->diagonal[i] / (1 + interference * inverse));
    }
}

typedef struct {
    vsums sums;
    vfloat ridge, inverse_diagonal[HL_MAX_STREAMS];
} factored_sums;

HL_INLINE void factor(int streams, hl_equalizer equalizer, const hl_sum_line *lines, int lane,
                      factored_sums *factored)
{
    vsums sums;
    sums_load(streams, lines, lane, 0, &sums);
    vfloat ridge = vf_splat(1);
    if (equalizer == HL_EQUALIZE_ZERO_FORCING) {
        /* The ridge lies just above the rounding error of G. */
        ridge = vf_splat(1e-12F);
        HL_UNROLL
        for (int i = 0; i < streams; i++)
            ridge += 1e-6F * sums.diagonal[i];
    }
    sums_factor(streams, &sums, ridge, factored->inverse_diagonal);
    factored->ridge = ridge;
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        factored->sums.z[i] = sums.z[i];
        HL_UNROLL
        for (int j = 0; j < i; j++)
            factored->sums.lower[i][j] = sums.lower[i][j];
    }
}

/* (G + ridge I)^-1 z with its bias removed: MMSE for a ridge of 1, zero forcing as it nears 0. */
HL_INLINE void solve(int streams, const factored_sums *factored, int lane, hl_estimates *estimates)
{
    const vsums *sums = &factored->sums;
    const vfloat *inverse_diagonal = factored->inverse_diagonal;
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        /* Column i of L^-1, by forward substitution. */
        vcomplex column[HL_MAX_STREAMS];
        vfloat error = inverse_diagonal[i];
        vcomplex value = vc_scale(sums->z[i], inverse_diagonal[i]);
        HL_UNROLL
        for (int k = i + 1; k < streams; k++) {
            vcomplex entry = sums->lower[k][i];
            HL_UNROLL
            for (int j = i + 1; j < k; j++)
                entry = vc_multiply_add(entry, sums->lower[k][j], column[j]);
            column[k] = (vcomplex){-entry.re, -entry.im};
            error += vc_power(entry) * inverse_diagonal[k];
            value = vc_dot_add(value, vc_scale(column[k], inverse_diagonal[k]), sums->z[k]);
        }
        vfloat gain = vf_max(1 - factored->ridge * error, vf_splat(1e-12F));
        store_estimate(&estimates[i], lane, vc_scale(value, 1 / gain), gain / error);
    }
}

HL_INLINE void equalize_with(int streams, hl_equalizer equalizer, int vectors,
                             const hl_sum_line *lines, hl_estimates *estimates)
{
    enum { PARTS = HL_ROW_LANES / HL_LANES, BATCH = 6 };
    int count = vectors * PARTS;
    /* With one stream, the matched filter, ZF and MMSE are the same. */
    if (streams == 1 || equalizer == HL_EQUALIZE_MATCHED) {
        for (int at = 0; at < count; at++) {
            vsums sums;
            sums_load(streams, lines + at / PARTS * hl_sum_lines(streams), at % PARTS * HL_LANES, 0,
                      &sums);
            match(streams, &sums, at % PARTS * HL_LANES, estimates + at / PARTS * streams);
        }
        return;
    }
    /* Each step waits on its divisions. In short loops, the processor overlaps several. */
    for (int first = 0; first < count; first += BATCH) {
        factored_sums factored[BATCH];
        int end = hl_min(first + BATCH, count);
        for (int at = first; at < end; at++)
            factor(streams, equalizer, lines + at / PARTS * hl_sum_lines(streams),
                   at % PARTS * HL_LANES, &factored[at - first]);
        for (int at = first; at < end; at++)
            solve(streams, &factored[at - first], at % PARTS * HL_LANES,
                  estimates + at / PARTS * streams);
    }
}

static void equalize(hl_equalizer equalizer, int streams, int vectors, const hl_sum_line *sums,
                     hl_estimates *estimates)
{
    HL_WITH_STREAMS(streams, equalize_with, equalizer, vectors, sums, estimates);
}

HL_INLINE vcomplex load_symbols(const hl_symbols *symbols, int lane)
{
    return vc_load(symbols->re + lane, symbols->im + lane);
}

static void merge(hl_estimates *total, const hl_estimates *more, int count)
{
    for (int index = 0; index < count; index++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vfloat old_sinr = vf_load(total[index].sinr + lane);
            vfloat new_sinr = vf_load(more[index].sinr + lane);
            vcomplex sum = vc_add(vc_scale(load_symbols(&total[index].value, lane), old_sinr),
                                  vc_scale(load_symbols(&more[index].value, lane), new_sinr));
            store_estimate(&total[index], lane, vc_scale(sum, 1 / (old_sinr + new_sinr)),
                           old_sinr + new_sinr);
        }
}

static void shrink(const hl_estimates *estimates, int streams, int vectors, hl_symbols *shrunk,
                   float *predicted_sinr)
{
    for (int stream = 0; stream < streams; stream++) {
        vfloat gains = {0};
        vfloat errors = {0};
        for (int index = stream; index < vectors * streams; index += streams)
            for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
                vfloat sinr = vf_load(estimates[index].sinr + lane);
                vfloat error = 1 / (1 + sinr);
                vc_store(shrunk[index].re + lane, shrunk[index].im + lane,
                         vc_scale(load_symbols(&estimates[index].value, lane), sinr * error));
                gains += sinr * error;
                errors += error;
            }
        predicted_sinr[stream] = vf_sum(gains) / vf_sum(errors);
    }
}

static void measure(const hl_symbols *shrunk, const hl_symbols *sent, int streams, int vectors,
                    float *sinr)
{
    int count = vectors * streams;
    for (int stream = 0; stream < streams; stream++) {
        vfloat along = {0};
        vfloat energy = {0};
        for (int index = stream; index < count; index += streams)
            for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
                vcomplex symbol = load_symbols(&sent[index], lane);
                vcomplex heard = load_symbols(&shrunk[index], lane);
                along += symbol.re * heard.re + symbol.im * heard.im;
                energy += vc_power(symbol);
            }
        float gain = vf_sum(along) / vf_sum(energy);
        vfloat errors = {0};
        for (int index = stream; index < count; index += streams)
            for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES)
                errors += vc_power(
                    vc_subtract(load_symbols(&shrunk[index], lane),
                                vc_scale(load_symbols(&sent[index], lane), vf_splat(gain))));
        /* One symbol less: half for the fitted gain, half so that the mean in dB is unbiased. */
        float error = vf_sum(errors) / (float)(vectors * HL_ROW_LANES - 1);
        sinr[stream] = fminf(fmaxf(gain * gain / (error + 1e-30F), MIN_SINR), MAX_SINR);
    }
}

const hl_detector_kernel_table HL_KERNEL_TABLE(hl_detector_kernels) = {
    .combine = combine,
    .equalize = equalize,
    .merge = merge,
    .shrink = shrink,
    .measure = measure,
};
