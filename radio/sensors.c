#include "radio/sensors.h"

#include <stdio.h>
#include <string.h>

enum { WHOLE_DEVICE = -1 };

/* A GPSDO's sentences and time make the caller wait for its next second. */
static bool is_slow(const char *key)
{
    return strncmp(key, "gps_", strlen("gps_")) == 0 && strcmp(key, "gps_locked") != 0;
}

/* Drivers print six decimals of a temperature. */
static void trim_decimals(char *value)
{
    char *point = value + strspn(value, "-0123456789");
    if (*point == '.' && point[1] && !point[1 + strspn(point + 1, "0123456789")])
        point[2] = '\0';
}

static void read_one(const hl_driver *driver, int direction, size_t channel, const char *key,
                     hl_radio_sensor *sensor)
{
    SoapySDRDevice *device = driver->device;
    bool whole = direction == WHOLE_DEVICE;
    const char *side = direction == SOAPY_SDR_RX ? "rx " : "tx ";
    (void)snprintf(sensor->name, sizeof sensor->name, "%s%.40s", whole ? "" : side, key);
    hl_take_string(whole ? SoapySDRDevice_readSensor(device, key)
                         : SoapySDRDevice_readChannelSensor(device, direction, channel, key),
                   sensor->value, sizeof sensor->value);
    trim_decimals(sensor->value);
    SoapySDRArgInfo info =
        whole ? SoapySDRDevice_getSensorInfo(device, key)
              : SoapySDRDevice_getChannelSensorInfo(device, direction, channel, key);
    bool has_unit = *sensor->value && info.type != SOAPY_SDR_ARG_INFO_BOOL && info.units;
    (void)snprintf(sensor->unit, sizeof sensor->unit, "%s", has_unit ? info.units : "");
    SoapySDRArgInfo_clear(&info);
}

static void read_group(const hl_driver *driver, int direction, size_t channel,
                       hl_radio_sensors *sensors)
{
    size_t count = 0;
    hl_names keys = hl_names_take(
        direction == WHOLE_DEVICE
            ? SoapySDRDevice_listSensors(driver->device, &count)
            : SoapySDRDevice_listChannelSensors(driver->device, direction, channel, &count),
        &count);
    for (int i = 0; i < keys.count && sensors->count < HL_MAX_SENSORS; i++)
        if (!is_slow(keys.names[i]))
            read_one(driver, direction, channel, keys.names[i], &sensors->list[sensors->count++]);
}

void hl_sensors_read(const hl_driver *driver, int rx_channel, int tx_channel,
                     hl_radio_sensors *sensors)
{
    read_group(driver, WHOLE_DEVICE, 0, sensors);
    if (rx_channel >= 0)
        read_group(driver, SOAPY_SDR_RX, (size_t)rx_channel, sensors);
    if (tx_channel >= 0)
        read_group(driver, SOAPY_SDR_TX, (size_t)tx_channel, sensors);
}
