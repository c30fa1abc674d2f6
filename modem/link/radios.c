#include "modem/link/radios.h"

#include "modem/link/cable/cable.h"
#include "phy/base/append.h"
#include "radio/host.h"
#include "radio/modules.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define HEADROOM_DB 6.0
#define CLEAN_CABLE_SNR_DB 100

/* No two of a demo's stations have the same clock error or distance. */
static const double CLOCK_ERROR_SHARES[HL_MAX_STATIONS] = {1,    -1,    0.5,  -0.5,
                                                           0.75, -0.75, 0.25, -0.25};
#define STATION_SPACING_US 5.0

/* What a node and its virtual radio take at 10 MHz and 2x2: measured on x86-64, guessed for NEON.
 */
static const double CORES_A_NODE[HL_ISA_COUNT] = {
    [HL_ISA_C] = 1.0, [HL_ISA_NEON] = 1.5, [HL_ISA_AVX2] = 0.65, [HL_ISA_AVX512] = 0.5};
#define USABLE_CORE_SHARE 0.85

/* Room for the user's string, a 4x4 matrix and every other argument. */
typedef struct {
    char text[HL_TEXT_SIZE + 2048];
} device_string;

static bool has_two_devices(const hl_radio_config *radio)
{
    return *radio->tx_device || *radio->rx_device;
}

static const char *given_device(const hl_radio_plan *plan, bool transmits)
{
    const hl_radio_config *radio = &plan->config->radio;
    if (has_two_devices(radio))
        return transmits ? radio->tx_device : radio->rx_device;
    return plan->kind == HL_RUN_DEMO && !*radio->device ? "driver=harqsim" : radio->device;
}

static bool check_device_options(const hl_radio_plan *plan, hl_error *error)
{
    const hl_radio_config *radio = &plan->config->radio;
    if (has_two_devices(radio)) {
        if (plan->kind != HL_RUN_LOOPBACK)
            return hl_refuse(error,
                             "only loopback takes --tx-device and --rx-device; use --device");
        if (!*radio->tx_device || !*radio->rx_device || *radio->device)
            return hl_refuse(error, "give either --device, or both --tx-device and --rx-device");
    }
    const char *device = given_device(plan, true);
    if (!*device)
        return hl_refuse(error, "no radio is named; give --device, such as driver=lime, or "
                                "driver=harqsim for the virtual radio");
    if (plan->kind == HL_RUN_DEMO && !hl_device_is_virtual(device))
        return hl_refuse(error, "demo runs on the virtual radio, driver=harqsim; use link or "
                                "loopback for another --device");
    return true;
}

/*
 * Two nodes get through an overload by shortening their bursts. With more, the virtual radios alone
 * can fill the cores, and then lose samples.
 */
static void choose_demo_clock(hl_radio_plan *plan)
{
    const hl_config *config = plan->config;
    const hl_air_config *air = &config->air;
    if (air->stations < 2 || config->channel.clock_given ||
        hl_device_argument(config->radio.device, "clock", NULL, 0))
        return;
    double needed_cores = (1 + air->stations) * CORES_A_NODE[config->isa] * air->profile_mhz / 10 *
                          (air->base_antennas + air->station_antennas) / 4;
    if (needed_cores <= USABLE_CORE_SHARE * hl_core_count())
        return;
    plan->clock = HL_CLOCK_LOCKSTEP;
    hl_notify(plan->notices,
              "%d stations need about %.0f cores in real time, so this demo runs in lockstep; "
              "lower --profile, or give --clock wall",
              air->stations, ceil(needed_cores / USABLE_CORE_SHARE));
}

