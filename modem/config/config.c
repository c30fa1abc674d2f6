#include "modem/config/config.h"

void hl_config_defaults(hl_config *config)
{
    *config = (hl_config){
        .air = {.profile_mhz = 10,
                .prefix_divisor = 8,
                .base_antennas = 1,
                .station_antennas = 1,
                .max_transmissions = 4,
                .max_iterations = 8,
                .uplink_share = NAN,
                .version = HL_AIR_VERSION,
                .mcs = {2, HL_RATE_1_2},
                .schemes = HL_ONLY_CHASE,
                .receivers = {1, {HL_RECEIVER_MMSE}},
                .codebook = "802.16e"},
        .radio = {.frequency_hz = NAN, .controls = HL_DEFAULT_CONTROLS, .lead_ms = NAN},
        .channel = {.spec = {.kind = HL_CHANNEL_AWGN, .speed_kmh = 3}, .snr_db = 20},
        .sweep = {.snr = {.from_db = 0, .to_db = 20, .step_db = 2},
                  .gap_ms = 5,
                  .blocks = 1000,
                  .pulses = HL_DEFAULT_PULSES,
                  .targets = "0.1",
                  .shard = {.count = 1}},
        .timeout_s = 30,
        .seed = 1,
        .isa = hl_isa_best(),
    };
}

const char *hl_metric_name(int metric)
{
    static const char *const names[] = {"bler", "ber"};
    return metric >= 0 && metric < HL_COUNT(names) ? names[metric] : NULL;
}
