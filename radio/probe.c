#include "radio/probe.h"

#include "radio/driver_keys.h"
#include "radio/modules.h"
#include "radio/reference.h"
#include "radio/sensors.h"

#include <SoapySDR/Modules.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { READ_SAMPLES = 8192, LEVEL_STRIDE = 61 };
/* Less than these is the jitter of a busy host. */
#define LEAST_LOST_SHARE 0.03
#define LEAST_LOST_S 0.01

static const struct {
    const char *file_mark, *radios, *source;
} DRIVERS[] = {
    {"hackrf", "HackRF", "soapysdr0.8-module-hackrf"},
    {"lms7", "LimeSDR", "soapysdr0.8-module-lms7"},
    {"uhd", "USRP", "soapysdr0.8-module-uhd"},
    {"bladerf", "bladeRF", "soapysdr0.8-module-bladerf"},
    {"pluto", "Pluto", "SoapyPlutoSDR, from source"},
    {"rtlsdr", "RTL-SDR", "soapysdr0.8-module-rtlsdr"},
    {"remote", "SoapyRemote", "soapysdr0.8-module-remote"},
};
_Static_assert(HL_COUNT(DRIVERS) <= HL_MAX_KNOWN_DRIVERS, "raise HL_MAX_KNOWN_DRIVERS");

static void list_drivers(hl_radio_census *census)
{
    size_t count = 0;
    char **paths = SoapySDR_listModules(&count);
    census->driver_count = HL_COUNT(DRIVERS);
    for (int row = 0; row < HL_COUNT(DRIVERS); row++) {
        hl_known_driver *driver = &census->drivers[row];
        *driver = (hl_known_driver){DRIVERS[row].radios, DRIVERS[row].source, false};
        for (size_t i = 0; i < count; i++)
            driver->installed |= strcasestr(basename(paths[i]), DRIVERS[row].file_mark) != NULL;
    }
    SoapySDRStrings_clear(&paths, count);
}

static void describe_found(SoapySDRKwargs *found, hl_found_radio *radio)
{
    static const char *const KEYS[] = {"driver", "remote", "remote:driver", "serial", "uri"};
    *radio = (hl_found_radio){0};
    for (int i = 0; i < HL_COUNT(KEYS); i++) {
        const char *value = SoapySDRKwargs_get(found, KEYS[i]);
        size_t length = strlen(radio->arguments);
        if (value && *value)
            (void)snprintf(radio->arguments + length, sizeof radio->arguments - length, "%s%s=%s",
                           length ? "," : "", KEYS[i], value);
    }
    const char *label = SoapySDRKwargs_get(found, "label");
    (void)snprintf(radio->label, sizeof radio->label, "%s", label ? label : "unnamed");
}

void hl_probe_find_radios(hl_radio_census *census)
{
    list_drivers(census);
    hl_modules_load("", NULL);
    size_t count = 0;
    SoapySDRKwargs *found = SoapySDRDevice_enumerate(NULL, &count);
    census->radio_count = 0;
    for (size_t i = 0; found && i < count && census->radio_count < HL_MAX_FOUND_RADIOS; i++) {
        hl_found_radio *radio = &census->radios[census->radio_count];
        describe_found(&found[i], radio);
        census->radio_count += !hl_device_is_virtual(radio->arguments);
    }
    if (found)
        SoapySDRKwargsList_clear(found, count);
}

/* Releases the ranges. */
static hl_limits limits_of(hl_ranges ranges)
{
    SoapySDRRange span = hl_ranges_span(ranges);
    hl_ranges_release(&ranges);
    return (hl_limits){span.minimum, span.maximum};
}

static hl_limits gain_limits(SoapySDRRange range)
{
    return range.maximum > range.minimum ? (hl_limits){range.minimum, range.maximum}
                                         : (hl_limits){NAN, NAN};
}

static void ask_limits(const hl_driver *driver, int direction, int channels,
                       hl_direction_limits *limits)
{
    const hl_limits unknown = {NAN, NAN};
    *limits = (hl_direction_limits){.frequency_hz = unknown,
                                    .gain_db = unknown,
                                    .bandwidth_hz = unknown,
                                    .device_rate_hz = unknown};
    if (!channels)
        return;
    limits->frequency_hz = limits_of(hl_driver_frequencies_hz(driver, direction, 0));
    limits->bandwidth_hz = limits_of(hl_driver_bandwidths_hz(driver, direction, 0));
    limits->device_rate_hz = limits_of(hl_driver_rates_hz(driver, direction, 0));
    limits->gain_db = gain_limits(SoapySDRDevice_getGainRange(driver->device, direction, 0));
    limits->ports = hl_driver_antennas(driver, direction, 0);
    limits->stream_args = hl_driver_describe_stream_arguments(driver, direction);
    hl_names names = hl_driver_gain_elements(driver, direction, 0);
    limits->element_count = hl_min(names.count, HL_MAX_GAIN_ELEMENTS);
    for (int i = 0; i < limits->element_count; i++) {
        SoapySDRRange range =
            SoapySDRDevice_getGainElementRange(driver->device, direction, 0, names.names[i]);
        limits->elements[i] = (hl_element_limits){.db = gain_limits(range), .step_db = range.step};
        memcpy(limits->elements[i].name, names.names[i], sizeof limits->elements[i].name);
    }
}

