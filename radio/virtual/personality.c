#include "radio/virtual/personality.h"

#include "phy/base/common.h"

enum { HACKRF_MTU = 131072, LIME_PACKET = 1020 };

/* A USB batch is a power of two of packets, which the chains share. It can come to 0. */
static int lime_mtu(hl_sim_load load)
{
    double limit = (load.rate_hz / 1e6 + 5) * load.latency * load.chains;
    int packets = 1;
    while (2 * packets < limit)
        packets *= 2;
    return LIME_PACKET * (packets / load.chains);
}

static int pluto_mtu(hl_sim_load load)
{
    return 1 << (int)ceil(log2(load.rate_hz / 60));
}

// clang-format off
#define ANY_BAND {0, 1e12}

#define LIME_QUIRKS \
    (HL_SIM_TIMESTAMPS | HL_SIM_WRAPS_AROUND | HL_SIM_NEEDS_RATE | HL_SIM_CLOCK_RUNS_WITH_RX | \
     HL_SIM_GAPS_INSIDE_READS | HL_SIM_LAST_WRITE_STAMPS_PACKET | \
     HL_SIM_SENDS_REST_OF_LATE_BURST | HL_SIM_REPORTS_LATE | HL_SIM_REPORTS_UNDERFLOW | \
     HL_SIM_REPORTS_IDLE | HL_SIM_REPORTS_RX_LOSS | HL_SIM_DIGITAL_MIXERS | \
     HL_SIM_CALIBRATES_AT_START | HL_SIM_IDLENESS_SKEWS_CHAINS)
#define LIME_TX \
    .gains = {{"PAD", 0, 52, 1, 26, 0}, {"IAMP", -12, 12, 1, 0, 0}}, \
    .filter_hz = {5e6, 130e6}, .full_scale = 32767, .mtu_at = lime_mtu
#define LIME_RX \
    .gains = {{"TIA", 0, 12, 3, 9, 0}, {"LNA", 0, 30, 1, 21, 0}, {"PGA", -12, 19, 1, 0, 0}}, \
    .filter_hz = {1.4e6, 130e6}, .full_scale = 32767, .mtu_at = lime_mtu, .queue_samples = 1 << 22
#define LIME_COMMON \
    .bits = 12, .native_format = HL_SIM_CS16, .loss_sign = HL_SIM_SIGN_JUMP, \
    .packet_samples = LIME_PACKET, .chains_share_packet = true, .max_ppm = 4, \
    .drift_ppm_per_s = 0.002, .lead_ms = 1, .level_db = -6, .dc_dbfs = -50, .image_db = -45, \
    .phase_noise_degrees = 0.6, .linewidth_hz = 0.05

#define USRP_QUIRKS \
    (HL_SIM_TIMESTAMPS | HL_SIM_CLAMPS_SETTINGS | HL_SIM_STARTS_AS_UHD | \
     HL_SIM_SENDS_REST_OF_LATE_BURST | HL_SIM_WRITE_CLEARS_FLAGS | HL_SIM_REPORTS_LATE | \
     HL_SIM_REPORTS_UNDERFLOW | HL_SIM_ACKS_BURSTS)

/* The SBX and UBX daughterboards differ here only in their range and their fixed filter. */
#define DAUGHTERBOARD_GAIN {"PGA0", 0, 31.5, 0.5, 0, 0}
#define DAUGHTERBOARD_TX(width_hz) \
    .gains = {DAUGHTERBOARD_GAIN}, .ports = {{"TX/RX", ANY_BAND}, {"CAL", {0, 0}}}, \
    .filter_hz = {width_hz, width_hz}, .full_scale = 32768
#define DAUGHTERBOARD_RX(width_hz) \
    .ports = {{"TX/RX", ANY_BAND}, {"RX2", ANY_BAND}, {"CAL", {0, 0}}}, .initial_port = 1, \
    .filter_hz = {width_hz, width_hz}, .full_scale = 32768
#define NETWORK_USRP_COMMON \
    .bits = 14, .native_format = HL_SIM_CS16, .max_ppm = 2.5, .drift_ppm_per_s = 0.002, \
    .lead_ms = 0.5, .level_db = -15, .dc_dbfs = -60, .image_db = -40, .phase_noise_degrees = 0.5, \
    .linewidth_hz = 0.02

