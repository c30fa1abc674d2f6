#include "phy/ofdm/tracker.h"

double hl_tracker_update(hl_tracker *tracker, hl_residual reading, double drift)
{
    tracker->variance += drift * drift;
    if (!isfinite(reading.variance) || !isfinite(reading.value))
        return 0;
    double square = reading.value * reading.value;
    /* Four deviations off means that the value jumped, as after retuning. */
    if (square > 16 * (tracker->variance + reading.variance))
        tracker->variance = square;
    double gain = tracker->variance / (tracker->variance + reading.variance);
    tracker->value += gain * reading.value;
    tracker->variance *= 1 - gain;
    return square > 9 * reading.variance ? gain * reading.value : 0;
}
