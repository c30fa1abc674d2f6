/* Adjusts a running radio: AGC, IQ correction and retuning, and the changes that a user makes. */
#include "radio/device.h"

#include "radio/reference.h"
#include "radio/sensors.h"

#include <stdio.h>

#define SETTLING_S 0.03     /* and two buffers: until what is read shows a change */
#define TOP_GAIN_SHARE 0.85 /* above it lie amplifiers that a strong signal can destroy */
#define BURST_MARGIN_S 50e-6

static int64_t to_ticks(const hl_radio *radio, double seconds)
{
    return llround(seconds * radio->info.device_rate_hz);
}

static void look_away(hl_radio *radio, int64_t from_ticks, double seconds)
{
    radio->adjuster.next_piece_ticks =
        from_ticks + to_ticks(radio, seconds) + 2 * (int64_t)radio->rx.mtu_samples;
}

void hl_radio_note_own_burst(hl_radio *radio, const hl_radio_burst *burst)
{
    hl_radio_adjuster *adjuster = &radio->adjuster;
    double start_s = (double)burst->start_samples / radio->info.sample_rate_hz;
    double length_s = burst->count / radio->info.sample_rate_hz;
    hl_own_burst *own = &adjuster->own[adjuster->next_own++ % HL_OWN_BURSTS];
    atomic_store(&own->first_ticks, to_ticks(radio, start_s - BURST_MARGIN_S));
    atomic_store(&own->end_ticks, to_ticks(radio, start_s + length_s + BURST_MARGIN_S));
}

/* On the carrier that it hears, a node's own bursts drown the signal, unless they are the signal.
 */
static bool is_deafened_by_sending(const hl_radio *radio)
{
    return !radio->settings.hears_itself && !hl_radio_has_two_carriers(radio);
}

/* Moves a piece past the node's own bursts. Returns the start of the next of them. */
static int64_t skip_own_bursts(hl_radio *radio, int64_t *ticks)
{
    int64_t next_ticks = INT64_MAX;
    for (unsigned i = 0; is_deafened_by_sending(radio) && i < HL_OWN_BURSTS; i++) {
        hl_own_burst *own = &radio->adjuster.own[i];
        int64_t first = atomic_load(&own->first_ticks), end = atomic_load(&own->end_ticks);
        if (end <= *ticks)
            continue;
        if (first < *ticks + HL_PIECE_SAMPLES) {
            *ticks = end;
            return end;
        }
        next_ticks = first < next_ticks ? first : next_ticks;
    }
    return next_ticks;
}

static bool change_gain(hl_radio *radio, double step_db)
{
    SoapySDRRange range =
        SoapySDRDevice_getGainRange(radio->driver.device, SOAPY_SDR_RX, radio->rx.first_channel);
    double gain_db =
        SoapySDRDevice_getGain(radio->driver.device, SOAPY_SDR_RX, radio->rx.first_channel);
    double top_db = range.minimum + floor(TOP_GAIN_SHARE * (range.maximum - range.minimum));
    double allowed_db =
        step_db > 0 ? fmin(step_db, top_db - gain_db) : fmax(step_db, range.minimum - gain_db);
    double before_db = gain_db;
    if (!(allowed_db * step_db > 0) ||
        !hl_radio_apply_step(radio, &radio->rx, allowed_db, &gain_db, NULL) ||
        SoapySDRDevice_getGain(radio->driver.device, SOAPY_SDR_RX, radio->rx.first_channel) ==
            before_db)
        return false;
    hl_notify(radio->driver.notices, "the receive gain is now %g dB, since the signal %s", gain_db,
              step_db > 0 ? "was weak" : "clipped");
    return true;
}

static void follow_level(hl_radio *radio, double step_db, int64_t head_ticks)
{
    bool automatic = atomic_load(&radio->adjuster.automatic_gain), changed = false;
    if (automatic && pthread_mutex_trylock(&radio->setting_lock) == 0) {
        changed = change_gain(radio, step_db);
        pthread_mutex_unlock(&radio->setting_lock);
    }
    if (changed)
        look_away(radio, head_ticks, SETTLING_S);
    else if (step_db < 0)
        hl_notify(radio->driver.notices, "the receiver of %s is clipping; %s", radio->info.name,
                  automatic ? "add an attenuator, or lower the transmitter's --tx-gain"
                            : "lower --rx-gain, or add an attenuator");
}

