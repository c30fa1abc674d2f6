#include "modem/link/summary/summary.h"

const char *hl_transfer_state_name(hl_transfer_state state)
{
    static const char *const names[] = {[HL_TRANSFER_NONE] = "none",
                                        [HL_TRANSFER_WAITING] = "waiting",
                                        [HL_TRANSFER_RUNNING] = "running",
                                        [HL_TRANSFER_DONE] = "done",
                                        [HL_TRANSFER_FAILED] = "failed"};
    return names[state];
}

double hl_run_rate_mbps(const hl_run_status *status, uint64_t bits)
{
    double span_s = status->air_time_s - status->counted_from_s;
    return span_s > 0 ? (double)bits / span_s / 1e6 : 0;
}

const char *hl_auth_name(hl_auth_state state)
{
    static const char *const names[] = {[HL_AUTH_NO_KEY] = "none",
                                        [HL_AUTH_WAITING] = "waiting",
                                        [HL_AUTH_PROVEN] = "proven",
                                        [HL_AUTH_REJECTED] = "rejected",
                                        [HL_AUTH_ANNOUNCED] = "announced"};
    return names[state];
}

uint64_t hl_corrupt_blocks(const hl_run_status *status)
{
    return status->link.downlink.corrupt_blocks + status->link.uplink.corrupt_blocks;
}