static bool check_carriers(const hl_radio_plan *plan, hl_error *error)
{
    const hl_air_config *air = &plan->config->air;
    if (!hl_air_is_fdd(air))
        return true;
    if (!isnan(air->uplink_share))
        return hl_refuse(error, "in FDD each direction has the whole frame; drop --uplink-share or "
                                "--uplink-frequency");
    double apart_mhz = fabs(air->uplink_frequency_hz - plan->frequency_hz) / 1e6;
    return apart_mhz >= air->profile_mhz ||
           hl_refuse(error,
                     "the carriers at %.9g and %.9g MHz overlap; put --uplink-frequency at least "
                     "%g MHz from --frequency, or lower --profile",
                     plan->frequency_hz / 1e6, air->uplink_frequency_hz / 1e6, air->profile_mhz);
}

hl_carriers hl_radio_plan_carriers(const hl_radio_plan *plan, hl_role role)
{
    const hl_air_config *air = &plan->config->air;
    double uplink_hz = hl_air_is_fdd(air) ? air->uplink_frequency_hz : plan->frequency_hz;
    return (hl_carriers){.rx_hz = role == HL_ROLE_BASE ? uplink_hz : plan->frequency_hz,
                         .tx_hz = role == HL_ROLE_STATION ? uplink_hz : plan->frequency_hz};
}

bool hl_radio_plan_init(hl_radio_plan *plan, hl_run_kind kind, const hl_config *config,
                        hl_notices *notices, hl_error *error)
{
    *plan = (hl_radio_plan){.kind = kind,
                            .config = config,
                            .frequency_hz = config->radio.frequency_hz,
                            .clock = config->channel.clock,
                            .notices = notices};
    if (!check_device_options(plan, error))
        return false;
    if (kind == HL_RUN_DEMO)
        choose_demo_clock(plan);
    (void)snprintf(plan->medium, sizeof plan->medium, "run-%d-%08x", (int)getpid(),
                   randombytes_random());
    bool all_virtual = hl_device_is_virtual(given_device(plan, true)) &&
                       hl_device_is_virtual(given_device(plan, false));
    if (isnan(plan->frequency_hz) && !all_virtual)
        return hl_refuse(error, "a real radio transmits only on a frequency that you choose; give "
                                "--frequency, in a band that you may use");
    if (isnan(plan->frequency_hz))
        plan->frequency_hz = HL_VIRTUAL_FREQUENCY_HZ;
    const hl_channel_config *channel = &config->channel;
    if (!all_virtual && kind != HL_RUN_LOOPBACK && hl_cable_is_wanted(config))
        hl_notify(notices, "--channel, --snr and the like apply only to a loopback or the virtual "
                           "radio, and are ignored");
    if (!all_virtual &&
        (channel->delay_given || channel->clock_error_given || channel->clock == HL_CLOCK_LOCKSTEP))
        hl_notify(notices, "--ppm, --delay-us and --clock apply only to the virtual radio, and are "
                           "ignored");
    return check_carriers(plan, error);
}

/* Starts an argument, unless the string has it already. */
static bool add_key(device_string *device, const char *key)
{
    if (hl_device_argument(device->text, key, NULL, 0))
        return false;
    hl_append(device->text, sizeof device->text, ",%s=", key);
    return true;
}

static void add_text(device_string *device, const char *key, const char *value)
{
    if (add_key(device, key))
        hl_append(device->text, sizeof device->text, "%s", value);
}

/* With a point whatever the locale, since a comma would end the argument. */
static void append_number(device_string *device, const char *plus, double value)
{
    char *number = device->text + strlen(device->text);
    hl_append(device->text, sizeof device->text, "%s%.9g", value < 0 ? "" : plus, value + 0.0);
    char *comma = strchr(number, ',');
    if (comma)
        *comma = '.';
}

static void add_number(device_string *device, const char *key, double value)
{
    if (add_key(device, key))
        append_number(device, "", value);
}

