#include "modem/scheduler/overload.h"

#define WINDOW_S 0.05
#define TIGHT_LATENESS 0.85
#define FAR_LATENESS 2.0
#define MOST_CORE_USE 0.9 /* Linux stops real-time threads that pass 0.95 */
#define GENTLE_CUT 0.9
#define HARD_CUT 0.75
#define HARDEST_CUT 0.5
#define CALM_SHARE 0.15 /* The row share rises if at most this share of frames was tight. */
/* It rises by steps and not by a factor, so that nodes on one machine come to equal shares. */
#define RISE (1.0 / 128)
#define LEAST_ROW_SHARE 0.125 /* It is about one subframe, and no burst is shorter. */
enum { LEAST_WINDOW_FRAMES = 8 };
enum { REST_FRAMES = 8 }; /* so that optional work alone leaves a window calm */

void hl_overload_init(hl_overload *overload)
{
    *overload = (hl_overload){.row_share = 1};
}

bool hl_overload_note_frame(hl_overload *overload, double air_s, double lateness)
{
    overload->frames++;
    overload->tight_frames += lateness > TIGHT_LATENESS;
    overload->rest_frames =
        lateness > TIGHT_LATENESS ? REST_FRAMES : hl_max(overload->rest_frames - 1, 0);
    overload->far_behind_frames += lateness > FAR_LATENESS;
    return overload->frames >= LEAST_WINDOW_FRAMES &&
           air_s - overload->window_start.air_s >= WINDOW_S;
}

bool hl_overload_has_time_to_spare(const hl_overload *overload)
{
    return overload->row_share == 1 && overload->windows_behind == 0 && overload->rest_frames == 0;
}

/* Samples that come faster than real time may keep every core busy with no harm. */
static double core_use(hl_load_clocks from, hl_load_clocks to)
{
    return (to.cpu_s - from.cpu_s) / fmax(to.wall_s - from.wall_s, to.air_s - from.air_s);
}

bool hl_overload_judge(hl_overload *overload, hl_load_clocks now)
{
    double share = overload->row_share;
    bool behind = 2 * overload->tight_frames > overload->frames ||
                  core_use(overload->window_start, now) > MOST_CORE_USE;
    int windows_behind = behind ? overload->windows_behind + 1 : 0;
    /* With no limit in force, one bad window is more likely a pause of the host. */
    bool overloaded = windows_behind > (share == 1);
    bool cuts = overloaded && !overload->has_just_cut;
    if (cuts && 2 * overload->far_behind_frames > overload->frames)
        share *= windows_behind > 1 ? HARDEST_CUT : HARD_CUT;
    else if (cuts)
        share *= GENTLE_CUT;
    else if (!behind && overload->tight_frames <= CALM_SHARE * overload->frames)
        share += RISE;
    *overload = (hl_overload){.row_share = fmin(fmax(share, LEAST_ROW_SHARE), 1),
                              .window_start = now,
                              .windows_behind = windows_behind,
                              .rest_frames = overload->rest_frames,
                              .has_just_cut = cuts};
    return overloaded;
}
