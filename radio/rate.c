/* Finds a sample rate that the device can run at, and the LO offset that goes with it. */
#include "radio/device.h"

#include "phy/ofdm/sample_kernels.h"

#include <stdio.h>

#define RATE_TOLERANCE 20e-6 /* it comes out of the receiver's allowance for clock error */
#define TYPED_RATE_TOLERANCE 1e-3
#define LEAST_RATIO 0.97 /* below it the occupied band reaches the resampler's slope */
#define BEYOND_LIST 1.5
#define GREATEST_RATIO 64.0
/* In profile rates. From here the DC spike and the mirror image both miss the signal. */
#define LEAST_OFFSET 0.7
/* The automatic LO offset is the device's rate over a whole number between these. */
enum { LEAST_OFFSET_DIVISOR = 4, GREATEST_OFFSET_DIVISOR = 64 };
enum { FLAT_DIVISOR = 4 };

static hl_ranges list_rates(const hl_radio *radio)
{
    const hl_radio_side *side = radio->rx.opened.count ? &radio->rx : &radio->tx;
    return hl_driver_rates_hz(&radio->driver, side->direction, side->first_channel);
}

/* The lowest listed rate from the wanted one up, a multiple of it where that fits; or NAN. */
static double fitting_rate_hz(hl_ranges listed, double wanted_hz)
{
    double fitting_hz = NAN;
    for (size_t i = 0; listed.ranges && i < listed.count; i++) {
        double multiple_hz = wanted_hz * fmax(ceil(listed.ranges[i].minimum / wanted_hz), 1);
        if (listed.ranges[i].maximum >= wanted_hz)
            fitting_hz = fmin(fitting_hz, fmin(multiple_hz, listed.ranges[i].maximum));
    }
    return fitting_hz;
}

static double reported_rate_hz(const hl_radio *radio, const hl_radio_side *side)
{
    double said_hz = side->opened.count
                         ? SoapySDRDevice_getSampleRate(radio->driver.device, side->direction,
                                                        side->first_channel)
                         : 0;
    return said_hz > 0 ? said_hz : NAN;
}

/* The rate that the device runs at both ways, `asked_hz` if it does not say, or NAN. */
static double read_rate(const hl_radio *radio, double asked_hz, hl_driver_cause *cause)
{
    double rx_hz = reported_rate_hz(radio, &radio->rx), tx_hz = reported_rate_hz(radio, &radio->tx);
    if (fabs(rx_hz / tx_hz - 1) > RATE_TOLERANCE) {
        (void)snprintf(cause->text, sizeof cause->text, "it receives at %.7g and transmits at %.7g",
                       rx_hz / 1e6, tx_hz / 1e6);
        return NAN;
    }
    double taken_hz = isnan(rx_hz) ? tx_hz : rx_hz;
    (void)snprintf(cause->text, sizeof cause->text, "it gives %.7g MS/s", taken_hz / 1e6);
    return isnan(taken_hz) ? asked_hz : taken_hz;
}

static double try_rate(hl_radio *radio, double rate_hz, hl_driver_cause *cause)
{
    const hl_radio_side *sides[] = {&radio->rx, &radio->tx};
    for (int s = 0; s < HL_COUNT(sides); s++) {
        for (int i = 0; i < sides[s]->opened.count; i++) {
            int code = SoapySDRDevice_setSampleRate(radio->driver.device, sides[s]->direction,
                                                    sides[s]->opened.numbers[i], rate_hz);
            if (code != 0) {
                *cause = hl_driver_why(&radio->driver, code);
                return NAN;
            }
        }
    }
    return read_rate(radio, rate_hz, cause);
}

/* That which the user gave and the host must undo, or 0. */
static double given_shift_hz(const hl_radio *radio)
{
    double offset_hz = radio->settings.controls.lo_offset_hz;
    return isnan(offset_hz) || radio->driver.quirks->offsets_lo_itself ? 0 : offset_hz;
}

static double least_rate_hz(const hl_radio *radio)
{
    double profile_hz = radio->settings.sample_rate_hz, shift_hz = fabs(given_shift_hz(radio));
    return shift_hz > 0 ? profile_hz + 2 * shift_hz : LEAST_RATIO * profile_hz;
}

static bool is_usable(const hl_radio *radio, double device_hz)
{
    return device_hz >= least_rate_hz(radio) * (1 - RATE_TOLERANCE) &&
           device_hz <= GREATEST_RATIO * radio->settings.sample_rate_hz;
}

/* 0 unless the device's rate is its master clock over a whole number. */
static double master_clock_hz(const hl_radio *radio)
{
    return radio->driver.quirks->divides_master_clock
               ? SoapySDRDevice_getMasterClockRate(radio->driver.device)
               : 0;
}

/*
 * A CIC filter does what the half-band filters leave, and droops at the band's edges: by 10.7 dB
 * with none, 2.6 with one and 0.6 with two. Gives the nearest usable rate that has two if it can.
 */
