/* Sets a radio's antennas, frequency and analog filters, and reads them back: setters may lie. */
#include "radio/device.h"

#include "phy/ofdm/numerology.h"

#include <stdio.h>
#include <string.h>

/* It comes out of the receiver's allowance for clock error. */
#define FREQUENCY_TOLERANCE 10e-6
#define LISTED_BANDWIDTH_TOLERANCE 1e-3
#define NOTICED_BANDWIDTH_ERROR 0.1

static bool set_antenna(const hl_chain *c)
{
    double frequency_hz = c->side->carrier_hz;
    const char *given = c->side->controls->antenna;
    const char *suited = hl_quirks_port(c->side->quirks, frequency_hz);
    if (!*given && !suited)
        return true;
    hl_names names = hl_driver_antennas(c->driver, c->direction, c->channel);
    const char *name = hl_names_find(&names, *given ? given : suited);
    if (!name)
        return !*given ||
               hl_refuse(c->error, "%s has no %s antenna \"%.64s\"; give %s-antenna one of: %s",
                         c->driver->name, c->side->verb, given, c->side->option,
                         hl_names_join(&names, " ").text);
    int code = SoapySDRDevice_setAntenna(c->device, c->direction, c->channel, name);
    if (code != 0)
        return hl_fail(c->error, "%s cannot use the %s antenna %s: %s; give another %s-antenna",
                       c->driver->name, c->side->verb, name, hl_driver_why(c->driver, code).text,
                       c->side->option);
    if (suited && strcmp(name, suited) != 0)
        hl_notify(c->driver->notices, "the %s port %s does not suit %g MHz; %s does", c->side->verb,
                  name, frequency_hz / 1e6, suited);
    else if (!*given)
        hl_notify(c->driver->notices, "using the %s port %s, which suits %g MHz", c->side->verb,
                  name, frequency_hz / 1e6);
    return true;
}

/*
 * What the device is asked for. The correction is made here and not by the driver, since few have
 * one, and SoapySDR's own tuning undoes that of the RTL-SDR.
 */
static double tuned_hz(const hl_radio *radio, const hl_radio_side *side)
{
    double carrier_hz =
        side->carrier_hz + radio->adjuster.trim_hz * (side->carrier_hz / radio->rx.carrier_hz);
    return carrier_hz / (1 + 1e-6 * radio->settings.controls.correction_ppm) + side->shift_hz;
}

static bool check_range(const hl_chain *c)
{
    double frequency_hz = c->side->carrier_hz;
    hl_ranges ranges = hl_driver_frequencies_hz(c->driver, c->direction, c->channel);
    double nearest_hz = hl_ranges_fit(ranges, frequency_hz);
    hl_ranges_release(&ranges);
    return !(nearest_hz > 0) || nearest_hz == frequency_hz ||
           hl_refuse(c->error, "%s cannot %s at %g MHz; give a %s %s %g MHz", c->driver->name,
                     c->side->verb, frequency_hz / 1e6, c->side->carrier_option,
                     nearest_hz > frequency_hz ? "from" : "up to", nearest_hz / 1e6);
}

static const char *or_lo_offset(const hl_radio *radio)
{
    return fabs(radio->settings.controls.lo_offset_hz) > 0 ? " or --lo-offset" : "";
}

static bool set_frequency(const hl_chain *c)
{
    char offset[32];
    (void)snprintf(offset, sizeof offset, "%.0f", c->side->lo_offset_hz);
    bool device_offsets = c->side->lo_offset_hz != c->side->shift_hz;
    SoapySDRKwargs arguments = {device_offsets, (char *[]){"OFFSET"}, (char *[]){offset}};
    int code = SoapySDRDevice_setFrequency(c->device, c->direction, c->channel,
                                           tuned_hz(c->radio, c->side), &arguments);
    return code == 0 ||
           hl_refuse(c->error, "%s cannot %s at %g MHz: %s; give another %s%s", c->driver->name,
                     c->side->verb, c->side->carrier_hz / 1e6, hl_driver_why(c->driver, code).text,
                     c->side->carrier_option, or_lo_offset(c->radio));
}

