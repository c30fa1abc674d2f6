/* A trial is one pass over some input, which times one or more parts of the work. */
#ifndef HL_MODEM_LAB_BENCH_TRIAL_H
#define HL_MODEM_LAB_BENCH_TRIAL_H

#include <time.h>

#include "modem/lab/bench/bench.h"

enum { HL_CHAIN_RECEIVE, HL_CHAIN_TRANSMIT, HL_CHAIN_CHANNEL };

enum {
    HL_STAGE_ENCODE,
    HL_STAGE_MAP,
    HL_STAGE_INVERSE_FFT,
    HL_STAGE_SYNC,
    HL_STAGE_FFT,
    HL_STAGE_ESTIMATE,
    HL_STAGE_COMBINE,
    HL_STAGE_MMSE,
    HL_STAGE_DEMAP,
    HL_STAGE_RATE_MATCH,
    HL_STAGE_DECODE,
    HL_TRIAL_PARTS,
};

typedef struct {
    int count; /* of frames, blocks or packets */
    double snr_db;
    int block_bits;
    double profile_mhz;
    int antennas;
    const char *mcs;
    hl_isa isa;
    uint64_t seed;
} hl_trial_input;

/* The caller starts the last three at NAN, and the rest at 0. */
typedef struct {
    double cpu_s[HL_TRIAL_PARTS];
    double delivered_bits;
    double air_s, snr_db, first_failure_share;
} hl_trial;

typedef bool hl_trial_function(const hl_trial_input *input, hl_trial *trial, hl_error *error);

/* Four full iterations on each block, with no early stop. The SNR is Eb/N0. */
hl_trial_function hl_trial_turbo;
/* A loopback node over Veh-A. The SNR is where the search for 10% failures starts. */
hl_trial_function hl_trial_chain;
/* The same work without the node, a kernel at a time. */
hl_trial_function hl_trial_stages;
/* The receiver of liquid-dsp's ofdmflexframe. */
hl_trial_function hl_trial_liquid;

static inline double hl_thread_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Charges the time since `*mark_s` to a part, and moves the mark to now. */
static inline void hl_trial_charge(hl_trial *trial, int part, double *mark_s)
{
    double now_s = hl_thread_seconds();
    trial->cpu_s[part] += now_s - *mark_s;
    *mark_s = now_s;
}

#endif
