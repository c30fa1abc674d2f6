#include "phy/mimo/detector_kernels.h"

#include "phy/mimo/pattern_form.h"
#include "phy/mimo/sums_simd.h"

#define MIN_SINR 1e-6F
#define MAX_SINR 1e8F

/* Lanes from `before_pilots` on lie two subcarriers further up. */
HL_INLINE vcomplex load_around_pilots(const float *re, ptrdiff_t stride, int before_pilots)
{
    return (vcomplex){vf_load_around_gap(re, before_pilots),
                      vf_load_around_gap(re + stride, before_pilots)};
}

/* y = A s + n on some lanes of a row. */
typedef struct {
    vcomplex gains[HL_MAX_ANTENNAS][HL_MAX_STREAMS];
    vcomplex heard[HL_MAX_ANTENNAS];
} observation;

/* Where a row's lanes lie among the knots. */
typedef struct {
    const float *first; /* of link 0, at the knot before */
    ptrdiff_t stride, next_knot;
    float fraction; /* of the way to the next knot */
    int before_pilots;
} link_view;

/* A link's gain times a real weight, whose sign for the imaginary part can conjugate it. */
HL_INLINE vcomplex load_gain(const link_view *links, int link, float weight, float imaginary_sign)
{
    const float *re = links->first + 2 * links->stride * link;
    vcomplex early = load_around_pilots(re, links->stride, links->before_pilots);
    vcomplex late = load_around_pilots(re + links->next_knot, links->stride, links->before_pilots);
    vcomplex gain = vc_add(early, vc_scale(vc_subtract(late, early), vf_splat(links->fraction)));
    return (vcomplex){gain.re * weight, gain.im * (weight * imaginary_sign)};
}

HL_INLINE void precode_gains(int streams, const link_view *links, const hl_csi *csi, int rx,
                             const hl_space_map *map, vcomplex *gains)
{
    for (int tx = 0; tx < csi->tx_antennas; tx++) {
        vcomplex gain = load_gain(links, hl_csi_link(csi, rx, tx), 1, map->conjugate ? -1 : 1);
        HL_UNROLL
        for (int stream = 0; stream < streams; stream++) {
            float complex weight = map->weight[tx][stream];
            gains[stream] = vc_multiply_add(tx ? gains[stream] : (vcomplex){{0}, {0}}, gain,
                                            vc_splat(map->conjugate ? conjf(weight) : weight));
        }
    }
}

HL_INLINE void observe(int streams, const hl_grid *received, const hl_csi *csi,
                       const hl_pattern_form *form, hl_row row, int lane, observation *seen)
{
    int first = row.column * HL_RB_SUBCARRIERS + lane;
    link_view links = {.stride = received->stride,
                       .next_knot = hl_grid_line(&csi->knots, 0, 1) - csi->knots.values,
                       .before_pilots = hl_pilot_place(row.symbol) - lane};
    links.first =
        hl_grid_line(&csi->knots, 0, hl_csi_knot(csi, row.symbol, &links.fraction)) + first;
    float sign = hl_row_sign(row.symbol, row.column, 0);
    /* conj(y) = conj(A) s + noise, so a conjugated reception is an ordinary one. */
    float imaginary_sign = form->map->conjugate ? -1 : 1;
    for (int rx = 0; rx < received->antennas; rx++) {
        vcomplex heard = load_around_pilots(hl_grid_line(received, rx, row.symbol) + first,
                                            links.stride, links.before_pilots);
        seen->heard[rx] = (vcomplex){heard.re * sign, heard.im * (sign * imaginary_sign)};
        if (!form->applies) {
            precode_gains(streams, &links, csi, rx, form->map, seen->gains[rx]);
            continue;
        }
        HL_UNROLL
        for (int stream = 0; stream < streams; stream++)
            seen->gains[rx][stream] = load_gain(&links, hl_csi_link(csi, rx, form->antenna[stream]),
                                                form->weight[stream], imaginary_sign);
    }
}

