/* How much error peak reduction may add to a burst, before the other end would notice it. */
#ifndef HL_MODEM_MAC_PEAK_BUDGET_H
#define HL_MODEM_MAC_PEAK_BUDGET_H

#include "modem/mac/peer.h"

/* How far under their natural level the peaks may be cut for one peer. */
double hl_bearable_peak_reduction_db(const hl_peer *peer, const hl_schedule *schedule);

#endif