static bool check_frequency(const hl_chain *c)
{
    double wanted_hz = tuned_hz(c->radio, c->side);
    double frequency_hz = SoapySDRDevice_getFrequency(c->device, c->direction, c->channel);
    return !(frequency_hz > 0) ||
           fabs(frequency_hz - wanted_hz) <= fmax(FREQUENCY_TOLERANCE * wanted_hz, 1e3) ||
           hl_refuse(c->error, "%s tuned to %.9g MHz, not %.9g, to %s; give another %s%s",
                     c->driver->name, frequency_hz / 1e6, wanted_hz / 1e6, c->side->verb,
                     c->side->carrier_option, or_lo_offset(c->radio));
}

/*
 * A half-duplex radio has one synthesiser and one filter, which take each setting at once, whatever
 * its direction. It starts by receiving, and is retuned only while it receives.
 */
static bool for_receiver_last(hl_radio *radio, hl_chain_step *step, hl_error *error)
{
    if (radio->info.full_duplex)
        return hl_radio_for_chains(radio, step, error);
    return hl_radio_for_chains_of(radio, &radio->tx, step, error) &&
           hl_radio_for_chains_of(radio, &radio->rx, step, error);
}

static bool tunes_directions_apart(const hl_radio *radio)
{
    return radio->rx.shift_hz != radio->tx.shift_hz || hl_radio_has_two_carriers(radio);
}

static bool set_and_check_frequency(const hl_chain *c)
{
    return set_frequency(c) && check_frequency(c);
}

static bool set_frequencies(hl_radio *radio, hl_error *error)
{
    if (!radio->info.full_duplex)
        return for_receiver_last(radio, set_and_check_frequency, error);
    return hl_radio_for_chains(radio, set_frequency, error) &&
           hl_radio_for_chains(radio, check_frequency, error);
}

/* A radio that reaches each carrier, but not both at once, works as a half-duplex one. */
static bool share_one_synthesiser(hl_radio *radio, hl_error *error)
{
    radio->info.full_duplex = false;
    atomic_store(&radio->timed, false);
    if (!set_frequencies(radio, error))
        return false;
    hl_notify(radio->driver.notices,
              "%s cannot hold both carriers at once, so it takes turns on them", radio->info.name);
    return true;
}

bool hl_radio_tune(hl_radio *radio, hl_error *error)
{
    if (!hl_radio_for_chains(radio, set_antenna, error) ||
        !hl_radio_for_chains(radio, check_range, error))
        return false;
    if (set_frequencies(radio, error))
        return true;
    /* Both directions may share one LO. A radio that is opened again keeps the plan it had. */
    if (!tunes_directions_apart(radio) || radio->rx.mtu_samples)
        return false;
    if (hl_radio_has_two_carriers(radio))
        return radio->info.full_duplex && share_one_synthesiser(radio, error);
    radio->rx.lo_offset_hz = radio->rx.shift_hz = 0;
    if (!set_frequencies(radio, error))
        return false;
    hl_notify(radio->driver.notices,
              "%s cannot tune its receiver off the carrier after all, so its DC spike stays in",
              radio->info.name);
    return true;
}

static bool move_synthesiser(hl_radio *radio, const hl_radio_side *side, hl_error *error)
{
    int code = SoapySDRDevice_setFrequencyComponent(radio->driver.device, side->direction, 0, "RF",
                                                    tuned_hz(radio, side), NULL);
    return code == 0 ||
           hl_fail(error, "%s cannot retune to %.9g MHz: %s", radio->info.name,
                   tuned_hz(radio, side) / 1e6, hl_driver_why(&radio->driver, code).text);
}

bool hl_radio_retune(hl_radio *radio, hl_error *error)
{
    if (!radio->driver.quirks->retunes_by_synthesiser || radio->rx.opened.count <= 1)
        return for_receiver_last(radio, set_frequency, error);
    if (!radio->tx.opened.count)
        return move_synthesiser(radio, &radio->rx, error);
    /* LimeSuite runs both directions from the transmitter's synthesiser while they agree. */
    return move_synthesiser(radio, &radio->tx, error) &&
           (!tunes_directions_apart(radio) || move_synthesiser(radio, &radio->rx, error));
}

