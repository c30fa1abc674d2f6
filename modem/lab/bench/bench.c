#include "modem/lab/bench/bench.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "modem/lab/bench/trial.h"

enum { MAX_PASSES = 5, MAX_PATTERN_SIZE = 64 };

#define TRIAL_BUDGET_S 2.0 /* no pass starts that would end after this much CPU time */

enum { TURBO_4800, TURBO_960, LIQUID, SISO, MIMO_2, MIMO_4, WIDE, STAGES, TRIAL_COUNT };

#define FRAMES(frames, mhz, each_end, modulation, at_snr_db)                                       \
    {                                                                                              \
        .count = (frames), .snr_db = (at_snr_db), .block_bits = 960, .profile_mhz = (mhz),         \
        .antennas = (each_end), .mcs = (modulation)                                                \
    }

static const struct {
    hl_trial_function *run;
    hl_trial_input input;
} trials[TRIAL_COUNT] = {
    [TURBO_4800] = {hl_trial_turbo, {.count = 1280, .snr_db = 3.5, .block_bits = 4800}},
    [TURBO_960] = {hl_trial_turbo, {.count = 6400, .snr_db = 3.5, .block_bits = 960}},
    [LIQUID] = {hl_trial_liquid, {.count = 100, .snr_db = 35}},
    [SISO] = {hl_trial_chain, FRAMES(400, 10, 1, "16qam-1/2", 12.2)},
    [MIMO_2] = {hl_trial_chain, FRAMES(160, 10, 2, "16qam-1/2", 13.3)},
    [MIMO_4] = {hl_trial_chain, FRAMES(60, 10, 4, "64qam-1/2", 19.8)},
    [WIDE] = {hl_trial_chain, FRAMES(40, 20, 4, "64qam-1/2", 19.8)},
    [STAGES] = {hl_trial_stages, FRAMES(16, 20, 4, "64qam-1/2", 19.8)},
};

static const struct {
    const char *name;
    int trial, part;
    double least_peer_ratio;
} rows[] = {
    {"turbo-4800-4it", TURBO_4800, 0, 14},
    {"turbo-960-4it", TURBO_960, 0, 14},
    {"liquid-16qam-golay", LIQUID, 0, NAN},
    {"rx-10mhz-1x1-16qam-1/2", SISO, HL_CHAIN_RECEIVE, 5},
    {"rx-10mhz-2x2-16qam-1/2", MIMO_2, HL_CHAIN_RECEIVE, 5},
    {"rx-10mhz-4x4-64qam-1/2", MIMO_4, HL_CHAIN_RECEIVE, 7},
    {"rx-20mhz-4x4-64qam-1/2", WIDE, HL_CHAIN_RECEIVE, 7},
    {"tx-10mhz-2x2-16qam-1/2", MIMO_2, HL_CHAIN_TRANSMIT, NAN},
    {"tx-20mhz-4x4-64qam-1/2", WIDE, HL_CHAIN_TRANSMIT, 18},
    {"channel-10mhz-2x2-veh-a", MIMO_2, HL_CHAIN_CHANNEL, NAN},
    {"channel-20mhz-4x4-veh-a", WIDE, HL_CHAIN_CHANNEL, NAN},
    {"kernel-encode", STAGES, HL_STAGE_ENCODE, NAN},
    {"kernel-map", STAGES, HL_STAGE_MAP, NAN},
    {"kernel-inverse-fft", STAGES, HL_STAGE_INVERSE_FFT, NAN},
    {"kernel-sync", STAGES, HL_STAGE_SYNC, NAN},
    {"kernel-fft", STAGES, HL_STAGE_FFT, NAN},
    {"kernel-estimate", STAGES, HL_STAGE_ESTIMATE, NAN},
    {"kernel-combine", STAGES, HL_STAGE_COMBINE, NAN},
    {"kernel-mmse", STAGES, HL_STAGE_MMSE, NAN},
    {"kernel-demap", STAGES, HL_STAGE_DEMAP, NAN},
    {"kernel-rate-match", STAGES, HL_STAGE_RATE_MATCH, NAN},
    {"kernel-decode", STAGES, HL_STAGE_DECODE, NAN},
};