static double flattest_rate_hz(const hl_radio *radio, double rate_hz)
{
    double master_hz = master_clock_hz(radio), divisor = round(master_hz / rate_hz);
    if (!(divisor >= 2))
        return rate_hz;
    double step = divisor >= FLAT_DIVISOR ? FLAT_DIVISOR : 2;
    double slower = step * ceil(divisor / step);
    return master_hz / (is_usable(radio, master_hz / slower) ? slower : fmax(slower - step, 1));
}

/* A clock that may follow the rate is known only once a rate has been tried. */
static double try_flat_rate(hl_radio *radio, double rate_hz, hl_driver_cause *cause)
{
    if (!radio->driver.quirks->master_clock_follows_rate)
        return try_rate(radio, flattest_rate_hz(radio, rate_hz), cause);
    double device_hz = try_rate(radio, rate_hz, cause),
           flat_hz = flattest_rate_hz(radio, device_hz);
    return fabs(flat_hz / device_hz - 1) > RATE_TOLERANCE ? try_rate(radio, flat_hz, cause)
                                                          : device_hz;
}

/* An offset would put a transmitter's leak and image in its neighbours' channels. */
static void choose_lo_offsets(hl_radio *radio)
{
    const hl_radio_info *info = &radio->info;
    double given_hz = radio->settings.controls.lo_offset_hz;
    radio->rx.lo_offset_hz = radio->tx.lo_offset_hz = isnan(given_hz) ? 0 : given_hz;
    radio->rx.shift_hz = radio->tx.shift_hz = given_shift_hz(radio);
    int divisor = (int)(info->device_rate_hz / info->sample_rate_hz / LEAST_OFFSET);
    if (isnan(given_hz) && radio->rx.antennas && divisor >= LEAST_OFFSET_DIVISOR)
        radio->rx.lo_offset_hz = radio->rx.shift_hz =
            -info->device_rate_hz / hl_min(divisor, GREATEST_OFFSET_DIVISOR);
}

static void adopt_rate(hl_radio *radio, double device_hz)
{
    hl_radio_info *info = &radio->info;
    double profile_hz = radio->settings.sample_rate_hz;
    bool is_profiles =
        fabs(device_hz / profile_hz - 1) <= RATE_TOLERANCE && given_shift_hz(radio) == 0;
    info->device_rate_hz = device_hz;
    info->sample_rate_hz = is_profiles ? device_hz : profile_hz;
    choose_lo_offsets(radio);
    if (radio->rx.shift_hz != 0)
        hl_notify(radio->driver.notices,
                  "%s runs at %.7g MS/s, resampled, and %s tuned %g MHz %s the "
                  "signal to keep its DC spike out",
                  info->name, device_hz / 1e6, radio->tx.shift_hz != 0 ? "is" : "its receiver is",
                  fabs(radio->rx.shift_hz) / 1e6, radio->rx.shift_hz < 0 ? "below" : "above");
    else if (hl_radio_resamples(radio))
        hl_notify(radio->driver.notices, "%s runs at %.7g MS/s, resampled", info->name,
                  device_hz / 1e6);
}

static bool refuse_profile(const hl_radio *radio, hl_ranges listed, hl_driver_cause cause,
                           hl_error *error)
{
    SoapySDRRange span = hl_ranges_span(listed);
    if (!*cause.text)
        (void)snprintf(cause.text, sizeof cause.text, "its rates are %g to %g MS/s",
                       span.minimum / 1e6, span.maximum / 1e6);
    if (given_shift_hz(radio) != 0)
        return hl_refuse(error,
                         "%s cannot run at the %g MS/s that this LO offset needs: %s; give a "
                         "smaller --lo-offset",
                         radio->info.name, least_rate_hz(radio) / 1e6, cause.text);
    return hl_refuse(
        error, "%s cannot run at the profile's sample rate of %g MS/s: %s; use a lower --profile",
        radio->info.name, radio->settings.sample_rate_hz / 1e6, cause.text);
}

/* Returns the rate that the device took, or NAN. */
static double find_rate(hl_radio *radio, hl_ranges listed, hl_error *error)
{
    const hl_quirks *quirks = radio->driver.quirks;
    double profile_hz = radio->settings.sample_rate_hz;
    double wanted_hz =
        profile_hz * ceil(fmax(quirks->least_rate_hz, least_rate_hz(radio)) / profile_hz);
    double fitting_hz = fitting_rate_hz(listed, wanted_hz);
    /* Some drivers echo any rate, so an unknown one gets a listed rate if one will do. */
    bool trusted =
        quirks->unlisted_rates ||
        (isnan(fitting_hz) && !(wanted_hz > BEYOND_LIST * hl_ranges_span(listed).maximum));
    const double tries_hz[] = {trusted ? wanted_hz : NAN, fitting_hz, trusted ? 2 * wanted_hz : NAN,
                               fitting_rate_hz(listed, fmax(least_rate_hz(radio), profile_hz))};
    hl_driver_cause first_cause = {""}, cause = {""};
    for (int i = 0; i < HL_COUNT(tries_hz); i++) {
        double device_hz = isnan(tries_hz[i]) ? NAN : try_flat_rate(radio, tries_hz[i], &cause);
        if (is_usable(radio, device_hz))
            return device_hz;
        if (!*first_cause.text)
            first_cause = cause;
    }
    refuse_profile(radio, listed, first_cause, error);
    return NAN;
}

