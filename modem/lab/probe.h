/* What one radio can run, and a config to start from. It only ever receives. */
#ifndef HL_MODEM_LAB_PROBE_H
#define HL_MODEM_LAB_PROBE_H

#include "modem/config/config.h"
#include "radio/probe.h"

enum { HL_PROFILE_COUNT = 5, HL_MAX_TRIALS = HL_PROFILE_COUNT * HL_MAX_ANTENNAS };

typedef enum { HL_TRIAL_CLEAN, HL_TRIAL_DROPS, HL_TRIAL_FAILED } hl_trial_outcome;
typedef enum { HL_ACCESS_FRAMES, HL_ACCESS_TURNS, HL_ACCESS_RECEIVE_ONLY } hl_access;

typedef struct {
    double profile_mhz;
    int antennas;
    hl_trial_outcome outcome;
    hl_stream_report stream; /* unless it failed */
    hl_error error;          /* if it failed */
} hl_probe_trial;

typedef struct {
    const hl_config *config;
    hl_notices *notices;
    char arguments[HL_TEXT_SIZE + 64];
    hl_radio_limits limits;
    double frequency_hz; /* that it listens on */
    int antennas;        /* the most that a node can use */
    int trial_count;
    hl_probe_trial trials[HL_MAX_TRIALS];
} hl_probe;

/* Asks the config's device for its limits. */
bool hl_probe_init(hl_probe *probe, const hl_config *config, hl_notices *notices, hl_error *error);

/* From the narrowest. */
double hl_probe_profile_mhz(int index);

/* Adds trials, with one antenna fewer each time until one is clean. */
void hl_probe_try_profile(hl_probe *probe, double profile_mhz);

/* The clean trial that suits a first link, or NULL with the reason why there is none. */
const hl_probe_trial *hl_probe_choice(const hl_probe *probe, hl_error *error);

hl_access hl_probe_access(const hl_probe *probe);

/* Whether a link with this many antennas at each end can run the scheme. */
bool hl_probe_scheme_fits(const char *scheme, int antennas);

/* Refuses a path that exists. Both leave it as it is. */
bool hl_probe_check_path(const char *path, hl_error *error);
bool hl_probe_write_config(const hl_probe *probe, const char *path, hl_error *error);

#endif
