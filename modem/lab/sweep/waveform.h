/* Takes fully loaded symbols through OFDM and the time-domain channel. */
#ifndef HL_MODEM_LAB_SWEEP_WAVEFORM_H
#define HL_MODEM_LAB_SWEEP_WAVEFORM_H

#include "harq/modulator.h"
#include "modem/lab/sweep/true_channel.h"

typedef struct hl_waveform hl_waveform;

/* The channel must outlive it. */
hl_waveform *hl_waveform_create(const hl_true_channel *channel);
void hl_waveform_destroy(hl_waveform *waveform);

/* Stands in for the other blocks of a burst: random symbols of the same modulation on every row. */
void hl_waveform_load(hl_waveform *waveform, const hl_modulator *modulator, uint64_t seed,
                      bool paired, hl_symbol_span span, hl_grid *sent);

/* Adds the pilots to `sent`. Returns these symbols' samples at each antenna, without noise. */
float complex *const *hl_waveform_carry(hl_waveform *waveform, hl_symbol_span span, hl_grid *sent);

/* Fills the same symbols of `heard` from those samples. */
void hl_waveform_demodulate(hl_waveform *waveform, hl_symbol_span span, hl_grid *heard);

#endif
