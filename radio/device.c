/* Opens a device, asks what it can do and sets up its streams. */
#include "radio/device.h"

#include "radio/modules.h"

#include <SoapySDR/Formats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FALLBACK_MTU_SAMPLES = 1024, MAX_MTU_SAMPLES = 1 << 20, MAX_PROBED_CHANNELS = 64 };
#define NETWORK_LEAD_MS 5.0

static const struct {
    const char *driver, *package;
} PACKAGES[] = {{"lime", "lms7"},       {"uhd", "uhd"},       {"hackrf", "hackrf"},
                {"bladerf", "bladerf"}, {"remote", "remote"}, {"rtlsdr", "rtlsdr"}};

hl_driver_cause hl_radio_cause(hl_radio *radio, int code)
{
    hl_driver_cause cause = {""};
    char logged[HL_NOTICE_SIZE];
    const char *thrown = SoapySDRDevice_lastError();
    hl_notices_take_driver_error(radio->notices, logged);
    if (*thrown && *logged)
        (void)snprintf(cause.text, sizeof cause.text, "%.150s (%.150s)", thrown, logged);
    else if (*thrown || *logged)
        (void)snprintf(cause.text, sizeof cause.text, "%s", *thrown ? thrown : logged);
    else
        (void)snprintf(cause.text, sizeof cause.text, "%s",
                       code ? SoapySDR_errToStr(code) : "no reason given");
    return cause;
}

static void append_word(char *text, size_t size, const char *word)
{
    size_t length = strlen(text);
    if (word && *word)
        (void)snprintf(text + length, size - length, "%s ", word);
}

void hl_radio_list_antennas(hl_radio *radio, int direction, size_t channel, char *text, size_t size)
{
    size_t count = 0;
    char **names = SoapySDRDevice_listAntennas(radio->device, direction, channel, &count);
    *text = '\0';
    for (size_t i = 0; names && i < count; i++)
        append_word(text, size, names[i]);
    if (names)
        SoapySDRStrings_clear(&names, count);
}

static bool make_device(hl_radio *radio, const char *arguments, hl_error *error)
{
    radio->device = SoapySDRDevice_makeStrArgs(arguments);
    if (radio->device)
        return true;
    hl_driver_cause cause = hl_radio_cause(radio, 0);
    if (radio->info.is_virtual)
        return hl_refuse(error, "cannot open the virtual radio: %s", cause.text);
    char driver[32] = "", module[64] = "its SoapySDR module";
    hl_device_argument(arguments, "driver", driver, sizeof driver);
    for (int i = 0; i < HL_COUNT(PACKAGES); i++)
        if (strcmp(driver, PACKAGES[i].driver) == 0)
            (void)snprintf(module, sizeof module, "soapysdr0.8-module-%s", PACKAGES[i].package);
    return hl_fail(error,
                   "cannot open the radio \"%.100s\": %s; check that it is plugged in and free and "
                   "that %s is installed (harqlink probe lists the radios)",
                   arguments, cause.text, module);
}

