#include "modem/config/table.h"

#include "harq/summary.h"
#include "modem/config/path_uses.h"
#include "modem/config/spelling.h"
#include "modem/config/types.h"
#include "radio/recording/sample_format.h"

enum {
    RADIO = HL_FOR_LINK | HL_FOR_LOOPBACK,
    LIVE = HL_FOR_DEMO | RADIO,
    LISTENS = LIVE | HL_FOR_PROBE,
    SENDS = LIVE | HL_FOR_SWEEP,
    DECODES = SENDS | HL_FOR_REPLAY,
    NODES = HL_FOR_DEMO | HL_FOR_LINK,
    MEASURES = HL_FOR_SWEEP | HL_FOR_LOOPBACK,
    CURVES = HL_FOR_SWEEP | HL_FOR_MERGE,
};

/* Indexed by an enum, whose type must be as wide as the int that a choice is stored through. */
#define DEFINE_CHOICES(function, type, ...)                                                        \
    static const char *function(int index)                                                         \
    {                                                                                              \
        _Static_assert(sizeof(type) == sizeof(int), "a choice is stored as an int");               \
        static const char *const names[] = {__VA_ARGS__};                                          \
        return index < HL_COUNT(names) ? names[index] : NULL;                                      \
    }

DEFINE_CHOICES(role_name, hl_role, "base", "station")
DEFINE_CHOICES(clock_name, hl_clock_kind, "wall", "lockstep")
DEFINE_CHOICES(spread_name, hl_spread, "auto", "distributed", "localized")
DEFINE_CHOICES(peak_reduction_name, hl_peak_reduction, "auto", "on", "off")
DEFINE_CHOICES(csi_name, hl_csi_kind, "estimated", "ideal")
DEFINE_CHOICES(domain_name, hl_domain, "auto", "frequency", "time")
DEFINE_CHOICES(plot_name, hl_plot_kind, "errors", "throughput", "sinr", "distribution", "gain",
               "increment")
DEFINE_CHOICES(answers_name, hl_answer_kind, "none", "two", "four", "four-or-silence")
DEFINE_CHOICES(cable_plot_name, hl_plot_kind, "errors", "throughput", "sinr")

_Static_assert(sizeof(hl_pulse_timing) == sizeof(int), "a choice is stored as an int");

#define FIELD(kind, member) .type = &hl_type_##kind, .offset = offsetof(hl_config, member)
#define GIVEN(member) .given_offset = offsetof(hl_config, channel.member)
#define RANGE(from, to, in) .low = (from), .high = (to), .unit = HL_UNIT_##in
#define READS(what) .path = (&hl_reads_##what)
#define WRITES(what) .path = (&hl_writes_##what)
#define AUTO(value) .has_auto = true, .auto_value = (value)

