/*
 * Lowers a burst's peak-to-average power ratio (PAPR). Each peak, on a sample or between two, has a
 * pulse subtracted from it. The pulse is as wide in frequency as the burst, so the spectrum stays.
 */
#ifndef HL_PHY_OFDM_PEAK_CANCELLER_H
#define HL_PHY_OFDM_PEAK_CANCELLER_H

#include "phy/base/isa.h"
#include "phy/ofdm/numerology.h"

/* The PAPR that one instant in 10,000 exceeds in OFDM as it comes: 10 log10(ln 10,000). */
#define HL_NATURAL_PAPR_DB 9.6

/* The lowest PAPR at which the error stays `signal_to_error_db` down, or the natural one. */
double hl_papr_for_error_db(double signal_to_error_db);

typedef struct hl_peak_canceller hl_peak_canceller;

/* NULL for lack of memory. */
hl_peak_canceller *hl_peak_canceller_create(const hl_numerology *numerology, int antennas,
                                            hl_isa isa);
void hl_peak_canceller_destroy(hl_peak_canceller *canceller);

/*
 * Works in place on one antenna's burst, while it is still centred on DC, and keeps the data's
 * level. The PAPR counts from the power of a fully loaded symbol.
 */
void hl_cancel_peaks(hl_peak_canceller *canceller, float complex *samples, int symbols,
                     double papr_db);

#endif
