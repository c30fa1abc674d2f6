/* One end of a run: a node with its traffic and radios, and the rules for when it leaves the air.
 */
#ifndef HL_MODEM_RUN_END_H
#define HL_MODEM_RUN_END_H

#include "modem/cable/cable.h"
#include "modem/replay/recorder.h"
#include "modem/run_radios.h"
#include "modem/scheduler/minder.h"
#include "modem/scheduler/scheduler.h"

#include <stdatomic.h>

typedef struct hl_run_end {
    hl_role role;
    int traffic_count; /* a base has one for each station */
    hl_traffic *traffics[HL_MAX_STATIONS];
    hl_node *node;
    hl_cable *cable;       /* NULL unless a loopback emulates a channel */
    hl_recorder *recorder; /* NULL without a recording */
    hl_radio_pair radios;
    const struct hl_run_end *partner; /* the other end, in a demo */
    bool lockstep;
    bool says_goodbye; /* another process awaits the end of a transfer */
    int64_t duration_samples, frame_samples;
    int stop_after_blocks;
    int64_t next_check_samples, goodbye_until_samples;
    _Atomic int64_t finished_at_samples; /* 0 until its transfers are over */
    atomic_bool asked_to_stop;
    uint64_t answers, silences; /* as last counted */
    bool on_last_turn, last_turn_taken;
    hl_minder minder;
} hl_run_end;

/* Destroy the end, which starts zeroed, even if this fails. */
bool hl_run_end_open(hl_run_end *end, const hl_radio_plan *plan, hl_role role, hl_error *error);
void hl_run_end_destroy(hl_run_end *end);
void hl_run_end_close_recording(hl_run_end *end); /* once it receives no more */

/* Sums the end's traffics into `total`, which starts zeroed but for `finished`. */
void hl_run_end_add_traffic_status(const hl_run_end *end, hl_traffic_status *total);

hl_lane_settings hl_run_end_lane(hl_run_end *end, const hl_config *config);

#endif
