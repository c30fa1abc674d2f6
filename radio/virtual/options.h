/* Parses, changes and shows the device arguments. */
#ifndef HL_RADIO_VIRTUAL_OPTIONS_H
#define HL_RADIO_VIRTUAL_OPTIONS_H

#include "phy/channel/pulses.h"
#include "phy/channel/spec.h"
#include "radio/virtual/device.h"

enum { HL_SIM_NAME_BYTES = 65, HL_SIM_UNSET = -1 };
enum { HL_SIM_BASE, HL_SIM_STATION };
enum { HL_SIM_WALL, HL_SIM_LOCKSTEP };
enum { HL_SIM_SWAP_RX = 1, HL_SIM_SWAP_TX = 2 }; /* bits */
enum { HL_SIM_STAMPS_GOOD, HL_SIM_STAMPS_WILD, HL_SIM_STAMPS_FROZEN, HL_SIM_STAMPS_BACKWARD };

typedef struct {
    double from_s; /* NaN means "from now", until the device fills in the time */
    double length_s;
} hl_sim_span;

typedef struct {
    double from_s; /* as in a span */
    double offset_hz;
} hl_sim_carrier_step;

typedef struct {
    char air[HL_SIM_NAME_BYTES], node[HL_SIM_NAME_BYTES], port[HL_SIM_NAME_BYTES];
    int personality, side, clock, loopback, chains, nodes, reference;
    hl_channel_spec channel;
    uint64_t seed;
    double snr_db, level_db, occupied_hz, delay_us;
    double ppm; /* NaN for a draw within the personality's tolerance */
    double drift_ppm_per_s, lead_ms, turnaround_ms;
    /* Faults. */
    int calibration_fails, late_reports, cut_samples, cut_sign, stamps,
        dead_chain[HL_SIM_DIRECTIONS];
    double cut_period_ms, stamp_period_ms, dc_dbfs, tone_dbfs, tone_offset_hz;
    hl_sim_span outage, vanish;
    /* Flaws of the front end and of the band. */
    hl_sim_carrier_step carrier_step;
    double linewidth_hz, image_dbc[HL_SIM_DIRECTIONS], saturation_dbfs;
    int swap_iq;
    hl_pulse_spec pulses;
} hl_sim_options;

bool hl_sim_options_parse(hl_sim_options *options, const hl_sim_argument *arguments, int count,
                          hl_error *error);
/* Leaves the options as they were if it fails. */
bool hl_sim_options_change(hl_sim_options *options, const char *key, const char *value,
                           hl_error *error);
bool hl_sim_options_show(const hl_sim_options *options, const char *key, char *value, size_t size,
                         hl_error *error);

#endif
