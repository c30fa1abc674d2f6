#include "modem/link/afc.h"

#define RETUNE_CFO_SHARE 0.06 /* Of the sample rate; the guard band is 0.078 of it. */
#define SETTLING_S 0.5
enum { SETTLING_BURSTS = 4 };

bool hl_afc_update(hl_afc *afc, const hl_node_status *status, double sample_rate_hz, double now_s)
{
    /* Bursts that were on their way at the last retuning still show the old CFO. */
    if (now_s < afc->settled_at_s)
        afc->settled_at_bursts = status->bursts_heard + SETTLING_BURSTS;
    if (status->bursts_heard <= afc->settled_at_bursts ||
        !(fabs(status->carrier_offset_hz) > RETUNE_CFO_SHARE * sample_rate_hz))
        return false;
    double trim_hz = atomic_load(&afc->trim_hz) + round(status->carrier_offset_hz);
    atomic_store(&afc->former_trim_hz, atomic_exchange(&afc->trim_hz, trim_hz));
    afc->settled_at_s = now_s + SETTLING_S;
    afc->settled_at_bursts = status->bursts_heard + SETTLING_BURSTS;
    return true;
}

double hl_afc_total_cfo_hz(const hl_afc *afc, double heard_hz)
{
    double trim_hz = atomic_load(&afc->trim_hz), former_hz = atomic_load(&afc->former_trim_hz);
    bool heard_before_retuning = fabs(heard_hz - (trim_hz - former_hz)) < fabs(heard_hz);
    return heard_hz + (heard_before_retuning ? former_hz : trim_hz);
}
