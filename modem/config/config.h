/* Every setting of a run. modem/config/ fills it from flags and INI files. */
#ifndef HL_MODEM_CONFIG_CONFIG_H
#define HL_MODEM_CONFIG_CONFIG_H

#include "harq/combiner.h"
#include "phy/base/isa.h"
#include "phy/channel/pulses.h"
#include "phy/channel/spec.h"
#include "radio/controls.h"

enum {
    HL_AIR_VERSION = 2, /* the newest; every earlier one is spoken too */
    HL_TEXT_SIZE = HL_CONTROL_TEXT_SIZE,
    HL_MAX_LISTED_SCHEMES = 24, /* A live link compares HL_MAX_SCHEMES at most. */
    HL_CALL_SIGN_SIZE = 16,
    HL_MAX_SHARDS = 4096,
    HL_MAX_SWEEP_BLOCKS = 1000000000
};

typedef enum { HL_ROLE_BASE, HL_ROLE_STATION, HL_ROLE_LOOPBACK } hl_role;
typedef enum { HL_CLOCK_WALL, HL_CLOCK_LOCKSTEP } hl_clock_kind;
typedef enum { HL_SPREAD_AUTO, HL_SPREAD_DISTRIBUTED, HL_SPREAD_LOCALIZED } hl_spread;
typedef enum { HL_CSI_ESTIMATED, HL_CSI_IDEAL } hl_csi_kind;
typedef enum { HL_DOMAIN_AUTO, HL_DOMAIN_FREQUENCY, HL_DOMAIN_TIME } hl_domain;
typedef enum { HL_METRIC_BLER, HL_METRIC_BER } hl_metric;

typedef enum {
    HL_PLOT_ERRORS,
    HL_PLOT_THROUGHPUT,
    HL_PLOT_SINR,
    HL_PLOT_DISTRIBUTION,
    HL_PLOT_GAIN,
    HL_PLOT_INCREMENT,
} hl_plot_kind;

/* What the tile detector chooses among. The live link's takes silence for a fifth value. */
typedef enum {
    HL_ANSWERS_NONE,
    HL_ANSWERS_TWO,
    HL_ANSWERS_FOUR,
    HL_ANSWERS_FOUR_OR_SILENCE,
} hl_answer_kind;

/* The points run from `from_db` up to `to_db`; a single SNR has both the same. */
typedef struct {
    double from_db, to_db, step_db;
} hl_snr_range;

static inline bool hl_is_range(hl_snr_range range)
{
    return range.step_db > 0;
}

typedef struct {
    int count; /* 0: link adaptation chooses */
    hl_scheme schemes[HL_MAX_LISTED_SCHEMES];
    char names[HL_MAX_LISTED_SCHEMES][HL_SCHEME_NAME_SIZE]; /* as the user wrote them */
} hl_scheme_list;

static inline bool hl_lists_custom(const hl_scheme_list *list)
{
    for (int index = 0; index < list->count; index++)
        if (list->schemes[index].space == HL_SPACE_CUSTOM)
            return true;
    return false;
}

#define HL_ONLY_CHASE ((hl_scheme_list){.count = 1, .names = {"chase"}})

typedef struct {
    int count;
    hl_receiver_kind kinds[HL_RECEIVER_COUNT];
} hl_receiver_list;

typedef struct {
    char text[HL_TEXT_SIZE]; /* as the user wrote it, or empty; first, so it reads as a text */
    hl_pattern_table table;
} hl_custom_patterns;

typedef enum { HL_PEAKS_AUTO, HL_PEAKS_REDUCED, HL_PEAKS_KEPT } hl_peak_reduction;

static inline bool hl_is_call_sign_character(int character)
{
    return (character >= 'A' && character <= 'Z') || (character >= '0' && character <= '9') ||
           character == '/' || character == '-';
}

