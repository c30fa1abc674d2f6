/*
 * Ranging: the timing advance, carrier trim and power backoff that a base asks of a station. Each
 * burst says which corrections it had, so the delay of the loop cannot make it overshoot.
 */
#ifndef HL_MODEM_MAC_RANGING_H
#define HL_MODEM_MAC_RANGING_H

#include "modem/frame/reader.h"

enum { HL_MAX_DISTANCE_KM = 350 };
enum { HL_TIMING_JUMP_SYMBOLS = 4 }; /* A station is never this early, and never moves this far. */

#define HL_KM_PER_ROUND_TRIP_S (299792.458 / 2)

/* Running means of what the base would measure if the station applied no corrections. */
typedef struct {
    double lateness_samples, offset_steps, full_gain_db, full_snr_db;
    bool knows_lateness;
    int strays; /* bursts in a row whose timing was far from the mean */
} hl_ranging;

/* Moves a running mean over a peer's bursts. The first burst after lock starts it anew. */
static inline void hl_smooth(double *mean, double value, bool first)
{
    *mean = first ? value : *mean + 0.1 * (value - *mean);
}

/* False for a station that is later than `most_samples`, which gets no advance. */
bool hl_ranging_correct_timing(hl_ranging *ranging, const hl_numerology *numerology,
                               double lateness_samples, int most_samples, hl_corrections *wanted);

/* From the round trip, so it includes the radios' own delay. NAN if that is not known. */
double hl_ranging_distance_km(const hl_ranging *ranging, const hl_numerology *numerology);

/* For stations that share the band. `weakest_db` is the least full gain among the others. */
void hl_ranging_correct_carrier_and_power(hl_ranging *ranging, const hl_heard_burst *burst,
                                          double weakest_db, bool first, hl_corrections *wanted);

#endif
