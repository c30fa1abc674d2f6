/* Moves a signal from its place in a capture to the centre, and to its profile's rate. */
#ifndef HL_MODEM_LAB_REPLAY_DOWNCONVERTER_H
#define HL_MODEM_LAB_REPLAY_DOWNCONVERTER_H

#include "modem/lab/replay/capture/playback.h"
#include "phy/base/isa.h"
#include "phy/ofdm/numerology.h"

typedef void hl_samples_callback(void *context, const float complex *const *samples, int count,
                                 int64_t time_samples);

typedef struct {
    hl_numerology numerology;
    double capture_rate_hz;
    double offset_hz; /* of the signal, from the capture's centre */
    /* Also removes what lies in the guard bands, at the price of some ringing and delay. */
    bool is_selective;
    int channels;
    hl_isa isa;
    hl_samples_callback *callback;
    void *context;
} hl_downconverter_settings;

typedef struct hl_downconverter hl_downconverter;

hl_downconverter *hl_downconverter_create(const hl_downconverter_settings *settings);
void hl_downconverter_destroy(hl_downconverter *converter);

/* The capture's centre now lies this far from where it began. */
void hl_downconverter_retune(hl_downconverter *converter, double retuned_hz);

/* Takes up to HL_PLAYBACK_SAMPLES. The buffers must be that long, and are overwritten. */
void hl_downconverter_execute(hl_downconverter *converter, float complex *const *samples, int count,
                              int64_t time_samples);

#endif
