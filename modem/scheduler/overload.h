/*
 * Overload control: how full bursts may be, for a node that cannot keep up. Skipping blocks that
 * have arrived saves only their decoding; a shorter burst also saves encoding, transforms and
 * estimation.
 */
#ifndef HL_MODEM_SCHEDULER_OVERLOAD_H
#define HL_MODEM_SCHEDULER_OVERLOAD_H

#include "phy/base/common.h"

typedef struct {
    double air_s, wall_s;
    double cpu_s; /* of the whole process, for each core that it may use */
} hl_load_clocks;

typedef struct {
    double row_share; /* 1: no limit */
    hl_load_clocks window_start;
    int frames, tight_frames, far_behind_frames; /* in this window */
    int windows_behind;                          /* in a row */
    int rest_frames;                             /* until optional work may resume */
    bool has_just_cut;                           /* A cut takes a window to show. */
} hl_overload;

void hl_overload_init(hl_overload *overload);

/* `lateness` is the time that a frame took, over its allowance. True if that ends a window. */
bool hl_overload_note_frame(hl_overload *overload, double air_s, double lateness);

/* Whether to do optional work, which must never cost the link any rows. */
bool hl_overload_has_time_to_spare(const hl_overload *overload);

/* Sets the share at the end of a window. True if the node is overloaded. */
bool hl_overload_judge(hl_overload *overload, hl_load_clocks now);

#endif
