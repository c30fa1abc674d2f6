/* SoapySDR's device strings, and loading the driver modules that they call for. */
#ifndef HL_RADIO_MODULES_H
#define HL_RADIO_MODULES_H

#include "phy/base/common.h"
#include "phy/base/error.h"

/* Copies the value of `key` in a device string, or returns false. `value` may be NULL. */
bool hl_device_argument(const char *arguments, const char *key, char *value, size_t size);

bool hl_device_is_virtual(const char *arguments);

/* The virtual radio's module alone if the string names it; otherwise every installed module. */
bool hl_modules_load(const char *arguments, hl_error *error);

/*
 * For a program that shows SoapySDR's log itself: keeps UHD from printing each line again. It sets
 * environment variables, so call it before any thread starts.
 */
void hl_modules_mute_consoles(void);

#endif