// clang-format off
static const hl_option OPTIONS[] = {
    {"waveform", "profile", "MHZ", DECODES | HL_FOR_PROBE, FIELD(profile, air.profile_mhz),
     .help = "Channel bandwidth"},
    {"waveform", "prefix", "FRACTION", DECODES, FIELD(prefix, air.prefix_divisor),
     .help = "Cyclic prefix, as a share of the symbol"},
    {"waveform", "antennas", "TXxRX", DECODES | HL_FOR_SCHEMES, FIELD(antennas, air),
     .help = "Antennas at the base and at the station; a matrix channel sets them"},
    {"waveform", "streams", "N", DECODES | HL_FOR_SCHEMES, FIELD(integer, air.streams),
     RANGE(1, HL_MAX_STREAMS, NONE), AUTO(0),
     .help = "Spatial streams; auto is the smaller number of antennas"},
    {"waveform", "mcs", "NAME", LIVE, FIELD(mcs, air.mcs),
     .help = "Modulation and code rate, such as qpsk-1/2 or 256qam-9/10; auto follows the channel"},
    {"waveform", "mcs", "NAME", HL_FOR_SWEEP | HL_FOR_SCHEMES, FIELD(mcs, air.mcs),
     .help = "Modulation and code rate, such as qpsk-1/2, 256qam-9/10 or qpsk-uncoded"},
    {"waveform", "block-bits", "N", SENDS | HL_FOR_SCHEMES, FIELD(integer, air.block_bits),
     RANGE(48, 4800, BITS), AUTO(0),
     .values = "48, 72, 96, 144, 192, 216, 240, 288, 360, 384, 432, 480, 960, 1920, 2880, 3840 or 4800",
     .help = "Turbo block size with its CRC; a live link needs 144 bits or more"},
    {"waveform", "allocation", "KIND", SENDS, FIELD(choice, air.spread), .choice = spread_name,
     .help = "How a block lies across the band; auto suits the schemes"},
    {"waveform", "peak-reduction", "WHEN", LIVE, FIELD(choice, air.peak_reduction),
     .choice = peak_reduction_name,
     .help = "Lower the signal's peaks: auto on a weak link; on always, with up to 3 dB more power"},
    {"waveform", "frame-ms", "MS", LIVE, FIELD(real, air.frame_ms), RANGE(0.5, 100, MS), AUTO(0),
     .help = "Frame period; auto is 5 ms, or longer where a block would not fit"},
    {"waveform", "uplink-share", "SHARE", LIVE, FIELD(real, air.uplink_share), RANGE(0, 1, SHARE),
     AUTO(NAN),
     .help = "Share of the frame for the station's bursts; 0 is feedback only; auto follows the traffic"},
    {"waveform", "air-version", "N", SENDS, FIELD(integer, air.version),
     RANGE(1, HL_AIR_VERSION, NONE), AUTO(HL_AIR_VERSION),
     .help = "Newest version of the air interface to speak; auto is the newest that both ends know"},
    {"waveform", "network-id", "N", LIVE | HL_FOR_REPLAY, FIELD(integer, air.network_id),
     RANGE(0, 65535, NONE),
     .help = "A node ignores frames with another ID"},

    {"harq", "scheme", "A[,B...]", LIVE, FIELD(schemes, air.schemes),
     .help = "Retransmission schemes, such as arq, chase, stc or auto; a comma compares, + joins"},
    {"harq", "scheme", "A[,B...]", HL_FOR_SWEEP | HL_FOR_SCHEMES, FIELD(schemes, air.schemes),
     .help = "Retransmission schemes, such as arq, chase or stc; a comma compares, + joins"},
    {"harq", "receiver", "NAME", DECODES, FIELD(receivers, air.receivers),
     .help = "How transmissions are combined: mf, zf, mmse, mmse-slc, llr, ml or mmse-pic"},
    {"harq", "max-tx", "N", SENDS, FIELD(integer, air.max_transmissions),
     RANGE(1, HL_MAX_TRANSMISSIONS, NONE),
     .help = "Most transmissions of one block"},
    {"harq", "bundle", "N", SENDS, FIELD(integer, air.bundle), RANGE(1, 4, NONE), AUTO(0),
     .values = "1, 2 or 4",
     .help = "Transmissions sent back to back, without waiting for feedback"},
    {"harq", "always-retransmit", NULL, SENDS, FIELD(switch, air.always_retransmit),
     .help = "Send every transmission even after an ACK, so that each is measured on every block"},
    {"harq", "iterations", "N", DECODES, FIELD(integer, air.max_iterations), RANGE(1, 32, NONE),
     .help = "Most iterations of the turbo decoder"},
    {"harq", "patterns", "TABLE", DECODES | HL_FOR_SCHEMES, FIELD(patterns, air.patterns),
     .help = "What each antenna sends each time in the scheme custom, such as '1 2, -2* 1*'"},
    {"harq", "codebook", "NAME", DECODES | HL_FOR_SCHEMES, FIELD(codebook, air.codebook),
     READS(after_kind),
     .help = "Precoders of the precode schemes: 802.16e, lte or file:PATH"},
    {"harq", "ici-cancel", NULL, DECODES, FIELD(switch, air.ici_cancel),
     .help = "Subtract the interference between subcarriers that Doppler causes"},
    {"harq", "ack-tiles", NULL, NODES, FIELD(switch, air.ack_tiles),
     .help = "Answer stc-adaptive on the 802.16e ACK channel, which takes more room than the map"},
    {"harq", "feedback-loss", "SHARE", SENDS, FIELD(real, air.feedback_loss), RANGE(0, 1, SHARE),
     .help = "Share of ACKs and NACKs to drop on purpose"},
    {"harq", "feedback-error", "SHARE", SENDS, FIELD(real, air.feedback_error), RANGE(0, 1, SHARE),
     .help = "Share of ACKs and NACKs to misread on purpose"},

    {"radio", "role", "ROLE", HL_FOR_LINK | HL_FOR_REPLAY, FIELD(choice, role), .choice = role_name,
     .required_by = HL_FOR_LINK,
     .help = "This node's end of the link; the base sets the frame"},
    {"radio", "stations", "N", HL_FOR_DEMO | HL_FOR_LINK | HL_FOR_REPLAY, FIELD(integer, air.stations),
     RANGE(1, 8, NONE), AUTO(0),
     .help = "Most stations that the base serves; what it receives from station N goes to FILE.N"},
    {"radio", "device", "ARGS", LISTENS, FIELD(text, radio.device), READS(device),
     .help = "SoapySDR device, such as driver=lime; driver=harqsim is the virtual radio"},
    {"radio", "tx-device", "ARGS", HL_FOR_LOOPBACK, FIELD(text, radio.tx_device), READS(device),
     .help = "The radio that transmits, where another receives"},
    {"radio", "rx-device", "ARGS", HL_FOR_LOOPBACK, FIELD(text, radio.rx_device), READS(device),
     .help = "The radio that receives, where another transmits"},
    {"radio", "frequency", "HZ", DECODES | HL_FOR_PROBE, FIELD(real, radio.frequency_hz),
     RANGE(1e5, 1e11, HZ), AUTO(NAN),
     .help = "Carrier, such as 2.45G; a real radio needs one, and the virtual radio takes 2.5 GHz"},
    {"radio", "uplink-frequency", "HZ", NODES, FIELD(real, air.uplink_frequency_hz),
     RANGE(1e5, 1e11, HZ), AUTO(0),
     .help = "FDD: the stations send on this carrier, and the base on --frequency; auto is TDD"},
    {"radio", "one-way", NULL, NODES | HL_FOR_REPLAY, FIELD(switch, air.one_way),
     .help = "At both ends: the base sends without feedback, and any number of stations only listen"},
    {"radio", "call-sign", "TEXT", LIVE, FIELD(call_sign, air.call_sign),
     .help = "Sent in clear in every burst, and shown at the other end"},
    {"radio", "tx-gain", "DB", NODES, FIELD(gain, radio.controls.tx.gain), RANGE(-100, 150, DB),
     AUTO(NAN),
     .help = "Transmit gain, on the driver's scale; or elements, such as VGA=20,AMP=0"},
    {"radio", "tx-gain", "DB", HL_FOR_LOOPBACK, FIELD(gain_or_range, radio), RANGE(-100, 150, DB),
     AUTO(NAN),
     .help = "Transmit gain, on the driver's scale, or elements; FROM:TO:STEP measures a curve"},
    {"radio", "rx-gain", "DB", LISTENS, FIELD(gain, radio.controls.rx.gain), RANGE(-100, 150, DB),
     AUTO(NAN),
     .help = "Receive gain, on the driver's scale; or elements, such as LNA=24,VGA=16"},
    {"radio", "tx-antenna", "PORT", LIVE, FIELD(text, radio.controls.tx.antenna),
     .help = "Transmit port, as the driver names it; otherwise chosen by frequency"},
    {"radio", "rx-antenna", "PORT", LISTENS, FIELD(text, radio.controls.rx.antenna),
     .help = "Receive port, as the driver names it; otherwise chosen by frequency"},
    {"radio", "tx-channels", "N[,N...]", LIVE, FIELD(rf_channels, radio.controls.tx.channels),
     RANGE(0, 63, NONE),
     .help = "The radio's RF channel for each transmit antenna; auto is 0, 1 and so on"},
    {"radio", "rx-channels", "N[,N...]", LISTENS, FIELD(rf_channels, radio.controls.rx.channels),
     RANGE(0, 63, NONE),
     .help = "The radio's RF channel for each receive antenna; auto is 0, 1 and so on"},
    {"radio", "tx-bandwidth", "HZ", LIVE, FIELD(real, radio.controls.tx.bandwidth_hz),
     RANGE(1e4, 1e10, HZ), AUTO(0),
     .help = "Width of the analog transmit filter; auto is the narrowest that passes the signal"},
    {"radio", "rx-bandwidth", "HZ", LISTENS, FIELD(real, radio.controls.rx.bandwidth_hz),
     RANGE(1e4, 1e10, HZ), AUTO(0),
     .help = "Width of the analog receive filter; auto is the narrowest that passes the signal"},
    {"radio", "device-rate", "HZ", LISTENS, FIELD(real, radio.controls.device_rate_hz),
     RANGE(1e5, 1e10, HZ), AUTO(0),
     .help = "The radio's sample rate, which is resampled to the profile's"},
    {"radio", "lo-offset", "HZ", LISTENS, FIELD(real, radio.controls.lo_offset_hz),
     RANGE(-1e9, 1e9, HZ), AUTO(NAN),
     .help = "Tune the LO this far above the carrier, to move its DC spike and leakage away"},
    {"radio", "frequency-correction", "PPM", LISTENS, FIELD(real, radio.controls.correction_ppm),
     RANGE(-1000, 1000, PPM),
     .help = "How fast the radio's oscillator is known to run; the tuning makes up for it"},
    {"radio", "clock-source", "NAME", LISTENS, FIELD(text, radio.controls.clock_source),
     .help = "Frequency reference, as the driver lists it, such as external; waits for the lock"},
    {"radio", "time-source", "NAME", LISTENS, FIELD(text, radio.controls.time_source),
     .help = "PPS source, as the driver lists it; waits for a pulse"},
    {"radio", "stream-args", "K=V[,K=V]", LISTENS, FIELD(driver_keys, radio.controls.stream_args),
     .help = "Arguments for the driver's streams; rx: or tx: before a key keeps it to one side"},
    {"radio", "device-settings", "K=V[,K=V]", LISTENS,
     FIELD(driver_keys, radio.controls.device_settings),
     .help = "The driver's own settings, such as a bias tee; 'harqlink probe' lists them"},
    {"radio", "lead-ms", "MS", LIVE, FIELD(real, radio.lead_ms), RANGE(0, 50, MS), AUTO(NAN),
     .help = "How long before its time a burst goes to the radio"},

    {"channel", "channel", "MODEL", SENDS, FIELD(channel, channel.spec), GIVEN(kind_given),
     READS(after_kind),
     .help = "The emulated channel"},
    {"channel", "snr", "DB", NODES, FIELD(real, channel.snr_db), GIVEN(snr_given),
     RANGE(-50, 100, DB),
     .help = "Es/N0 on a data subcarrier at one receive antenna"},
    {"channel", "snr", "DB", HL_FOR_LOOPBACK, FIELD(real_or_range, channel.snr_range),
     GIVEN(snr_given), RANGE(-50, 100, DB),
     .help = "Es/N0 set by noise added before the transmitter; FROM:TO:STEP measures a curve"},
    {"channel", "snr", "FROM:TO:STEP", HL_FOR_SWEEP, FIELD(snr_range, sweep.snr),
     RANGE(-50, 100, DB),
     .help = "Es/N0 on a data subcarrier at one receive antenna: a range, or one value"},
    {"channel", "speed", "KMH", SENDS, FIELD(real, channel.spec.speed_kmh), GIVEN(speed_given),
     RANGE(0, 1000, KMH),
     .help = "Speed of the station; 0 holds the channel still"},
    {"channel", "correlation", "LEVEL", SENDS, FIELD(choice, channel.spec.correlation),
     GIVEN(correlation_given), .choice = hl_correlation_name,
     .help = "Correlation between antennas"},
    {"channel", "linewidth", "HZ", HL_FOR_SWEEP, FIELD(real, sweep.linewidth_hz), RANGE(0, 1e4, HZ),
     .help = "Wiener phase noise, as the linewidth of both oscillators together"},
    {"channel", "pulse-duty", "SHARE", HL_FOR_SWEEP, FIELD(real, sweep.pulses.duty),
     RANGE(0, 1, SHARE),
     .help = "Share of the time that pulses of noise fill"},
    {"channel", "pulse-length", "US", HL_FOR_SWEEP, FIELD(real, sweep.pulses.length_us),
     RANGE(0.1, 10000, US),
     .help = "Length of each pulse"},
    {"channel", "pulse-level", "DB", HL_FOR_SWEEP, FIELD(real, sweep.pulses.level_db),
     RANGE(-50, 60, DB),
     .help = "Power of a pulse over the mean signal at one receive antenna"},
    {"channel", "pulse-timing", "KIND", HL_FOR_SWEEP, FIELD(choice, sweep.pulses.timing),
     .choice = hl_pulse_timing_name,
     .help = "Whether a pulse begins its period, or lies anywhere within it"},
    {"channel", "emulate-antennas", NULL, HL_FOR_LOOPBACK, FIELD(switch, channel.emulate_antennas),
     .help = "Send each receive antenna's signal in turn over one RF chain"},
    {"channel", "ppm", "PPM", LIVE, FIELD(real, channel.clock_error_ppm), GIVEN(clock_error_given),
     RANGE(-500, 500, PPM),
     .help = "Error of this node's carrier and sample clock; in a demo, of the station's"},
    {"channel", "delay-us", "US", LIVE, FIELD(real, channel.delay_us), GIVEN(delay_given),
     RANGE(0, 10000, US),
     .help = "Propagation delay"},
    {"channel", "clock", "KIND", LIVE, FIELD(choice, channel.clock), GIVEN(clock_given),
     .choice = clock_name,
     .help = "The virtual radio's time: as hardware, or as fast as the CPU allows and never late"},

    {"sweep", "gap-ms", "MS", HL_FOR_SWEEP, FIELD(real, sweep.gap_ms), RANGE(0, 10000, MS),
     .help = "Time from one transmission of a block to the next"},
    {"sweep", "csi", "KIND", HL_FOR_SWEEP, FIELD(choice, sweep.csi), .choice = csi_name,
     .help = "What the receiver knows of the channel"},
    {"sweep", "blocks", "N", MEASURES, FIELD(integer, sweep.blocks), RANGE(1, 1e9, NONE),
     .help = "Blocks at each point"},
    {"sweep", "answers", "KIND", HL_FOR_SWEEP, FIELD(choice, sweep.answers), .choice = answers_name,
     .help = "Send ACK tiles with this many values in place of blocks, and count those misread"},
    {"sweep", "vary", "KEY=A,B...", HL_FOR_SWEEP, FIELD(text, sweep.vary), READS(varied),
     .help = "Run every combination of other options, such as 'mcs=qpsk-1/2,16qam-1/2 speed=0,30'"},
    {"sweep", "target", "RATE[,RATE]", MEASURES, FIELD(name, sweep.targets),
     .help = "Error rates at which to report the SNR, and the gain over the first scheme"},
    {"sweep", "metric", "KIND", HL_FOR_SWEEP, FIELD(choice, sweep.metric), .choice = hl_metric_name,
     .help = "Whether the targets and the plot are of block or of bit errors"},
    {"sweep", "focus", NULL, HL_FOR_SWEEP, FIELD(switch, sweep.focus),
     .help = "Run all blocks only where the last transmission's error rate is near a target"},
    {"sweep", "domain", "KIND", HL_FOR_SWEEP, FIELD(choice, sweep.domain), .choice = domain_name,
     .help = "Where the channel is applied; auto takes samples where the channel needs them"},
    {"sweep", "shard", "I/N", HL_FOR_SWEEP, FIELD(shard, sweep.shard),
     .help = "Run one Nth of every point's blocks; 'harqlink merge' joins the results"},
    {"sweep", "results", "FILE", CURVES, FIELD(text, sweep.results_path), WRITES(result),
     .help = "JSON file that keeps finished points; a sweep resumes from it"},
    {"sweep", "csv", "FILE", CURVES | MEASURES, FIELD(text, sweep.csv_path), WRITES(result),
     .help = "Write a row for each point and transmission; - is standard output"},
    {"sweep", "plot", "FILE", CURVES | MEASURES, FIELD(text, sweep.plot_path), WRITES(result),
     .help = "Draw an SVG with gnuplot; - is standard output"},
    {"sweep", "plot-of", "KIND", HL_FOR_LOOPBACK, FIELD(choice, sweep.plot_kind),
     .choice = cable_plot_name,
     .help = "What the plot shows"},
    {"sweep", "plot-of", "KIND", CURVES, FIELD(choice, sweep.plot_kind), .choice = plot_name,
     .help = "What the plot shows; gain is drawn against the last key of --vary"},

    {"network", "tun", "NAME", HL_FOR_LINK, FIELD(text, network.tun),
     .help = "Carry IP packets through a network interface of this name, such as hl0"},
    {"network", "address", "CIDR", HL_FOR_LINK, FIELD(text, network.address),
     .help = "Give that interface an address, such as 10.9.0.1/24, and bring it up"},
    {"network", "udp", "LISTEN[,FORWARD]", RADIO, FIELD(text, network.udp),
     .help = "Carry datagrams from [ADDRESS:]PORT, and pass those heard to FORWARD or the last sender"},
    {"network", "max-delay-ms", "MS", RADIO, FIELD(real, network.max_delay_ms),
     RANGE(10, 60000, MS), AUTO(0),
     .help = "Longest that a packet waits for the air before it is dropped; auto is 1 s, or more in turns"},
    {"network", "key-file", "FILE", LIVE | HL_FOR_REPLAY, FIELD(text, network.key_path), READS(file),
     .help = "Exchange data only with nodes that have this same file, of 16 bytes or more"},
    {"network", "encrypt", NULL, LIVE, FIELD(switch, network.encrypt),
     .help = "Also encrypt the data under that key; amateur bands forbid it"},

    {"recording", "record", "NAME", LIVE, FIELD(text, record_path), WRITES(recording),
     .help = "Keep the received samples in NAME.sigmf-data and NAME.sigmf-meta; in a demo, the station's"},
    {"recording", "format", "KIND", HL_FOR_REPLAY, FIELD(choice, replay.format),
     .choice = hl_sample_format_name,
     .help = "The samples of a raw file; auto goes by its header or its name"},
    {"recording", "sample-rate", "HZ", HL_FOR_REPLAY, FIELD(real, replay.sample_rate_hz),
     RANGE(1e5, 1e10, HZ), AUTO(0),
     .help = "The file's rate; auto is what the file or its name says, or else the profile's"},
    {"recording", "listen-as", "N", HL_FOR_REPLAY, FIELD(integer, replay.station),
     RANGE(1, 8, NONE), AUTO(0),
     .help = "The station whose downlink blocks are decoded; auto is the one that recorded"},

    {"run", "send", "FILE", LIVE, FIELD(text, send_path), READS(file_or_stream),
     .help = "File to send, or - for standard input; without one, test traffic fills the link"},
    {"run", "receive", "FILE", LIVE | HL_FOR_REPLAY, FIELD(text, receive_path), WRITES(received),
     .help = "Where to put the file received, or - for standard output (not with --json)"},
    {"run", "duration", "S", LIVE, FIELD(real, duration_s), RANGE(0, 1e9, S),
     .help = "Air time after which to stop; 0 is no limit"},
    {"run", "duration", "S", HL_FOR_PROBE, FIELD(real, duration_s), RANGE(0.01, 3600, S), AUTO(0),
     .help = "How long each test receives; auto is 1.2 s"},
    {"run", "write-config", "FILE", HL_FOR_PROBE, FIELD(text, write_config_path), WRITES(file),
     .help = "Write a starting config for the radio, never over a file that exists"},
    {"run", "timeout", "S", LIVE, FIELD(real, timeout_s), RANGE(0.01, 1e9, S),
     .help = "Air time without progress after which a transfer fails"},
    {"run", "log", "FILE", LIVE, FIELD(text, log_path), WRITES(file),
     .help = "Write a JSON line for each second of air time; 'harqlink report' reads it"},
    {"run", "log-blocks", NULL, LIVE, FIELD(switch, log_blocks),
     .help = "Add a line to the log for each transmission of each block"},
    {"run", "html", "FILE", HL_FOR_REPORT, FIELD(text, html_path), WRITES(page),
     .help = "Where to write the page, or - for standard output; else the input's name with .html"},
    {"run", "seed", "N", SENDS | HL_FOR_BENCH, FIELD(seed, seed),
     .help = "Seed of the channel, the noise and the test traffic"},
    {"run", "workers", "N", DECODES, FIELD(integer, radio.workers), RANGE(1, 256, NONE), AUTO(0),
     .help = "Signal-processing threads for each node; auto shares out the cores"},
    {"run", "isa", "NAME", DECODES | HL_FOR_BENCH, FIELD(isa, isa),
     .help = "Instruction set of the kernels; auto is the best that this CPU has"},
    {"run", "only", "A[,B...]", HL_FOR_BENCH, FIELD(name, bench_only),
     .help = "Measure only these results; * stands for any text, as in 'rx-*'"},
    {"run", "json", NULL, ~0U, FIELD(switch, json),
     .help = "No dashboard: one JSON summary on standard output, and logs on standard error"},
};
// clang-format on

_Static_assert(HL_COUNT(OPTIONS) <= HL_MAX_OPTIONS, "raise HL_MAX_OPTIONS");

const hl_option *hl_option_at(int index)
{
    return index >= 0 && index < HL_COUNT(OPTIONS) ? &OPTIONS[index] : NULL;
}

int hl_option_find(const char *name, unsigned command)
{
    int found = -1;
    for (int index = 0; index < HL_COUNT(OPTIONS); index++)
        if (hl_same_name(name, OPTIONS[index].name) &&
            (found < 0 || (OPTIONS[index].commands & command)))
            found = index;
    return found;
}

bool hl_air_set(hl_air_config *air, const char *name, const char *text, hl_error *error)
{
    hl_config config = {.air = *air};
    if (!hl_option_set(hl_option_at(hl_option_find(name, 0)), text, NULL, &config, error))
        return false;
    *air = config.air;
    return true;
}

const char *hl_air_format(const hl_air_config *air, const char *name, char text[HL_TEXT_SIZE])
{
    hl_option_format(hl_option_at(hl_option_find(name, 0)), &(hl_config){.air = *air}, text);
    return text;
}
