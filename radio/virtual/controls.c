/* Rates, tuning, ports and gains, and what they do to the signal. */
#include <string.h>

#include "phy/base/random.h"
#include "phy/ofdm/numerology.h"
#include "radio/virtual/state.h"

static const double initial_rate_hz = 1e6;
static const double initial_frequency_hz = 2.5e9;
static const double wrong_band_loss_db = 30;
static const double unconnected_loss_db = 60;
static const double filter_share_after_rate = 0.75;
static const double miscalibrated_image_db = -25;
static const double miscalibrated_leak_db = -15;

static const hl_sim_chain_traits *traits_of(const hl_sim_device *device, int direction)
{
    return &device->personality->direction[direction];
}

static double clamp_to(hl_sim_range range, double value)
{
    return fmax(range.low, fmin(value, range.high));
}

static bool suits(const hl_sim_port *port, double frequency_hz)
{
    return port->band_hz.high > 0 && clamp_to(port->band_hz, frequency_hz) == frequency_hz;
}

static void follow_frequency(hl_sim_device *device, int direction)
{
    const hl_sim_chain_traits *traits = traits_of(device, direction);
    hl_sim_controls *controls = &device->controls[direction];
    if (!hl_sim_has(device, HL_SIM_PORT_FOLLOWS_FREQUENCY) || controls->chain[0].port_named)
        return;
    for (int port = hl_sim_port_count(traits) - 1; port >= 0; port--)
        if (suits(&traits->ports[port], controls->frequency_hz))
            controls->chain[0].port = port;
}

void hl_sim_controls_init(hl_sim_device *device)
{
    device->synthesiser_hz = initial_frequency_hz;
    for (int direction = 0; direction < HL_SIM_DIRECTIONS; direction++) {
        const hl_sim_chain_traits *traits = traits_of(device, direction);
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

hl_sim_terminal hl_sim_terminal_of(const hl_sim_device *device, int direction)
{
    const hl_sim_controls *controls = &device->controls[direction];
    bool filter_bites = controls->filter_hz < HL_OCCUPIED_SHARE * controls->rate_hz;
    return (hl_sim_terminal){
        .identity = hl_sim_air_identity(device->air),
        .side = device->options.side,
        .chains = device->streams[direction].chain_count,
        .rate_hz = controls->rate_hz,
        .frequency_hz =
            controls->carrier_hz + controls->chain[device->streams[direction].chains[0]].mixer_hz,
        .passband_hz = filter_bites ? controls->filter_hz : controls->rate_hz,
        .crystal = device->crystal,
    };
}

void hl_sim_apply_controls(hl_sim_device *device)
{
    hl_sim_terminal terminal = hl_sim_terminal_of(device, HL_SIM_TX);
    if (device->streams[HL_SIM_TX].open)
        hl_sim_air_retune(device->air, terminal.frequency_hz, terminal.passband_hz);
    device->revision++;
}

static float amplitude_of(double db)
{
    return (float)sqrt(hl_db_to_power(db));
}

float hl_sim_antenna_gain(const hl_sim_device *device, int direction, int index)
{
    const hl_sim_controls *controls = &device->controls[direction];
    int chain = device->streams[direction].chains[index];
    const hl_sim_port *port = &traits_of(device, direction)->ports[controls->chain[chain].port];
    const char *wired = direction == HL_SIM_RX ? device->options.port : "";
    bool unconfigured = !controls->rate_set || !controls->frequency_set;
    bool out_of_band =
        fabs(hl_sim_chain_offset_hz(device, direction, index)) >= controls->rate_hz / 2;
    if (chain == device->options.dead_chain[direction] || out_of_band ||
        (hl_sim_has(device, HL_SIM_HALF_DUPLEX) && unconfigured))
        return 0;
    if (port->band_hz.high == 0 || (*wired && strcmp(wired, port->name) != 0))
        return amplitude_of(-unconnected_loss_db);
    return suits(port, controls->carrier_hz) ? 1 : amplitude_of(-wrong_band_loss_db);
}

hl_sim_stage hl_sim_stage_of(const hl_sim_device *device, int direction, int index)
{
    const hl_sim_personality *personality = device->personality;
    const hl_sim_controls *controls = &device->controls[direction];
    int chain = device->streams[direction].chains[index];
    double gain_db = direction == HL_SIM_RX ? device->options.level_db : 0;
    for (int stage = 0; stage < HL_SIM_MAX_GAINS && !controls->chain[chain].agc; stage++)
        gain_db += controls->chain[chain].gain_db[stage] -
                   traits_of(device, direction)->gains[stage].initial_db;
    int stream = direction * HL_MAX_ANTENNAS + chain;
    hl_random random = {hl_seed_derive(device->seed, (uint64_t)stream)};
    hl_sim_stage stage = {.gain = amplitude_of(gain_db)};
    bool miscalibrated = controls->chain[chain].miscalibrated;
    double image_db = miscalibrated && hl_sim_has(device, HL_SIM_CALIBRATES_AT_START)
                          ? miscalibrated_image_db
                          : personality->image_db;
    if (personality->bits) {
        stage.gain *= hl_phasor(hl_random_uniform(&random));
        stage.image = stage.gain * amplitude_of(image_db) * hl_phasor(hl_random_uniform(&random));
    }
    /* The receiver's DC arises after the gain; the transmitter's carrier leaks before it. */
    if (direction == HL_SIM_RX)
        stage.offset =
            amplitude_of(device->options.dc_dbfs) * hl_phasor(hl_random_uniform(&random));
    else
        stage.offset =
            (miscalibrated ? stage.gain * amplitude_of(miscalibrated_leak_db) : stage.image) *
            (float)HL_TRANSMIT_RMS;
    return stage;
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
        controls->filter_hz =
            clamp_to(traits_of(device, direction)->filter_hz, filter_share_after_rate * rate_hz);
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
           control.stage < hl_sim_gain_count(traits_of(device, control.direction));
}

static bool set_control(hl_sim_device *device, hl_sim_control control, double value,
                        hl_error *error)
{
    const hl_sim_chain_traits *traits = traits_of(device, control.direction);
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
    double overall_db = traits_of(device, control.direction)->overall_offset_db;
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
