#include "radio/quirks.h"

#include <string.h>

/*
 * Without the policy, the rest of a late burst is still sent. A B210's own 16 frames hold only
 * 1.5 ms of two channels at 10 MHz.
 */
#define USRP                                                                                       \
    .device_arguments = "num_recv_frames=128",                                                     \
    .unlisted_stream_arguments = {"underflow_policy", "fullscale", "noclear"},                     \
    .tx = {.stream_arguments = "underflow_policy=next_burst"}, .unlisted_rates = true,             \
    .divides_master_clock = true, .offsets_lo_itself = true, .lead_ms = 2, .timed_start = true,    \
    .underflow_ends_burst = true

/* The first row that matches is taken, and the last when none does. */
static const hl_quirks QUIRKS[] = {
    /* LimeSDR Mini: its transmit bands are the other way round, and LNAL is not connected. */
    {.marks = {"limesdr-mini", "lime-mini", "lnal_nc "},
     .rx = {.ports = {{"LNAW", 1.7e9}, {"LNAH", INFINITY}}},
     .tx = {.ports = {{"BAND2", 2e9}, {"BAND1", INFINITY}}},
     .unlisted_rates = true,
     .lead_ms = 3,
     .burst_padding_samples = 1020,
     .cannot_restart = true},
    /*
     * LimeSDR USB: it stays on its low-band ports whatever the frequency. Its idle transmit thread
     * waits on each chain's queue in turn, and a write during the second wait skews them for good.
     */
    {.marks = {"lnal "},
     .rx = {.ports = {{"LNAL", 0.9e9}, {"LNAW", 2e9}, {"LNAH", INFINITY}}},
     .tx = {.ports = {{"BAND1", 1.95e9}, {"BAND2", INFINITY}}},
     .unlisted_rates = true,
     .lead_ms = 3,
     .burst_padding_samples = 1020,
     .longest_idle_s = 0.1,
     .retunes_by_synthesiser = true,
     .cannot_restart = true},
    {.marks = {"b200", "b210"}, USRP, .master_clock_follows_rate = true},
    {.marks = {"uhd", "usrp", "x300"}, USRP},
    /*
     * bladeRF: from SoapyBladeRF 0.4.2, two channels have no timestamps unless asked; 0.4.1 always
     * has them and ignores the argument. Small buffers keep the anchor of two channels short.
     */
    {.marks = {"bladerf"},
     .rx = {.stream_arguments = "meta=meta"},
     .tx = {.stream_arguments = "meta=meta",
            .two_channel_stream_arguments = "meta=meta,buflen=1024,buffers=256,transfers=32"},
     .channels_from_zero = true,
     .unlisted_rates = true,
     .lead_ms = 4,
     .pads_to_mtu = true,
     .may_count_time_twice = true,
     .cannot_restart = true},
    /* HackRF: its overall gain computes illegal values, and a part read makes its ring slip. */
    {.marks = {"hackrf"},
     .rx = {.gain_stages = {{"AMP", 14, 14}, {"LNA", 40, 8}, {"VGA", 62, 2}}},
     .tx = {.gain_stages = {{"AMP", 14, 14}, {"VGA", 47, 1}}},
     .unlisted_rates = true,
     .lead_ms = 3,
     .least_rate_hz = 8e6,
     .turns_itself_round = true,
     .forgets_amplifier = true,
     .whole_mtu_reads = true},
    /* RTL-SDR: its stamps count bytes, so each buffer would seem to follow a loss. */
    {.marks = {"rtlsdr"}, .name = "RTL-SDR", .false_stamps = true},
    {.marks = {"pluto"}, .unlisted_rates = true, .lead_ms = 3},
    /* The virtual radio's SNR holds at the gains that it opens with. */
    {.marks = {"harqsim"}, .lead_ms = 2.2, .any_channels = true, .keeps_gains = true},
    {.lead_ms = 3},
};

const hl_quirks *hl_quirks_find(const char *identity)
{
    for (int row = 0; row < HL_COUNT(QUIRKS); row++)
        for (int i = 0; i < HL_COUNT(QUIRKS[row].marks) && QUIRKS[row].marks[i]; i++)
            if (strcasestr(identity, QUIRKS[row].marks[i]))
                return &QUIRKS[row];
    /* Lime's ports without LNAL are a Mini's. */
    return strcasestr(identity, "lnaw ") ? &QUIRKS[0] : &QUIRKS[HL_COUNT(QUIRKS) - 1];
}

const char *hl_quirks_explain(const char *log_line)
{
    static const struct {
        const char *mark, *meaning;
    } LINES[] = {
        {"Fastpath logging disabled", ""},
        /* LimeSuite goes on after these, and tells its caller nothing. */
        {"Tx Calibration: MCU error",
         "the LimeSDR could not calibrate its transmitter, so its carrier and image may leak; try "
         "a higher --tx-gain, a --tx-antenna that suits the frequency, or a 50 ohm load on the "
         "port"},
        {"Rx calibration: MCU error",
         "the LimeSDR could not calibrate its receiver, so DC and an image may limit the SINR; try "
         "another --rx-gain, an --rx-antenna that suits the frequency, or less signal at the "
         "start"},
    };
    for (int i = 0; i < HL_COUNT(LINES); i++)
        if (strcasestr(log_line, LINES[i].mark))
            return LINES[i].meaning;
    return NULL;
}

const char *hl_quirks_port(const hl_direction_quirks *quirks, double frequency_hz)
{
    for (int i = 0; i < HL_MAX_PORTS; i++)
        if (frequency_hz < quirks->ports[i].below_hz)
            return quirks->ports[i].name;
    return NULL;
}

int hl_quirks_split_gain(const hl_direction_quirks *quirks, double gain_db,
                         double stage_db[HL_MAX_GAIN_STAGES])
{
    int count = 0;
    double room_db = 0;
    for (; count < HL_MAX_GAIN_STAGES && quirks->gain_stages[count].name; count++)
        room_db += quirks->gain_stages[count].max_db;
    for (int i = 0; i < count; i++) {
        const hl_gain_stage *stage = &quirks->gain_stages[i];
        double share_db = gain_db * stage->max_db / room_db;
        room_db -= stage->max_db;
        if (stage->step_db == stage->max_db)
            stage_db[i] = gain_db > room_db ? stage->max_db : 0;
        else
            stage_db[i] = round(share_db / stage->step_db) * stage->step_db;
        stage_db[i] = fmin(fmax(stage_db[i], 0), stage->max_db);
        gain_db -= stage_db[i];
    }
    return count;
}
