/* Verdicts that wait for a burst to carry them. */
#ifndef HL_MODEM_MAC_REPORT_QUEUE_H
#define HL_MODEM_MAC_REPORT_QUEUE_H

#include "modem/frame/map.h"

enum { HL_MAX_QUEUED_REPORTS = HL_BURST_NUMBERS / 2 };

typedef struct {
    hl_burst_report reports[HL_MAX_QUEUED_REPORTS];
    hl_verdict verdicts[HL_PROCESSES];
    int first_report, report_count, first_verdict, verdict_count;
} hl_report_queue;

void hl_report_queue_clear(hl_report_queue *queue);

/* The oldest reports make room, if they must. */
void hl_report_queue_push(hl_report_queue *queue, hl_burst_report report,
                          const hl_verdict *verdicts);

/* Moves the oldest reports, `most` of them at most, into a section. */
void hl_report_queue_take(hl_report_queue *queue, int most, hl_section *section);

#endif
