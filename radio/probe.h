/* Finds radios and tests how they receive. Nothing here sets up a transmit stream. */
#ifndef HL_RADIO_PROBE_H
#define HL_RADIO_PROBE_H

#include "radio/lists.h"
#include "radio/radio.h"

enum { HL_MAX_FOUND_RADIOS = 32, HL_MAX_KNOWN_DRIVERS = 8, HL_PROBE_TEXT_SIZE = 256 };

typedef struct {
    char label[HL_PROBE_TEXT_SIZE];
    char arguments[HL_PROBE_TEXT_SIZE]; /* that open this radio and no other */
} hl_found_radio;

typedef struct {
    const char *radios, *source; /* what the module drives, and where to get it */
    bool installed;
} hl_known_driver;

typedef struct {
    int radio_count, driver_count;
    hl_found_radio radios[HL_MAX_FOUND_RADIOS]; /* without the virtual one */
    hl_known_driver drivers[HL_MAX_KNOWN_DRIVERS];
} hl_radio_census;

/* Asks every installed module, and some of them search the network. */
void hl_probe_find_radios(hl_radio_census *census);

typedef struct {
    double low, high; /* NAN where the driver does not say */
} hl_limits;

typedef struct {
    char name[HL_RADIO_NAME_SIZE];
    hl_limits db;
    double step_db; /* 0 where the driver does not say */
} hl_element_limits;

typedef struct {
    hl_limits frequency_hz, gain_db, bandwidth_hz, device_rate_hz;
    hl_names ports, stream_args;
    int element_count;
    hl_element_limits elements[HL_MAX_GAIN_ELEMENTS];
} hl_direction_limits;

/* What a radio offers. Settings and stream arguments come with their values, as "key=a|b". */
typedef struct {
    hl_radio_info info; /* only what the radio is, since nothing has been set */
    hl_direction_limits rx, tx;
    hl_names clock_sources, time_sources, device_settings;
    hl_radio_sensors sensors;
} hl_radio_limits;

bool hl_probe_limits(const char *arguments, hl_notices *notices, hl_radio_limits *limits,
                     hl_error *error);

typedef struct {
    double device_rate_hz;
    bool timed;
    int drops;         /* that the driver reported, or that its timestamps showed */
    double lost_share; /* by which the samples fell behind the host's clock; 0 if they kept up */
    double level_dbfs; /* on the first channel, without DC */
} hl_stream_report;

/* Receives for that much air time. `settings` must have no transmit channels. */
bool hl_probe_stream(const hl_radio_settings *settings, double duration_s, hl_stream_report *report,
                     hl_error *error);

#endif