static const hl_sim_personality personalities[] = {
    {
        .name = "generic", .driver_key = "harqsim", .hardware_key = "harqsim",
        .catalogue = &hl_sim_generic_catalogue,
        .quirks = HL_SIM_TIMESTAMPS | HL_SIM_REPORTS_LATE | HL_SIM_REPORTS_UNDERFLOW |
                  HL_SIM_ACKS_BURSTS,
        .chains = HL_MAX_ANTENNAS, .native_format = HL_SIM_CF32,
        .frequency_hz = {0, 100e9}, .rate_hz = {0.1e6, 61.44e6},
        .direction = {
            [HL_SIM_TX] = {.gains = {{"PGA", -60, 30, 0, 0, 0}}, .ports = {{"TX", ANY_BAND}},
                           .filter_hz = {0.1e6, 130e6}, .full_scale = 1, .mtu = 4096},
            [HL_SIM_RX] = {.gains = {{"PGA", -30, 60, 0, 0, 0}}, .ports = {{"RX", ANY_BAND}},
                           .filter_hz = {0.1e6, 130e6}, .full_scale = 1, .mtu = 4096},
        },
        .dc_dbfs = -INFINITY, .image_db = -INFINITY,
    },
    {
        .name = "hackrf", .driver_key = "HackRF", .hardware_key = "HackRF One",
        .catalogue = &hl_sim_hackrf_catalogue,
        .quirks = HL_SIM_HALF_DUPLEX | HL_SIM_WRAPS_AROUND | HL_SIM_LISTS_WHOLE_MEGAHERTZ |
                  HL_SIM_RATE_RESETS_FILTER | HL_SIM_WHOLE_BUFFERS | HL_SIM_RING_SLIPS |
                  HL_SIM_IGNORES_END_BURST | HL_SIM_REPORTS_UNDERFLOW,
        .chains = 1, .bits = 8, .native_format = HL_SIM_CS8,
        .frequency_hz = {0, 7.25e9}, .rate_hz = {1e6, 24e6},
        .direction = {
            [HL_SIM_TX] = {.gains = {{"VGA", 0, 47, 1, 0, 0}, {"AMP", 0, 14, 14, 0, 23}},
                           .ports = {{"TX/RX", ANY_BAND}}, .filter_hz = {1.75e6, 28e6},
                           .full_scale = 128, .mtu = HACKRF_MTU, .queue_mtus = 15 + 4},
            [HL_SIM_RX] = {.gains = {{"LNA", 0, 40, 8, 16, 0}, {"AMP", 0, 14, 14, 0, 51},
                                     {"VGA", 0, 62, 2, 16, 0}},
                           .ports = {{"TX/RX", ANY_BAND}}, .filter_hz = {1.75e6, 28e6},
                           .full_scale = 128, .mtu = HACKRF_MTU, .queue_mtus = 15},
        },
        .packet_samples = HACKRF_MTU, .prefill_samples = 4 * HACKRF_MTU,
        .lost_tail_samples = 4 * HACKRF_MTU + 16384,
        .max_ppm = 20, .drift_ppm_per_s = 0.02, .level_db = -3, .dc_dbfs = -25, .image_db = -35,
        .phase_noise_degrees = 1.2, .linewidth_hz = 0.2,
    },
    {
        .name = "lime", .driver_key = "FX3", .hardware_key = "LimeSDR-USB",
        .catalogue = &hl_sim_lime_catalogue,
        .quirks = LIME_QUIRKS, .chains = 2, LIME_COMMON,
        .frequency_hz = {0.1e6, 3.8e9}, .rate_hz = {0.1e6, 61.44e6},
        .direction = {
            [HL_SIM_TX] = {LIME_TX, .initial_port = 1,
                           .ports = {{"NONE", {0, 0}}, {"BAND1", {0, 1.9e9}},
                                     {"BAND2", {2e9, 2.6e9}}}},
            [HL_SIM_RX] = {LIME_RX, .initial_port = 2,
                           .ports = {{"NONE", {0, 0}}, {"LNAH", {2e9, 2.6e9}},
                                     {"LNAL", {0.7e9, 0.9e9}}, {"LNAW", {0.7e9, 2.6e9}}}},
        },
    },
    {
        .name = "lime-mini", .driver_key = "FT601", .hardware_key = "LimeSDR-Mini",
        .catalogue = &hl_sim_lime_catalogue,
        .quirks = LIME_QUIRKS | HL_SIM_PORT_FOLLOWS_FREQUENCY, .chains = 1, LIME_COMMON,
        .frequency_hz = {10e6, 3.5e9}, .rate_hz = {0.1e6, 30.72e6},
        .direction = {
            [HL_SIM_TX] = {LIME_TX, .initial_port = 2,
                           .ports = {{"NONE", {0, 0}}, {"BAND1", {2e9, 3.5e9}},
                                     {"BAND2", {0, 2e9}}}},
            [HL_SIM_RX] = {LIME_RX, .initial_port = 3,
                           .ports = {{"NONE", {0, 0}}, {"LNAH", {1.7e9, 3.5e9}},
                                     {"LNAL_NC", {0, 0}}, {"LNAW", {0, 2.6e9}}}},
        },
    },
    {
        .name = "b210", .driver_key = "b200", .hardware_key = "B210",
        .catalogue = &hl_sim_b210_catalogue,
        .quirks = USRP_QUIRKS | HL_SIM_PAIRED_CHAINS | HL_SIM_CALIBRATES_THROUGH_FILTER |
                  HL_SIM_TWO_CHAINS_RESET_FILTERS,
        .chains = 2, .bits = 12, .native_format = HL_SIM_CS16,
        .frequency_hz = {50e6, 6e9}, .rate_hz = {0.1e6, 61.44e6}, .two_chain_rate_hz = 30.72e6,
        .direction = {
            [HL_SIM_TX] = {.gains = {{"PGA", 0, 89.75, 0.25, 0, 0}}, .ports = {{"TX/RX", ANY_BAND}},
                           .filter_hz = {0.2e6, 56e6}, .full_scale = 32768, .mtu = 2040},
            [HL_SIM_RX] = {.gains = {{"PGA", 0, 76, 1, 0, 0}}, .initial_port = 1,
                           .ports = {{"TX/RX", ANY_BAND}, {"RX2", ANY_BAND}},
                           .filter_hz = {0.2e6, 56e6}, .full_scale = 32768, .mtu = 2040},
        },
        .two_chain_restart_ms = 10,
        .max_ppm = 2, .drift_ppm_per_s = 0.002, .lead_ms = 0.5, .level_db = -15, .dc_dbfs = -60,
        .image_db = -50, .phase_noise_degrees = 0.5, .linewidth_hz = 0.02,
    },
    {
        .name = "pluto", .driver_key = "PlutoSDR", .hardware_key = "ADALM-PLUTO",
        .catalogue = &hl_sim_pluto_catalogue,
        .quirks = HL_SIM_WRAPS_AROUND | HL_SIM_CLAMPS_SETTINGS | HL_SIM_WHOLE_BUFFERS |
                  HL_SIM_IGNORES_TIMEOUTS | HL_SIM_PADS_LAST_PACKET,
        .chains = 1, .bits = 12, .native_format = HL_SIM_CS16,
        .frequency_hz = {70e6, 6e9}, .rate_hz = {0.26e6, 61.44e6}, .lossless_rate_hz = 4e6,
        .direction = {
            [HL_SIM_TX] = {.gains = {{"PGA", 0, 89, 0.25, 45, 0}}, .ports = {{"A", ANY_BAND}},
                           .filter_hz = {0.2e6, 20e6}, .full_scale = 32768, .mtu = 4096,
                           .queue_mtus = 4},
            [HL_SIM_RX] = {.gains = {{"PGA", 0, 73, 1, 36, 0}}, .ports = {{"A_BALANCED", ANY_BAND}},
                           .filter_hz = {0.2e6, 20e6}, .full_scale = 2048, .mtu_at = pluto_mtu,
                           .queue_mtus = 4},
        },
        .loss_sign = HL_SIM_SIGN_NONE, .packet_samples = 4096,
        .max_ppm = 25, .drift_ppm_per_s = 0.02, .level_db = -6, .dc_dbfs = -50, .image_db = -45,
        .phase_noise_degrees = 0.8, .linewidth_hz = 0.1,
    },
    {
        .name = "bladerf", .driver_key = "bladeRF", .hardware_key = "bladerf2",
        .catalogue = &hl_sim_bladerf_catalogue,
        .quirks = HL_SIM_TIMESTAMPS | HL_SIM_WRAPS_AROUND | HL_SIM_AGC_AT_OPEN |
                  HL_SIM_RATE_RESETS_CLOCK | HL_SIM_CHAINS_FROM_ZERO | HL_SIM_TX_TAKES_NO_FLAGS |
                  HL_SIM_WRITES_MESSAGES,
        .chains = 2, .bits = 12, .native_format = HL_SIM_CS16,
        .frequency_hz = {70e6, 6e9}, .rate_hz = {520834, 61.44e6},
        .direction = {
            [HL_SIM_TX] = {.gains = {{"dsa", -89.75, 0, 0.25, -45, 0}}, .overall_offset_db = 66,
                           .ports = {{"TX", ANY_BAND}}, .filter_hz = {0.2e6, 56e6},
                           .full_scale = 2048, .mtu = 4096},
            [HL_SIM_RX] = {.gains = {{"full", -4, 71, 1, 36, 0}}, .overall_offset_db = -11,
                           .ports = {{"RX", ANY_BAND}}, .filter_hz = {0.2e6, 56e6},
                           .full_scale = 2048, .mtu = 4096, .queue_mtus = 32},
        },
        .max_ppm = 1, .drift_ppm_per_s = 0.002, .lead_ms = 1, .level_db = -6, .dc_dbfs = -50,
        .image_db = -45, .phase_noise_degrees = 0.5, .linewidth_hz = 0.02,
    },
    {
        .name = "n210", .driver_key = "usrp2", .hardware_key = "N210r4",
        .catalogue = &hl_sim_n210_catalogue,
        .quirks = USRP_QUIRKS, .chains = 1, NETWORK_USRP_COMMON,
        .frequency_hz = {400e6, 4.4e9}, .rate_hz = {100e6 / 512, 25e6},
        .master_clock_hz = 100e6, .max_cic_divisor = 128,
        .direction = {
            [HL_SIM_TX] = {DAUGHTERBOARD_TX(40e6), .mtu = 363},
            [HL_SIM_RX] = {DAUGHTERBOARD_RX(40e6), .mtu = 363,
                           .gains = {DAUGHTERBOARD_GAIN, {"ADC-digital", 0, 6, 0.5, 0, 0},
                                     {"ADC-fine", 0, 0.5, 0.05, 0, 0}}},
        },
    },
    {
        .name = "x310", .driver_key = "x300", .hardware_key = "X310",
        .catalogue = &hl_sim_x310_catalogue,
        .quirks = USRP_QUIRKS | HL_SIM_ROUNDS_DIVISOR | HL_SIM_IGNORES_UNDERFLOW_POLICY |
                  HL_SIM_INSISTS_ON_LOCK,
        .chains = 2, NETWORK_USRP_COMMON,
        .frequency_hz = {10e6, 6e9}, .rate_hz = {200e6 / 1020, 50e6},
        .master_clock_hz = 200e6, .max_cic_divisor = 255,
        .direction = {
            [HL_SIM_TX] = {DAUGHTERBOARD_TX(160e6), .mtu = 1996},
            [HL_SIM_RX] = {DAUGHTERBOARD_RX(160e6), .mtu = 1996, .gains = {DAUGHTERBOARD_GAIN}},
        },
        .two_chain_restart_ms = 50,
    },
};
// clang-format on

