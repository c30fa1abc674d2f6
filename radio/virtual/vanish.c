/* The fault in which a device is unplugged for a while. */
#include "radio/virtual/state.h"

enum { MAX_ABSENCES = 64 };

/* The record is global because it must outlast the device, which its user closes and reopens. */
static struct {
    pthread_mutex_t lock;
    int count;
    struct {
        uint64_t name;
        double back_s; /* on the wall clock */
    } entry[MAX_ABSENCES];
} absences = {.lock = PTHREAD_MUTEX_INITIALIZER};

static uint64_t absence_name(const char *air, const char *node)
{
    return hl_sim_hash_name(hl_sim_hash_name(0, air), node);
}

double hl_sim_time_of_return_s(const char *air, const char *node)
{
    uint64_t name = absence_name(air, node);
    double back_s = 0;
    pthread_mutex_lock(&absences.lock);
    for (int at = 0; at < MAX_ABSENCES; at++)
        if (absences.entry[at].name == name)
            back_s = fmax(back_s, absences.entry[at].back_s);
    pthread_mutex_unlock(&absences.lock);
    return back_s;
}

bool hl_sim_is_away(const char *air, const char *node)
{
    return hl_sim_wall_s() < hl_sim_time_of_return_s(air, node);
}

bool hl_sim_has_vanished(hl_sim_device *device)
{
    const hl_sim_options *options = &device->options;
    if (device->vanished || options->vanish.length_s == 0 ||
        hl_sim_now_s(device) < options->vanish.from_s)
        return device->vanished;
    device->vanished = true;
    device->running = false;
    hl_sim_air_stop(device->air);
    pthread_mutex_lock(&absences.lock);
    absences.count = (absences.count + 1) % MAX_ABSENCES;
    absences.entry[absences.count].name = absence_name(options->air, options->node);
    absences.entry[absences.count].back_s = hl_sim_wall_s() + options->vanish.length_s;
    pthread_mutex_unlock(&absences.lock);
    return true;
}