/* The waveform and its HARQ. hl_link_plan_init checks that the settings go together. */
typedef struct {
    double profile_mhz;
    int prefix_divisor;
    int base_antennas, station_antennas;
    int streams;    /* 0: the smaller antenna count */
    int block_bits; /* 0: chosen to suit the profile and MCS */
    int max_transmissions;
    int max_iterations;
    bool always_retransmit;
    bool ici_cancel;
    bool ack_tiles;      /* for the answers to stc-adaptive, which otherwise go in the map */
    double frame_ms;     /* 0: 5 ms, or longer where a block would not fit */
    double uplink_share; /* of the frame; 0: feedback only; NAN: it follows the traffic */
    int bundle;          /* transmissions sent together; 0 or 1 for none */
    int stations;        /* the most that a base serves; 0 or 1 for one */
    int network_id;
    double uplink_frequency_hz; /* of the stations' carrier in FDD; 0: TDD */
    bool one_way;               /* The base sends without feedback, and stations only listen. */
    int version;                /* the newest of the air interface that the node speaks */
    char call_sign[HL_CALL_SIGN_SIZE]; /* empty: none */
    hl_spread spread;
    hl_peak_reduction peak_reduction;
    hl_mcs mcs; /* zeroed: link adaptation chooses */
    hl_scheme_list schemes;
    hl_receiver_list receivers; /* a live link takes one */
    hl_custom_patterns patterns;
    char codebook[HL_TEXT_SIZE];          /* "802.16e", "lte" or "file:PATH" */
    double feedback_loss, feedback_error; /* injected probabilities, for experiments */
} hl_air_config;

static inline bool hl_air_is_fdd(const hl_air_config *air)
{
    return air->uplink_frequency_hz > 0;
}

typedef struct {
    char device[HL_TEXT_SIZE], tx_device[HL_TEXT_SIZE], rx_device[HL_TEXT_SIZE];
    double frequency_hz; /* NAN: not given */
    hl_radio_controls controls;
    hl_snr_range tx_gain_range; /* with a step above 0, of a loopback's curve */
    double lead_ms;             /* how long before its time a burst is written; NAN: not given */
    int workers;                /* DSP threads a node; 0: automatic */
} hl_radio_config;

/* The emulated channel. Each `_given` says that the user set the value. */
typedef struct {
    hl_channel_spec spec;
    union {
        double snr_db;
        hl_snr_range snr_range; /* with a step above 0, of a loopback's curve */
    };
    bool emulate_antennas;
    double clock_error_ppm; /* of this node; in a demo, of the station */
    double delay_us;
    hl_clock_kind clock;
    bool kind_given, correlation_given, speed_given, snr_given, clock_error_given, delay_given;
    bool clock_given;
} hl_channel_config;

typedef struct {
    int index, count; /* the index is from 0 */
} hl_shard;

typedef struct {
    hl_snr_range snr;
    double gap_ms; /* from one transmission of a block to the next */
    hl_csi_kind csi;
    int blocks; /* at each point */
    hl_domain domain;
    hl_answer_kind answers;
    double linewidth_hz; /* of Wiener phase noise */
    hl_pulse_spec pulses;
    char vary[HL_TEXT_SIZE];    /* such as "mcs=qpsk-1/2,16qam-1/2 speed=0,30" */
    char targets[HL_TEXT_SIZE]; /* error rates, separated by commas */
    hl_metric metric;
    bool focus;
    hl_shard shard;
    char results_path[HL_TEXT_SIZE], csv_path[HL_TEXT_SIZE], plot_path[HL_TEXT_SIZE];
    hl_plot_kind plot_kind;
} hl_sweep_config;

/* Each is 0 where it is left to the recording. */
typedef struct {
    int format; /* an hl_sample_format */
    double sample_rate_hz;
    int station;        /* whose part to take, from 1 */
    bool is_second_try; /* at a file that lacked a block; no option sets it */
} hl_replay_config;

/* Packets and the key. Empty: none. hl_traffic_create checks them. */
typedef struct {
    char tun[HL_TEXT_SIZE], address[HL_TEXT_SIZE], udp[HL_TEXT_SIZE];
    double max_delay_ms; /* 0: by the HARQ time limit */
    char key_path[HL_TEXT_SIZE];
    bool encrypt;
} hl_network_config;

typedef struct {
    hl_role role;
    hl_air_config air;
    hl_radio_config radio;
    hl_channel_config channel;
    hl_network_config network;
    hl_sweep_config sweep;
    hl_replay_config replay;
    char record_path[HL_TEXT_SIZE]; /* empty: none */
    int stop_after_blocks;          /* sent with each scheme; 0: no limit */
    char send_path[HL_TEXT_SIZE], receive_path[HL_TEXT_SIZE]; /* empty: none; "-": standard I/O */
    double timeout_s;              /* air time without progress after which a transfer fails */
    double duration_s;             /* air time; 0: no limit */
    char bench_only[HL_TEXT_SIZE]; /* the results to measure; empty: all */
    char log_path[HL_TEXT_SIZE], html_path[HL_TEXT_SIZE];
    bool log_blocks;
    char write_config_path[HL_TEXT_SIZE]; /* of probe; empty: none */
    uint64_t seed;
    hl_isa isa;
    bool json;
} hl_config;

void hl_config_defaults(hl_config *config);

const char *hl_metric_name(int metric); /* NULL past the last */

#endif
