#include "modem/mac/ranging.h"

enum { MAX_ADVANCE_SYMBOLS = 4 };

/* A station is turned down only while it is this far above the weakest, and has SNR to spare. */
#define MAX_GAIN_SPREAD_DB 10.0
#define AMPLE_SNR_DB 28.0

void hl_ranging_correct_timing(hl_ranging *ranging, const hl_numerology *numerology,
                               double lateness_samples, bool first, hl_corrections *wanted)
{
    /* A burst that is further off than any cable or path explains has a faulty timestamp. */
    bool plausible = fabs(lateness_samples) < MAX_ADVANCE_SYMBOLS * numerology->symbol_samples;
    hl_smooth(&ranging->lateness_samples, plausible ? lateness_samples : 0, first);
    if (fabs(ranging->lateness_samples - wanted->advance_samples) >
        numerology->prefix_samples / 16.0)
        wanted->advance_samples = (int)lround(ranging->lateness_samples);
}

void hl_ranging_correct_carrier_and_power(hl_ranging *ranging, const hl_heard_burst *burst,
                                          double weakest_db, bool first, hl_corrections *wanted)
{
    const hl_corrections *applied = &burst->map->sections[0].corrections;
    hl_smooth(&ranging->offset_steps,
              burst->carrier_offset_hz / HL_TRIM_STEP_HZ - applied->trim_steps, first);
    hl_smooth(&ranging->full_gain_db, burst->gain_db + applied->backoff_db, first);
    hl_smooth(&ranging->full_snr_db, burst->snr_db + applied->backoff_db, first);
    wanted->trim_steps =
        (int)lround(fmin(fmax(-ranging->offset_steps, -HL_MAX_TRIM_STEPS), HL_MAX_TRIM_STEPS));
    double excess_db = fmin(ranging->full_gain_db - weakest_db - MAX_GAIN_SPREAD_DB,
                            ranging->full_snr_db - AMPLE_SNR_DB);
    wanted->backoff_db = (int)fmin(fmax(excess_db, 0), HL_MAX_BACKOFF_DB);
}
