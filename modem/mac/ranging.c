#include "modem/mac/ranging.h"

enum { MOST_STRAYS = 3 };

/* A station is turned down only while it is this far above the weakest, and has SNR to spare. */
#define MAX_GAIN_SPREAD_DB 10.0
#define AMPLE_SNR_DB 28.0

bool hl_ranging_correct_timing(hl_ranging *ranging, const hl_numerology *numerology,
                               double lateness_samples, int most_samples, hl_corrections *wanted)
{
    /* A lone burst far from the others has a faulty timestamp. */
    bool is_stray = fabs(lateness_samples - ranging->lateness_samples) >
                    HL_TIMING_JUMP_SYMBOLS * numerology->symbol_samples;
    ranging->strays = is_stray && ranging->knows_lateness ? ranging->strays + 1 : 0;
    if (ranging->strays == 0 || ranging->strays > MOST_STRAYS) {
        hl_smooth(&ranging->lateness_samples, lateness_samples,
                  is_stray || !ranging->knows_lateness);
        ranging->strays = 0;
    }
    ranging->knows_lateness = true;
    bool is_in_range = ranging->lateness_samples <= most_samples;
    double advance_samples = is_in_range ? ranging->lateness_samples : 0;
    if (fabs(advance_samples - wanted->advance_samples) > numerology->prefix_samples / 16.0)
        wanted->advance_samples = (int)lround(advance_samples);
    return is_in_range;
}

double hl_ranging_distance_km(const hl_ranging *ranging, const hl_numerology *numerology)
{
    double round_trip_s = fmax(ranging->lateness_samples, 0) / numerology->sample_rate_hz;
    return ranging->knows_lateness ? round_trip_s * HL_KM_PER_ROUND_TRIP_S : NAN;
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
