/* Finds a sample rate that the device can run at, and bridges it to the profile's. */
#include "radio/device.h"

#include <stdio.h>

#define RATE_TOLERANCE 20e-6 /* it comes out of the receiver's allowance for clock error */
#define LEAST_RATIO 0.97     /* below it the occupied band reaches the resampler's slope */
#define BEYOND_LIST 1.5
#define GREATEST_RATIO 64.0
/* In profile rates. From here the DC spike and the mirror image both miss the signal. */
#define LEAST_OFFSET 0.7
enum { LEAST_SHIFT_PERIOD = 4 };

typedef struct {
    double fitting_hz; /* the lowest from the wanted rate up, or NAN */
    double lowest_hz, highest_hz;
} listed_rates;

static hl_radio_side *main_side(hl_radio *radio)
{
    return radio->rx.opened ? &radio->rx : &radio->tx;
}

static listed_rates list_rates(hl_radio *radio, double wanted_hz)
{
    listed_rates listed = {NAN, NAN, NAN};
    size_t count = 0;
    SoapySDRRange *ranges =
        SoapySDRDevice_getSampleRateRange(radio->device, main_side(radio)->direction, 0, &count);
    for (size_t i = 0; ranges && i < count; i++) {
        double multiple_hz = wanted_hz * fmax(ceil(ranges[i].minimum / wanted_hz), 1);
        if (ranges[i].maximum >= wanted_hz)
            listed.fitting_hz = fmin(listed.fitting_hz, fmin(multiple_hz, ranges[i].maximum));
        listed.lowest_hz = fmin(listed.lowest_hz, ranges[i].minimum);
        listed.highest_hz = fmax(listed.highest_hz, ranges[i].maximum);
    }
    SoapySDR_free(ranges);
    return listed;
}

/* The rate that the device then runs at both ways, or NAN. */
static double try_rate(hl_radio *radio, double rate_hz, hl_driver_cause *cause)
{
    const hl_radio_side *sides[] = {&radio->rx, &radio->tx};
    for (int s = 0; s < 2; s++) {
        for (size_t channel = 0; channel < (size_t)sides[s]->opened; channel++) {
            int code =
                SoapySDRDevice_setSampleRate(radio->device, sides[s]->direction, channel, rate_hz);
            if (code != 0) {
                *cause = hl_radio_cause(radio, code);
                return NAN;
            }
        }
    }
    double given_hz[2] = {NAN, NAN};
    for (int s = 0; s < 2; s++) {
        double said_hz = sides[s]->opened
                             ? SoapySDRDevice_getSampleRate(radio->device, sides[s]->direction, 0)
                             : 0;
        given_hz[s] = said_hz > 0 ? said_hz : NAN;
    }
    if (fabs(given_hz[0] / given_hz[1] - 1) > RATE_TOLERANCE) {
        (void)snprintf(cause->text, sizeof cause->text, "it receives at %.7g and transmits at %.7g",
                       given_hz[0] / 1e6, given_hz[1] / 1e6);
        return NAN;
    }
    double taken_hz = isnan(given_hz[0]) ? given_hz[1] : given_hz[0];
    (void)snprintf(cause->text, sizeof cause->text, "it gives %.7g MS/s", taken_hz / 1e6);
    return isnan(taken_hz) ? rate_hz : taken_hz;
}

static void adopt_rate(hl_radio *radio, double profile_hz, double device_hz)
{
    hl_radio_info *info = &radio->info;
    double ratio = device_hz / profile_hz;
    info->device_rate_hz = device_hz;
    info->sample_rate_hz = fabs(ratio - 1) <= RATE_TOLERANCE ? device_hz : profile_hz;
    int period = (int)(ratio / LEAST_OFFSET);
    radio->shift_period = period >= LEAST_SHIFT_PERIOD ? hl_min(period, HL_MAX_SHIFT_PERIOD) : 0;
    info->tuning_offset_hz = radio->shift_period ? device_hz / radio->shift_period : 0;
    for (int i = 0; radio->shift_period && i < HL_COUNT(radio->shift); i++)
        radio->shift[i] = (float complex)cexp(2 * M_PI * I * i / radio->shift_period);
    if (radio->shift_period)
        hl_notify(radio->notices,
                  "%s runs at %.7g MS/s, resampled, and is tuned %g MHz below the "
                  "signal to keep its DC spike out",
                  info->name, device_hz / 1e6, info->tuning_offset_hz / 1e6);
    else if (hl_radio_resamples(radio))
        hl_notify(radio->notices, "%s runs at %.7g MS/s, resampled", info->name, device_hz / 1e6);
}

bool hl_radio_set_rate(hl_radio *radio, double profile_hz, hl_error *error)
{
    double wanted_hz = profile_hz * fmax(ceil(radio->quirks->least_rate_hz / profile_hz), 1);
    listed_rates listed = list_rates(radio, wanted_hz);
    /* Some drivers take any rate and echo it, so an unknown one gets a listed rate if one will do.
     */
    bool trusted = radio->quirks->unlisted_rates ||
                   (isnan(listed.fitting_hz) && !(wanted_hz > BEYOND_LIST * listed.highest_hz));
    const double tries_hz[] = {trusted ? wanted_hz : NAN, listed.fitting_hz,
                               trusted ? 2 * wanted_hz : NAN};
    hl_driver_cause first_cause = {""}, cause = {""};
    for (int i = 0; i < HL_COUNT(tries_hz); i++) {
        double device_hz = isnan(tries_hz[i]) ? NAN : try_rate(radio, tries_hz[i], &cause);
        if (device_hz >= LEAST_RATIO * profile_hz && device_hz <= GREATEST_RATIO * profile_hz) {
            adopt_rate(radio, profile_hz, device_hz);
            if (device_hz > listed.highest_hz && listed.highest_hz > 0)
                hl_notify(radio->notices,
                          "%s lists sample rates only up to %g MS/s; if samples "
                          "are lost, use a lower --profile",
                          radio->info.name, listed.highest_hz / 1e6);
            return true;
        }
        if (!*first_cause.text)
            first_cause = cause;
    }
    if (!*first_cause.text)
        (void)snprintf(first_cause.text, sizeof first_cause.text, "its rates are %g to %g MS/s",
                       listed.lowest_hz / 1e6, listed.highest_hz / 1e6);
    return hl_refuse(error,
                     "%s cannot run at the profile's sample rate of %g MS/s: %s; use a "
                     "lower --profile",
                     radio->info.name, profile_hz / 1e6, first_cause.text);
}

bool hl_radio_restore_rate(hl_radio *radio)
{
    hl_driver_cause cause;
    double rate_hz = radio->info.device_rate_hz;
    return fabs(try_rate(radio, rate_hz, &cause) / rate_hz - 1) <= RATE_TOLERANCE;
}

void hl_radio_shift(const hl_radio *radio, float complex *samples, int count, int64_t ticks,
                    bool up)
{
    if (!radio->shift_period)
        return;
    float sign = up ? 1.0F : -1.0F;
    for (int done = 0; done < count; done += HL_SHIFT_RUN) {
        const float *turn = (const float *)&radio->shift[(ticks + done) % radio->shift_period];
        float *parts = (float *)(samples + done);
        int run = hl_min(count - done, HL_SHIFT_RUN);
        for (int i = 0; i < 2 * run; i += 2) {
            float re = parts[i], im = parts[i + 1], sine = sign * turn[i + 1];
            parts[i] = re * turn[i] - im * sine;
            parts[i + 1] = im * turn[i] + re * sine;
        }
    }
}
