#include "modem/lab/probe.h"

#include "modem/config/ini_file.h"
#include "modem/config/table.h"
#include "modem/frame/link_plan.h"
#include "radio/modules.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Long enough for useless timestamps to be found out. */
#define DEFAULT_DURATION_S 1.2
#define FIRST_LINK_PROFILE_MHZ 2.5
#define TX_GAIN_SHARE 0.2

static const double PROFILES_MHZ[HL_PROFILE_COUNT] = {1.25, 2.5, 5, 10, 20};

double hl_probe_profile_mhz(int index)
{
    return PROFILES_MHZ[index];
}

static double listening_frequency_hz(hl_limits range)
{
    static const double USUAL_HZ[] = {2.45e9, 915e6, 434e6};
    for (int i = 0; i < HL_COUNT(USUAL_HZ); i++)
        if (!(USUAL_HZ[i] < range.low || USUAL_HZ[i] > range.high))
            return USUAL_HZ[i];
    return round((range.low + range.high) / 2);
}

bool hl_probe_init(hl_probe *probe, const hl_config *config, hl_notices *notices, hl_error *error)
{
    const char *device = config->radio.device;
    *probe = (hl_probe){.config = config, .notices = notices};
    /* On an air of its own, a virtual radio cannot disturb a link that is running. */
    if (hl_device_is_virtual(device) && !hl_device_argument(device, "air", NULL, 0))
        (void)snprintf(probe->arguments, sizeof probe->arguments, "%s,air=probe-%d", device,
                       (int)getpid());
    else
        (void)snprintf(probe->arguments, sizeof probe->arguments, "%s", device);
    if (!hl_probe_limits(probe->arguments, notices, &probe->limits, error))
        return false;
    const hl_radio_info *info = &probe->limits.info;
    if (!info->rx_channels)
        return hl_fail(error,
                       "%s cannot receive, and probe never transmits; try it as the "
                       "--tx-device of a loopback",
                       info->name);
    int paired =
        info->tx_channels ? hl_min(info->rx_channels, info->tx_channels) : info->rx_channels;
    int chosen = config->radio.controls.rx.channels.count;
    probe->antennas = hl_min(paired, chosen ? chosen : HL_MAX_ANTENNAS);
    probe->frequency_hz = isnan(config->radio.frequency_hz)
                              ? listening_frequency_hz(probe->limits.rx.frequency_hz)
                              : config->radio.frequency_hz;
    return true;
}

static hl_trial_outcome run_trial(const hl_probe *probe, hl_probe_trial *trial)
{
    const hl_config *config = probe->config;
    hl_numerology numerology;
    if (!hl_numerology_init(&numerology, trial->profile_mhz, config->air.prefix_divisor,
                            &trial->error))
        return HL_TRIAL_FAILED;
    hl_radio_settings settings = {.arguments = probe->arguments,
                                  .rx_channels = trial->antennas,
                                  .sample_rate_hz = numerology.sample_rate_hz,
                                  .frequency_hz = probe->frequency_hz,
                                  .controls = config->radio.controls,
                                  .lock_patience_s = config->timeout_s,
                                  .lockstep_patience_s = config->timeout_s,
                                  .notices = probe->notices};
    double duration_s = config->duration_s > 0 ? config->duration_s : DEFAULT_DURATION_S;
    if (!hl_probe_stream(&settings, duration_s, &trial->stream, &trial->error))
        return HL_TRIAL_FAILED;
    return trial->stream.drops || trial->stream.lost_share > 0 ? HL_TRIAL_DROPS : HL_TRIAL_CLEAN;
}

void hl_probe_try_profile(hl_probe *probe, double profile_mhz)
{
    for (int antennas = probe->antennas; antennas && probe->trial_count < HL_MAX_TRIALS;
         antennas--) {
        hl_probe_trial *trial = &probe->trials[probe->trial_count++];
        *trial = (hl_probe_trial){.profile_mhz = profile_mhz, .antennas = antennas};
        trial->outcome = run_trial(probe, trial);
        if (trial->outcome == HL_TRIAL_CLEAN)
            return;
    }
}

const hl_probe_trial *hl_probe_choice(const hl_probe *probe, hl_error *error)
{
    const hl_probe_trial *choice = NULL;
    bool streamed = false;
    for (int i = 0; i < probe->trial_count; i++) {
        const hl_probe_trial *trial = &probe->trials[i];
        streamed |= trial->outcome != HL_TRIAL_FAILED;
        if (trial->outcome == HL_TRIAL_CLEAN &&
            (!choice || trial->profile_mhz <= FIRST_LINK_PROFILE_MHZ))
            choice = trial;
    }
    if (!choice && streamed)
        hl_fail(error,
                "%s dropped samples in every test; try a lower --profile, a USB 3 port of "
                "its own, or a less busy machine",
                probe->limits.info.name);
    else if (!choice && error)
        *error = probe->trials[0].error;
    return choice;
}

