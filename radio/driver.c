#include "radio/driver.h"

#include "phy/base/append.h"
#include "radio/modules.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PROBED_CHANNELS = 64 };
#define NETWORK_LEAD_MS 5.0

static const struct {
    const char *driver, *package;
} PACKAGES[] = {{"lime", "lms7"},       {"uhd", "uhd"},       {"hackrf", "hackrf"},
                {"bladerf", "bladerf"}, {"remote", "remote"}, {"rtlsdr", "rtlsdr"}};

hl_driver_cause hl_driver_why(const hl_driver *driver, int code)
{
    hl_driver_cause cause = {""};
    char logged[HL_NOTICE_SIZE];
    const char *thrown = SoapySDRDevice_lastError();
    hl_notices_take_driver_error(driver->notices, logged);
    if (*thrown && *logged)
        (void)snprintf(cause.text, sizeof cause.text, "%.150s (%.150s)", thrown, logged);
    else if (*thrown || *logged)
        (void)snprintf(cause.text, sizeof cause.text, "%.150s", *thrown ? thrown : logged);
    else
        (void)snprintf(cause.text, sizeof cause.text, "%s",
                       code ? SoapySDR_errToStr(code) : "no reason given");
    /* UHD follows a cause with a dump of the device's address. */
    cause.text[strcspn(cause.text, "\n")] = '\0';
    return cause;
}

hl_names hl_driver_antennas(const hl_driver *driver, int direction, size_t channel)
{
    size_t count = 0;
    return hl_names_take(SoapySDRDevice_listAntennas(driver->device, direction, channel, &count),
                         &count);
}

hl_names hl_driver_gain_elements(const hl_driver *driver, int direction, size_t channel)
{
    size_t count = 0;
    return hl_names_take(SoapySDRDevice_listGains(driver->device, direction, channel, &count),
                         &count);
}

hl_ranges hl_driver_frequencies_hz(const hl_driver *driver, int direction, size_t channel)
{
    hl_ranges list = {0};
    list.ranges = SoapySDRDevice_getFrequencyRange(driver->device, direction, channel, &list.count);
    return list;
}

hl_ranges hl_driver_bandwidths_hz(const hl_driver *driver, int direction, size_t channel)
{
    hl_ranges list = {0};
    list.ranges = SoapySDRDevice_getBandwidthRange(driver->device, direction, channel, &list.count);
    return list;
}

hl_ranges hl_driver_rates_hz(const hl_driver *driver, int direction, size_t channel)
{
    hl_ranges list = {0};
    list.ranges =
        SoapySDRDevice_getSampleRateRange(driver->device, direction, channel, &list.count);
    return list;
}

/* Of two values for one key the later wins, so the user's go last. */
static SoapySDRDevice *make_device(const char *module, const char *arguments)
{
    const char *needed = hl_quirks_find(module)->device_arguments;
    char *joined = NULL;
    if (!needed || asprintf(&joined, "%s,%s", needed, arguments) < 0)
        return SoapySDRDevice_makeStrArgs(arguments);
    SoapySDRDevice *device = SoapySDRDevice_makeStrArgs(joined);
    free(joined);
    return device;
}

bool hl_driver_reconnect(hl_driver *driver, const char *arguments, hl_error *error)
{
    char key[32] = "", module[64] = "its SoapySDR module";
    hl_device_argument(arguments, "driver", key, sizeof key);
    driver->device = make_device(key, arguments);
    if (driver->device)
        return true;
    hl_driver_cause cause = hl_driver_why(driver, 0);
    if (hl_device_is_virtual(arguments))
        return hl_refuse(error, "cannot open the virtual radio: %s", cause.text);
    for (int i = 0; i < HL_COUNT(PACKAGES); i++)
        if (strcmp(key, PACKAGES[i].driver) == 0)
            (void)snprintf(module, sizeof module, "soapysdr0.8-module-%s", PACKAGES[i].package);
    return hl_fail(error,
                   "cannot open the radio \"%.100s\": %s; check that it is plugged in and free and "
                   "that %s is installed (harqlink probe lists the radios)",
                   arguments, cause.text, module);
}

void hl_driver_disconnect(hl_driver *driver)
{
    if (driver->device)
        SoapySDRDevice_unmake(driver->device);
    driver->device = NULL;
}

static void identify(hl_driver *driver, const char *arguments, hl_radio_info *info)
{
    char module[32] = "", far_module[32] = "", driver_key[64], hardware_key[sizeof info->name];
    hl_device_argument(arguments, "driver", module, sizeof module);
    hl_device_argument(arguments, "remote:driver", far_module, sizeof far_module);
    hl_take_string(SoapySDRDevice_getDriverKey(driver->device), driver_key, sizeof driver_key);
    hl_take_string(SoapySDRDevice_getHardwareKey(driver->device), hardware_key,
                   sizeof hardware_key);
    hl_names antennas = hl_driver_antennas(driver, SOAPY_SDR_RX, 0);
    char identity[2 * HL_LIST_TEXT_SIZE] = "";
    hl_append(identity, sizeof identity, "%s %s %s %s %s ", hl_names_join(&antennas, " ").text,
              module, far_module, driver_key, hardware_key);

    driver->quirks = hl_quirks_find(identity);
    const char *name = *hardware_key ? hardware_key : *module ? module : "the radio";
    (void)snprintf(info->name, sizeof info->name, "%s",
                   driver->quirks->name ? driver->quirks->name : name);
    driver->name = info->name;
    bool is_remote = strcmp(module, "remote") == 0;
    info->lead_ms = driver->quirks->lead_ms + (is_remote ? NETWORK_LEAD_MS : 0);
    if (is_remote && driver->quirks->turns_itself_round)
        hl_notify(driver->notices,
                  "SoapyRemote's server keeps turning %s back to receive, so a link is unlikely "
                  "to work; run harqlink on the machine that has the radio",
                  info->name);
}

static int count_channels(SoapySDRDevice *device, int direction)
{
    size_t count = SoapySDRDevice_getNumChannels(device, direction);
    return count <= MAX_PROBED_CHANNELS ? (int)count : 0;
}

static void ask_capabilities(const hl_driver *driver, hl_radio_info *info)
{
    SoapySDRDevice *device = driver->device;
    info->rx_channels = count_channels(device, SOAPY_SDR_RX);
    info->tx_channels = count_channels(device, SOAPY_SDR_TX);
    info->has_time = !driver->quirks->false_stamps &&
                     hl_driver_affirms(SoapySDRDevice_hasHardwareTime(device, ""));
    info->full_duplex = info->rx_channels && info->tx_channels &&
                        SoapySDRDevice_getFullDuplex(device, SOAPY_SDR_RX, 0) &&
                        SoapySDRDevice_getFullDuplex(device, SOAPY_SDR_TX, 0);
    char clock[HL_RADIO_NAME_SIZE] = "";
    if (info->is_virtual)
        hl_take_string(SoapySDRDevice_readSetting(device, "clock"), clock, sizeof clock);
    info->lockstep = strcmp(clock, "lockstep") == 0;
}

bool hl_driver_connect(hl_driver *driver, const char *arguments, hl_notices *notices,
                       hl_radio_info *info, hl_error *error)
{
    *driver = (hl_driver){.notices = notices};
    info->is_virtual = hl_device_is_virtual(arguments);
    if (!hl_modules_load(arguments, error) || !hl_driver_reconnect(driver, arguments, error))
        return false;
    identify(driver, arguments, info);
    ask_capabilities(driver, info);
    return true;
}