static void measure(hl_radio *radio, float complex *const *samples, const hl_radio_reading *reading)
{
    hl_radio_adjuster *adjuster = &radio->adjuster;
    int64_t *ticks = &adjuster->next_piece_ticks, clear_until = 0;
    int64_t head_ticks = reading->time_samples + reading->count;
    int stride = hl_piece_stride(radio->info.device_rate_hz);
    if (*ticks < reading->time_samples)
        *ticks = reading->time_samples;
    while (*ticks + HL_PIECE_SAMPLES <= head_ticks) {
        if (*ticks + HL_PIECE_SAMPLES > clear_until) {
            clear_until = skip_own_bursts(radio, ticks);
            continue;
        }
        const float complex *pieces[HL_MAX_ANTENNAS] = {0};
        for (int i = 0; i < radio->rx.antennas; i++)
            pieces[i] = samples[i] + (*ticks - reading->time_samples);
        *ticks += stride;
        double step_db = hl_levels_take(&adjuster->levels, pieces, radio->rx.antennas);
        if (step_db != 0)
            follow_level(radio, step_db, head_ticks);
    }
}

static void retune(hl_radio *radio)
{
    hl_radio_adjuster *adjuster = &radio->adjuster;
    double wanted_hz = atomic_load(&adjuster->wanted_trim_hz);
    if (wanted_hz == adjuster->trim_hz || pthread_mutex_trylock(&radio->setting_lock) != 0)
        return;
    adjuster->trim_hz = wanted_hz;
    hl_error error;
    if (!hl_radio_retune(radio, &error))
        hl_notify(radio->driver.notices, "%s", error.text);
    pthread_mutex_unlock(&radio->setting_lock);
}

void hl_radio_adjust(hl_radio *radio, float complex *const *samples,
                     const hl_radio_reading *reading)
{
    hl_radio_adjuster *adjuster = &radio->adjuster;
    retune(radio);
    if (!samples)
        return;
    /* When an untimed stream is on the air is known only roughly. */
    bool streamed = atomic_exchange(&adjuster->streamed, false) ||
                    (!radio->info.lockstep && hl_wall_time_s() < radio->transmitter.dry_at_s);
    if (streamed && radio->info.full_duplex && is_deafened_by_sending(radio))
        look_away(radio, reading->time_samples + reading->count, 2 * SETTLING_S);
    measure(radio, samples, reading);
    /* Far enough off the centre, the mirror image misses the signal. */
    bool hears_image = fabs(radio->rx.shift_hz) < radio->info.sample_rate_hz / 2;
    for (int i = 0; hears_image && i < radio->rx.antennas; i++)
        hl_iq_correct(&adjuster->levels.balance[i], samples[i], reading->count);
}

void hl_radio_trim_frequency(hl_radio *radio, double trim_hz)
{
    atomic_store(&radio->adjuster.wanted_trim_hz, trim_hz);
}

void hl_radio_lead_with_chain(hl_radio *radio, int chain)
{
    atomic_store(&radio->adjuster.first_chain, chain);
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
    bool stepped =
        hl_radio_apply_step(radio, receive ? &radio->rx : &radio->tx, step_db, gain_db, error);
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
    int code = SoapySDRDevice_writeSetting(radio->driver.device, key, text);
    bool written = code == 0 || hl_refuse(error, "%s", hl_driver_why(&radio->driver, code).text);
    pthread_mutex_unlock(&radio->setting_lock);
    return written;
}

static int sensed_channel(const hl_radio_side *side)
{
    return side->antennas ? (int)side->first_channel : -1;
}

void hl_radio_read_sensors(hl_radio *radio, hl_radio_sensors *sensors)
{
    if (!lock_settings(radio, NULL))
        return;
    hl_sensors_read(&radio->driver, sensed_channel(&radio->rx), sensed_channel(&radio->tx),
                    sensors);
    pthread_mutex_unlock(&radio->setting_lock);
}

bool hl_radio_has_lost_reference(hl_radio *radio)
{
    if (!*radio->settings.controls.clock_source || !lock_settings(radio, NULL))
        return false;
    bool lost = hl_reference_is_unlocked(&radio->driver, radio->settings.controls.clock_source);
    pthread_mutex_unlock(&radio->setting_lock);
    return lost;
}