/* A driver with one synthesiser may leave it where it was when the other stream starts. */
void hl_radio_tune_for_turn(hl_radio *radio, const hl_radio_side *side)
{
    if (!tunes_directions_apart(radio))
        return;
    pthread_mutex_lock(&radio->setting_lock);
    hl_radio_for_chains_of(radio, side, set_frequency, NULL);
    pthread_mutex_unlock(&radio->setting_lock);
}

/* The filter is centred on the LO, so an offset widens it on both sides. */
static double width_around_lo_hz(const hl_chain *c, double share_of_rate)
{
    return share_of_rate * c->radio->settings.sample_rate_hz + 2 * fabs(c->side->lo_offset_hz);
}

static bool cuts_signal(const hl_chain *c, double bandwidth_hz)
{
    return bandwidth_hz < width_around_lo_hz(c, HL_OCCUPIED_SHARE);
}

static bool set_narrowest_filter(const hl_chain *c, hl_ranges ranges)
{
    double bandwidth_hz = hl_ranges_fit(ranges, width_around_lo_hz(c, 1));
    if (!(bandwidth_hz > 0))
        return true;
    int code = SoapySDRDevice_setBandwidth(c->device, c->direction, c->channel, bandwidth_hz);
    if (code != 0)
        hl_notify(c->driver->notices, "%s keeps its own %s filter: %s", c->driver->name,
                  c->side->verb, hl_driver_why(c->driver, code).text);
    else if (cuts_signal(c, bandwidth_hz))
        hl_notify(c->driver->notices,
                  "the widest %s filter of %s, %g MHz, cuts the signal; use a lower --profile",
                  c->side->verb, c->driver->name, bandwidth_hz / 1e6);
    return true;
}

static bool set_given_filter(const hl_chain *c, hl_ranges ranges)
{
    double wanted_hz = c->side->controls->bandwidth_hz;
    double bandwidth_hz = hl_ranges_fit(ranges, wanted_hz);
    if (fabs(bandwidth_hz / wanted_hz - 1) > LISTED_BANDWIDTH_TOLERANCE)
        return hl_refuse(c->error, "%s has no %s filter of %g MHz; give %s-bandwidth from: %s MHz",
                         c->driver->name, c->side->verb, wanted_hz / 1e6, c->side->option,
                         hl_ranges_describe(ranges, wanted_hz).text);
    int code = SoapySDRDevice_setBandwidth(c->device, c->direction, c->channel, wanted_hz);
    if (code != 0)
        return hl_fail(c->error, "%s refuses a %s filter of %g MHz: %s; give another %s-bandwidth",
                       c->driver->name, c->side->verb, wanted_hz / 1e6,
                       hl_driver_why(c->driver, code).text, c->side->option);
    double taken_hz = SoapySDRDevice_getBandwidth(c->device, c->direction, c->channel);
    if (!(taken_hz > 0) && isnan(bandwidth_hz))
        return hl_refuse(c->error, "%s has no %s filter to set; leave out %s-bandwidth",
                         c->driver->name, c->side->verb, c->side->option);
    if (taken_hz > 0 && fabs(taken_hz / wanted_hz - 1) > NOTICED_BANDWIDTH_ERROR)
        hl_notify(c->driver->notices, "%s set its %s filter to %g MHz, not %g", c->driver->name,
                  c->side->verb, taken_hz / 1e6, wanted_hz / 1e6);
    if (cuts_signal(c, wanted_hz))
        hl_notify(c->driver->notices, "a %s filter of %g MHz cuts the signal, which needs %.3g",
                  c->side->verb, wanted_hz / 1e6, width_around_lo_hz(c, HL_OCCUPIED_SHARE) / 1e6);
    return true;
}

static bool set_filter(const hl_chain *c)
{
    hl_ranges ranges = hl_driver_bandwidths_hz(c->driver, c->direction, c->channel);
    bool taken = c->side->controls->bandwidth_hz > 0 ? set_given_filter(c, ranges)
                                                     : set_narrowest_filter(c, ranges);
    hl_ranges_release(&ranges);
    return taken;
}

bool hl_radio_set_filters(hl_radio *radio, hl_error *error)
{
    return for_receiver_last(radio, set_filter, error);
}
