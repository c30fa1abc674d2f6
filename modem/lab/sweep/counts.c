#include "modem/lab/sweep/counts.h"

#define DEVIATIONS 1.96 /* for 95% */

void hl_counts_start(hl_counts *counts, const hl_format *format)
{
    int payload_bits = 8 * hl_format_payload_bytes(format);
    *counts = (hl_counts){
        .streams = format->streams,
        .transmission_count = format->max_transmissions,
        .payload_bits = payload_bits,
        .compared_bits =
            format->mcs.rate == HL_RATE_UNCODED ? hl_format_block_bits(format) : payload_bits,
    };
}

static void add_each(int64_t *total, const int64_t *more, int count)
{
    for (int index = 0; index < count; index++)
        total[index] += more[index];
}

void hl_counts_add(hl_counts *total, const hl_counts *more)
{
    total->blocks += more->blocks;
    for (int number = 0; number < total->transmission_count; number++) {
        hl_transmission_counts *sum = &total->transmissions[number];
        const hl_transmission_counts *part = &more->transmissions[number];
        sum->block_errors += part->block_errors;
        sum->bit_errors += part->bit_errors;
        sum->squared_bit_errors += part->squared_bit_errors;
        sum->undetected += part->undetected;
        sum->rows += part->rows;
        sum->sent += part->sent;
        add_each(sum->measured_millidb, part->measured_millidb, HL_MAX_STREAMS);
        add_each(sum->predicted_millidb, part->predicted_millidb, HL_MAX_STREAMS);
        add_each(sum->sinr_bins, part->sinr_bins, HL_SINR_BINS);
        add_each(sum->increment_bins, part->increment_bins, HL_SINR_BINS);
    }
}

static int bin_of(float value_db)
{
    return hl_clamp((int)((value_db - HL_SINR_FROM_DB) * HL_SINR_BINS_A_DB), 0, HL_SINR_BINS - 1);
}

void hl_counts_add_sinr(hl_counts *counts, const hl_sinr_sample *sample,
                        const hl_sinr_sample *first)
{
    hl_transmission_counts *sums = &counts->transmissions[sample->number];
    sums->sent++;
    for (int stream = 0; stream < counts->streams; stream++) {
        float measured_db = sample->measured_db[stream];
        sums->measured_millidb[stream] += lroundf(1000 * measured_db);
        sums->predicted_millidb[stream] += lroundf(1000 * sample->predicted_db[stream]);
        sums->sinr_bins[bin_of(measured_db)]++;
        if (sample->number > 0)
            sums->increment_bins[bin_of(measured_db - first->measured_db[stream])]++;
    }
}

void hl_counts_add_answer(hl_counts *counts, bool misread)
{
    hl_transmission_counts *sums = &counts->transmissions[0];
    int64_t bits = misread ? counts->compared_bits : 0;
    counts->blocks++;
    sums->block_errors += misread;
    sums->bit_errors += bits;
    sums->squared_bit_errors += bits * bits;
}

static hl_interval wilson_interval(double rate, double trials)
{
    double spread = DEVIATIONS * DEVIATIONS / trials;
    double middle = (rate + spread / 2) / (1 + spread);
    double half = sqrt(spread * rate * (1 - rate) + spread * spread / 4) / (1 + spread);
    return (hl_interval){rate, rate > 0 ? middle - half : 0, rate < 1 ? middle + half : 1};
}

hl_interval hl_counts_error_rate(const hl_counts *counts, int number, hl_metric metric)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    double blocks = (double)counts->blocks;
    if (counts->blocks == 0)
        return (hl_interval){NAN, NAN, NAN};
    if (metric == HL_METRIC_BLER)
        return wilson_interval((double)sums->block_errors / blocks, blocks);
    /* Bit errors come in clusters, so there are fewer independent trials than bits. */
    double bits = counts->compared_bits;
    double rate = (double)sums->bit_errors / blocks / bits;
    double variance = (double)sums->squared_bit_errors / blocks / (bits * bits) - rate * rate;
    double trials_a_block = variance > 0 ? fmin(rate * (1 - rate) / variance, bits) : 1;
    return wilson_interval(rate, blocks * trials_a_block);
}

double hl_counts_throughput(const hl_counts *counts, int number)
{
    double rows = 0;
    for (int earlier = 0; earlier <= number; earlier++)
        rows += (double)counts->transmissions[earlier].rows;
    double delivered = (double)(counts->blocks - counts->transmissions[number].block_errors);
    return rows > 0 ? delivered * counts->payload_bits / (rows * HL_ROW_LANES) : NAN;
}

hl_transmission_summary hl_counts_sinr(const hl_counts *counts, int number)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    hl_transmission_tally tally = {0};
    for (int stream = 0; stream < counts->streams; stream++) {
        tally.samples[stream] = (uint64_t)sums->sent;
        tally.measured_db[stream] = (double)sums->measured_millidb[stream] / 1000;
        tally.predicted_db[stream] = (double)sums->predicted_millidb[stream] / 1000;
    }
    hl_sinr_sample mean = hl_tally_mean_sinr(&tally);
    hl_transmission_summary summary = {.sent = (uint64_t)sums->sent};
    hl_summary_set_sinr(&summary, &mean);
    return summary;
}

static double percentile_db(const int64_t bins[HL_SINR_BINS], int64_t total, double percent)
{
    double left = percent / 100 * (double)total;
    for (int bin = 0; bin < HL_SINR_BINS; bin++) {
        double here = (double)bins[bin];
        if (here > 0 && left <= here)
            return hl_sinr_bin_edge_db(bin + left / here);
        left -= here;
    }
    return NAN;
}

double hl_counts_sinr_percentile_db(const hl_counts *counts, int number, double percent)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    return percentile_db(sums->sinr_bins, sums->sent * counts->streams, percent);
}

bool hl_counts_have_increments(const hl_counts *counts, int number)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    int64_t total = 0;
    for (int bin = 0; bin < HL_SINR_BINS; bin++)
        total += sums->increment_bins[bin];
    return total > 0 && total == sums->sent * counts->streams;
}

double hl_counts_increment_percentile_db(const hl_counts *counts, int number, double percent)
{
    const hl_transmission_counts *sums = &counts->transmissions[number];
    return hl_counts_have_increments(counts, number)
               ? percentile_db(sums->increment_bins, sums->sent * counts->streams, percent)
               : NAN;
}
