/* Chooses the channels to open, and sets up, starts and stops their streams. */
#include "radio/device.h"

#include "phy/base/append.h"

#include <SoapySDR/Formats.h>

#define START_DELAY_S 0.1
#define LONGEST_GAP_S 2.0
enum { FALLBACK_MTU_SAMPLES = 1024, MAX_MTU_SAMPLES = 1 << 20 };

static int channel_of(const hl_radio_side *side, int antenna)
{
    const hl_rf_channels *chosen = &side->controls->channels;
    return chosen->count ? chosen->numbers[antenna] : antenna;
}

static bool check_channels(const hl_radio *radio, const hl_radio_side *side, int available,
                           hl_error *error)
{
    const char *name = radio->info.name;
    int given = side->controls->channels.count;
    if (side->antennas && !available)
        return hl_refuse(error, "%s cannot %s; use a radio that can%s", name, side->verb,
                         radio->settings.sends_uplink && side == &radio->tx
                             ? ", or give both ends --one-way"
                             : "");
    if (side->antennas > available)
        return hl_refuse(error, "%s has %d %s channel%s and this node needs %d; lower --antennas",
                         name, available, side->verb, available == 1 ? "" : "s", side->antennas);
    if (given && given < side->antennas)
        return hl_refuse(error, "this node needs %d %s channels; name that many in %s-channels",
                         side->antennas, side->verb, side->option);
    for (int i = 0; side->antennas && i < given; i++) {
        if (channel_of(side, i) < available)
            continue;
        char numbers[HL_LIST_TEXT_SIZE] = "";
        for (int channel = 0; channel < available; channel++)
            hl_append(numbers, sizeof numbers, " %d", channel);
        return hl_refuse(error, "%s has no %s channel %d; give %s-channels from:%s", name,
                         side->verb, channel_of(side, i), side->option, numbers);
    }
    return true;
}

/* Bit i stands for channel i. */
static uint64_t needed_channels(const hl_radio *radio, const hl_radio_side *side)
{
    uint64_t mask = 0;
    for (int antenna = 0; antenna < side->antennas; antenna++) {
        uint64_t bit = UINT64_C(1) << channel_of(side, antenna);
        mask |= bit | (radio->driver.quirks->channels_from_zero ? bit - 1 : 0);
    }
    return mask;
}

static void open_channels(hl_radio_side *side, uint64_t mask)
{
    side->first_channel = (size_t)channel_of(side, 0);
    for (int channel = 0; mask && side->opened.count < HL_MAX_ANTENNAS; channel++, mask >>= 1) {
        if (!(mask & 1))
            continue;
        int index = side->opened.count++;
        side->opened.numbers[index] = (size_t)channel;
        side->antenna_of[index] = HL_SPARE_CHANNEL;
        for (int antenna = 0; antenna < side->antennas; antenna++)
            if (channel_of(side, antenna) == channel)
                side->antenna_of[index] = antenna;
    }
}

/* Several drivers work only with the same channels both ways, so that is done wherever it can be.
 */
static void choose_channels(hl_radio *radio)
{
    uint64_t rx_mask = needed_channels(radio, &radio->rx);
    uint64_t tx_mask = needed_channels(radio, &radio->tx), both = rx_mask | tx_mask;
    int paired = hl_min(radio->info.rx_channels, radio->info.tx_channels);
    if (rx_mask && tx_mask && !radio->driver.quirks->any_channels && both >> (paired - 1) <= 1 &&
        __builtin_popcountll(both) <= HL_MAX_ANTENNAS)
        rx_mask = tx_mask = both;
    open_channels(&radio->rx, rx_mask);
    open_channels(&radio->tx, tx_mask);
}

static void assign_carriers(hl_radio *radio)
{
    const hl_radio_settings *settings = &radio->settings;
    radio->rx.carrier_hz = settings->frequency_hz;
    radio->tx.carrier_hz =
        settings->tx_frequency_hz > 0 ? settings->tx_frequency_hz : settings->frequency_hz;
    radio->rx.carrier_option = radio->tx.carrier_option = "--frequency";
    if (hl_radio_has_two_carriers(radio))
        (settings->sends_uplink ? &radio->tx : &radio->rx)->carrier_option = "--uplink-frequency";
}

