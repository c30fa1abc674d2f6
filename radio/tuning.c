/* Applies the settings in the order that drivers need, and reads them back: setters may lie. */
#include "radio/device.h"

#include "phy/numerology.h"

#include <stdio.h>
#include <string.h>

/* It comes out of the receiver's allowance for clock error. */
#define FREQUENCY_TOLERANCE 10e-6
/* Default gains, as a share of the range. */
#define RX_GAIN_SHARE 0.5
#define TX_GAIN_SHARE 0.2

typedef struct {
    hl_radio *radio;
    SoapySDRDevice *device;
    const hl_radio_settings *settings;
    const hl_radio_side *side;
    int direction;
    size_t channel;
    hl_error *error;
} chain;

/* The lowest value that the ranges allow from `wanted` up, else their highest; NAN with none. */
static double fit_to_ranges(SoapySDRRange *ranges, size_t count, double wanted)
{
    double above = NAN, highest = NAN;
    for (size_t i = 0; ranges && i < count; i++) {
        highest = fmax(highest, ranges[i].maximum);
        if (ranges[i].maximum >= wanted)
            above = fmin(above, fmax(ranges[i].minimum, wanted));
    }
    SoapySDR_free(ranges);
    return isnan(above) ? highest : above;
}

static bool set_bandwidth(const chain *c)
{
    size_t count = 0;
    double rate_hz = c->settings->sample_rate_hz, offset_hz = c->radio->info.tuning_offset_hz;
    SoapySDRRange *ranges =
        SoapySDRDevice_getBandwidthRange(c->device, c->direction, c->channel, &count);
    double bandwidth_hz = fit_to_ranges(ranges, count, rate_hz + 2 * offset_hz);
    if (!(bandwidth_hz > 0))
        return true;
    int code = SoapySDRDevice_setBandwidth(c->device, c->direction, c->channel, bandwidth_hz);
    if (code != 0)
        hl_notify(c->radio->notices, "%s keeps its own %s filter: %s", c->radio->info.name,
                  c->side->verb, hl_radio_cause(c->radio, code).text);
    else if (bandwidth_hz < HL_OCCUPIED_SHARE * rate_hz + 2 * offset_hz)
        hl_notify(c->radio->notices,
                  "the widest %s filter of %s, %g MHz, cuts the signal; use a lower --profile",
                  c->side->verb, c->radio->info.name, bandwidth_hz / 1e6);
    return true;
}

/* Finds a name, in any letter case, among names that each end in a space; gives its spelling. */
static bool find_antenna(const char *names, const char *wanted, char *name, size_t size)
{
    size_t length = strlen(wanted);
    for (const char *at = names; (at = strcasestr(at, wanted)); at++) {
        if ((at == names || at[-1] == ' ') && at[length] == ' ') {
            (void)snprintf(name, size, "%.*s", (int)length, at);
            return true;
        }
    }
    return false;
}

static bool set_antenna(const chain *c)
{
    const hl_radio_settings *settings = c->settings;
    const char *given = c->direction == SOAPY_SDR_RX ? settings->rx_antenna : settings->tx_antenna;
    const char *suited = hl_quirks_port(c->side->quirks, settings->frequency_hz);
    bool is_given = given && *given;
    if (!is_given && !suited)
        return true;
    char names[256], name[64];
    hl_radio_list_antennas(c->radio, c->direction, c->channel, names, sizeof names);
    if (!find_antenna(names, is_given ? given : suited, name, sizeof name))
        return !is_given ||
               hl_refuse(c->error, "%s has no %s antenna \"%.64s\"; give %s-antenna one of: %s",
                         c->radio->info.name, c->side->verb, given, c->side->option, names);
    int code = SoapySDRDevice_setAntenna(c->device, c->direction, c->channel, name);
    if (code != 0)
        return hl_fail(c->error, "%s cannot use the %s antenna %s: %s; give another %s-antenna",
                       c->radio->info.name, c->side->verb, name,
                       hl_radio_cause(c->radio, code).text, c->side->option);
    if (suited && strcmp(name, suited) != 0)
        hl_notify(c->radio->notices, "the %s port %s does not suit %g MHz; %s does", c->side->verb,
                  name, settings->frequency_hz / 1e6, suited);
    else if (!is_given)
        hl_notify(c->radio->notices, "using the %s port %s, which suits %g MHz", c->side->verb,
                  name, settings->frequency_hz / 1e6);
    return true;
}

