/* Adds a sweep's phase noise and pulses to one received burst, and blanks as a link would. */
#ifndef HL_MODEM_LAB_SWEEP_FLAWS_H
#define HL_MODEM_LAB_SWEEP_FLAWS_H

#include "modem/lab/sweep/scenario.h"

typedef struct hl_flaws hl_flaws;

/* The scenario must outlive it. NULL if memory ran out. */
hl_flaws *hl_flaws_create(const hl_scenario *scenario);
void hl_flaws_destroy(hl_flaws *flaws);

/*
 * Takes a whole burst, and adds the noise too, since the receiver blanks samples with noise in
 * them. The noise's power is that on a subcarrier. Returns the share of each symbol that was
 * blanked.
 */
const float *hl_flaws_apply(hl_flaws *flaws, uint64_t seed, float noise_power, bool paired,
                            float complex *const *samples);

#endif
