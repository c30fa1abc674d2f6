/* A live run: nodes, their radios and their threads. */
#ifndef HL_MODEM_LINK_RUN_H
#define HL_MODEM_LINK_RUN_H

#include "modem/config/config.h"
#include "modem/link/spectrum.h"
#include "modem/mac/node.h"
#include "modem/scheduler/scheduler.h"
#include "modem/traffic/traffic.h"
#include "radio/radio.h"

typedef enum { HL_RUN_DEMO, HL_RUN_LINK, HL_RUN_LOOPBACK } hl_run_kind;

typedef struct {
    bool ended;               /* by its duration, a finished transfer or a failure */
    bool recording_cut_short; /* known once the run has stopped */
    bool log_cut_short;       /* for whoever keeps a log to fill in */
    double air_time_s;
    double counted_from_s; /* the air time at which the link's statistics were last reset */
    double frequency_hz;
    double uplink_frequency_hz; /* 0 unless the link has a second carrier */
    bool virtual_radio;
    bool emulated_channel;  /* a loopback applies one before its transmitter */
    bool emulated_antennas; /* they take turns on one RF chain */
    hl_clock_kind clock;
    char radio[64];                   /* a short description */
    hl_radio_info rx_radio, tx_radio; /* as they were set up; in a demo, the base's */
    hl_node_shape shape;
    hl_node_status link;
    hl_realtime_status realtime;
    hl_traffic_status traffic; /* in a demo, the base's sending and the station's receiving */
} hl_run_status;

typedef struct hl_run hl_run;

/* Checks the configuration, opens the radios and starts the threads. */
hl_run *hl_run_start(hl_run_kind kind, const hl_config *config, hl_error *error);

/* A snapshot. Never holds up the radio. */
void hl_run_get_status(hl_run *run, hl_run_status *status);

/* Controls, for one thread beside the run's own. A demo applies each to all of its nodes. */
typedef enum { HL_KNOB_SNR_DB, HL_KNOB_SPEED_KMH } hl_channel_knob;
bool hl_run_change(hl_run *run, const hl_air_config *air, hl_error *error); /* as hl_node_change */
bool hl_run_set_channel(hl_run *run, hl_channel_knob knob, double value, hl_error *error);
bool hl_run_step_gain(hl_run *run, bool receive, double step_db, double *gain_db, hl_error *error);
void hl_run_read_sensors(hl_run *run, hl_radio_sensors *sensors); /* it may wait for the driver */
void hl_run_reset_statistics(hl_run *run); /* of the link; air time and real-time counts go on */

/* As in modem/mac/node.h. A demo gives the base's events, and what its first station hears. */
int hl_run_take_events(hl_run *run, hl_block_event *events, int capacity, uint64_t *lost);
void hl_run_get_scope(hl_run *run, hl_scope *scope);

/* As hl_spectrum_tap_measure, for the radio of the node that the scope shows. For one thread. */
void hl_run_measure_spectrum(hl_run *run, hl_spectrum *spectrum);

/* Takes the oldest unread notice (driver logs among them), or returns false. */
bool hl_run_next_notice(hl_run *run, char *text, size_t size);

/* Stops the run and gives its final status. False, with the cause, if it failed. */
bool hl_run_stop(hl_run *run, hl_run_status *status, hl_error *error);
void hl_run_destroy(hl_run *run);

#endif
