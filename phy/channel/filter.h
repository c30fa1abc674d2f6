/*
 * A fading channel in the time domain: taps at their exact delays, gains that move from sample to
 * sample, and sample-clock error, all in one pass. It keeps no samples between calls and has no
 * latency: it looks HL_FILTER_LOOKAHEAD samples ahead instead.
 */
#ifndef HL_PHY_CHANNEL_FILTER_H
#define HL_PHY_CHANNEL_FILTER_H

#include "phy/channel/fading.h"
#include "phy/channel/interpolator.h"

enum { HL_FILTER_BLOCK = 256, HL_FILTER_LOOKAHEAD = HL_INTERPOLATOR_REACH + 1 };

/* The largest difference between the two sample clocks. Accuracy holds up to 200 ppm. */
#define HL_FILTER_MAX_SKEW 2e-3

typedef struct hl_channel_filter hl_channel_filter;

/* The fading must outlive the filter, and may be reseeded at any time. NULL if memory ran out. */
hl_channel_filter *hl_channel_filter_create(const hl_fading *fading, double sample_rate_hz,
                                            hl_isa isa);
void hl_channel_filter_destroy(hl_channel_filter *filter);

/* One burst with silence all round it. */
typedef struct {
    const float complex *in[HL_MAX_ANTENNAS];
    float complex *out[HL_MAX_ANTENNAS]; /* overwritten; not the same memory as `in` */
    int in_count, out_count;
    double time_s;        /* of out[0] */
    double delay_samples; /* where in[0] lands in the output, by the first tap */
    double clock_ppm;     /* how much faster the transmitter's sample clock runs */
    double offset_hz;     /* the CFO, with phase 0 at out[0] */
} hl_channel_burst;

void hl_channel_filter_burst(hl_channel_filter *filter, const hl_channel_burst *burst);

/* How many input samples a block needs before its position, and how many in all. */
int hl_channel_filter_history(const hl_channel_filter *filter);
int hl_channel_filter_window(const hl_channel_filter *filter);

/*
 * Writes one block. By the first tap, out[i] is the input at history + fraction + i * step, where
 * the fraction is from 0 to 1 and the step is within HL_FILTER_MAX_SKEW of 1.
 */
void hl_channel_filter_block(hl_channel_filter *filter, double time_s, const hl_planes *window,
                             double fraction, double step, const hl_planes *out);

#endif