bool hl_radio_plan_sides(hl_radio *radio, hl_error *error)
{
    const hl_radio_info *info = &radio->info;
    hl_radio_settings *settings = &radio->settings;
    radio->rx = (hl_radio_side){.direction = SOAPY_SDR_RX,
                                .verb = "receive",
                                .option = "--rx",
                                .antennas = settings->rx_channels,
                                .quirks = &radio->driver.quirks->rx,
                                .controls = &settings->controls.rx};
    radio->tx = (hl_radio_side){.direction = SOAPY_SDR_TX,
                                .verb = "transmit",
                                .option = "--tx",
                                .antennas = settings->tx_channels,
                                .quirks = &radio->driver.quirks->tx,
                                .controls = &settings->controls.tx};
    assign_carriers(radio);
    bool timed = info->full_duplex && info->has_time;
    atomic_store(&radio->timed, timed);
    if (settings->receives_only_for_time && !timed)
        radio->rx.antennas = 0;
    if (!check_channels(radio, &radio->tx, info->tx_channels, error) ||
        !check_channels(radio, &radio->rx, info->rx_channels, error))
        return false;
    if (settings->hears_itself && !info->full_duplex)
        return hl_refuse(error,
                         "%s is half duplex, so it cannot hear itself; give it as --tx-device, "
                         "and a second radio as --rx-device",
                         info->name);
    choose_channels(radio);
    return true;
}

/* A receiver that only keeps the time is not the user's, so no "rx:" key is meant for it. */
void hl_radio_used_channels(const hl_radio *radio, hl_channel_set used[2])
{
    used[SOAPY_SDR_TX] = radio->tx.opened;
    used[SOAPY_SDR_RX] =
        radio->settings.receives_only_for_time ? (hl_channel_set){0} : radio->rx.opened;
}

bool hl_radio_for_chains_of(hl_radio *radio, const hl_radio_side *side, hl_chain_step *step,
                            hl_error *error)
{
    for (int i = 0; i < side->opened.count; i++)
        if (!step(&(hl_chain){radio, &radio->driver, radio->driver.device, side, side->direction,
                              side->opened.numbers[i], error}))
            return false;
    return true;
}

bool hl_radio_for_chains(hl_radio *radio, hl_chain_step *step, hl_error *error)
{
    return hl_radio_for_chains_of(radio, &radio->rx, step, error) &&
           hl_radio_for_chains_of(radio, &radio->tx, step, error);
}

static bool set_up_stream(hl_radio *radio, hl_radio_side *side, const SoapySDRKwargs *arguments,
                          hl_error *error)
{
    int count = side->opened.count;
    side->stream = SoapySDRDevice_setupStream(radio->driver.device, side->direction, SOAPY_SDR_CF32,
                                              side->opened.numbers, (size_t)count, arguments);
    if (!side->stream)
        return hl_fail(
            error, "%s cannot %s on %d channel%s: %s; try %sfewer --antennas or a lower --profile",
            radio->info.name, side->verb, count, count == 1 ? "" : "s",
            hl_driver_why(&radio->driver, 0).text,
            *radio->settings.controls.stream_args ? "other --stream-args, " : "");
    side->stream_arguments = (hl_list_text){""};
    for (size_t i = 0; i < arguments->size; i++)
        hl_append(side->stream_arguments.text, sizeof side->stream_arguments.text, "%s%s=%s",
                  i ? "," : "", arguments->keys[i], arguments->vals[i]);
    /* A device that is opened again keeps the buffers that it had. */
    if (side->mtu_samples)
        return true;
    size_t mtu = SoapySDRDevice_getStreamMTU(radio->driver.device, side->stream);
    if (mtu == 0 || mtu == SIZE_MAX)
        mtu = FALLBACK_MTU_SAMPLES;
    side->mtu_samples = mtu < MAX_MTU_SAMPLES ? (int)mtu : MAX_MTU_SAMPLES;
    return true;
}

