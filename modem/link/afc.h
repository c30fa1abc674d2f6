/* Automatic frequency control: retunes a radio when the other end drifts to its filter's edge. */
#ifndef HL_MODEM_LINK_AFC_H
#define HL_MODEM_LINK_AFC_H

#include "modem/mac/node.h"

#include <stdatomic.h>

/* Starts zeroed. */
typedef struct {
    _Atomic double trim_hz, former_trim_hz; /* The retuning now, and before the last change. */
    double settled_at_s;
    uint64_t settled_at_bursts;
} hl_afc;

/* True if the radio must be retuned to `trim_hz`. */
bool hl_afc_update(hl_afc *afc, const hl_node_status *status, double sample_rate_hz, double now_s);

/* For any thread: the CFO that the node hears, as it would be without retuning. */
double hl_afc_total_cfo_hz(const hl_afc *afc, double heard_hz);

#endif
