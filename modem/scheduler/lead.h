/*
 * How long before its time a burst is written. Too short loses bursts, and too long slows HARQ.
 * It grows when bursts are late or, since not every radio says so, when nothing answers them.
 * It shrinks again while all is well, but keeps clear of a lead that has lately kept failing.
 */
#ifndef HL_MODEM_SCHEDULER_LEAD_H
#define HL_MODEM_SCHEDULER_LEAD_H

#include "phy/base/common.h"

#define HL_MAX_LEAD_S 0.05
#define HL_MAX_BLIND_LEAD_S 0.025 /* as far as silence alone takes it */

typedef struct {
    double lead_s, least_s;
    double changed_at_s, late_at_s;
    int64_t late_in_a_row;             /* each soon after the one before */
    double late_share, noted_at_s;     /* of the bursts of the last second or so */
    double failed_lead_s, failed_at_s; /* forgotten after memory_s */
    double memory_s;
    bool answered;
    double unanswered_s;
    bool radio_reports; /* it has reported a late burst, so silence has another cause */
} hl_lead;

void hl_lead_init(hl_lead *lead, double least_s);

/* The radio has reported a late burst, or one was too late to be written at all. */
void hl_lead_note_late_at_radio(hl_lead *lead, double now_s, double frame_s);
void hl_lead_note_late_at_host(hl_lead *lead, double now_s, double frame_s);

void hl_lead_forget_failure(hl_lead *lead);

/* Whether any of the bursts of the last `span_s` was answered. */
void hl_lead_note_answer(hl_lead *lead, double now_s, double span_s, bool answered);

#endif