bool hl_radio_set_up_streams(hl_radio *radio, hl_error *error)
{
    hl_radio_side *sides[] = {&radio->rx, &radio->tx};
    hl_channel_set used[2];
    hl_radio_used_channels(radio, used);
    /* SoapyBladeRF's time is offset by a fraction of a tick after a change of rate. */
    if (radio->driver.quirks->may_count_time_twice)
        SoapySDRDevice_setHardwareTime(radio->driver.device, 0, "");
    bool ready = true;
    for (int i = 0; ready && i < HL_COUNT(sides); i++) {
        if (!sides[i]->opened.count)
            continue;
        SoapySDRKwargs arguments;
        ready = hl_driver_stream_arguments(&radio->driver, radio->settings.controls.stream_args,
                                           sides[i]->direction, used, &arguments, error) &&
                set_up_stream(radio, sides[i], &arguments, error);
        SoapySDRKwargs_clear(&arguments);
    }
    return ready;
}

static int activate_receiver(hl_radio *radio)
{
    SoapySDRDevice *device = radio->driver.device;
    if (!radio->receiver.timed_start)
        return SoapySDRDevice_activateStream(device, radio->rx.stream, 0, 0, 0);
    long long delay_ns = llround(START_DELAY_S * 1e9) * (1 + radio->receiver.restarts);
    long long start_ns = SoapySDRDevice_getHardwareTime(device, "") + delay_ns;
    return SoapySDRDevice_activateStream(device, radio->rx.stream, SOAPY_SDR_HAS_TIME, start_ns, 0);
}

/* Some devices start several channels only at a set time, and others refuse a time. */
bool hl_radio_switch_start_mode(hl_radio *radio)
{
    if (radio->rx.opened.count == 1 || !radio->info.has_time)
        return false;
    radio->receiver.timed_start = !radio->receiver.timed_start;
    return true;
}

bool hl_radio_activate(hl_radio *radio, hl_radio_side *side, hl_error *error)
{
    int code = 0;
    if (side == &radio->tx) {
        code = SoapySDRDevice_activateStream(radio->driver.device, side->stream, 0, 0, 0);
        radio->transmitter.fed_at_s = hl_radio_now_s(radio);
    } else {
        radio->receiver.timebase.longest_gap_samples =
            llround(LONGEST_GAP_S * radio->info.device_rate_hz);
        code = activate_receiver(radio);
        if (code != 0 && hl_radio_switch_start_mode(radio))
            code = activate_receiver(radio);
    }
    side->active = code == 0;
    side->flowing = false;
    return side->active ||
           hl_fail(error, "%s cannot start %s: %s; unplug it and plug it in again",
                   radio->info.name, side == &radio->tx ? "transmitting" : "receiving",
                   hl_driver_why(&radio->driver, code).text);
}

void hl_radio_deactivate(hl_radio *radio, hl_radio_side *side)
{
    if (side->active)
        SoapySDRDevice_deactivateStream(radio->driver.device, side->stream, 0, 0);
    side->active = side->flowing = false;
}

void hl_radio_close_stream(hl_radio *radio, hl_radio_side *side)
{
    hl_radio_deactivate(radio, side);
    if (side->stream)
        SoapySDRDevice_closeStream(radio->driver.device, side->stream);
    side->stream = NULL;
}

typedef struct {
    hl_radio *radio;
    bool (*step)(hl_radio *radio, hl_error *error);
    hl_error *error;
    bool succeeded;
} driver_call;

static void run_step(void *context)
{
    driver_call *call = context;
    call->succeeded = call->step(call->radio, call->error);
}

bool hl_radio_call_driver(hl_radio *radio, bool (*step)(hl_radio *radio, hl_error *error),
                          hl_error *error)
{
    /* The virtual radio has no threads, and does its heavy work in the caller's. */
    if (radio->info.is_virtual)
        return step(radio, error);
    driver_call call = {radio, step, error, false};
    hl_call_at_driver_priority(run_step, &call);
    return call.succeeded;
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
