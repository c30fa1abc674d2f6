/* A node's oscillator, which drives its carriers and its sample clocks. */
#ifndef HL_RADIO_VIRTUAL_CRYSTAL_H
#define HL_RADIO_VIRTUAL_CRYSTAL_H

#include <stdint.h>

/* The drift reverses whenever it has moved 20 ppm from the start, so long runs stay realistic. */
typedef struct {
    double ppm, drift_ppm_per_s;
} hl_sim_crystal;

/* How far the node's own time has run ahead of air time. Both start at 0. */
double hl_sim_crystal_gain_s(const hl_sim_crystal *crystal, double air_s);

/* Sample 0 is at air time 0. */
double hl_sim_sample_at(const hl_sim_crystal *crystal, double rate_hz, double air_s);
double hl_sim_time_of(const hl_sim_crystal *crystal, double rate_hz, int64_t sample);

#endif
