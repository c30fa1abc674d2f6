#include "radio/virtual/path.h"

#include <stdlib.h>

#include "phy/base/random.h"
#include "phy/channel/mixer.h"
#include "phy/ofdm/numerology.h"

/* Passbands that share less than this of the lower rate do not hear each other. */
static const double min_overlap_share = 0.02;

enum { SECOND_BAND_STREAM = 0xfdd };

typedef enum {
    OUT_OF_BAND,
    DIRECT,
    /* The band that both ends share is moved to DC, filtered, resampled and moved back. */
    CONVERTED,
} route;

struct hl_sim_path {
    hl_sim_emitter from;
    hl_sim_terminal to;
    double own_carrier_hz;
    route route;
    double shared_centre_hz; /* in the receiver's baseband */
    double shared_width_hz;
    double delay_s, speed_kmh;
    hl_isa isa;
    hl_fading *fading;
    hl_channel_filter *filter;
    hl_interpolator resampler;
    int sent_count;
    hl_planes sent, window, faded;
};

static void choose_route(hl_sim_path *path)
{
    const hl_sim_terminal *from = &path->from.terminal;
    const hl_sim_terminal *to = &path->to;
    double offset_hz = from->frequency_hz * (1 + 1e-6 * from->crystal.ppm) -
                       to->frequency_hz * (1 + 1e-6 * to->crystal.ppm);
    double low_hz = fmax(offset_hz - from->passband_hz / 2, -to->passband_hz / 2);
    double high_hz = fmin(offset_hz + from->passband_hz / 2, to->passband_hz / 2);
    path->shared_width_hz = high_hz - low_hz;
    if (path->shared_width_hz < min_overlap_share * fmin(from->rate_hz, to->rate_hz)) {
        path->route = OUT_OF_BAND;
    } else if (from->rate_hz == to->rate_hz &&
               path->shared_width_hz >= (1 + HL_OCCUPIED_SHARE) / 2 * to->rate_hz) {
        /* The guard band takes up the offset, so nothing would alias. */
        path->route = DIRECT;
    } else {
        path->route = CONVERTED;
        path->shared_centre_hz = (low_hz + high_hz) / 2;
    }
}

/* Whether a base hears a station on another band than its own. A tuning offset makes none. */
static bool is_second_band(const hl_sim_path *path, const hl_sim_options *options)
{
    const hl_sim_terminal *from = &path->from.terminal;
    double occupied_hz =
        options->occupied_hz > 0 ? options->occupied_hz : HL_OCCUPIED_SHARE * from->rate_hz;
    return path->own_carrier_hz > 0 &&
           fabs(from->frequency_hz - path->own_carrier_hz) > occupied_hz;
}

/* On one band both directions derive the same seed and carrier, so the fading is reciprocal. */
static hl_fading *create_fading(const hl_sim_path *path, const hl_sim_options *options)
{
    const hl_sim_terminal *from = &path->from.terminal;
    bool uplink = from->side == HL_SIM_STATION && path->to.side == HL_SIM_BASE;
    const hl_sim_terminal *base = uplink ? &path->to : from;
    const hl_sim_terminal *station = uplink ? from : &path->to;
    hl_fading_config config = {
        .spec = options->channel,
        .base_antennas = base->chains,
        .station_antennas = station->chains,
        .uplink = uplink,
        .carrier_hz = base->frequency_hz,
        .seed = hl_seed_derive(hl_seed_derive(options->seed, base->identity), station->identity),
        .isa = path->isa,
    };
    if (uplink && is_second_band(path, options))
        config.seed = hl_seed_derive(config.seed, SECOND_BAND_STREAM);
    return hl_fading_create(&config, NULL);
}

static bool build(hl_sim_path *path, const hl_sim_options *options)
{
    const hl_sim_terminal *from = &path->from.terminal;
    path->fading = create_fading(path, options);
    if (path->fading)
        path->filter = hl_channel_filter_create(path->fading, path->to.rate_hz, path->isa);
    if (!path->filter)
        return false;
    int window = hl_channel_filter_window(path->filter);
    if (!hl_planes_allocate(&path->window, from->chains, window) ||
        !hl_planes_allocate(&path->faded, path->to.chains, HL_FILTER_BLOCK))
        return false;
    if (path->route == DIRECT)
        return true;
    double step = from->rate_hz / path->to.rate_hz;
    if (!hl_interpolator_init(&path->resampler, step, path->shared_width_hz / from->rate_hz,
                              path->isa))
        return false;
    path->sent_count = hl_plane_padded((int)(window * step * (1 + HL_FILTER_MAX_SKEW)) +
                                       2 * path->resampler.reach + 4);
    return hl_planes_allocate(&path->sent, from->chains, path->sent_count);
}

hl_sim_path *hl_sim_path_create(const hl_sim_emitter *from, const hl_sim_terminal *to,
                                double own_carrier_hz, const hl_sim_options *options)
{
    hl_sim_path *path = hl_allocate(1, sizeof *path);
    if (!path)
        return NULL;
    path->from = *from;
    path->to = *to;
    path->own_carrier_hz = own_carrier_hz;
    path->isa = hl_isa_best();
    path->speed_kmh = options->channel.speed_kmh;
    path->delay_s = 1e-6 * options->delay_us;
    choose_route(path);
    if (path->route == OUT_OF_BAND || build(path, options))
        return path;
    hl_sim_path_destroy(path);
    return NULL;
}

