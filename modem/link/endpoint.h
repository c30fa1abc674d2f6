/* One end of a run: a node with its traffic, its radios and its supervisor. */
#ifndef HL_MODEM_LINK_ENDPOINT_H
#define HL_MODEM_LINK_ENDPOINT_H

#include "modem/link/cable/cable.h"
#include "modem/link/radios.h"
#include "modem/link/recording/recorder.h"
#include "modem/link/spectrum.h"
#include "modem/link/supervisor.h"
#include "modem/scheduler/scheduler.h"

#include <stdatomic.h>

typedef struct hl_endpoint {
    hl_role role;
    int traffic_count; /* a base has one for each station */
    hl_traffic *traffics[HL_MAX_STATIONS];
    hl_node *node;
    hl_cable *cable;           /* NULL unless a loopback emulates a channel */
    hl_recorder *recorder;     /* NULL without a recording */
    hl_spectrum_tap *spectrum; /* NULL unless the run shows this end */
    hl_radio_pair radios;
    const struct hl_endpoint *partner; /* the other end, in a demo */
    bool lockstep;
    bool says_goodbye; /* another process awaits the end of a transfer */
    int64_t duration_samples, frame_samples;
    int stop_after_blocks;
    int64_t next_check_samples, goodbye_until_samples;
    _Atomic int64_t finished_at_samples; /* 0 until its transfers are over */
    atomic_bool asked_to_stop;
    uint64_t answers, silences; /* as last counted */
    bool on_last_turn, last_turn_taken;
    hl_supervisor supervisor;
} hl_endpoint;

/* Destroy the end, which starts zeroed, even if this fails. */
bool hl_endpoint_open(hl_endpoint *end, const hl_radio_plan *plan, hl_role role, hl_error *error);
void hl_endpoint_destroy(hl_endpoint *end);

/* Once it receives no more. False, with the cause, if the recording was cut short. */
bool hl_endpoint_close_recording(hl_endpoint *end, hl_error *error);

void hl_endpoint_wait_for_io(const hl_endpoint *end); /* only in lockstep */

/* Sums the end's traffics into `total`, which starts zeroed but for `finished`. */
void hl_endpoint_add_traffic_status(const hl_endpoint *end, hl_traffic_status *total);

/* A demo reports the base's sending and the stations' receiving. */
void hl_sum_traffic(const hl_endpoint *ends, int end_count, hl_traffic_status *status);

hl_pipeline_settings hl_endpoint_pipeline(hl_endpoint *end, const hl_config *config);

#endif