bool hl_probe_limits(const char *arguments, hl_notices *notices, hl_radio_limits *limits,
                     hl_error *error)
{
    hl_driver driver;
    const hl_radio_info *info = &limits->info;
    *limits = (hl_radio_limits){0};
    if (!hl_driver_connect(&driver, arguments, notices, &limits->info, error))
        return false;
    ask_limits(&driver, SOAPY_SDR_RX, info->rx_channels, &limits->rx);
    ask_limits(&driver, SOAPY_SDR_TX, info->tx_channels, &limits->tx);
    limits->clock_sources = hl_reference_clock_sources(&driver);
    limits->time_sources = hl_reference_time_sources(&driver);
    limits->device_settings = hl_driver_describe_settings(&driver);
    hl_sensors_read(&driver, info->rx_channels ? 0 : -1, info->tx_channels ? 0 : -1,
                    &limits->sensors);
    hl_driver_disconnect(&driver);
    return true;
}

typedef struct {
    int64_t samples, summed;
    double complex sum;
    double energy;
    /* The least by which samples trail the host's clock, in the first and in the last third. */
    double early_lag_s, late_lag_s;
} tally;

static void count_samples(tally *t, const float complex *samples, int count, double rate_hz,
                          double duration_s)
{
    for (int i = 0; i < count; i += LEVEL_STRIDE, t->summed++) {
        t->sum += samples[i];
        t->energy += crealf(samples[i] * conjf(samples[i]));
    }
    t->samples += count;
    double air_s = (double)t->samples / rate_hz, lag_s = hl_wall_time_s() - air_s;
    if (air_s < duration_s / 3)
        t->early_lag_s = fmin(t->early_lag_s, lag_s);
    else if (air_s > duration_s * 2 / 3)
        t->late_lag_s = fmin(t->late_lag_s, lag_s);
}

static void conclude(const tally *t, double duration_s, hl_stream_report *report)
{
    double lost_s = t->late_lag_s - t->early_lag_s, share = lost_s / (lost_s + duration_s * 2 / 3);
    report->lost_share = lost_s > LEAST_LOST_S && share > LEAST_LOST_SHARE ? share : 0;
    double mean = cabs(t->sum) / (double)t->summed;
    report->level_dbfs = 10 * log10(t->energy / (double)t->summed - mean * mean);
}

static bool listen_to(hl_radio *radio, float complex *const *buffers, int capacity,
                      double duration_s, hl_stream_report *report, hl_error *error)
{
    const hl_radio_info *info = hl_radio_get_info(radio);
    tally t = {.early_lag_s = NAN, .late_lag_s = NAN};
    while ((double)t.samples < duration_s * info->sample_rate_hz) {
        hl_radio_reading reading;
        if (!hl_radio_read(radio, buffers, capacity, &reading, error))
            return false;
        if (!reading.count)
            continue;
        /* What is lost while a stream starts does no harm. */
        report->drops += reading.follows_loss && t.samples > 0;
        count_samples(&t, buffers[0], reading.count, info->sample_rate_hz, duration_s);
    }
    conclude(&t, duration_s, report);
    if (info->lockstep)
        report->lost_share = 0;
    report->device_rate_hz = info->device_rate_hz;
    report->timed = hl_radio_is_timed(radio);
    return true;
}

bool hl_probe_stream(const hl_radio_settings *settings, double duration_s, hl_stream_report *report,
                     hl_error *error)
{
    *report = (hl_stream_report){0};
    hl_radio *radio = hl_radio_open(settings, error);
    if (!radio)
        return false;
    int capacity = hl_max(hl_radio_get_info(radio)->fixed_read_samples, READ_SAMPLES);
    float complex *memory =
        hl_allocate((size_t)capacity * (size_t)settings->rx_channels, sizeof *memory);
    float complex *buffers[HL_MAX_ANTENNAS] = {0};
    for (int i = 0; memory && i < settings->rx_channels; i++)
        buffers[i] = memory + (ptrdiff_t)i * capacity;
    bool done = memory ? hl_radio_start(radio, error) &&
                             listen_to(radio, buffers, capacity, duration_s, report, error)
                       : hl_fail(error, "out of memory for the samples");
    hl_radio_close(radio);
    free(memory);
    return done;
}