hl_access hl_probe_access(const hl_probe *probe)
{
    const hl_radio_info *info = &probe->limits.info;
    if (!info->tx_channels)
        return HL_ACCESS_RECEIVE_ONLY;
    bool timed = info->has_time && info->full_duplex;
    for (int i = 0; i < probe->trial_count; i++)
        timed &= probe->trials[i].outcome != HL_TRIAL_CLEAN || probe->trials[i].stream.timed;
    return timed ? HL_ACCESS_FRAMES : HL_ACCESS_TURNS;
}

bool hl_probe_scheme_fits(const char *scheme, int antennas)
{
    hl_config config;
    hl_config_defaults(&config);
    hl_air_config *air = &config.air;
    air->base_antennas = air->station_antennas = antennas;
    /* Some schemes need bits of unequal strength, or a table. */
    air->mcs = (hl_mcs){4, HL_RATE_1_2};
    air->patterns.table.count = 1;
    for (int antenna = 0; antenna < antennas; antenna++)
        air->patterns.table.patterns[0].symbol[antenna] = (int8_t)(antenna + 1);
    if (!hl_air_set(air, "scheme", scheme, NULL))
        return false;
    for (air->streams = 1; air->streams <= antennas; air->streams++) {
        hl_link_plan plan;
        hl_error error;
        if (hl_link_plan_init(&plan, air, HL_DOWNLINK, &error))
            return true;
    }
    return false;
}

static bool refuse_existing(const char *path, hl_error *error)
{
    return hl_refuse(error, "%s exists and is left as it is; give --write-config another name",
                     path);
}

bool hl_probe_check_path(const char *path, hl_error *error)
{
    struct stat status;
    return lstat(path, &status) != 0 || refuse_existing(path, error);
}

/* As the option's own type writes it, unless it is the default. */
static void print_setting(FILE *out, const char *key, const char *name, const hl_config *config)
{
    const hl_option *option = hl_option_at(hl_option_find(name, HL_FOR_LOOPBACK));
    char value[HL_TEXT_SIZE], usual[HL_TEXT_SIZE];
    hl_config defaults;
    hl_config_defaults(&defaults);
    hl_option_format(option, config, value);
    hl_option_format(option, &defaults, usual);
    if (strcmp(value, usual) == 0 && strcmp(name, "profile") != 0)
        return;
    (void)fprintf(out, "%s = ", key);
    hl_ini_write_value(out, value);
    (void)fputc('\n', out);
}

static void print_config(const hl_probe *probe, const hl_probe_trial *choice, FILE *out)
{
    static const char *const CONTROLS[] = {
        "frequency",    "rx-antenna",  "rx-gain",     "rx-channels",
        "rx-bandwidth", "device-rate", "lo-offset",   "frequency-correction",
        "clock-source", "time-source", "stream-args", "device-settings"};
    const hl_radio_limits *limits = &probe->limits;
    bool transmits = limits->info.tx_channels;
    hl_config config = *probe->config;
    config.air.profile_mhz = choice->profile_mhz;
    (void)fprintf(out,
                  "# %s, as harqlink probe found it. Run it as:\n#     harqlink %s --config FILE\n"
                  "\n[radio]\n",
                  limits->info.name,
                  transmits ? "link --role base|station" : "loopback --tx-device ARGS");
    print_setting(out, transmits ? "device" : "rx-device", "device", &config);
    if (isnan(config.radio.frequency_hz))
        (void)fputs("# frequency =    # choose one that you are licensed to transmit on\n", out);
    for (int i = 0; i < HL_COUNT(CONTROLS); i++)
        print_setting(out, CONTROLS[i], CONTROLS[i], &config);
    hl_limits gain = limits->tx.gain_db;
    /* The virtual radio's SNR holds at the gains that it opens with. */
    if (!isnan(gain.low) && !limits->info.is_virtual) {
        (void)fprintf(out,
                      "# Low, in a range of %g to %g dB. On a cable, fit an attenuator first.\n",
                      gain.low, gain.high);
        config.radio.controls.tx.gain.overall_db =
            ceil(gain.low) + floor(TX_GAIN_SHARE * (gain.high - gain.low));
        print_setting(out, "tx-gain", "tx-gain", &config);
    }
    (void)fputs("\n[waveform]    # keep this section the same at both ends\n", out);
    print_setting(out, "profile", "profile", &config);
    (void)fputs("antennas = 1x1", out);
    if (choice->antennas > 1)
        (void)fprintf(out, "    # it can do %dx%d", choice->antennas, choice->antennas);
    (void)fputs("\nmcs = qpsk-1/2\n\n[harq]\nscheme = chase\n", out);
}

bool hl_probe_write_config(const hl_probe *probe, const char *path, hl_error *error)
{
    const hl_probe_trial *choice = hl_probe_choice(probe, error);
    if (!choice)
        return false;
    FILE *out = fopen(path, "wxe");
    if (!out)
        return errno == EEXIST ? refuse_existing(path, error)
                               : hl_fail(error, "cannot create %s: %s", path, strerror(errno));
    print_config(probe, choice, out);
    if (fclose(out) == 0)
        return true;
    hl_fail(error, "cannot write %s: %s", path, strerror(errno));
    unlink(path);
    return false;
}
