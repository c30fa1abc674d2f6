/*
 * The keys that only a driver knows: its settings and its stream arguments. Drivers ignore a key
 * or a value that they do not understand, so each is checked against what they list.
 */
#ifndef HL_RADIO_DRIVER_KEYS_H
#define HL_RADIO_DRIVER_KEYS_H

#include "radio/driver.h"

/* The channels that a radio uses in one direction. */
typedef struct {
    int count;
    size_t numbers[HL_MAX_ANTENNAS];
} hl_channel_set;

/* Settings of the whole device go first, since some change the rates; those of channels last. */
typedef enum { HL_DEVICE_SETTINGS, HL_CHANNEL_SETTINGS } hl_setting_scope;

/* Whether the text is KEY=VALUE pairs, separated by commas, with no key twice. */
bool hl_driver_keys_check(const char *markup, hl_error *error);

/* Writes those in the scope, and appends them to `taken` as read back. Indexed by direction. */
bool hl_driver_write_settings(const hl_driver *driver, const char *markup, hl_setting_scope scope,
                              const hl_channel_set used[2], hl_list_text *taken, hl_error *error);

/* The quirks' arguments with the user's over them. Clear `arguments` even if this fails. */
bool hl_driver_stream_arguments(const hl_driver *driver, const char *markup, int direction,
                                const hl_channel_set used[2], SoapySDRKwargs *arguments,
                                hl_error *error);

/* Each key with its values, such as "bias_tx=true|false". */
hl_names hl_driver_describe_settings(const hl_driver *driver);
hl_names hl_driver_describe_stream_arguments(const hl_driver *driver, int direction);

#endif
