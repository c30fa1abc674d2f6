/* Opens a radio and sets it up in the order that drivers need; starts, reopens and closes it. */
#include "radio/device.h"

#include "radio/modules.h"
#include "radio/reference.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool write_settings(hl_radio *radio, hl_setting_scope scope, hl_list_text *taken,
                           hl_error *error)
{
    hl_channel_set used[2];
    hl_radio_used_channels(radio, used);
    return hl_driver_write_settings(&radio->driver, radio->settings.controls.device_settings, scope,
                                    used, taken, error);
}

/*
 * The reference comes first, since every synthesiser locks to it. The filters come last: a B200
 * leaks its carrier if it calibrates through a narrow one, which it does when it is tuned and when
 * its streams are set up, and setting up two channels can reset them.
 */
static bool configure(hl_radio *radio, bool (*set_rate)(hl_radio *radio, hl_error *error),
                      hl_list_text *settings_taken, hl_error *error)
{
    const hl_radio_settings *settings = &radio->settings;
    return hl_reference_select(&radio->driver, &settings->controls, settings->lock_patience_s,
                               error) &&
           write_settings(radio, HL_DEVICE_SETTINGS, settings_taken, error) &&
           set_rate(radio, error) && hl_radio_tune(radio, error) &&
           hl_radio_set_gains(radio, error) && hl_radio_set_up_streams(radio, error) &&
           hl_radio_check_rate(radio, error) && hl_radio_set_filters(radio, error) &&
           write_settings(radio, HL_CHANNEL_SETTINGS, settings_taken, error);
}

static double known(double value)
{
    return value > 0 ? value : NAN;
}

static void read_gain_back(const hl_radio *radio, const hl_radio_side *side, hl_gain *gain)
{
    SoapySDRDevice *device = radio->driver.device;
    hl_names names = hl_driver_gain_elements(&radio->driver, side->direction, side->first_channel);
    gain->overall_db = SoapySDRDevice_getGain(device, side->direction, side->first_channel);
    gain->element_count = hl_min(names.count, HL_MAX_GAIN_ELEMENTS);
    for (int i = 0; i < gain->element_count; i++) {
        memcpy(gain->elements[i].name, names.names[i], sizeof gain->elements[i].name);
        gain->elements[i].db = SoapySDRDevice_getGainElement(device, side->direction,
                                                             side->first_channel, names.names[i]);
    }
}

static void read_side_back(const hl_radio *radio, const hl_radio_side *side,
                           hl_direction_info *info)
{
    SoapySDRDevice *device = radio->driver.device;
    size_t channel = side->first_channel;
    if (!side->antennas)
        return;
    info->channels.count = side->antennas;
    for (int i = 0; i < side->opened.count; i++)
        if (side->antenna_of[i] != HL_SPARE_CHANNEL)
            info->channels.numbers[side->antenna_of[i]] = (int)side->opened.numbers[i];
    hl_names ports = hl_driver_antennas(&radio->driver, side->direction, channel);
    info->port_count = ports.count;
    memcpy(info->ports, hl_names_join(&ports, " ").text, sizeof info->ports);
    hl_take_string(SoapySDRDevice_getAntenna(device, side->direction, channel), info->port,
                   sizeof info->port);
    read_gain_back(radio, side, &info->gain);
    info->bandwidth_hz = known(SoapySDRDevice_getBandwidth(device, side->direction, channel));
    info->lo_offset_hz = side->lo_offset_hz;
    info->frequency_hz = known(SoapySDRDevice_getFrequency(device, side->direction, channel));
    memcpy(info->stream_args, side->stream_arguments.text, sizeof info->stream_args);
}

static void read_back(hl_radio *radio)
{
    hl_radio_info *info = &radio->info;
    read_side_back(radio, &radio->rx, &info->rx);
    read_side_back(radio, &radio->tx, &info->tx);
    hl_take_string(SoapySDRDevice_getClockSource(radio->driver.device), info->clock_source,
                   sizeof info->clock_source);
    hl_take_string(SoapySDRDevice_getTimeSource(radio->driver.device), info->time_source,
                   sizeof info->time_source);
}

static bool allocate_side(hl_radio *radio, hl_radio_side *side)
{
    if (!side->opened.count)
        return true;
    bool receives = side->direction == SOAPY_SDR_RX;
    size_t buffers = receives ? (size_t)side->opened.count : 1;
    side->spare = hl_allocate(buffers * (size_t)hl_max(side->mtu_samples, HL_TX_PIECE_SAMPLES),
                              sizeof *side->spare);
    if (!side->spare || !hl_radio_resamples(radio))
        return side->spare;
    int64_t device_hz = llround(radio->info.device_rate_hz);
    int64_t profile_hz = llround(radio->info.sample_rate_hz);
    side->resampler = hl_resampler_create(
        &(hl_resampler_settings){.in_hz = receives ? device_hz : profile_hz,
                                 .out_hz = receives ? profile_hz : device_hz,
                                 .channels = side->antennas,
                                 .room = receives ? side->mtu_samples : HL_TX_PIECE_SAMPLES});
    for (int i = 0; !receives && i < side->antennas; i++) {
        radio->transmitter.resampled[i] = hl_allocate(HL_TX_PIECE_SAMPLES, sizeof(float complex));
        if (!radio->transmitter.resampled[i])
            return false;
    }
    return side->resampler;
}

