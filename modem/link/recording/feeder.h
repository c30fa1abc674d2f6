/*
 * Gives a node its samples in pieces that do not depend on how they were read. The receiver's DC
 * estimate moves with each piece, which can decide whether a marginal block decodes. A replay,
 * which cannot ask for the block again, must therefore be cut as the recorded run was.
 */
#ifndef HL_MODEM_LINK_RECORDING_FEEDER_H
#define HL_MODEM_LINK_RECORDING_FEEDER_H

#include "modem/mac/node.h"

/* Zero it and set `node` before use. */
typedef struct {
    hl_node *node;
    float complex held[HL_MAX_ANTENNAS][HL_MAX_FFT_SIZE / 2];
    int held_count;
    int64_t held_time_samples;
} hl_feeder;

/* As hl_node_receive. Less than half a symbol waits for the next call. */
void hl_feeder_give(hl_feeder *feeder, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort);

#endif
