/* Running counts for each scheme and transmission, from which summaries are made. */
#ifndef HL_HARQ_STATISTICS_H
#define HL_HARQ_STATISTICS_H

#include "harq/feedback.h"

/* One block's SINR after one transmission. */
typedef struct {
    int number;
    float measured_db[HL_MAX_STREAMS], predicted_db[HL_MAX_STREAMS];
    float gain_db; /* over the transmission before; NAN if that was not measured */
} hl_sinr_sample;

typedef struct {
    uint64_t outcomes[HL_OUTCOME_SILENCE + 1];
    uint64_t samples[HL_MAX_STREAMS], gain_samples;
    double measured_db[HL_MAX_STREAMS], predicted_db[HL_MAX_STREAMS], gain_db; /* sums */
} hl_transmission_tally;

typedef struct {
    hl_scheme scheme;
    int streams, max_transmissions;
    uint64_t blocks, delivered;
    hl_transmission_tally transmissions[HL_MAX_TRANSMISSIONS];
} hl_scheme_tally;

typedef struct {
    uint64_t delivered_bits, corrupt_blocks;
    int scheme_count;
    /* The last takes any overflow, unreported. */
    hl_scheme_tally schemes[HL_MAX_COUNTED_SCHEMES + 1];
} hl_tally;

/* The scheme's entry, which is added if it is new. */
hl_scheme_tally *hl_tally_scheme(hl_tally *tally, const hl_format *format);

/* Counts the bundle that starts at `number`. Only its last transmission has feedback. */
void hl_tally_outcome(hl_tally *tally, const hl_format *format, int number, int outcome);

void hl_tally_add(hl_tally *total, const hl_tally *more);
void hl_tally_add_sinr(hl_transmission_tally *tally, int streams, const hl_sinr_sample *sample);

/* The means so far; NAN where nothing was measured. */
hl_sinr_sample hl_tally_mean_sinr(const hl_transmission_tally *tally);

void hl_summary_set_sinr(hl_transmission_summary *summary, const hl_sinr_sample *mean);
void hl_tally_summarize(const hl_tally *tally, bool counted_by_sender,
                        hl_direction_summary *summary);

#endif
