/*
 * What a curve's blocks did at one SNR. Every sum is an integer, so it is the same in whatever
 * order threads and shards add to it.
 */
#ifndef HL_MODEM_LAB_SWEEP_COUNTS_H
#define HL_MODEM_LAB_SWEEP_COUNTS_H

#include "harq/statistics.h"
#include "modem/config/config.h"

enum { HL_SINR_BINS = 160, HL_SINR_FROM_DB = -20, HL_SINR_BINS_A_DB = 2 };

/* The errors are counted over all blocks, as they stand after this transmission. */
typedef struct {
    int64_t block_errors, bit_errors, squared_bit_errors;
    int64_t undetected; /* blocks that passed their CRC here, with wrong contents */
    int64_t rows;       /* spent on blocks that the sender did not know to have arrived */
    int64_t sent;       /* blocks, each of which has its SINR measured */
    int64_t measured_millidb[HL_MAX_STREAMS], predicted_millidb[HL_MAX_STREAMS];
    int64_t sinr_bins[HL_SINR_BINS];      /* of each block and stream; the end bins take the rest */
    int64_t increment_bins[HL_SINR_BINS]; /* likewise, of the SINR over that of the first */
} hl_transmission_counts;

typedef struct {
    int streams, transmission_count;
    int payload_bits, compared_bits; /* of a block; uncoded, its CRC is compared too */
    int64_t blocks;
    hl_transmission_counts transmissions[HL_MAX_TRANSMISSIONS];
} hl_counts;

/* An estimate with its 95% confidence interval. What is unknown is NAN. */
typedef struct {
    double value, low, high;
} hl_interval;

void hl_counts_start(hl_counts *counts, const hl_format *format);
void hl_counts_add(hl_counts *total, const hl_counts *more);
void hl_counts_add_sinr(hl_counts *counts, const hl_sinr_sample *sample,
                        const hl_sinr_sample *first);

/* An answer counts as a block that is wholly right or wholly wrong. */
void hl_counts_add_answer(hl_counts *counts, bool misread);

/* In all of these, `number` is 0 for the first transmission. */
hl_interval hl_counts_error_rate(const hl_counts *counts, int number, hl_metric metric);

/* Payload bits delivered for each data subcarrier spent, if this transmission were the last. */
double hl_counts_throughput(const hl_counts *counts, int number);

/* Sets the SINR fields, and `sent`. */
hl_transmission_summary hl_counts_sinr(const hl_counts *counts, int number);
double hl_counts_sinr_percentile_db(const hl_counts *counts, int number, double percent);

/* There are none after the first transmission, nor in results stored before they were counted. */
bool hl_counts_have_increments(const hl_counts *counts, int number);
double hl_counts_increment_percentile_db(const hl_counts *counts, int number, double percent);

static inline double hl_sinr_bin_edge_db(double bin)
{
    return HL_SINR_FROM_DB + bin / HL_SINR_BINS_A_DB;
}

#endif