static double oscillator_hz(const chain *c)
{
    return c->settings->frequency_hz - c->radio->info.tuning_offset_hz + c->radio->adjuster.trim_hz;
}

static bool set_frequency(const chain *c)
{
    size_t count = 0;
    double frequency_hz = c->settings->frequency_hz;
    SoapySDRRange *ranges =
        SoapySDRDevice_getFrequencyRange(c->device, c->direction, c->channel, &count);
    double nearest_hz = fit_to_ranges(ranges, count, frequency_hz);
    if (nearest_hz > 0 && nearest_hz != frequency_hz)
        return hl_refuse(c->error, "%s cannot %s at %g MHz; give a --frequency %s %g MHz",
                         c->radio->info.name, c->side->verb, frequency_hz / 1e6,
                         nearest_hz > frequency_hz ? "from" : "up to", nearest_hz / 1e6);
    int code =
        SoapySDRDevice_setFrequency(c->device, c->direction, c->channel, oscillator_hz(c), NULL);
    return code == 0 || hl_refuse(c->error, "%s cannot %s at %g MHz: %s; give another --frequency",
                                  c->radio->info.name, c->side->verb, frequency_hz / 1e6,
                                  hl_radio_cause(c->radio, code).text);
}

static bool check_frequency(const chain *c)
{
    double wanted_hz = oscillator_hz(c);
    double frequency_hz = SoapySDRDevice_getFrequency(c->device, c->direction, c->channel);
    return !(frequency_hz > 0) ||
           fabs(frequency_hz - wanted_hz) <= fmax(FREQUENCY_TOLERANCE * wanted_hz, 1e3) ||
           hl_refuse(c->error, "%s tuned to %.9g MHz, not %.9g, to %s; give another --frequency",
                     c->radio->info.name, frequency_hz / 1e6, wanted_hz / 1e6, c->side->verb);
}

/* Automatic gain would follow the node's own bursts. Drivers without these modes may throw. */
static bool set_modes(const chain *c)
{
    if (c->direction != SOAPY_SDR_RX)
        return true;
    if (SoapySDRDevice_hasGainMode(c->device, c->direction, c->channel)) {
        SoapySDRDevice_setGainMode(c->device, c->direction, c->channel, false);
        if (SoapySDRDevice_getGainMode(c->device, c->direction, c->channel) &&
            SoapySDRDevice_lastStatus() == 0)
            hl_notify(c->radio->notices, "%s keeps its automatic gain on, which spoils bursts",
                      c->radio->info.name);
    }
    if (SoapySDRDevice_hasDCOffsetMode(c->device, c->direction, c->channel))
        SoapySDRDevice_setDCOffsetMode(c->device, c->direction, c->channel, true);
    return true;
}

static int apply_gain(const chain *c, double gain_db)
{
    double stage_db[HL_MAX_GAIN_STAGES];
    int stages = hl_quirks_split_gain(c->side->quirks, gain_db, stage_db);
    if (!stages)
        return SoapySDRDevice_setGain(c->device, c->direction, c->channel, gain_db);
    int code = 0;
    for (int i = 0; i < stages && code == 0; i++)
        code = SoapySDRDevice_setGainElement(c->device, c->direction, c->channel,
                                             c->side->quirks->gain_stages[i].name, stage_db[i]);
    return code;
}

/* The driver passes an amplifier's setting on only while that direction runs. */
void hl_radio_note_flow(hl_radio *radio, hl_radio_side *side)
{
    if (side->flowing)
        return;
    side->flowing = true;
    if (!radio->quirks->forgets_amplifier)
        return;
    const char *name = side->quirks->gain_stages[0].name;
    pthread_mutex_lock(&radio->setting_lock);
    double gain_db = SoapySDRDevice_getGainElement(radio->device, side->direction, 0, name);
    if (gain_db > 0)
        SoapySDRDevice_setGainElement(radio->device, side->direction, 0, name, gain_db);
    pthread_mutex_unlock(&radio->setting_lock);
}