static void add_matrix(device_string *device, const hl_channel_matrix *matrix)
{
    if (!add_key(device, "matrix"))
        return;
    for (int row = 0; row < matrix->rows; row++) {
        for (int column = 0; column < matrix->columns; column++) {
            hl_append(device->text, sizeof device->text, "%s", column ? " " : row ? ";" : "");
            append_number(device, "", crealf(matrix->entry[row][column]));
            append_number(device, "+", cimagf(matrix->entry[row][column]));
            hl_append(device->text, sizeof device->text, "j");
        }
    }
}

static void add_fading(device_string *device, const hl_radio_plan *plan)
{
    const hl_channel_config *channel = &plan->config->channel;
    bool all = plan->kind == HL_RUN_DEMO;
    if ((all || channel->kind_given) && add_key(device, "channel")) {
        hl_append(device->text, sizeof device->text, "%s",
                  hl_channel_kind_name((int)channel->spec.kind));
        if (channel->spec.kind == HL_CHANNEL_MATRIX)
            add_matrix(device, &channel->spec.matrix);
    }
    if (all || channel->correlation_given)
        add_text(device, "correlation", hl_correlation_name((int)channel->spec.correlation));
    if (all || channel->speed_given)
        add_number(device, "speed", channel->spec.speed_kmh);
    if (all || channel->snr_given)
        add_number(device, "snr", channel->snr_db);
}

static void add_channel(device_string *device, const hl_radio_plan *plan, bool has_clock_error)
{
    const hl_channel_config *channel = &plan->config->channel;
    bool all = plan->kind == HL_RUN_DEMO;
    if (plan->kind == HL_RUN_LOOPBACK && hl_cable_is_wanted(plan->config))
        add_number(device, "snr", CLEAN_CABLE_SNR_DB);
    else
        add_fading(device, plan);
    if (all || channel->delay_given)
        add_number(device, "delay", channel->delay_us + STATION_SPACING_US * plan->station);
    if ((all || channel->clock_error_given) && has_clock_error)
        add_number(device, "ppm", channel->clock_error_ppm * CLOCK_ERROR_SHARES[plan->station]);
    if (all || channel->clock_given)
        add_text(device, "clock", plan->clock == HL_CLOCK_LOCKSTEP ? "lockstep" : "wall");
    if (add_key(device, "seed"))
        hl_append(device->text, sizeof device->text, "%llu",
                  (unsigned long long)plan->config->seed);
}

/* Each of a loopback's two virtual radios takes a side, as the two ends of a link do. */
static void add_virtual_arguments(device_string *device, const hl_radio_plan *plan, hl_role side,
                                  int channels)
{
    const char *name = side == HL_ROLE_STATION ? "station" : "base";
    if (plan->kind != HL_RUN_LINK)
        add_text(device, "air", plan->medium);
    /* The name tells a medium's nodes apart. It also seeds their noise, so it must repeat. */
    if (add_key(device, "node"))
        hl_append(device->text, sizeof device->text, "%s%.0d", name, plan->station);
    if (side == HL_ROLE_LOOPBACK)
        add_text(device, "loopback", "1");
    else
        add_text(device, "side", name);
    add_number(device, "channels", channels);
    /* Room for fading peaks, and for the stations' bursts, which add up at the base. */
    int senders = side == HL_ROLE_BASE ? hl_max(plan->config->air.stations, 1) : 1;
    if (!hl_device_argument(device->text, "personality", NULL, 0))
        add_number(device, "level", -HEADROOM_DB - hl_power_to_db(senders));
    int stations = plan->kind == HL_RUN_DEMO ? hl_max(plan->config->air.stations, 1) : 1;
    add_number(device, "nodes", side == HL_ROLE_LOOPBACK ? 1 : 1 + stations);
    add_channel(device, plan, plan->kind == HL_RUN_LINK || side != HL_ROLE_BASE);
}

/* The error that matters between a loopback's two radios is corrected once, at the receiver. */
static hl_radio_controls transmitter_controls(const hl_radio_config *radio)
{
    hl_radio_controls controls = radio->controls;
    controls.rx = ((hl_radio_controls)HL_DEFAULT_CONTROLS).rx;
    controls.rx.channels = controls.tx.channels;
    if (has_two_devices(radio))
        controls.correction_ppm = 0;
    return controls;
}

