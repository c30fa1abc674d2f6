#include "radio/reference.h"

#include <string.h>

#define LOCK_SENSOR "ref_locked"
#define POLL_PERIOD_S 0.05
/* For a reference on a cable; a GPSDO gets all the caller's patience. */
#define LONGEST_WAIT_S 5.0
#define LEAST_PPS_WAIT_S 1.2

typedef struct {
    const char *kind; /* "clock" or "time" */
    hl_names (*list)(const hl_driver *driver);
    int (*set)(SoapySDRDevice *device, const char *source);
    char *(*get)(const SoapySDRDevice *device);
    bool (*await)(const hl_driver *driver, const char *source, double patience_s, hl_error *error);
} source_kind;

hl_names hl_reference_clock_sources(const hl_driver *driver)
{
    size_t count = 0;
    return hl_names_take(SoapySDRDevice_listClockSources(driver->device, &count), &count);
}

hl_names hl_reference_time_sources(const hl_driver *driver)
{
    size_t count = 0;
    return hl_names_take(SoapySDRDevice_listTimeSources(driver->device, &count), &count);
}

static bool has_lock_sensor(const hl_driver *driver)
{
    size_t count = 0;
    hl_names sensors = hl_names_take(SoapySDRDevice_listSensors(driver->device, &count), &count);
    return hl_names_find(&sensors, LOCK_SENSOR);
}

static bool is_internal(const char *source)
{
    return strcasecmp(source, "internal") == 0;
}

bool hl_reference_is_unlocked(const hl_driver *driver, const char *source)
{
    char value[HL_RADIO_NAME_SIZE] = "";
    if (!is_internal(source) && has_lock_sensor(driver))
        hl_take_string(SoapySDRDevice_readSensor(driver->device, LOCK_SENSOR), value, sizeof value);
    return strcasecmp(value, "false") == 0 || strcmp(value, "0") == 0;
}

static bool await_lock(const hl_driver *driver, const char *source, double patience_s,
                       hl_error *error)
{
    if (!is_internal(source) && !has_lock_sensor(driver))
        hl_notify(driver->notices, "%s cannot tell whether it is locked to the clock source %s",
                  driver->name, source);
    for (double give_up_at_s = hl_wall_time_s() + patience_s;
         hl_reference_is_unlocked(driver, source);) {
        if (hl_wall_time_s() > give_up_at_s)
            return hl_fail(error,
                           "%s did not lock to the clock source %s in %g s; check the reference's "
                           "cable, level and frequency, or leave out --clock-source",
                           driver->name, source, patience_s);
        hl_sleep_s(POLL_PERIOD_S);
    }
    return true;
}

/* The device latches its time at each pulse. */
static bool await_pulse(const hl_driver *driver, const char *source, double patience_s,
                        hl_error *error)
{
    if (is_internal(source) || strcasecmp(source, "none") == 0)
        return true;
    if (!hl_driver_affirms(SoapySDRDevice_hasHardwareTime(driver->device, "PPS"))) {
        hl_notify(driver->notices, "%s cannot tell whether the time source %s gives a PPS",
                  driver->name, source);
        return true;
    }
    patience_s = fmax(patience_s, LEAST_PPS_WAIT_S);
    double give_up_at_s = hl_wall_time_s() + patience_s;
    long long first_ns = SoapySDRDevice_getHardwareTime(driver->device, "PPS");
    while (SoapySDRDevice_getHardwareTime(driver->device, "PPS") == first_ns) {
        if (hl_wall_time_s() > give_up_at_s)
            return hl_fail(error,
                           "%s saw no PPS from the time source %s in %g s; check the PPS cable "
                           "and level, or leave out --time-source",
                           driver->name, source, patience_s);
        hl_sleep_s(POLL_PERIOD_S);
    }
    return true;
}

static bool select_source(const hl_driver *driver, const source_kind *kind, const char *wanted,
                          double patience_s, hl_error *error)
{
    if (!*wanted)
        return true;
    hl_names sources = kind->list(driver);
    const char *source = hl_names_find(&sources, wanted);
    if (!sources.count)
        return hl_refuse(error, "the driver of %s lists no %s sources; leave out --%s-source",
                         driver->name, kind->kind, kind->kind);
    if (!source)
        return hl_refuse(error, "%s has no %s source \"%.64s\"; give --%s-source one of: %s",
                         driver->name, kind->kind, wanted, kind->kind,
                         hl_names_join(&sources, " ").text);
    int code = kind->set(driver->device, source);
    if (code != 0)
        return hl_fail(error, "%s cannot use the %s source %s: %s; give another --%s-source",
                       driver->name, kind->kind, source, hl_driver_why(driver, code).text,
                       kind->kind);
    char taken[HL_RADIO_NAME_SIZE];
    hl_take_string(kind->get(driver->device), taken, sizeof taken);
    if (*taken && strcasecmp(taken, source) != 0)
        return hl_fail(error, "%s stays on the %s source %s, not %s; give another --%s-source",
                       driver->name, kind->kind, taken, source, kind->kind);
    return kind->await(driver, source,
                       strcasestr(source, "gps") ? patience_s : fmin(patience_s, LONGEST_WAIT_S),
                       error);
}

bool hl_reference_select(const hl_driver *driver, const hl_radio_controls *controls,
                         double patience_s, hl_error *error)
{
    static const source_kind CLOCK = {"clock", hl_reference_clock_sources,
                                      SoapySDRDevice_setClockSource, SoapySDRDevice_getClockSource,
                                      await_lock};
    static const source_kind TIME = {"time", hl_reference_time_sources,
                                     SoapySDRDevice_setTimeSource, SoapySDRDevice_getTimeSource,
                                     await_pulse};
    return select_source(driver, &CLOCK, controls->clock_source, patience_s, error) &&
           select_source(driver, &TIME, controls->time_source, patience_s, error);
}