const char *hl_bench_name(int index)
{
    return index < HL_COUNT(rows) ? rows[index].name : NULL;
}

static bool choose_rows(const char *list, bool *chosen, hl_error *error)
{
    for (int row = 0; row < HL_COUNT(rows); row++)
        chosen[row] = !*list;
    while (*list) {
        char pattern[MAX_PATTERN_SIZE];
        int length = (int)strcspn(list, ", ");
        (void)snprintf(pattern, sizeof pattern, "%.*s", length, list);
        list += length + (int)strspn(list + length, ", ");
        bool known = false;
        for (int row = 0; row < HL_COUNT(rows); row++)
            if (fnmatch(pattern, rows[row].name, 0) == 0)
                known = chosen[row] = true;
        if (!known)
            return hl_refuse(error,
                             "no result is named '%s'; give a name such as %s, or a pattern such "
                             "as 'rx-*', 'tx-*', 'turbo-*', 'channel-*' or 'kernel-*'",
                             pattern, rows[3].name);
    }
    return true;
}

/* Every pass does the same work. The fastest was the least disturbed by other programs. */
static bool measure(int index, const hl_bench_settings *settings, hl_trial *best, hl_error *error)
{
    if (best->delivered_bits > 0)
        return true;
    hl_trial_input input = trials[index].input;
    input.count = hl_max((int)(input.count * settings->scale), 1);
    input.isa = settings->isa;
    input.seed = settings->seed;
    double start_s = hl_thread_seconds();
    for (int pass = 1; pass <= MAX_PASSES; pass++) {
        hl_trial trial = {.air_s = NAN, .snr_db = NAN, .first_failure_share = NAN};
        if (!trials[index].run(&input, &trial, error))
            return false;
        for (int part = 0; part < HL_TRIAL_PARTS && pass > 1; part++)
            trial.cpu_s[part] = fmin(trial.cpu_s[part], best->cpu_s[part]);
        *best = trial;
        if ((hl_thread_seconds() - start_s) / pass * (pass + 1) > TRIAL_BUDGET_S * settings->scale)
            break;
    }
    return best->delivered_bits > 0 || hl_fail(error, "nothing was decoded");
}

static double mbps_of(const hl_trial *trial, int part)
{
    return 1e-6 * trial->delivered_bits / trial->cpu_s[part];
}

bool hl_bench_run(const hl_bench_settings *settings, hl_bench_callback *callback, void *context,
                  hl_error *error)
{
    bool chosen[HL_COUNT(rows)];
    if (!choose_rows(settings->only, chosen, error))
        return false;
    hl_trial measured[TRIAL_COUNT] = {0};
    for (int row = 0; row < HL_COUNT(rows); row++) {
        if (!chosen[row])
            continue;
        hl_trial *trial = &measured[rows[row].trial];
        bool has_peer = !isnan(rows[row].least_peer_ratio);
        hl_error cause = {0};
        if (!measure(rows[row].trial, settings, trial, &cause) ||
            (has_peer && !measure(LIQUID, settings, &measured[LIQUID], &cause)))
            return hl_fail(error, "%s with the %s kernels: %s", rows[row].name,
                           hl_isa_name(settings->isa), cause.text);
        double mbps = mbps_of(trial, rows[row].part);
        callback(context, &(hl_bench_result){
                              .name = rows[row].name,
                              .mbps = mbps,
                              .realtime_factor = trial->air_s / trial->cpu_s[rows[row].part],
                              .peer_ratio = has_peer ? mbps / mbps_of(&measured[LIQUID], 0) : NAN,
                              .snr_db = trial->snr_db,
                              .first_failure_share = trial->first_failure_share,
                              .least_peer_ratio = rows[row].least_peer_ratio,
                          });
    }
    return true;
}
