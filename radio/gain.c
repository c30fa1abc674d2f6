/* Sets a radio's gains, overall and by element, and reads them back. */
#include "radio/device.h"

/* Default gains, as a share of the range. */
#define RX_GAIN_SHARE 0.5
#define TX_GAIN_SHARE 0.2
#define NOTICED_ERROR_DB 1.0

static bool is_outside(SoapySDRRange range, double gain_db)
{
    return range.maximum > range.minimum && (gain_db < range.minimum || gain_db > range.maximum);
}

/* Automatic gain would follow the node's own bursts. Drivers without these modes may throw. */
static bool set_receiver_modes(const hl_chain *c)
{
    if (SoapySDRDevice_hasGainMode(c->device, c->direction, c->channel)) {
        SoapySDRDevice_setGainMode(c->device, c->direction, c->channel, false);
        if (hl_driver_affirms(SoapySDRDevice_getGainMode(c->device, c->direction, c->channel)))
            hl_notify(c->driver->notices, "%s keeps its automatic gain on, which spoils bursts",
                      c->driver->name);
    }
    if (SoapySDRDevice_hasDCOffsetMode(c->device, c->direction, c->channel))
        SoapySDRDevice_setDCOffsetMode(c->device, c->direction, c->channel, true);
    return true;
}

static bool apply_overall(const hl_chain *c, double gain_db)
{
    double stage_db[HL_MAX_GAIN_STAGES];
    int stages = hl_quirks_split_gain(c->side->quirks, gain_db, stage_db);
    int code = stages ? 0 : SoapySDRDevice_setGain(c->device, c->direction, c->channel, gain_db);
    for (int i = 0; i < stages && code == 0; i++)
        code = SoapySDRDevice_setGainElement(c->device, c->direction, c->channel,
                                             c->side->quirks->gain_stages[i].name, stage_db[i]);
    return code == 0 || hl_fail(c->error, "%s refuses a %s gain of %g dB: %s; give another %s-gain",
                                c->driver->name, c->side->verb, gain_db,
                                hl_driver_why(c->driver, code).text, c->side->option);
}

static bool set_overall(const hl_chain *c)
{
    const hl_gain *gain = &c->side->controls->gain;
    double gain_db = gain->overall_db;
    SoapySDRRange range = SoapySDRDevice_getGainRange(c->device, c->direction, c->channel);
    if (is_outside(range, gain_db))
        return hl_refuse(c->error, "%s has no %s gain of %g dB; give %s-gain from %g to %g",
                         c->driver->name, c->side->verb, gain_db, c->side->option, range.minimum,
                         range.maximum);
    if (!isnan(gain_db))
        return apply_overall(c, gain_db);
    double span_db = range.maximum - range.minimum;
    if (c->driver->quirks->keeps_gains || c->radio->info.is_virtual || !(span_db > 0))
        return true;
    gain_db = round(range.minimum) +
              floor(span_db * (c->direction == SOAPY_SDR_RX ? RX_GAIN_SHARE : TX_GAIN_SHARE));
    if (!gain->element_count)
        hl_notify(c->driver->notices, "the %s gain starts at %g dB, of %g to %g; %s-gain sets it",
                  c->side->verb, gain_db, range.minimum, range.maximum, c->side->option);
    return apply_overall(c, gain_db);
}

static bool set_element(const hl_chain *c, const hl_gain_element *wanted)
{
    hl_names names = hl_driver_gain_elements(c->driver, c->direction, c->channel);
    const char *name = hl_names_find(&names, wanted->name);
    if (!names.count)
        return hl_refuse(c->error, "%s lists no %s gain elements; give %s-gain one number",
                         c->driver->name, c->side->verb, c->side->option);
    if (!name)
        return hl_refuse(c->error, "%s has no %s gain element %s; give %s-gain any of: %s",
                         c->driver->name, c->side->verb, wanted->name, c->side->option,
                         hl_names_join(&names, " ").text);
    SoapySDRRange range =
        SoapySDRDevice_getGainElementRange(c->device, c->direction, c->channel, name);
    /* A fine step only rounds the gain, but a coarse one would leave it far from what was asked. */
    bool between_steps =
        range.step > NOTICED_ERROR_DB && remainder(wanted->db - range.minimum, range.step) != 0;
    if (is_outside(range, wanted->db) || between_steps)
        return hl_refuse(c->error, "%s has no %s gain of %g dB at %s; give %s-gain %s from %s",
                         c->driver->name, c->side->verb, wanted->db, name, c->side->option, name,
                         hl_range_describe(range).text);
    int code = SoapySDRDevice_setGainElement(c->device, c->direction, c->channel, name, wanted->db);
    if (code != 0)
        return hl_fail(c->error, "%s refuses %s=%g: %s; give another %s-gain", c->driver->name,
                       name, wanted->db, hl_driver_why(c->driver, code).text, c->side->option);
    double taken_db = SoapySDRDevice_getGainElement(c->device, c->direction, c->channel, name);
    if (fabs(taken_db - wanted->db) >= NOTICED_ERROR_DB)
        hl_notify(c->driver->notices, "%s set its %s gain element %s to %g dB, not %g",
                  c->driver->name, c->side->verb, name, taken_db, wanted->db);
    return true;
}

static bool set_gain(const hl_chain *c)
{
    const hl_gain *gain = &c->side->controls->gain;
    bool taken = set_overall(c);
    for (int i = 0; taken && i < gain->element_count; i++)
        taken = set_element(c, &gain->elements[i]);
    return taken;
}

bool hl_radio_set_gains(hl_radio *radio, hl_error *error)
{
    return hl_radio_for_chains_of(radio, &radio->rx, set_receiver_modes, error) &&
           hl_radio_for_chains(radio, set_gain, error);
}

/* The new gain replaces the user's, elements and all, so that it survives a reopening. */
bool hl_radio_apply_step(hl_radio *radio, hl_radio_side *side, double step_db, double *gain_db,
                         hl_error *error)
{
    SoapySDRDevice *device = radio->driver.device;
    SoapySDRRange range = SoapySDRDevice_getGainRange(device, side->direction, side->first_channel);
    double now_db = SoapySDRDevice_getGain(device, side->direction, side->first_channel);
    hl_gain before = side->controls->gain;
    *gain_db = fmin(fmax(now_db + step_db, range.minimum), range.maximum);
    side->controls->gain = (hl_gain){.overall_db = *gain_db};
    if (hl_radio_for_chains_of(radio, side, set_overall, error))
        return true;
    side->controls->gain = before;
    return false;
}

/* The driver passes an amplifier's setting on only while that direction runs. */
void hl_radio_note_flow(hl_radio *radio, hl_radio_side *side)
{
    if (side->flowing)
        return;
    side->flowing = true;
    if (!radio->driver.quirks->forgets_amplifier)
        return;
    SoapySDRDevice *device = radio->driver.device;
    const char *name = side->quirks->gain_stages[0].name;
    pthread_mutex_lock(&radio->setting_lock);
    double gain_db = SoapySDRDevice_getGainElement(device, side->direction, 0, name);
    if (gain_db > 0)
        SoapySDRDevice_setGainElement(device, side->direction, 0, name, gain_db);
    pthread_mutex_unlock(&radio->setting_lock);
}
