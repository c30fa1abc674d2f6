/* How a comb's power is spread over delay. Delays are in turns of phase from tooth to tooth. */
#ifndef HL_PHY_ESTIMATION_DELAY_PROFILE_H
#define HL_PHY_ESTIMATION_DELAY_PROFILE_H

#include "phy/estimation/comb.h"
#include "phy/ofdm/fft.h"

enum { HL_MAX_DELAY_BINS = 256 };

typedef struct {
    hl_fft fft;
    float taper[HL_MAX_TEETH / 2];
    float power[HL_MAX_DELAY_BINS]; /* white noise shows at its power on a tooth */
    float dynamic_range;
    int looks; /* independent spectra in the mean */
} hl_delay_profile;

typedef struct {
    double centre_turns, width_turns;
} hl_delay_window;

/* It suits most channels, where nothing is known of this one. */
extern const hl_delay_window hl_usual_delay_window;

bool hl_delay_profile_init(hl_delay_profile *profile, int teeth);
void hl_delay_profile_release(hl_delay_profile *profile);

/* Averages over all links and `lines` evenly spaced passes or knots. */
void hl_delay_profile_measure(hl_delay_profile *profile, const hl_comb *comb, int lines);

/* The level of the quietest stretch of delays. */
float hl_delay_profile_floor(const hl_delay_profile *profile);

/* The shortest span of delays that holds every path above the noise. */
hl_delay_window hl_delay_profile_window(const hl_delay_profile *profile, float noise);

#endif
