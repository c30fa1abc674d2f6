/* A burst's true frequency response, worked out only for the symbols that are asked for. */
#ifndef HL_MODEM_LAB_SWEEP_TRUE_CHANNEL_H
#define HL_MODEM_LAB_SWEEP_TRUE_CHANNEL_H

#include "modem/lab/sweep/scenario.h"
#include "phy/channel/response.h"

enum { HL_MAX_SWEEP_SYMBOLS = 32 * HL_SUBFRAME_SYMBOLS };

/* Symbols `from` up to `to`. */
typedef struct {
    int from, to;
} hl_symbol_span;

typedef struct {
    const hl_scenario *scenario;
    hl_fading *fading;
    hl_channel_response *response;
    hl_csi csi; /* at the middle of each symbol; its user sets the weights */
    uint64_t seed;
    double time_s; /* of the burst's first sample */
    bool knot_ready[HL_MAX_SWEEP_SYMBOLS];
} hl_true_channel;

bool hl_true_channel_init(hl_true_channel *channel, const hl_scenario *scenario);
void hl_true_channel_release(hl_true_channel *channel);

/* With `exact`, each symbol has a knot of its own; otherwise straight lines join fewer. */
void hl_true_channel_begin(hl_true_channel *channel, uint64_t seed, double time_s, bool exact);

/* Makes `csi` valid for these symbols. */
void hl_true_channel_need(hl_true_channel *channel, hl_symbol_span span);

/* Writes one row as antenna `rx` hears it, without noise. Its symbol must be valid. */
void hl_true_channel_apply(const hl_true_channel *channel, const hl_grid *sent, hl_row row, int rx,
                           float *re, float *im);

#endif
