/* The clock and time sources, their pulse each second, and the hardware time that it can set. */
#include <string.h>

#include "radio/virtual/state.h"

const char *hl_sim_source_name(const hl_sim_device *device, hl_sim_source_kind kind)
{
    const char *const *names = device->personality->catalogue->sources[kind];
    return names ? names[device->reference.source[kind]] : "";
}

static bool is_internal(const hl_sim_device *device, hl_sim_source_kind kind)
{
    return strcmp(hl_sim_source_name(device, kind), "internal") == 0;
}

/* The N210's "_external_" is the same input, on its other edge. */
bool hl_sim_is_fed(const hl_sim_device *device, hl_sim_source_kind kind)
{
    return device->options.reference && strstr(hl_sim_source_name(device, kind), "external");
}

bool hl_sim_is_locked(const hl_sim_device *device)
{
    return is_internal(device, HL_SIM_CLOCK_SOURCE) || hl_sim_is_fed(device, HL_SIM_CLOCK_SOURCE);
}

const char *hl_sim_source(hl_sim_device *device, hl_sim_source_kind kind)
{
    pthread_mutex_lock(&device->lock);
    const char *name = hl_sim_source_name(device, kind);
    pthread_mutex_unlock(&device->lock);
    return name;
}

static double own_time_s(const hl_sim_device *device, double air_s)
{
    return air_s + hl_sim_crystal_gain_s(&device->crystal, air_s);
}

/*
 * The crystal's time at a pulse, counted from the last one before `air_s`; NaN if there are none.
 * External pulses mark the seconds of air time, and internal ones the crystal's own.
 */
static double pulse_s(const hl_sim_device *device, double air_s, int pulses_later)
{
    if (is_internal(device, HL_SIM_TIME_SOURCE))
        return floor(own_time_s(device, air_s)) + pulses_later;
    return hl_sim_is_fed(device, HL_SIM_TIME_SOURCE)
               ? own_time_s(device, floor(air_s) + pulses_later)
               : NAN;
}

void hl_sim_follow_pulses(hl_sim_device *device)
{
    hl_sim_reference *reference = &device->reference;
    if (!reference->armed)
        return;
    double due_s = pulse_s(device, reference->armed_at_s, 1);
    if (own_time_s(device, hl_sim_now_s(device)) >= due_s) {
        device->origin_s = reference->armed_time_s - due_s;
        reference->armed = false;
    }
}

long long hl_sim_last_pulse_ns(hl_sim_device *device)
{
    pthread_mutex_lock(&device->lock);
    /* The time is taken first, so that a pulse cannot show before it has had its effect. */
    double now_s = hl_sim_now_s(device);
    hl_sim_follow_pulses(device);
    double time_s = pulse_s(device, now_s, 0) + device->origin_s;
    pthread_mutex_unlock(&device->lock);
    return isnan(time_s) ? 0 : llround(1e9 * time_s);
}

void hl_sim_set_time_at_next_pulse(hl_sim_device *device, long long time_ns)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    device->reference.armed = true;
    device->reference.armed_at_s = hl_sim_now_s(device);
    device->reference.armed_time_s = 1e-9 * (double)hl_sim_within_reason(time_ns);
    pthread_mutex_unlock(&device->lock);
}

bool hl_sim_set_time_at_last_pulse(hl_sim_device *device, long long time_ns, hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    double last_s = pulse_s(device, hl_sim_now_s(device), 0);
    if (!isnan(last_s)) {
        device->origin_s = 1e-9 * (double)hl_sim_within_reason(time_ns) - last_s;
        device->reference.armed = false;
    }
    pthread_mutex_unlock(&device->lock);
    return !isnan(last_s) || hl_fail(error, "%s sees no pulse from its time source; connect one",
                                     device->personality->hardware_key);
}

static long long shown_time_ns(hl_sim_device *device)
{
    if (!hl_sim_has(device, HL_SIM_TIMESTAMPS))
        return 0;
    if (hl_sim_has(device, HL_SIM_CLOCK_RUNS_WITH_RX) && !device->streams[HL_SIM_RX].active)
        return device->stopped_clock_ns;
    return hl_sim_clock_ns(device);
}

long long hl_sim_hardware_time_ns(hl_sim_device *device)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    long long time_ns = shown_time_ns(device) + device->getter_shift_ns;
    pthread_mutex_unlock(&device->lock);
    return time_ns;
}

void hl_sim_set_hardware_time(hl_sim_device *device, long long time_ns)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    long long shift_ns = hl_sim_within_reason(time_ns) - shown_time_ns(device);
    if (hl_sim_has(device, HL_SIM_CLOCK_RUNS_WITH_RX))
        device->getter_shift_ns = shift_ns;
    else
        device->origin_s += 1e-9 * (double)shift_ns;
    pthread_mutex_unlock(&device->lock);
}
