#include "modem/mac/report_queue.h"

void hl_report_queue_clear(hl_report_queue *queue)
{
    queue->report_count = queue->verdict_count = 0;
}

static void drop_oldest(hl_report_queue *queue)
{
    int count = queue->reports[queue->first_report].verdict_count;
    queue->first_report = (queue->first_report + 1) % HL_MAX_QUEUED_REPORTS;
    queue->report_count--;
    queue->first_verdict = (queue->first_verdict + count) % HL_PROCESSES;
    queue->verdict_count -= count;
}

void hl_report_queue_push(hl_report_queue *queue, hl_burst_report report,
                          const hl_verdict *verdicts)
{
    while (queue->report_count == HL_MAX_QUEUED_REPORTS ||
           queue->verdict_count + report.verdict_count > HL_PROCESSES)
        drop_oldest(queue);
    queue->reports[(queue->first_report + queue->report_count++) % HL_MAX_QUEUED_REPORTS] = report;
    for (int index = 0; index < report.verdict_count; index++)
        queue->verdicts[(queue->first_verdict + queue->verdict_count++) % HL_PROCESSES] =
            verdicts[index];
}

void hl_report_queue_take(hl_report_queue *queue, int most, hl_section *section)
{
    section->report_count = 0;
    for (int taken = 0; queue->report_count > 0 && section->report_count < most;) {
        hl_burst_report report = queue->reports[queue->first_report];
        if (taken + report.verdict_count > HL_MAX_MAP_VERDICTS)
            return;
        section->reports[section->report_count++] = report;
        for (int index = 0; index < report.verdict_count; index++)
            section->verdicts[taken++] =
                queue->verdicts[(queue->first_verdict + index) % HL_PROCESSES];
        drop_oldest(queue);
    }
}