const hl_sim_personality *hl_sim_personality_at(int index)
{
    return index >= 0 && index < HL_COUNT(personalities) ? &personalities[index] : NULL;
}

hl_sim_range hl_sim_divisor_range(const hl_sim_personality *personality)
{
    return (hl_sim_range){round(personality->master_clock_hz / personality->rate_hz.high),
                          round(personality->master_clock_hz / personality->rate_hz.low)};
}

bool hl_sim_has_divisor(const hl_sim_personality *personality, int divisor)
{
    for (int half_bands = 0; half_bands < 2 && divisor % 2 == 0; half_bands++)
        divisor /= 2;
    return divisor <= personality->max_cic_divisor;
}

double hl_sim_coerce_rate_hz(const hl_sim_personality *personality, double rate_hz)
{
    double clock_hz = personality->master_clock_hz;
    if (clock_hz == 0)
        return rate_hz;
    hl_sim_range divisors = hl_sim_divisor_range(personality);
    double best_hz = rate_hz, least_miss = INFINITY;
    for (int divisor = (int)divisors.low; divisor <= (int)divisors.high; divisor++) {
        double miss = personality->quirks & HL_SIM_ROUNDS_DIVISOR
                          ? fabs(divisor - clock_hz / rate_hz)
                          : fabs(clock_hz / divisor - rate_hz);
        if (miss < least_miss && hl_sim_has_divisor(personality, divisor)) {
            least_miss = miss;
            best_hz = clock_hz / divisor;
        }
    }
    return best_hz;
}

int hl_sim_gain_count(const hl_sim_chain_traits *traits)
{
    int count = 0;
    while (count < HL_SIM_MAX_GAINS && traits->gains[count].name)
        count++;
    return count;
}

int hl_sim_port_count(const hl_sim_chain_traits *traits)
{
    int count = 0;
    while (count < HL_SIM_MAX_PORTS && traits->ports[count].name)
        count++;
    return count;
}

bool hl_sim_port_suits(const hl_sim_port *port, double frequency_hz)
{
    return port->band_hz.high > 0 && frequency_hz >= port->band_hz.low &&
           frequency_hz <= port->band_hz.high;
}
