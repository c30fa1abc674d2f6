/* A radio's frequency and time references: chooses them, and sees that they are really there. */
#ifndef HL_RADIO_REFERENCE_H
#define HL_RADIO_REFERENCE_H

#include "radio/driver.h"

hl_names hl_reference_clock_sources(const hl_driver *driver);
hl_names hl_reference_time_sources(const hl_driver *driver);

/* Waits for the clock to lock and for a PPS, each for `patience_s` at most. */
bool hl_reference_select(const hl_driver *driver, const hl_radio_controls *controls,
                         double patience_s, hl_error *error);

/* False unless a sensor says so, and for the internal source, which has nothing to lock to. */
bool hl_reference_is_unlocked(const hl_driver *driver, const char *source);

#endif
