/* Sums the traffic of every station and end of a run into one status. */
#include "modem/link/diagnosis.h"

#include <string.h>

/* Failure outranks everything, and a transfer is done only when all are. */
static void add_progress(hl_transfer_progress *total, const hl_transfer_progress *more)
{
    static const int RANK[] = {[HL_TRANSFER_DONE] = 1,
                               [HL_TRANSFER_WAITING] = 2,
                               [HL_TRANSFER_RUNNING] = 3,
                               [HL_TRANSFER_FAILED] = 4};
    if (RANK[more->state] > RANK[total->state])
        total->state = more->state;
    total->done_bytes += more->done_bytes;
    total->resumed_bytes += more->resumed_bytes;
    total->resent_bytes += more->resent_bytes;
    total->total_bytes = total->total_bytes < 0 || more->total_bytes < 0
                             ? -1
                             : total->total_bytes + more->total_bytes;
}

static void add_packets(hl_packet_status *total, const hl_packet_status *more)
{
    total->enabled |= more->enabled;
    total->sent += more->sent;
    total->queued += more->queued;
    total->dropped += more->dropped;
    total->queue_delay_s = fmax(total->queue_delay_s, more->queue_delay_s);
    total->resent_blocks += more->resent_blocks;
    total->delivered += more->delivered;
    total->undeliverable += more->undeliverable;
    total->gaps += more->gaps;
}

static void add_auth(hl_auth_status *total, const hl_auth_status *more)
{
    if (total->state != HL_AUTH_PROVEN && more->state > HL_AUTH_NO_KEY &&
        (more->state != HL_AUTH_WAITING || total->state == HL_AUTH_NO_KEY))
        total->state = more->state;
    total->encrypted |= more->encrypted;
    total->sessions += more->sessions;
    total->forged_blocks += more->forged_blocks;
    total->replayed_blocks += more->replayed_blocks;
}

void hl_endpoint_add_traffic_status(const hl_endpoint *end, hl_traffic_status *total)
{
    for (int index = 0; index < end->traffic_count; index++) {
        hl_traffic_status status;
        hl_traffic_get_status(end->traffics[index], &status);
        add_progress(&total->sending, &status.sending);
        add_progress(&total->receiving, &status.receiving);
        add_packets(&total->packets, &status.packets);
        add_auth(&total->auth, &status.auth);
        total->finished &= status.finished;
        total->warning = total->warning ? total->warning : status.warning;
        total->notice = total->notice ? total->notice : status.notice;
        if (!*total->error.text) {
            total->error = status.error;
            total->stalled = status.stalled;
        }
        if (*status.error.text && end->traffic_count > 1 &&
            !strcmp(total->error.text, status.error.text))
            hl_fail(&total->error, "station %d: %s", index + 1, status.error.text);
    }
}

static void add_demo_stations(const hl_endpoint *ends, int end_count, hl_traffic_status *status)
{
    hl_traffic_status station = {.finished = true};
    for (int i = 1; i < end_count; i++)
        hl_endpoint_add_traffic_status(&ends[i], &station);
    status->receiving = station.receiving;
    status->finished = status->finished && station.finished;
    if (station.receiving.state != HL_TRANSFER_FAILED)
        return;
    /* The end that gave up first knows why; the other knows only that it did. */
    int64_t base_at = atomic_load(&ends[0].finished_at_samples);
    int64_t station_at = atomic_load(&ends[1].finished_at_samples);
    if (status->sending.state != HL_TRANSFER_FAILED)
        status->error = station.error;
    else if (base_at || station_at)
        hl_fail(&status->error, "base: %.240s; station: %.240s", status->error.text,
                station.error.text);
}

void hl_sum_traffic(const hl_endpoint *ends, int end_count, hl_traffic_status *status)
{
    *status = (hl_traffic_status){.finished = true};
    hl_endpoint_add_traffic_status(&ends[0], status);
    if (end_count > 1)
        add_demo_stations(ends, end_count, status);
    if (status->stalled)
        hl_diagnose_stall(ends, end_count, &status->error);
}
