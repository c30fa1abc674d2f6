/* The SINR that a block needs. */
#ifndef HL_MODEM_MAC_THRESHOLDS_H
#define HL_MODEM_MAC_THRESHOLDS_H

#include "harq/format.h"

/* False for an MCS that always loses to another modulation, and for an uncoded one. */
bool hl_mcs_has_threshold(hl_mcs mcs);

/*
 * For 10% errors in one transmission, where the SINR deviates by `spread_db` across the band.
 * NAN for an MCS without a threshold.
 */
float hl_format_threshold_db(const hl_format *format, float spread_db);

#endif
