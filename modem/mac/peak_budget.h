/* How much error peak reduction may add to a burst, before the other end would notice it. */
#ifndef HL_MODEM_MAC_PEAK_BUDGET_H
#define HL_MODEM_MAC_PEAK_BUDGET_H

#include "modem/mac/peer.h"

/* How far below the signal the error must stay for one peer, or INFINITY if there may be none. */
double hl_peak_budget_db(const hl_peer *peer, const hl_schedule *schedule);

#endif
