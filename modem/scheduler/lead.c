#include "modem/scheduler/lead.h"

#define GROWTH 1.5
#define SHRINKAGE 0.75
#define LEAST_GROWTH_S 0.0005
#define REPORT_DELAY_S 0.02 /* bursts that were already written may be late as well */
#define SILENCE_S 0.25
#define CALM_S 0.25
#define RECURRENCE_S 1.0 /* long enough to shrink back to the lead that was late */
#define HOST_RECURRENCE_FRAMES 200
/* Frames this short are chosen for a short round trip, which is worth this share of late bursts. */
#define SHORT_FRAME_S 0.0025
#define BEARABLE_LATE_SHARE 0.03
#define FIRST_MEMORY_S 15.0
#define LONGEST_MEMORY_S 600.0

void hl_lead_init(hl_lead *lead, double least_s)
{
    *lead = (hl_lead){.lead_s = least_s,
                      .least_s = least_s,
                      .changed_at_s = -INFINITY,
                      .late_at_s = -INFINITY,
                      .memory_s = FIRST_MEMORY_S / 2};
}

static double grown(double lead_s)
{
    return fmax(lead_s * GROWTH, lead_s + LEAST_GROWTH_S);
}

static void lengthen(hl_lead *lead, double now_s, double limit_s)
{
    lead->lead_s = fmax(lead->lead_s, fmin(grown(lead->lead_s), limit_s));
    lead->changed_at_s = now_s;
    lead->unanswered_s = 0;
}

static void remember_failure(hl_lead *lead, double now_s)
{
    /* Each time that forgetting proves wrong, the next failure is remembered for longer. */
    if (lead->failed_lead_s == 0)
        lead->memory_s = fmin(2 * lead->memory_s, LONGEST_MEMORY_S);
    lead->failed_lead_s = lead->lead_s;
    lead->failed_at_s = now_s;
}

/* Returns how many have come in a row, or 0 if this one had the same cause as the last. */
static int64_t count_late(hl_lead *lead, double now_s, double frame_s, double recurrence_s)
{
    lead->late_share = lead->late_share * exp(fmin(lead->noted_at_s - now_s, 0) / RECURRENCE_S) +
                       frame_s / RECURRENCE_S;
    lead->noted_at_s = now_s;
    if (now_s - fmax(lead->changed_at_s, lead->late_at_s) < lead->lead_s + REPORT_DELAY_S)
        return 0;
    /* One or two are pauses of the host: cheaper to lose than to slow HARQ for good. */
    lead->late_in_a_row = now_s - lead->late_at_s < recurrence_s ? lead->late_in_a_row + 1 : 1;
    if (lead->late_in_a_row > 2 &&
        (frame_s > SHORT_FRAME_S || lead->late_share > BEARABLE_LATE_SHARE))
        remember_failure(lead, now_s);
    lead->late_at_s = now_s;
    return lead->late_in_a_row;
}

void hl_lead_note_late_at_radio(hl_lead *lead, double now_s, double frame_s)
{
    lead->radio_reports = true;
    if (count_late(lead, now_s, frame_s, RECURRENCE_S) > 0)
        lengthen(lead, now_s, HL_MAX_LEAD_S);
}

/* The shorter the frames, the smaller the share of them that the same pauses cost. */
void hl_lead_note_late_at_host(hl_lead *lead, double now_s, double frame_s)
{
    /* A lone pause is over by now, and a longer lead would only slow HARQ. */
    if (count_late(lead, now_s, frame_s, fmin(RECURRENCE_S, HOST_RECURRENCE_FRAMES * frame_s)) > 1)
        lengthen(lead, now_s, HL_MAX_LEAD_S);
}

void hl_lead_forget_failure(hl_lead *lead)
{
    lead->failed_lead_s = 0;
    lead->late_at_s = -INFINITY;
    lead->memory_s = FIRST_MEMORY_S / 2;
}

static void relax(hl_lead *lead, double now_s)
{
    if (now_s - lead->failed_at_s > lead->memory_s)
        lead->failed_lead_s = 0;
    double safe_s = fmax(lead->least_s, lead->failed_lead_s > 0 ? grown(lead->failed_lead_s) : 0);
    if (lead->lead_s <= safe_s || now_s - lead->changed_at_s < CALM_S)
        return;
    lead->lead_s = fmax(lead->lead_s * SHRINKAGE, safe_s);
    lead->changed_at_s = now_s;
}

void hl_lead_note_answer(hl_lead *lead, double now_s, double span_s, bool answered)
{
    if (answered) {
        lead->answered = true;
        lead->unanswered_s = 0;
        relax(lead, now_s);
        return;
    }
    lead->unanswered_s += span_s;
    if (lead->radio_reports || lead->unanswered_s < SILENCE_S)
        return;
    /* Only the start of a silence points at the lead: the other end may simply be off. */
    if (lead->answered)
        remember_failure(lead, now_s);
    lead->answered = false;
    lengthen(lead, now_s, HL_MAX_BLIND_LEAD_S);
}