static void identify(hl_radio *radio, const char *arguments)
{
    char identity[512], driver[32] = "", far_driver[32] = "";
    hl_device_argument(arguments, "driver", driver, sizeof driver);
    hl_device_argument(arguments, "remote:driver", far_driver, sizeof far_driver);
    char *driver_key = SoapySDRDevice_getDriverKey(radio->device);
    char *hardware_key = SoapySDRDevice_getHardwareKey(radio->device);
    hl_radio_list_antennas(radio, SOAPY_SDR_RX, 0, identity, sizeof identity / 2);
    const char *words[] = {driver, far_driver, driver_key, hardware_key};
    for (int i = 0; i < HL_COUNT(words); i++)
        append_word(identity, sizeof identity, words[i]);

    radio->quirks = hl_quirks_find(identity);
    radio->info.lead_ms = radio->quirks->lead_ms;
    if (strcmp(driver, "remote") == 0)
        radio->info.lead_ms += NETWORK_LEAD_MS;
    const char *name = hardware_key && *hardware_key ? hardware_key : driver;
    if (radio->quirks->name)
        name = radio->quirks->name;
    (void)snprintf(radio->info.name, sizeof radio->info.name, "%s", *name ? name : "the radio");
    for (char *c = radio->info.name; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    SoapySDR_free(driver_key);
    SoapySDR_free(hardware_key);
}

/* A query that throws comes back as true. */
static bool affirmed(bool answer)
{
    return answer && SoapySDRDevice_lastStatus() == 0;
}

static int count_channels(SoapySDRDevice *device, int direction)
{
    size_t count = SoapySDRDevice_getNumChannels(device, direction);
    return count <= MAX_PROBED_CHANNELS ? (int)count : 0;
}

static void probe(hl_radio *radio)
{
    hl_radio_info *info = &radio->info;
    info->rx_channels = count_channels(radio->device, SOAPY_SDR_RX);
    info->tx_channels = count_channels(radio->device, SOAPY_SDR_TX);
    info->has_time =
        !radio->quirks->false_stamps && affirmed(SoapySDRDevice_hasHardwareTime(radio->device, ""));
    info->full_duplex = info->rx_channels && info->tx_channels &&
                        SoapySDRDevice_getFullDuplex(radio->device, SOAPY_SDR_RX, 0) &&
                        SoapySDRDevice_getFullDuplex(radio->device, SOAPY_SDR_TX, 0);
    if (info->is_virtual) {
        char *clock = SoapySDRDevice_readSetting(radio->device, "clock");
        info->lockstep = clock && strcmp(clock, "lockstep") == 0;
        SoapySDR_free(clock);
    }
}

static void warn_of_remote_half_duplex(const hl_radio *radio, const char *arguments)
{
    char driver[32] = "";
    hl_device_argument(arguments, "driver", driver, sizeof driver);
    if (strcmp(driver, "remote") == 0 && radio->quirks->turns_itself_round)
        hl_notify(radio->notices,
                  "SoapyRemote's server keeps turning %s back to receive, so a link is unlikely "
                  "to work; run harqlink on the machine that has the radio",
                  radio->info.name);
}

bool hl_radio_connect(hl_radio *radio, const char *arguments, hl_error *error)
{
    radio->info.is_virtual = hl_device_is_virtual(arguments);
    if (!hl_modules_load(arguments, error) || !make_device(radio, arguments, error))
        return false;
    identify(radio, arguments);
    probe(radio);
    warn_of_remote_half_duplex(radio, arguments);
    return true;
}

static bool check_channels(const hl_radio *radio, const hl_radio_side *side, int available,
                           hl_error *error)
{
    if (side->channels <= available)
        return true;
    if (!available)
        return hl_refuse(error, "%s cannot %s; use a radio that can", radio->info.name, side->verb);
    return hl_refuse(error, "%s has %d %s channel%s and this node needs %d; lower --antennas",
                     radio->info.name, available, side->verb, available == 1 ? "" : "s",
                     side->channels);
}

static bool plan_sides(hl_radio *radio, const hl_radio_settings *settings, hl_error *error)
{
    const hl_radio_info *info = &radio->info;
    radio->rx = (hl_radio_side){.direction = SOAPY_SDR_RX,
                                .verb = "receive",
                                .option = "--rx",
                                .channels = settings->rx_channels,
                                .opened = settings->rx_channels,
                                .quirks = &radio->quirks->rx};
    radio->tx = (hl_radio_side){.direction = SOAPY_SDR_TX,
                                .verb = "transmit",
                                .option = "--tx",
                                .channels = settings->tx_channels,
                                .opened = settings->tx_channels,
                                .quirks = &radio->quirks->tx};
    atomic_store(&radio->timed, info->full_duplex && info->has_time);
    if (settings->receives_only_for_time && !hl_radio_is_timed(radio))
        radio->rx.channels = radio->rx.opened = 0;
    if (!check_channels(radio, &radio->tx, info->tx_channels, error) ||
        !check_channels(radio, &radio->rx, info->rx_channels, error))
        return false;
    if (settings->hears_itself && !info->full_duplex)
        return hl_refuse(error,
                         "%s is half duplex, so it cannot hear itself; give it as --tx-device, "
                         "and a second radio as --rx-device",
                         info->name);
    if (!radio->tx.channels || !radio->rx.channels)
        return true;
    int most = hl_max(settings->rx_channels, settings->tx_channels);
    if (!radio->quirks->any_channel_counts && most <= hl_min(info->rx_channels, info->tx_channels))
        radio->rx.opened = radio->tx.opened = most;
    return true;
}

static bool set_up_stream(hl_radio *radio, hl_radio_side *side, hl_error *error)
{
    static const size_t CHANNELS[HL_MAX_ANTENNAS] = {0, 1, 2, 3};
    if (!side->opened)
        return true;
    const char *markup = side->quirks->stream_arguments;
    SoapySDRKwargs arguments = SoapySDRKwargs_fromString(markup ? markup : "");
    side->stream = SoapySDRDevice_setupStream(radio->device, side->direction, SOAPY_SDR_CF32,
                                              CHANNELS, (size_t)side->opened, &arguments);
    if (!side->stream)
        hl_fail(error,
                "%s cannot %s on %d channel%s: %s; try fewer --antennas or a lower --profile",
                radio->info.name, side->verb, side->opened, side->opened == 1 ? "" : "s",
                hl_radio_cause(radio, 0).text);
    SoapySDRKwargs_clear(&arguments);
    if (!side->stream)
        return false;

    size_t mtu = SoapySDRDevice_getStreamMTU(radio->device, side->stream);
    if (mtu == 0 || mtu == SIZE_MAX)
        mtu = FALLBACK_MTU_SAMPLES;
    side->mtu_samples = mtu < MAX_MTU_SAMPLES ? (int)mtu : MAX_MTU_SAMPLES;
    return true;
}

static bool allocate_side(hl_radio *radio, hl_radio_side *side)
{
    if (!side->opened)
        return true;
    bool receives = side->direction == SOAPY_SDR_RX;
    size_t buffers = receives ? (size_t)side->opened : 1;
    side->spare = hl_allocate(buffers * (size_t)side->mtu_samples, sizeof *side->spare);
    if (!side->spare || !hl_radio_resamples(radio))
        return side->spare;
    int64_t device_hz = llround(radio->info.device_rate_hz);
    int64_t profile_hz = llround(radio->info.sample_rate_hz);
    side->resampler = hl_resampler_create(
        &(hl_resampler_settings){.in_hz = receives ? device_hz : profile_hz,
                                 .out_hz = receives ? profile_hz : device_hz,
                                 .channels = side->channels,
                                 .room = receives ? side->mtu_samples : HL_TX_PIECE_SAMPLES});
    for (int i = 0; !receives && i < side->channels; i++) {
        radio->transmitter.resampled[i] = hl_allocate(HL_TX_PIECE_SAMPLES, sizeof(float complex));
        if (!radio->transmitter.resampled[i])
            return false;
    }
    return side->resampler;
}

static bool set_up_streams(hl_radio *radio, hl_error *error)
{
    return hl_radio_tune(radio, error) && set_up_stream(radio, &radio->rx, error) &&
           set_up_stream(radio, &radio->tx, error);
}

static void describe_ports(hl_radio *radio)
{
    hl_radio_info *info = &radio->info;
    hl_radio_list_antennas(radio, SOAPY_SDR_RX, 0, info->rx_ports, sizeof info->rx_ports);
    for (const char *c = info->rx_ports; *c; c++)
        info->rx_port_count += *c == ' ';
    char *port = SoapySDRDevice_getAntenna(radio->device, SOAPY_SDR_RX, 0);
    (void)snprintf(info->rx_port, sizeof info->rx_port, "%s", port ? port : "");
    SoapySDR_free(port);
}

static bool set_up(hl_radio *radio, hl_error *error)
{
    const hl_radio_settings *settings = &radio->settings;
    hl_radio_info *info = &radio->info;
    if (!hl_radio_connect(radio, settings->arguments, error))
        return false;
    radio->receiver.next_due_s = hl_wall_time_s();
    if (!plan_sides(radio, settings, error) ||
        !hl_radio_set_rate(radio, settings->sample_rate_hz, error) || !set_up_streams(radio, error))
        return false;
    describe_ports(radio);
    /* The end of a burst that is joined to the next waits in a part-filled buffer, until then. */
    info->lead_ms += 2e3 * radio->quirks->burst_padding_samples / info->sample_rate_hz;
    atomic_store(&radio->adjuster.automatic_gain,
                 isnan(settings->rx_gain_db) && !radio->quirks->keeps_gains);
    /* With no stamps to check, a driver that mishandles part reads would go unnoticed. */
    if (radio->quirks->whole_mtu_reads || !info->has_time)
        info->fixed_read_samples =
            (int)ceil(radio->rx.mtu_samples * (info->sample_rate_hz / info->device_rate_hz));
    return (allocate_side(radio, &radio->rx) && allocate_side(radio, &radio->tx)) ||
           hl_fail(error, "out of memory for the radio's buffers");
}

static bool keep_settings(hl_radio *radio, const hl_radio_settings *settings)
{
    hl_radio_settings *kept = &radio->settings;
    *kept = *settings;
    kept->arguments = strdup(settings->arguments);
    kept->rx_antenna = strdup(settings->rx_antenna ? settings->rx_antenna : "");
    kept->tx_antenna = strdup(settings->tx_antenna ? settings->tx_antenna : "");
    return kept->arguments && kept->rx_antenna && kept->tx_antenna;
}

hl_radio *hl_radio_open(const hl_radio_settings *settings, hl_error *error)
{
    hl_radio *radio = hl_allocate(1, sizeof *radio);
    if (!radio) {
        hl_fail(error, "out of memory for the radio");
        return NULL;
    }
    hl_lock_init(&radio->writing_lock);
    hl_lock_init(&radio->setting_lock);
    radio->notices = settings->notices;
    if (keep_settings(radio, settings) ? set_up(radio, error)
                                       : hl_fail(error, "out of memory for the radio"))
        return radio;
    hl_radio_close(radio);
    return NULL;
}

const hl_radio_info *hl_radio_get_info(const hl_radio *radio)
{
    return &radio->info;
}

bool hl_radio_is_timed(const hl_radio *radio)
{
    return atomic_load(&radio->timed);
}

bool hl_radio_is_away(const hl_radio *radio)
{
    return atomic_load(&radio->away);
}

void hl_radio_interrupt(hl_radio *radio)
{
    atomic_store(&radio->interrupted, true);
}

bool hl_radio_start(hl_radio *radio, hl_error *error)
{
    radio->receiver.timed_start = radio->quirks->timed_start && radio->rx.opened > 1;
    if (radio->rx.stream && !hl_radio_start_receiving(radio, error))
        return false;
    if (!radio->tx.stream || (radio->rx.stream && !radio->info.full_duplex))
        return true;
    int code = SoapySDRDevice_activateStream(radio->device, radio->tx.stream, 0, 0, 0);
    radio->tx.active = code == 0;
    return radio->tx.active ||
           hl_fail(error, "%s cannot start transmitting: %s; unplug it and plug it in again",
                   radio->info.name, hl_radio_cause(radio, code).text);
}

static void deactivate(hl_radio *radio, hl_radio_side *side)
{
    if (side->active)
        SoapySDRDevice_deactivateStream(radio->device, side->stream, 0, 0);
    side->active = side->flowing = false;
}

static void close_stream(hl_radio *radio, hl_radio_side *side)
{
    deactivate(radio, side);
    if (side->stream)
        SoapySDRDevice_closeStream(radio->device, side->stream);
    side->stream = NULL;
}

void hl_radio_stop(hl_radio *radio)
{
    pthread_mutex_lock(&radio->writing_lock);
    hl_radio_end_open_burst(radio);
    deactivate(radio, &radio->tx);
    deactivate(radio, &radio->rx);
    /* The other nodes would take it to be turning round, and wait. */
    if (radio->info.lockstep && !radio->info.full_duplex) {
        close_stream(radio, &radio->tx);
        close_stream(radio, &radio->rx);
    }
    pthread_mutex_unlock(&radio->writing_lock);
}

static void close_device(hl_radio *radio)
{
    close_stream(radio, &radio->tx);
    close_stream(radio, &radio->rx);
    if (radio->device)
        SoapySDRDevice_unmake(radio->device);
    radio->device = NULL;
}

void hl_radio_abandon(hl_radio *radio)
{
    atomic_store(&radio->away, true);
    pthread_mutex_lock(&radio->writing_lock);
    pthread_mutex_lock(&radio->setting_lock);
    hl_radio_transmitter *transmitter = &radio->transmitter;
    transmitter->burst_open = transmitter->streaming = false;
    transmitter->streamed_ticks = transmitter->failed_bursts = 0;
    close_device(radio);
    pthread_mutex_unlock(&radio->setting_lock);
    pthread_mutex_unlock(&radio->writing_lock);
}

/* The other threads keep off a radio that is away. Its buffers and rate stay as they were. */
bool hl_radio_reopen(hl_radio *radio)
{
    int rx_mtu = radio->rx.mtu_samples, tx_mtu = radio->tx.mtu_samples;
    bool opened = make_device(radio, radio->settings.arguments, NULL) &&
                  hl_radio_restore_rate(radio) && set_up_streams(radio, NULL) &&
                  hl_radio_start(radio, NULL);
    radio->rx.mtu_samples = rx_mtu;
    radio->tx.mtu_samples = tx_mtu;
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
    free((char *)radio->settings.rx_antenna);
    free((char *)radio->settings.tx_antenna);
    pthread_mutex_destroy(&radio->writing_lock);
    pthread_mutex_destroy(&radio->setting_lock);
    free(radio);
}
