/* The spectrum of what a radio receives, from short segments that are copied only on request. */
#ifndef HL_MODEM_LINK_SPECTRUM_H
#define HL_MODEM_LINK_SPECTRUM_H

#include "phy/base/common.h"

#include <stdatomic.h>

enum { HL_SPECTRUM_BINS = 256, HL_SPECTRUM_SEGMENTS = 256 };

/* Means over time and over the antennas. A tone of amplitude 1 is at 0 dBFS. */
typedef struct {
    double sample_rate_hz; /* 0 until a spectrum has been measured */
    double resolution_hz;  /* the bandwidth of the noise that one bin takes in */
    double power_dbfs;     /* in the whole band */
    /* From minus half the sample rate upwards; the carrier is in bin HL_SPECTRUM_BINS / 2. */
    float level_dbfs[HL_SPECTRUM_BINS];
} hl_spectrum;

/* Set the first group, and zero the rest. Two threads may call one function each. */
typedef struct {
    double sample_rate_hz;
    int antennas;

    atomic_int stage;
    int filled;
    int64_t next_samples; /* the time of the next sample to be copied */
    float complex segments[HL_SPECTRUM_SEGMENTS * HL_SPECTRUM_BINS];
} hl_spectrum_tap;

/* For the sample path: it only copies, and does nothing unless a spectrum has been asked for. */
void hl_spectrum_tap_hear(hl_spectrum_tap *tap, const float complex *const *samples, int count,
                          int64_t time_samples);

/*
 * Asks for samples. If those of the last request have all come, it first transforms them and
 * returns true; otherwise `spectrum` is left as it was. It allocates, so it is not for real time.
 */
bool hl_spectrum_tap_measure(hl_spectrum_tap *tap, hl_spectrum *spectrum);

#endif
