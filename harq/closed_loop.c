#include "harq/closed_loop.h"

#include <string.h>

#include "phy/mimo/detector_kernels.h"

enum { MAX_SAMPLED_VECTORS = 12 };

/* At 400 Hz, interference between carriers is 27 dB down, and starts to hurt 64QAM. */
#define ASK_PAIRS_HZ 400.0
#define DROP_PAIRS_HZ 300.0
/* All streams have one MCS, so a stream's capacity counts only this far above their mean. */
#define MOST_LEAD_BITS 0.5

/* Gives (1 + SINR) squared for each stream. */
static void find_gains(hl_isa isa, hl_reception reception, hl_row row, int streams,
                       const hl_space_map *map, const hl_sum_line *so_far, double *gains)
{
    const hl_detector_kernel_table *detector = HL_SELECT_KERNELS(hl_detector_kernels, isa);
    hl_sum_line sums[HL_MAX_STREAMS * (HL_MAX_STREAMS + 2)];
    hl_estimates estimates[HL_MAX_STREAMS];
    row.map = 0;
    hl_placement placement = {.streams = streams, .vectors = 1, .rows = &row, .maps = map};
    if (so_far)
        memcpy(sums, so_far, sizeof(hl_sum_line) * (size_t)hl_sum_lines(streams));
    detector->combine(reception.grid, reception.csi, &placement, !so_far, sums);
    detector->equalize(HL_EQUALIZE_MMSE, streams, 1, sums, estimates);
    /* Two subcarriers stand for the row: the channel barely changes across it. */
    for (int stream = 0; stream < streams; stream++)
        gains[stream] = (1.0 + estimates[stream].sinr[3]) * (1.0 + estimates[stream].sinr[12]);
}

static float mean_capacity(const double *gains, int streams, double most_gain)
{
    double product = 1;
    for (int stream = 0; stream < streams; stream++)
        product *= gains[stream] > most_gain ? most_gain : gains[stream];
    return (float)log2(product) / (float)(2 * streams);
}

float hl_row_capacity(hl_isa isa, hl_reception reception, hl_row row, int streams,
                      const hl_space_map *map, const hl_sum_line *so_far)
{
    double gains[HL_MAX_STREAMS];
    find_gains(isa, reception, row, streams, map, so_far, gains);
    return mean_capacity(gains, streams, INFINITY);
}

float hl_row_usable_capacity(hl_isa isa, hl_reception reception, hl_row row, int streams,
                             const hl_space_map *map)
{
    double gains[HL_MAX_STREAMS];
    find_gains(isa, reception, row, streams, map, NULL, gains);
    double most_bits = mean_capacity(gains, streams, INFINITY) + MOST_LEAD_BITS;
    return mean_capacity(gains, streams, exp2(2 * most_bits));
}

typedef struct {
    hl_isa isa;
    hl_reception reception;
    int streams;
    const hl_space_map *candidates;
    int candidate_count;
    float bits[HL_MAX_PRECODERS]; /* each candidate's sum of capacities */
} candidate_scores;

static void score_row(candidate_scores *scores, hl_row row, const hl_sum_line *so_far)
{
    for (int candidate = 0; candidate < scores->candidate_count; candidate++)
        scores->bits[candidate] +=
            hl_row_capacity(scores->isa, scores->reception, row, scores->streams,
                            &scores->candidates[candidate], so_far);
}

static uint8_t best_candidate(const candidate_scores *scores)
{
    int best = 0;
    for (int candidate = 1; candidate < scores->candidate_count; candidate++)
        best = scores->bits[candidate] > scores->bits[best] ? candidate : best;
    return (uint8_t)best;
}

/* Scores the candidates on a sample of the block's rows that use space map `map`. */
static uint8_t choose(candidate_scores scores, const hl_placement *placement, int map,
                      const hl_sum_line *so_far)
{
    int uses = hl_rows_per_vector(placement->use);
    int matching = 0;
    for (int vector = 0; vector < placement->vectors; vector++)
        matching += placement->rows[vector * uses].map == map;
    int step = hl_divide_up(hl_max(matching, 1), MAX_SAMPLED_VECTORS);
    for (int vector = 0, seen = 0; vector < placement->vectors; vector++) {
        hl_row row = placement->rows[vector * uses];
        if (row.map == map && seen++ % step == 0)
            score_row(&scores, row, so_far ? so_far + vector * hl_sum_lines(scores.streams) : NULL);
    }
    return best_candidate(&scores);
}

void hl_choose_retransmission(hl_isa isa, hl_reception reception, const hl_layout *layout,
                              const hl_codebook *codebook, const hl_soft_buffer *buffer,
                              hl_verdict *verdict)
{
    const hl_format *format = &layout->format;
    int number = layout->transmission.number;
    int space = format->scheme.space;
    bool same_symbols =
        hl_format_bit_version(format, number + 1) == hl_format_bit_version(format, number);
    const hl_sum_line *so_far = same_symbols && space != HL_SPACE_PRECODE_RESELECT
                                    ? hl_soft_buffer_sums(buffer, format)
                                    : NULL;
    candidate_scores scores = {.isa = isa, .reception = reception, .streams = format->streams};
    if (space == HL_SPACE_ADAPTIVE) {
        hl_space_map alternatives[HL_ALTERNATIVES];
        for (int alternative = 0; alternative < HL_ALTERNATIVES; alternative++) {
            hl_pattern patterns[2];
            (void)hl_format_patterns(format, number + 1, alternative, patterns);
            alternatives[alternative] = hl_pattern_space_map(patterns[0]);
        }
        scores.candidates = alternatives;
        scores.candidate_count = HL_ALTERNATIVES;
        verdict->alternative = choose(scores, &layout->placement, 0, so_far);
    } else {
        scores.candidates = codebook->precoders;
        scores.candidate_count = codebook->count;
        verdict->precoders = layout->transmission.precoders;
        for (int map = 0; map < verdict->precoders.count; map++)
            verdict->precoders.index[map] = choose(scores, &layout->placement, map, so_far);
    }
}

hl_precoders hl_choose_band_precoders(hl_isa isa, hl_reception reception,
                                      const hl_codebook *codebook, int columns, int symbol)
{
    hl_precoders band = {0};
    for (int first = 0; first < columns; first += HL_SUBBAND_COLUMNS) {
        candidate_scores scores = {.isa = isa,
                                   .reception = reception,
                                   .streams = codebook->streams,
                                   .candidates = codebook->precoders,
                                   .candidate_count = codebook->count};
        for (int column = first; column < hl_min(first + HL_SUBBAND_COLUMNS, columns); column++)
            score_row(&scores, (hl_row){.symbol = (uint8_t)symbol, .column = (uint8_t)column},
                      NULL);
        band.index[band.count++] = best_candidate(&scores);
    }
    return band;
}

bool hl_should_ask_for_pairs(double doppler_hz, bool asked_before)
{
    return doppler_hz > (asked_before ? DROP_PAIRS_HZ : ASK_PAIRS_HZ);
}