/* Returns the rate that the device took, or NAN. */
static double take_given_rate(hl_radio *radio, hl_ranges listed, hl_error *error)
{
    double given_hz = radio->settings.controls.device_rate_hz;
    if (!is_usable(radio, given_hz)) {
        hl_refuse(error, "this --profile%s needs a --device-rate from %g to %g MS/s",
                  given_shift_hz(radio) != 0 ? " with this --lo-offset" : "",
                  least_rate_hz(radio) / 1e6,
                  GREATEST_RATIO * radio->settings.sample_rate_hz / 1e6);
        return NAN;
    }
    double nearest_hz = hl_ranges_fit(listed, given_hz * (1 - TYPED_RATE_TOLERANCE));
    bool is_listed = !(fabs(nearest_hz / given_hz - 1) > 2 * TYPED_RATE_TOLERANCE);
    bool may_be_made = radio->driver.quirks->unlisted_rates &&
                       given_hz >= hl_ranges_span(listed).minimum &&
                       given_hz <= BEYOND_LIST * hl_ranges_span(listed).maximum;
    hl_driver_cause cause = {"it is not listed"};
    double device_hz = is_listed || may_be_made ? try_rate(radio, given_hz, &cause) : NAN;
    if (!(fabs(device_hz / given_hz - 1) <= TYPED_RATE_TOLERANCE)) {
        hl_refuse(error, "%s cannot run at %g MS/s: %.100s; give --device-rate from: %s MS/s",
                  radio->info.name, given_hz / 1e6, cause.text,
                  hl_ranges_describe(listed, given_hz).text);
        return NAN;
    }
    long divisor = lround(master_clock_hz(radio) / device_hz);
    if (divisor > 1 && divisor % 2)
        hl_notify(radio->driver.notices,
                  "%g MS/s is an odd fraction of the clock of %s, so the band's edges droop; "
                  "--device-rate %.7gM would not",
                  given_hz / 1e6, radio->info.name, flattest_rate_hz(radio, device_hz) / 1e6);
    return device_hz;
}

bool hl_radio_choose_rate(hl_radio *radio, hl_error *error)
{
    hl_ranges listed = list_rates(radio);
    double highest_hz = hl_ranges_span(listed).maximum;
    double device_hz = radio->settings.controls.device_rate_hz > 0
                           ? take_given_rate(radio, listed, error)
                           : find_rate(radio, listed, error);
    hl_ranges_release(&listed);
    if (isnan(device_hz))
        return false;
    adopt_rate(radio, device_hz);
    if (device_hz > highest_hz && highest_hz > 0)
        hl_notify(radio->driver.notices,
                  "%s lists sample rates only up to %g MS/s; if samples are lost, use a lower "
                  "--profile",
                  radio->info.name, highest_hz / 1e6);
    return true;
}

static bool has_kept_rate(const hl_radio *radio, double device_hz, const hl_driver_cause *cause,
                          hl_error *error)
{
    return fabs(device_hz / radio->info.device_rate_hz - 1) <= RATE_TOLERANCE ||
           hl_fail(error, "%s does not stay at %.7g MS/s: %s; try another --device-rate",
                   radio->info.name, radio->info.device_rate_hz / 1e6, cause->text);
}

bool hl_radio_restore_rate(hl_radio *radio, hl_error *error)
{
    hl_driver_cause cause;
    return has_kept_rate(radio, try_rate(radio, radio->info.device_rate_hz, &cause), &cause, error);
}

/* Tuning and setting up streams can both change a device's master clock. */
bool hl_radio_check_rate(hl_radio *radio, hl_error *error)
{
    hl_driver_cause cause;
    return has_kept_rate(radio, read_rate(radio, radio->info.device_rate_hz, &cause), &cause,
                         error);
}

/* The phase follows from the time, so that it is the same across gaps and in both directions. */
void hl_radio_shift(const hl_radio *radio, float complex *samples, int count, int64_t ticks,
                    bool to_device)
{
    double shift_hz = to_device ? -radio->tx.shift_hz : radio->rx.shift_hz;
    if (shift_hz == 0)
        return;
    double turns_per_sample = shift_hz / radio->info.device_rate_hz;
    hl_sample_kernels_c.mix(samples, count, hl_phasor(turns_per_sample * (double)ticks),
                            turns_per_sample);
}