void hl_sim_path_destroy(hl_sim_path *path)
{
    if (!path)
        return;
    hl_channel_filter_destroy(path->filter);
    hl_fading_destroy(path->fading);
    hl_interpolator_free(&path->resampler);
    hl_planes_free(&path->sent);
    hl_planes_free(&path->window);
    hl_planes_free(&path->faded);
    free(path);
}

static bool tuned_alike(const hl_sim_terminal *a, const hl_sim_terminal *b)
{
    return a->chains == b->chains && a->rate_hz == b->rate_hz &&
           a->frequency_hz == b->frequency_hz && a->passband_hz == b->passband_hz &&
           a->crystal.ppm == b->crystal.ppm &&
           a->crystal.drift_ppm_per_s == b->crystal.drift_ppm_per_s;
}

bool hl_sim_path_joins(const hl_sim_path *path, const hl_sim_emitter *from,
                       const hl_sim_terminal *to, double own_carrier_hz)
{
    return path->from.generation == from->generation && path->own_carrier_hz == own_carrier_hz &&
           tuned_alike(&path->from.terminal, &from->terminal) && tuned_alike(&path->to, to);
}

void hl_sim_path_set_speed(hl_sim_path *path, double speed_kmh)
{
    if (path->fading && speed_kmh != path->speed_kmh)
        hl_fading_set_speed(path->fading, speed_kmh);
    path->speed_kmh = speed_kmh;
}

/* The transmitter's sample that arrives at this time. */
static double position_at(const hl_sim_path *path, double air_s)
{
    const hl_sim_terminal *from = &path->from.terminal;
    return hl_sim_sample_at(&from->crystal, from->rate_hz, air_s - path->delay_s) -
           HL_SIM_LATENCY_SAMPLES * fmax(1, from->rate_hz / path->to.rate_hz);
}

/* The transmitter's carrier phase less the receiver's. */
static double turns_at(const hl_sim_path *path, double air_s)
{
    const hl_sim_terminal *from = &path->from.terminal;
    const hl_sim_terminal *to = &path->to;
    return (from->frequency_hz - to->frequency_hz) * air_s +
           (from->frequency_hz * hl_sim_crystal_gain_s(&from->crystal, air_s) -
            to->frequency_hz * hl_sim_crystal_gain_s(&to->crystal, air_s));
}

/* Within a block, the transmitter's sample position and the carrier phase are taken as linear. */
typedef struct {
    double position, step;
    hl_mixer mixer;
} block_plan;

static bool fetch(const hl_sim_path *path, double first, int count, const hl_planes *out)
{
    return hl_sim_track_fetch(&path->from.track, path->from.generation, (int64_t)first, count, out);
}

static bool fetch_direct(hl_sim_path *path, block_plan *plan)
{
    double whole = floor(plan->position);
    plan->position -= whole;
    return fetch(path, whole - hl_channel_filter_history(path->filter),
                 hl_channel_filter_window(path->filter), &path->window);
}

/* Resamples to the receiver's rate, and leaves in the plan the mixing that remains to be done. */
static bool fetch_converted(hl_sim_path *path, double from_s, double to_s, block_plan *plan)
{
    double start = plan->position - hl_channel_filter_history(path->filter) * plan->step;
    double first = floor(start) - path->resampler.reach;
    if (!fetch(path, first, path->sent_count, &path->sent))
        return false;
    hl_mixer back = {path->shared_centre_hz * from_s,
                     path->shared_centre_hz * (to_s - from_s) / HL_FILTER_BLOCK, path->isa};
    double turns_per_sample = (plan->mixer.turns_per_sample - back.turns_per_sample) / plan->step;
    hl_mixer to_dc = {plan->mixer.turns - back.turns + (first - plan->position) * turns_per_sample,
                      turns_per_sample, path->isa};
    hl_mix(&to_dc, &path->sent, path->sent_count);
    hl_resample(&path->resampler, &path->sent, start - first, plan->step, &path->window,
                hl_channel_filter_window(path->filter));
    *plan = (block_plan){.position = 0, .step = 1, .mixer = back};
    return true;
}

void hl_sim_path_add_block(hl_sim_path *path, double from_s, double to_s, const hl_planes *sum)
{
    if (path->route == OUT_OF_BAND)
        return;
    block_plan plan = {position_at(path, from_s), 0, {turns_at(path, from_s), 0, path->isa}};
    plan.step = (position_at(path, to_s) - plan.position) / HL_FILTER_BLOCK;
    plan.mixer.turns_per_sample = (turns_at(path, to_s) - plan.mixer.turns) / HL_FILTER_BLOCK;
    if (path->route == DIRECT ? !fetch_direct(path, &plan)
                              : !fetch_converted(path, from_s, to_s, &plan))
        return;
    hl_channel_filter_block(path->filter, from_s, &path->window, plan.position, plan.step,
                            &path->faded);
    hl_mix_into(&plan.mixer, &path->faded, sum, HL_FILTER_BLOCK);
}
