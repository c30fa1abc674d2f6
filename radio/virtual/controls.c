/* Setting and reading a device's rates, tuning, ports, gains and reference sources. */
#include "radio/virtual/state.h"

static const double initial_rate_hz = 1e6;
static const double initial_frequency_hz = 2.5e9;
static const double filter_share_after_rate = 0.75;

static double clamp_to(hl_sim_range range, double value)
{
    return fmax(range.low, fmin(value, range.high));
}

static void follow_frequency(hl_sim_device *device, int direction)
{
    const hl_sim_chain_traits *traits = hl_sim_traits_of(device, direction);
    hl_sim_controls *controls = &device->controls[direction];
    if (!hl_sim_has(device, HL_SIM_PORT_FOLLOWS_FREQUENCY) || controls->chain[0].port_named)
        return;
    for (int port = hl_sim_port_count(traits) - 1; port >= 0; port--)
        if (hl_sim_port_suits(&traits->ports[port], controls->frequency_hz))
            controls->chain[0].port = port;
}

void hl_sim_controls_init(hl_sim_device *device)
{
    device->synthesiser_hz = initial_frequency_hz;
    for (int direction = 0; direction < HL_SIM_DIRECTIONS; direction++) {
        const hl_sim_chain_traits *traits = hl_sim_traits_of(device, direction);
        hl_sim_controls *controls = &device->controls[direction];
        controls->rate_hz = initial_rate_hz;
        controls->frequency_hz = controls->carrier_hz = initial_frequency_hz;
        controls->filter_hz = traits->filter_hz.high;
        for (int chain = 0; chain < HL_MAX_ANTENNAS; chain++) {
            controls->chain[chain].port = traits->initial_port;
            controls->chain[chain].agc =
                direction == HL_SIM_RX && hl_sim_has(device, HL_SIM_AGC_AT_OPEN);
            for (int stage = 0; stage < HL_SIM_MAX_GAINS; stage++)
                controls->chain[chain].gain_db[stage] = traits->gains[stage].initial_db;
        }
        follow_frequency(device, direction);
    }
}

static bool admit(const hl_sim_device *device, const char *what, hl_sim_range range, double *value,
                  hl_error *error)
{
    double allowed = clamp_to(range, *value);
    if (allowed != *value && !hl_sim_has(device, HL_SIM_CLAMPS_SETTINGS))
        return hl_refuse(error, "%s cannot use a %s of %g MHz; choose from %g to %g MHz",
                         device->personality->hardware_key, what, *value / 1e6, range.low / 1e6,
                         range.high / 1e6);
    *value = allowed;
    return true;
}

static bool set_rate(hl_sim_device *device, int direction, double rate_hz, hl_error *error)
{
    hl_sim_controls *controls = &device->controls[direction];
    if (!admit(device, "sample rate", device->personality->rate_hz, &rate_hz, error))
        return false;
    rate_hz = hl_sim_coerce_rate_hz(device->personality, rate_hz);
    bool changed = rate_hz != controls->rate_hz;
    controls->rate_hz = rate_hz;
    controls->rate_set = true;
    if (hl_sim_has(device, HL_SIM_RATE_RESETS_FILTER))
        controls->filter_hz = clamp_to(hl_sim_traits_of(device, direction)->filter_hz,
                                       filter_share_after_rate * rate_hz);
    if (hl_sim_has(device, HL_SIM_RATE_RESETS_CLOCK))
        hl_sim_restart_clock(device);
    return !changed || hl_sim_follow_rate(device, direction, error);
}

static bool set_frequency(hl_sim_device *device, hl_sim_control control, double frequency_hz,
                          hl_error *error)
{
    hl_sim_controls *controls = &device->controls[control.direction];
    if (!admit(device, "frequency", device->personality->frequency_hz, &frequency_hz, error))
        return false;
    if (control.quantity == HL_SIM_OVERALL_FREQUENCY_HZ &&
        hl_sim_has(device, HL_SIM_DIGITAL_MIXERS)) {
        frequency_hz = hl_sim_share_tuning(controls, control.chain, frequency_hz);
    } else {
        controls->chain[control.chain].wanted_hz = frequency_hz;
        controls->chain[control.chain].believed_mixer_hz = 0;
        controls->chain[control.chain].awaits_calibration = true;
    }
    controls->frequency_hz = controls->carrier_hz = device->synthesiser_hz = frequency_hz;
    controls->frequency_set = true;
    follow_frequency(device, control.direction);
    hl_sim_calibrate_after_tuning(device, control.direction);
    return true;
}

