/* Opening and closing a device, and changing its arguments while it is open. */
#include "radio/virtual/device.h"

#include <stdlib.h>

#include "phy/base/random.h"
#include "radio/virtual/state.h"

static const double min_origin_s = 100;
static const double origin_spread_s = 10000;

static void start_open_spans(hl_sim_device *device)
{
    if (isnan(device->options.outage.from_s))
        device->options.outage.from_s = hl_sim_now_s(device);
    if (isnan(device->options.vanish.from_s))
        device->options.vanish.from_s = hl_sim_now_s(device);
    if (isnan(device->options.carrier_step.from_s))
        device->options.carrier_step.from_s = hl_sim_now_s(device);
}

static void power_up(hl_sim_device *device)
{
    hl_sim_options *options = &device->options;
    device->personality = hl_sim_personality_at(options->personality);
    device->seed = hl_seed_derive(hl_sim_air_identity(device->air), options->seed);
    hl_random random = {device->seed};
    device->origin_s = min_origin_s + origin_spread_s * hl_random_uniform(&random);
    double max_ppm = device->personality->max_ppm;
    if (isnan(options->ppm))
        options->ppm = 2 * max_ppm * hl_random_uniform(&random) - max_ppm;
    device->crystal = (hl_sim_crystal){options->ppm, options->drift_ppm_per_s};
    device->rx.rendering = INT64_MAX;
    device->revision = 1;
    hl_sim_controls_init(device);
    start_open_spans(device);

    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&device->event_posted, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&device->lock, NULL);
}

hl_sim_device *hl_sim_open(const hl_sim_argument *arguments, int count, hl_error *error)
{
    hl_sim_options options;
    if (!hl_sim_options_parse(&options, arguments, count, error))
        return NULL;
    if (hl_sim_is_away(options.air, options.node)) {
        hl_fail(error, "harqsim: this device has vanished; try again when it is back");
        return NULL;
    }
    if (hl_sim_time_of_return_s(options.air, options.node) > 0)
        options.vanish = (hl_sim_span){0};
    hl_sim_device *device = hl_allocate(1, sizeof *device);
    if (!device) {
        hl_fail(error, "harqsim is out of memory");
        return NULL;
    }
    device->options = options;
    device->air = hl_sim_air_join(&device->options, error);
    if (!device->air) {
        free(device);
        return NULL;
    }
    power_up(device);
    return device;
}

void hl_sim_close(hl_sim_device *device)
{
    if (!device)
        return;
    hl_sim_close_stream(device, HL_SIM_TX);
    hl_sim_close_stream(device, HL_SIM_RX);
    hl_sim_air_leave(device->air);
    pthread_cond_destroy(&device->event_posted);
    pthread_mutex_destroy(&device->lock);
    free(device);
}

const hl_sim_personality *hl_sim_personality_of(const hl_sim_device *device)
{
    return device->personality;
}

int hl_sim_chain_count(hl_sim_device *device)
{
    pthread_mutex_lock(&device->lock);
    int count = device->options.chains;
    pthread_mutex_unlock(&device->lock);
    return count;
}

bool hl_sim_write_setting(hl_sim_device *device, const char *key, const char *value,
                          hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    double cut_period_ms = device->options.cut_period_ms;
    bool changed = hl_sim_options_change(&device->options, key, value, error) &&
                   hl_sim_follow_reference(device, error);
    if (device->options.cut_period_ms != cut_period_ms)
        device->rx.last_cut = device->rx.next;
    start_open_spans(device);
    device->revision++;
    pthread_mutex_unlock(&device->lock);
    return changed;
}

bool hl_sim_read_setting(hl_sim_device *device, const char *key, char *value, size_t size,
                         hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    bool known = hl_sim_options_show(&device->options, key, value, size, error);
    pthread_mutex_unlock(&device->lock);
    return known;
}
