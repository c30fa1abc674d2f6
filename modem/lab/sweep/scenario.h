/* One link and channel to simulate, checked and worked out. */
#ifndef HL_MODEM_LAB_SWEEP_SCENARIO_H
#define HL_MODEM_LAB_SWEEP_SCENARIO_H

#include "modem/frame/link_plan.h"
#include "phy/channel/fading.h"

/* A curve is one scheme with one receiver. They are numbered scheme by scheme. */
enum { HL_MAX_CURVES = HL_MAX_LISTED_SCHEMES * HL_RECEIVER_COUNT };

typedef struct {
    hl_link_plan link;
    hl_receiver_list receivers;
    hl_fading_config fading;
    bool fades_independently; /* the channel iid, for which `fading` is only a flat stand-in */
    hl_csi_kind csi;
    hl_domain domain;
    hl_answer_kind answers; /* are sent in place of blocks */
    bool ici_cancel;
    double linewidth_hz;
    hl_pulse_spec pulses;
    int max_iterations;
    double gap_s, feedback_loss, feedback_error;
    int curve_count;
    int burst_symbols, burst_rows;
    int longest_block_rows;
    double doppler_hz;
    int backoff_samples;
    bool long_echoes; /* echoes outlast the cyclic prefix */
} hl_scenario;

bool hl_scenario_init(hl_scenario *scenario, const hl_config *config, hl_error *error);

static inline const hl_format *hl_curve_format(const hl_scenario *scenario, int curve)
{
    return &scenario->link.formats[curve / scenario->receivers.count];
}

static inline hl_receiver_kind hl_curve_receiver(const hl_scenario *scenario, int curve)
{
    return scenario->receivers.kinds[curve % scenario->receivers.count];
}

static inline bool hl_scenario_has_flaws(const hl_scenario *scenario)
{
    return scenario->linewidth_hz > 0 || scenario->pulses.duty > 0;
}

/* The mean power of the interference between subcarriers, under Jakes's Doppler spectrum. */
double hl_scenario_interference(const hl_scenario *scenario);

bool hl_scenario_needs_samples(const hl_scenario *scenario, double snr_db);

#endif
