/* What a user may set on any radio, beside its frequency. */
#ifndef HL_RADIO_CONTROLS_H
#define HL_RADIO_CONTROLS_H

#include "phy/base/common.h"

enum { HL_CONTROL_TEXT_SIZE = 1024, HL_LIST_TEXT_SIZE = 256, HL_RADIO_NAME_SIZE = 48 };
enum { HL_MAX_GAIN_ELEMENTS = 6 };

typedef struct {
    char name[HL_RADIO_NAME_SIZE];
    double db;
} hl_gain_element;

/* The overall gain is set first, so it decides the elements that are not named. */
typedef struct {
    double overall_db; /* NAN: the default, and AGC for a receiver with no element named */
    int element_count;
    hl_gain_element elements[HL_MAX_GAIN_ELEMENTS];
} hl_gain;

/* The device's channel for each antenna. With a count of 0 they are 0, 1 and so on. */
typedef struct {
    int count;
    int numbers[HL_MAX_ANTENNAS];
} hl_rf_channels;

typedef struct {
    char antenna[HL_CONTROL_TEXT_SIZE]; /* empty: chosen by frequency */
    hl_gain gain;
    hl_rf_channels channels;
    double bandwidth_hz; /* of the analog filter; 0: the narrowest that passes the signal */
} hl_direction_controls;

typedef struct {
    hl_direction_controls rx, tx;
    char clock_source[HL_CONTROL_TEXT_SIZE], time_source[HL_CONTROL_TEXT_SIZE]; /* empty: as is */
    /* Both are KEY=VALUE pairs, separated by commas. "rx:" or "tx:" keeps a key to one side. */
    char stream_args[HL_CONTROL_TEXT_SIZE], device_settings[HL_CONTROL_TEXT_SIZE];
    double device_rate_hz; /* 0: chosen to suit the profile */
    double lo_offset_hz;   /* of the LO above the carrier; NAN: automatic */
    double correction_ppm; /* by which the radio's oscillator is known to run fast */
} hl_radio_controls;

/* Leaves every choice to the modem. */
#define HL_DEFAULT_CONTROLS                                                                        \
    {                                                                                              \
        .rx.gain.overall_db = NAN, .tx.gain.overall_db = NAN, .lo_offset_hz = NAN                  \
    }

static inline bool hl_gain_is_given(const hl_gain *gain)
{
    return !isnan(gain->overall_db) || gain->element_count > 0;
}

#endif