static double nearest_below(const hl_sim_gain *gain, double db)
{
    db = clamp_to((hl_sim_range){gain->low_db, gain->high_db}, db);
    if (gain->step_db == 0)
        return db;
    return gain->low_db + gain->step_db * floor((db - gain->low_db) / gain->step_db + 1e-9);
}

hl_sim_range hl_sim_overall_gain_range(const hl_sim_chain_traits *traits)
{
    hl_sim_range range = {traits->overall_offset_db, traits->overall_offset_db};
    for (int stage = 0; stage < HL_SIM_MAX_GAINS; stage++) {
        range.low += traits->gains[stage].low_db;
        range.high += traits->gains[stage].high_db;
    }
    return range;
}

/* Switched amplifiers first, then the other stages in the order listed. */
static void share_gain(const hl_sim_chain_traits *traits, double overall_db, double *gain_db)
{
    double left_db = overall_db - hl_sim_overall_gain_range(traits).low;
    for (int pass = 0; pass < 2; pass++)
        for (int stage = 0; stage < HL_SIM_MAX_GAINS; stage++) {
            const hl_sim_gain *gain = &traits->gains[stage];
            if ((gain->on_above_db > 0) != (pass == 0))
                continue;
            bool off = pass == 0 && overall_db <= gain->on_above_db;
            gain_db[stage] = nearest_below(gain, gain->low_db + (off ? 0 : left_db));
            left_db -= gain_db[stage] - gain->low_db;
        }
}

static bool exists(const hl_sim_device *device, hl_sim_control control)
{
    return (control.direction == HL_SIM_TX || control.direction == HL_SIM_RX) &&
           control.chain >= 0 && control.chain < device->options.chains && control.stage >= 0 &&
           control.stage < hl_sim_gain_count(hl_sim_traits_of(device, control.direction));
}

static bool set_control(hl_sim_device *device, hl_sim_control control, double value,
                        hl_error *error)
{
    const hl_sim_chain_traits *traits = hl_sim_traits_of(device, control.direction);
    hl_sim_controls *controls = &device->controls[control.direction];
    double *gain_db = controls->chain[control.chain].gain_db;
    switch (control.quantity) {
    case HL_SIM_RATE_HZ:
        return set_rate(device, control.direction, value, error);
    case HL_SIM_FREQUENCY_HZ:
    case HL_SIM_OVERALL_FREQUENCY_HZ:
        return set_frequency(device, control, value, error);
    case HL_SIM_MIXER_HZ:
        if (!hl_sim_has(device, HL_SIM_DIGITAL_MIXERS))
            return true;
        controls->chain[control.chain].mixer_hz =
            clamp_to((hl_sim_range){-HL_SIM_MAX_MIXER_HZ, HL_SIM_MAX_MIXER_HZ}, value);
        return true;
    case HL_SIM_FILTER_HZ:
        controls->filter_hz =
            value > 0 ? clamp_to(traits->filter_hz, value) : traits->filter_hz.high;
        return true;
    case HL_SIM_PORT:
        if (value < 0 || value >= hl_sim_port_count(traits))
            return hl_refuse(error, "%s has no such antenna; use one such as %s",
                             device->personality->hardware_key,
                             traits->ports[traits->initial_port].name);
        controls->chain[control.chain].port = (int)value;
        controls->chain[control.chain].port_named = true;
        return true;
    case HL_SIM_AGC:
        controls->chain[control.chain].agc =
            value != 0 && control.direction == HL_SIM_RX && hl_sim_has(device, HL_SIM_AGC_AT_OPEN);
        return true;
    case HL_SIM_OVERALL_GAIN_DB:
        share_gain(traits, value, gain_db);
        return true;
    default:
        gain_db[control.stage] = nearest_below(&traits->gains[control.stage], value);
        return true;
    }
}