/* A virtual radio is given as many channels as are used. */
static int count_needed_channels(const hl_direction_controls *controls, int antennas)
{
    int needed = antennas;
    for (int i = 0; antennas && i < controls->channels.count; i++)
        needed = hl_max(needed, controls->channels.numbers[i] + 1);
    return hl_min(needed, HL_MAX_ANTENNAS);
}

static hl_radio *open_radio(const hl_radio_plan *plan, hl_role side, const hl_node_shape *shape,
                            int rx_channels, int tx_channels, hl_error *error)
{
    const hl_radio_config *radio = &plan->config->radio;
    bool only_for_time = (has_two_devices(radio) && tx_channels) || shape->hears_nothing;
    hl_radio_controls controls = only_for_time ? transmitter_controls(radio) : radio->controls;
    device_string device = {""};
    hl_append(device.text, sizeof device.text, "%s", given_device(plan, tx_channels));
    if (hl_device_is_virtual(device.text)) {
        add_virtual_arguments(&device, plan, side,
                              hl_max(count_needed_channels(&controls.rx, rx_channels),
                                     count_needed_channels(&controls.tx, tx_channels)));
        /* So that the SNR holds where the device runs faster than the profile. */
        add_number(&device, "bandwidth", HL_OCCUPIED_SHARE * shape->numerology.sample_rate_hz);
    }
    hl_carriers carriers = hl_radio_plan_carriers(plan, side);
    hl_radio_settings settings = {
        .arguments = device.text,
        .rx_channels = rx_channels,
        .tx_channels = tx_channels,
        .sample_rate_hz = shape->numerology.sample_rate_hz,
        .frequency_hz = carriers.rx_hz,
        .tx_frequency_hz = carriers.tx_hz,
        .sends_uplink = side == HL_ROLE_STATION,
        .controls = controls,
        .lockstep_patience_s = plan->kind == HL_RUN_LINK ? plan->config->timeout_s : INFINITY,
        .reopen_patience_s = plan->config->timeout_s,
        .lock_patience_s = plan->config->timeout_s,
        .receives_only_for_time = only_for_time,
        .hears_itself = side == HL_ROLE_LOOPBACK,
        .notices = plan->notices};
    return hl_radio_open(&settings, error);
}

bool hl_radio_pair_open(hl_radio_pair *pair, const hl_radio_plan *plan, hl_role role,
                        const hl_node_shape *shape, hl_error *error)
{
    if (!has_two_devices(&plan->config->radio)) {
        pair->rx = open_radio(plan, role, shape, hl_radio_rx_channels(shape),
                              hl_radio_tx_channels(shape), error);
        pair->tx = pair->rx;
        return pair->rx;
    }
    const char *tx_device = given_device(plan, true);
    if (!hl_device_is_virtual(tx_device) && strcmp(tx_device, given_device(plan, false)) == 0)
        return hl_refuse(error, "--tx-device and --rx-device name the same radio; use --device, "
                                "or tell two radios apart by serial=");
    pair->tx = open_radio(plan, HL_ROLE_BASE, shape, 1, shape->tx_antennas, error);
    if (pair->tx)
        pair->rx = open_radio(plan, HL_ROLE_STATION, shape, shape->rx_antennas, 0, error);
    if (!pair->rx)
        return false;
    return hl_radio_get_info(pair->rx)->lockstep == hl_radio_get_info(pair->tx)->lockstep ||
           hl_refuse(error, "only one of the two radios runs in lockstep; give both one clock");
}

void hl_radio_pair_close(hl_radio_pair *pair)
{
    if (pair->rx != pair->tx)
        hl_radio_close(pair->rx);
    hl_radio_close(pair->tx);
    *pair = (hl_radio_pair){0};
}
