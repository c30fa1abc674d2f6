#include "radio/virtual/catalogue.h"

#include <stddef.h>

// clang-format off
#define NAMES(...) (const char *const[]){__VA_ARGS__, NULL}
#define ENTRY(its_kind, of, name, its_type, ...) \
    {.kind = (its_kind), .owners = HL_SIM_OF_##of, .key = (name), .type = HL_SIM_##its_type, \
     .value = __VA_ARGS__}
#define SENSOR(...) ENTRY(HL_SIM_SENSOR, __VA_ARGS__)
#define SETTING(...) ENTRY(HL_SIM_SETTING, __VA_ARGS__)
#define ARGUMENT(...) ENTRY(HL_SIM_STREAM_ARGUMENT, __VA_ARGS__)

#define LOCK_SENSORS \
    SENSOR(DEVICE, "ref_locked", BOOL, "true"), SENSOR(CHAINS, "lo_locked", BOOL, "true")
#define UHD_ARGUMENTS \
    ARGUMENT(CHAINS, "spp", INT, "0", .units = "samples"), \
    ARGUMENT(CHAINS, "WIRE", STRING, "", .options = NAMES("sc8", "sc16")), \
    ARGUMENT(CHAINS, "peak", FLOAT, "1.0")
#define UHD_SOCKET_ARGUMENTS \
    ARGUMENT(RX, "recv_buff_size", INT, "0", .units = "bytes"), \
    ARGUMENT(TX, "send_buff_size", INT, "0", .units = "bytes")
#define UHD_FRAME_ARGUMENTS \
    ARGUMENT(RX, "recv_frame_size", INT, "", .units = "bytes"), \
    ARGUMENT(TX, "send_frame_size", INT, "", .units = "bytes"), \
    ARGUMENT(RX, "num_recv_frames", INT, "", .units = "buffers"), \
    ARGUMENT(TX, "num_send_frames", INT, "", .units = "buffers")

const hl_sim_catalogue hl_sim_generic_catalogue = {
    .entries = {LOCK_SENSORS, SETTING(DEVICE, "bias_tee", BOOL, "false")},
    .sources = {NAMES("internal", "external"), NAMES("internal", "external")},
};

const hl_sim_catalogue hl_sim_hackrf_catalogue = {
    .entries = {
        SETTING(DEVICE, "bias_tx", BOOL, "false"),
        ARGUMENT(CHAINS, "buffers", INT, "15", .units = "buffers"),
    },
};

const hl_sim_catalogue hl_sim_lime_catalogue = {
    .entries = {
        SENSOR(DEVICE, "clock_locked", BOOL, "true"),
        SENSOR(DEVICE, "lms7_temp", FLOAT, "45.000000", .units = "C"),
        SENSOR(CHAINS, "lo_locked", BOOL, "true"),
        SETTING(DEVICE, "SAVE_CONFIG", STRING, "", .is_command = true),
        SETTING(DEVICE, "LOAD_CONFIG", STRING, "", .is_command = true),
        SETTING(DEVICE, "OVERSAMPLING", INT, "0",
                .options = NAMES("0", "1", "2", "4", "8", "16", "32")),
        SETTING(CHAINS, "TSP_CONST", INT, "16383"),
        SETTING(CHAINS, "CALIBRATE", FLOAT, ""),
        SETTING(CHAINS, "ENABLE_GFIR_LPF", FLOAT, ""),
        SETTING(CHAINS, "TSG_NCO", INT, "-1", .options = NAMES("-1", "4", "8")),
        ARGUMENT(CHAINS, "bufferLength", INT, "0", .units = "samples"),
        ARGUMENT(CHAINS, "latency", FLOAT, "0.5"),
        ARGUMENT(CHAINS, "linkFormat", STRING, "CS16", .options = NAMES("CS16", "CS12")),
        ARGUMENT(CHAINS, "skipCal", BOOL, "false"),
        ARGUMENT(CHAINS, "alignPhase", BOOL, "false"),
    },
};

const hl_sim_catalogue hl_sim_b210_catalogue = {
    .entries = {
        LOCK_SENSORS,
        SENSOR(CHAINS, "temp", FLOAT, "45.000000", .units = "C"),
        SENSOR(RX, "rssi", FLOAT, "-60.000000", .units = "dB"),
        UHD_ARGUMENTS, UHD_FRAME_ARGUMENTS,
    },
    .sources = {NAMES("internal", "external", "gpsdo"),
                NAMES("none", "internal", "external", "gpsdo")},
};

const hl_sim_catalogue hl_sim_n210_catalogue = {
    .entries = {
        SENSOR(DEVICE, "mimo_locked", BOOL, "false"), LOCK_SENSORS,
        UHD_ARGUMENTS, UHD_SOCKET_ARGUMENTS, UHD_FRAME_ARGUMENTS,
    },
    .sources = {NAMES("internal", "external", "mimo"),
                NAMES("none", "external", "_external_", "mimo")},
};

const hl_sim_catalogue hl_sim_x310_catalogue = {
    .entries = {LOCK_SENSORS, UHD_ARGUMENTS, UHD_SOCKET_ARGUMENTS, UHD_FRAME_ARGUMENTS},
    .sources = {NAMES("internal", "external", "gpsdo"), NAMES("internal", "external", "gpsdo")},
};

const hl_sim_catalogue hl_sim_pluto_catalogue = {0};

const hl_sim_catalogue hl_sim_bladerf_catalogue = {
    .entries = {
        SENSOR(DEVICE, "RFIC_TEMP", FLOAT, "45.000000", .units = "C"),
        SENSOR(RX, "PRE_RSSI", FLOAT, "-60", .units = "dB"),
        SENSOR(RX, "SYM_RSSI", FLOAT, "-60", .units = "dB"),
        SETTING(DEVICE, "loopback", STRING, "none",
                .options = NAMES("none", "firmware", "rf_bist")),
        SETTING(DEVICE, "reset", BOOL, "false", .is_command = true),
        SETTING(DEVICE, "erase_stored_fpga", BOOL, "false", .is_command = true),
        SETTING(DEVICE, "flash_firmware", STRING, "", .is_command = true),
        SETTING(DEVICE, "flash_fpga", STRING, "", .is_command = true),
        SETTING(DEVICE, "jump_to_bootloader", BOOL, "false", .is_command = true),
        SETTING(DEVICE, "load_fpga", STRING, "", .is_command = true),
        ARGUMENT(CHAINS, "buffers", INT, "32", .units = "buffers"),
        ARGUMENT(CHAINS, "buflen", INT, "4096", .units = "bytes"),
        ARGUMENT(CHAINS, "transfers", INT, "0", .units = "bytes"),
    },
};
// clang-format on