/* One stream at a time: all of G and z would not fit in the registers. */
HL_INLINE void add_observation(int streams, const observation *seen, const hl_csi *csi, hl_row row,
                               bool fresh, hl_sum_line *lines, int lane)
{
    int antennas = csi->rx_antennas;
    float weights[HL_MAX_ANTENNAS];
    for (int rx = 0; rx < antennas; rx++)
        weights[rx] = csi->noise_weight[rx][row.column] *
                      (csi->symbol_weights ? csi->symbol_weights[row.symbol] : 1);
    HL_UNROLL
    for (int i = 0; i < streams; i++) {
        vsums sums;
        sums_open_row(streams, fresh ? NULL : lines, lane, i, &sums);
        for (int rx = 0; rx < antennas; rx++) {
            const vcomplex *gains = seen->gains[rx];
            vcomplex weighted = vc_scale(gains[i], vf_splat(weights[rx]));
            sums.diagonal[i] += weighted.re * gains[i].re + weighted.im * gains[i].im;
            sums.z[i] = vc_dot_add(sums.z[i], weighted, seen->heard[rx]);
            HL_UNROLL
            for (int j = 0; j < i; j++)
                sums.lower[i][j] = vc_dot_add(sums.lower[i][j], weighted, gains[j]);
        }
        sums_store_row(streams, &sums, i, lines, lane);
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

HL_INLINE void combine_with(int streams, const hl_grid *received, const hl_csi *csi,
                            const hl_placement *placement, bool fresh, hl_sum_line *sums)
{
    int uses = hl_rows_per_vector(placement->use);
    bool paired = placement->use == HL_USE_ANTIPODAL_PAIRS;
    hl_pattern_form form = {0};
    for (int vector = 0; vector < placement->vectors; vector++)
        for (int use = 0; use < uses; use++) {
            hl_row row = placement->rows[vector * uses + use];
            if (form.map != &placement->maps[row.map])
                form = hl_pattern_form_of(&placement->maps[row.map], streams, csi->tx_antennas);
            hl_grid_prefetch(received, row.symbol - 1, row.column);
            hl_sum_line *lines = sums + vector * hl_sum_lines(streams);
            hl_sum_line row_sums[HL_MAX_STREAMS * (HL_MAX_STREAMS + 2)];
            hl_sum_line *target = paired ? row_sums : lines;
            bool replace = paired || (fresh && use == 0);
            for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
                observation seen;
                observe(streams, received, csi, &form, row, lane, &seen);
                add_observation(streams, &seen, csi, row, replace, target, lane);
            }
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

/* (G + ridge I)^-1 z with its bias removed: MMSE for a ridge of 1, zero forcing as it nears 0. */
HL_INLINE void solve(int streams, vsums *sums, vfloat ridge, int lane, hl_estimates *estimates)
{
    vfloat inverse_diagonal[HL_MAX_STREAMS];
    sums_factor(streams, sums, ridge, inverse_diagonal);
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
        vfloat gain = vf_max(1 - ridge * error, vf_splat(1e-12F));
        store_estimate(&estimates[i], lane, vc_scale(value, 1 / gain), gain / error);
    }
}

HL_INLINE void equalize_with(int streams, hl_equalizer equalizer, int vectors,
                             const hl_sum_line *lines, hl_estimates *estimates)
{
    for (int vector = 0; vector < vectors; vector++)
        for (int lane = 0; lane < HL_ROW_LANES; lane += HL_LANES) {
            vsums sums;
            sums_load(streams, lines + vector * hl_sum_lines(streams), lane, 0, &sums);
            /* With one stream, the matched filter, ZF and MMSE are the same. */
            if (streams == 1 || equalizer == HL_EQUALIZE_MATCHED) {
                match(streams, &sums, lane, estimates + vector * streams);
                continue;
            }
            vfloat ridge = vf_splat(1);
            if (equalizer == HL_EQUALIZE_ZERO_FORCING) {
                /* The ridge lies just above the rounding error of G. */
                ridge = vf_splat(1e-12F);
                HL_UNROLL
                for (int i = 0; i < streams; i++)
                    ridge += 1e-6F * sums.diagonal[i];
            }
            solve(streams, &sums, ridge, lane, estimates + vector * streams);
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
