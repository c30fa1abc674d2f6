/* A SoapySDR device that has been made, and what kind of radio it is. It sets nothing. */
#ifndef HL_RADIO_DRIVER_H
#define HL_RADIO_DRIVER_H

#include "phy/base/error.h"
#include "radio/lists.h"
#include "radio/notices.h"
#include "radio/quirks.h"
#include "radio/radio.h"

#include <SoapySDR/Device.h>

typedef struct {
    SoapySDRDevice *device;
    const hl_quirks *quirks;
    hl_notices *notices;
    const char *name; /* for messages */
} hl_driver;

typedef struct {
    char text[HL_NOTICE_SIZE];
} hl_driver_cause;

/* Makes the device, and fills in what it is. `info` must outlive the driver. */
bool hl_driver_connect(hl_driver *driver, const char *arguments, hl_notices *notices,
                       hl_radio_info *info, hl_error *error);

/* Makes the same device again, after hl_driver_disconnect. */
bool hl_driver_reconnect(hl_driver *driver, const char *arguments, hl_error *error);
void hl_driver_disconnect(hl_driver *driver);

/* Why the last call to the driver failed. Ask at once: the next call wipes the answer. */
hl_driver_cause hl_driver_why(const hl_driver *driver, int code);

/* The answer of a query, which comes back as true if it throws. */
static inline bool hl_driver_affirms(bool answer)
{
    return answer && SoapySDRDevice_lastStatus() == 0;
}

hl_names hl_driver_antennas(const hl_driver *driver, int direction, size_t channel);
hl_names hl_driver_gain_elements(const hl_driver *driver, int direction, size_t channel);

/* Release these. */
hl_ranges hl_driver_frequencies_hz(const hl_driver *driver, int direction, size_t channel);
hl_ranges hl_driver_bandwidths_hz(const hl_driver *driver, int direction, size_t channel);
hl_ranges hl_driver_rates_hz(const hl_driver *driver, int direction, size_t channel);

#endif