static bool set_up(hl_radio *radio, hl_error *error)
{
    const hl_radio_settings *settings = &radio->settings;
    hl_radio_info *info = &radio->info;
    hl_list_text settings_taken = {""};
    if (!hl_driver_connect(&radio->driver, settings->arguments, settings->notices, info, error) ||
        !hl_radio_plan_sides(radio, error) ||
        !configure(radio, hl_radio_choose_rate, &settings_taken, error))
        return false;
    const hl_quirks *quirks = radio->driver.quirks;
    memcpy(info->device_settings, settings_taken.text, sizeof info->device_settings);
    read_back(radio);
    radio->receiver.next_due_s = hl_wall_time_s();
    /* The end of a burst that is joined to the next waits in a part-filled buffer, until then. */
    info->lead_ms += 2e3 * hl_radio_padding_samples(radio) / info->sample_rate_hz;
    atomic_store(&radio->adjuster.automatic_gain,
                 !hl_gain_is_given(&settings->controls.rx.gain) && !quirks->keeps_gains);
    /* With no stamps to check, a driver that mishandles part reads would go unnoticed. */
    if (quirks->whole_mtu_reads || !info->has_time)
        info->fixed_read_samples =
            (int)ceil(radio->rx.mtu_samples * (info->sample_rate_hz / info->device_rate_hz));
    return (allocate_side(radio, &radio->rx) && allocate_side(radio, &radio->tx)) ||
           hl_fail(error, "out of memory for the radio's buffers");
}

hl_radio *hl_radio_open(const hl_radio_settings *settings, hl_error *error)
{
    hl_radio *radio = hl_allocate(1, sizeof *radio);
    char *arguments = radio ? strdup(settings->arguments) : NULL;
    if (!arguments) {
        free(radio);
        hl_fail(error, "out of memory for the radio");
        return NULL;
    }
    hl_lock_init(&radio->writing_lock);
    hl_lock_init(&radio->setting_lock);
    radio->settings = *settings;
    radio->settings.arguments = arguments;
    radio->info.is_virtual = hl_device_is_virtual(arguments);
    if (hl_radio_call_driver(radio, set_up, error))
        return radio;
    hl_radio_close(radio);
    return NULL;
}

const hl_radio_info *hl_radio_get_info(const hl_radio *radio)
{
    return &radio->info;
}

static bool start_streams(hl_radio *radio, hl_error *error)
{
    radio->receiver.timed_start = radio->driver.quirks->timed_start && radio->rx.opened.count > 1;
    if (radio->rx.stream && !hl_radio_activate(radio, &radio->rx, error))
        return false;
    if (!radio->tx.stream || (radio->rx.stream && !radio->info.full_duplex))
        return true;
    if (!hl_radio_activate(radio, &radio->tx, error))
        return false;
    hl_anchor_measure(radio);
    return true;
}

bool hl_radio_start(hl_radio *radio, hl_error *error)
{
    return hl_radio_call_driver(radio, start_streams, error);
}

static void close_streams(hl_radio *radio)
{
    hl_radio_close_stream(radio, &radio->tx);
    hl_radio_close_stream(radio, &radio->rx);
}

void hl_radio_stop(hl_radio *radio)
{
    pthread_mutex_lock(&radio->writing_lock);
    hl_radio_end_open_burst(radio);
    hl_radio_deactivate(radio, &radio->tx);
    hl_radio_deactivate(radio, &radio->rx);
    /* The other nodes would take it to be turning round, and wait. */
    if (radio->info.lockstep && !radio->info.full_duplex)
        close_streams(radio);
    pthread_mutex_unlock(&radio->writing_lock);
}

static void close_device(hl_radio *radio)
{
    close_streams(radio);
    hl_driver_disconnect(&radio->driver);
}

void hl_radio_abandon(hl_radio *radio)
{
    atomic_store(&radio->away, true);
    pthread_mutex_lock(&radio->writing_lock);
    pthread_mutex_lock(&radio->setting_lock);
    hl_radio_transmitter *transmitter = &radio->transmitter;
    transmitter->burst_open = transmitter->streaming = false;
    transmitter->streamed_ticks = transmitter->failed_bursts = 0;
    atomic_store(&transmitter->is_wedged, false);
    close_device(radio);
    pthread_mutex_unlock(&radio->setting_lock);
    pthread_mutex_unlock(&radio->writing_lock);
}

static bool open_again(hl_radio *radio, hl_error *error)
{
    return hl_driver_reconnect(&radio->driver, radio->settings.arguments, error) &&
           configure(radio, hl_radio_restore_rate, NULL, error) && start_streams(radio, error);
}

/* The other threads keep off a radio that is away. Its buffers and rate stay as they were. */
bool hl_radio_reopen(hl_radio *radio, hl_error *error)
{
    bool opened = hl_radio_call_driver(radio, open_again, error);
    if (!opened)
        close_device(radio);
    return opened;
}

void hl_radio_close(hl_radio *radio)
{
    if (!radio)
        return;
    hl_radio_stop(radio);
    close_device(radio);
    hl_resampler_destroy(radio->rx.resampler);
    hl_resampler_destroy(radio->tx.resampler);
    for (int i = 0; i < HL_MAX_ANTENNAS; i++)
        free(radio->transmitter.resampled[i]);
    free(radio->rx.spare);
    free(radio->tx.spare);
    free((char *)radio->settings.arguments);
    pthread_mutex_destroy(&radio->writing_lock);
    pthread_mutex_destroy(&radio->setting_lock);
    free(radio);
}