static bool set_gain(const chain *c)
{
    bool receives = c->direction == SOAPY_SDR_RX;
    double gain_db = receives ? c->settings->rx_gain_db : c->settings->tx_gain_db;
    SoapySDRRange range = SoapySDRDevice_getGainRange(c->device, c->direction, c->channel);
    double span_db = range.maximum - range.minimum;
    if (isnan(gain_db)) {
        if (c->radio->quirks->keeps_gains || c->radio->info.is_virtual || !(span_db > 0))
            return true;
        gain_db = range.minimum + floor(span_db * (receives ? RX_GAIN_SHARE : TX_GAIN_SHARE));
        hl_notify(c->radio->notices, "the %s gain starts at %g dB, of %g to %g; %s-gain sets it",
                  c->side->verb, gain_db, range.minimum, range.maximum, c->side->option);
    } else if (span_db > 0 && (gain_db < range.minimum || gain_db > range.maximum)) {
        return hl_refuse(c->error, "%s has no %s gain of %g dB; give %s-gain from %g to %g",
                         c->radio->info.name, c->side->verb, gain_db, c->side->option,
                         range.minimum, range.maximum);
    }
    int code = apply_gain(c, gain_db);
    return code == 0 || hl_fail(c->error, "%s refuses a %s gain of %g dB: %s; give another %s-gain",
                                c->radio->info.name, c->side->verb, gain_db,
                                hl_radio_cause(c->radio, code).text, c->side->option);
}

static bool apply_to_all(hl_radio *radio, bool (*step)(const chain *), hl_error *error)
{
    const hl_radio_side *sides[] = {&radio->rx, &radio->tx};
    for (int s = 0; s < 2; s++) {
        chain c = {radio, radio->device, &radio->settings, sides[s], sides[s]->direction, 0, error};
        for (; c.channel < (size_t)sides[s]->opened; c.channel++)
            if (!step(&c))
                return false;
    }
    return true;
}

bool hl_radio_tune(hl_radio *radio, hl_error *error)
{
    static bool (*const STEPS[])(const chain *) = {set_bandwidth, set_antenna, set_frequency,
                                                   set_modes,     set_gain,    check_frequency};
    for (int step = 0; step < HL_COUNT(STEPS); step++)
        if (!apply_to_all(radio, STEPS[step], error))
            return false;
    return true;
}

bool hl_radio_apply_frequency(hl_radio *radio, hl_error *error)
{
    return apply_to_all(radio, set_frequency, error);
}

bool hl_radio_apply_step(hl_radio *radio, bool receive, double step_db, double *gain_db,
                         hl_error *error)
{
    const hl_radio_side *side = receive ? &radio->rx : &radio->tx;
    chain c = {radio, radio->device, NULL, side, side->direction, 0, error};
    SoapySDRRange range = SoapySDRDevice_getGainRange(c.device, c.direction, 0);
    *gain_db = fmin(fmax(SoapySDRDevice_getGain(c.device, c.direction, 0) + step_db, range.minimum),
                    range.maximum);
    for (; c.channel < (size_t)side->opened; c.channel++) {
        int code = apply_gain(&c, *gain_db);
        if (code != 0)
            return hl_fail(error, "%s refuses a %s gain of %g dB: %s", radio->info.name, side->verb,
                           *gain_db, hl_radio_cause(radio, code).text);
    }
    *(receive ? &radio->settings.rx_gain_db : &radio->settings.tx_gain_db) = *gain_db;
    return true;
}

/* Takes the setting lock, unless the device is away. */
static bool lock_settings(hl_radio *radio, hl_error *error)
{
    pthread_mutex_lock(&radio->setting_lock);
    if (!atomic_load(&radio->away))
        return true;
    pthread_mutex_unlock(&radio->setting_lock);
    return hl_fail(error, "the radio has vanished; plug it in again");
}

bool hl_radio_step_gain(hl_radio *radio, bool receive, double step_db, double *gain_db,
                        hl_error *error)
{
    if (!lock_settings(radio, error))
        return false;
    bool stepped = hl_radio_apply_step(radio, receive, step_db, gain_db, error);
    if (receive)
        atomic_store(&radio->adjuster.automatic_gain, false);
    pthread_mutex_unlock(&radio->setting_lock);
    return stepped;
}

bool hl_radio_write_setting(hl_radio *radio, const char *key, double value, hl_error *error)
{
    if (!radio->info.is_virtual)
        return hl_refuse(error, "only an emulated channel has a setting for its %s", key);
    /* In thousandths, so that no locale can put a comma in it. */
    char text[32];
    (void)snprintf(text, sizeof text, "%llde-3", llround(1000 * value));
    if (!lock_settings(radio, error))
        return false;
    int code = SoapySDRDevice_writeSetting(radio->device, key, text);
    bool written = code == 0 || hl_refuse(error, "%s", hl_radio_cause(radio, code).text);
    pthread_mutex_unlock(&radio->setting_lock);
    return written;
}