bool hl_sim_set(hl_sim_device *device, hl_sim_control control, double value, hl_error *error)
{
    bool done = false;
    pthread_mutex_lock(&device->lock);
    if (hl_sim_has_vanished(device))
        hl_fail(error, "harqsim: the device has vanished; close it and open it again");
    else if (!exists(device, control))
        hl_refuse(error, "harqsim has no such channel or gain; it has %d channels",
                  device->options.chains);
    else if (!isfinite(value))
        hl_refuse(error, "harqsim was given %g for a setting; give a finite number", value);
    else
        done = set_control(device, control, value, error);
    hl_sim_apply_controls(device);
    pthread_mutex_unlock(&device->lock);
    return done;
}

static double get_control(const hl_sim_device *device, hl_sim_control control)
{
    const hl_sim_controls *controls = &device->controls[control.direction];
    const double *gain_db = controls->chain[control.chain].gain_db;
    double overall_db = hl_sim_traits_of(device, control.direction)->overall_offset_db;
    for (int stage = 0; stage < HL_SIM_MAX_GAINS; stage++)
        overall_db += gain_db[stage];
    const double values[] = {
        [HL_SIM_RATE_HZ] = controls->rate_hz,
        [HL_SIM_FREQUENCY_HZ] = controls->frequency_hz,
        [HL_SIM_FILTER_HZ] = controls->filter_hz,
        [HL_SIM_PORT] = controls->chain[control.chain].port,
        [HL_SIM_AGC] = controls->chain[control.chain].agc,
        [HL_SIM_OVERALL_GAIN_DB] = overall_db,
        [HL_SIM_STAGE_GAIN_DB] = gain_db[control.stage],
        [HL_SIM_MIXER_HZ] = controls->chain[control.chain].mixer_hz,
        [HL_SIM_OVERALL_FREQUENCY_HZ] =
            controls->frequency_hz + controls->chain[control.chain].believed_mixer_hz,
    };
    return values[control.quantity];
}

double hl_sim_get(hl_sim_device *device, hl_sim_control control)
{
    pthread_mutex_lock(&device->lock);
    double value = exists(device, control) ? get_control(device, control) : NAN;
    pthread_mutex_unlock(&device->lock);
    return value;
}

bool hl_sim_follow_reference(hl_sim_device *device, hl_error *error)
{
    hl_sim_crystal crystal = {device->options.ppm, device->options.drift_ppm_per_s};
    if (hl_sim_is_fed(device, HL_SIM_CLOCK_SOURCE))
        crystal = (hl_sim_crystal){0};
    if (crystal.ppm == device->crystal.ppm &&
        crystal.drift_ppm_per_s == device->crystal.drift_ppm_per_s)
        return true;
    /* Samples are numbered anew, but the hardware time must go on from where it is. */
    hl_sim_follow_pulses(device);
    double now_s = hl_sim_now_s(device);
    device->origin_s +=
        hl_sim_crystal_gain_s(&device->crystal, now_s) - hl_sim_crystal_gain_s(&crystal, now_s);
    device->crystal = crystal;
    device->revision++;
    return hl_sim_follow_rate(device, HL_SIM_RX, error) &&
           hl_sim_follow_rate(device, HL_SIM_TX, error);
}

bool hl_sim_set_source(hl_sim_device *device, hl_sim_source_kind kind, int index, hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    hl_sim_follow_pulses(device);
    device->reference.source[kind] = index;
    bool done = hl_sim_follow_reference(device, error);
    if (done && kind == HL_SIM_CLOCK_SOURCE && !hl_sim_is_locked(device) &&
        hl_sim_has(device, HL_SIM_INSISTS_ON_LOCK))
        done = hl_fail(error, "%s cannot lock to its %s clock source; connect a reference",
                       device->personality->hardware_key, hl_sim_source_name(device, kind));
    pthread_mutex_unlock(&device->lock);
    return done;
}
