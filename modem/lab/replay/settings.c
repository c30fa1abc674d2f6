#include "modem/lab/replay/settings.h"

#include "modem/link/recording/recorder.h"

#include <string.h>

#define MAX_OVERSAMPLING 100.0
#define WIDEST_SEARCH_CARRIER_HZ 6e9
enum { MOST_ITERATIONS = 32 };

static const char *recorded_value(const hl_metadata *metadata, const char *name)
{
    for (int index = 0; index < metadata->option_count; index++)
        if (!strcmp(metadata->options[index].name, name))
            return metadata->options[index].value;
    return NULL;
}

static bool take_recorded_options(hl_request *request, const hl_metadata *metadata, hl_error *error)
{
    for (int index = 0; hl_recorded_option_name(index); index++) {
        const char *name = hl_recorded_option_name(index);
        const char *value = recorded_value(metadata, name);
        if (value && !hl_request_was_given(request, name) &&
            !hl_option_set(hl_option_at(hl_option_find(name, HL_FOR_REPLAY)), value, NULL,
                           &request->config, error))
            return hl_refuse(error, "the recording's %s is wrong: %s; give --%s", name, error->text,
                             name);
    }
    return true;
}

/* The profile whose own rate this is, or the one that was set. */
static double profile_at(double rate_hz, const hl_air_config *air)
{
    static const double PROFILES_MHZ[] = {1.25, 2.5, 5, 10, 20};
    hl_numerology numerology;
    for (int index = 0; index < HL_COUNT(PROFILES_MHZ); index++)
        if (hl_numerology_init(&numerology, PROFILES_MHZ[index], air->prefix_divisor, NULL) &&
            numerology.sample_rate_hz == rate_hz)
            return PROFILES_MHZ[index];
    return air->profile_mhz;
}

static bool settle_rate(hl_request *request, hl_metadata *metadata, hl_error *error)
{
    hl_air_config *air = &request->config.air;
    double *rate_hz = &metadata->sample_rate_hz;
    if (request->config.replay.sample_rate_hz > 0)
        *rate_hz = request->config.replay.sample_rate_hz;
    if (!hl_request_was_given(request, "profile") && !recorded_value(metadata, "profile"))
        air->profile_mhz = profile_at(*rate_hz, air);
    hl_numerology numerology;
    if (!hl_numerology_init(&numerology, air->profile_mhz, air->prefix_divisor, error))
        return false;
    if (isnan(*rate_hz))
        *rate_hz = numerology.sample_rate_hz;
    double least_hz = HL_OCCUPIED_SHARE * numerology.sample_rate_hz;
    double most_hz = MAX_OVERSAMPLING * numerology.sample_rate_hz;
    return (*rate_hz >= least_hz && *rate_hz <= most_hz) ||
           hl_refuse(error,
                     "the %g MHz profile needs samples at %.4g to %.4g MS/s, and these are at %g; "
                     "give the recording's --profile or --sample-rate",
                     air->profile_mhz, least_hz / 1e6, most_hz / 1e6, *rate_hz / 1e6);
}

static bool settle_antennas(hl_request *request, hl_playback *playback, hl_error *error)
{
    hl_air_config *air = &request->config.air;
    hl_metadata *metadata = &playback->metadata;
    int *own = request->config.role == HL_ROLE_BASE ? &air->base_antennas : &air->station_antennas;
    if (playback->is_raw)
        metadata->channels = *own;
    else if (*own != metadata->channels && hl_request_was_given(request, "antennas"))
        return hl_refuse(error,
                         "the recording has %d channels, and --antennas gives its receiver %d; "
                         "drop --antennas",
                         metadata->channels, *own);
    *own = metadata->channels;
    return true;
}

bool hl_replay_settle(hl_request *request, hl_playback *playback, hl_error *error)
{
    hl_config *config = &request->config;
    hl_metadata *metadata = &playback->metadata;
    if (hl_sigmf_has_file(request->operand, config->receive_path) ||
        hl_sigmf_has_file(playback->path, config->receive_path))
        return hl_refuse(error, "that would overwrite the recording; give --receive another name");
    if (!take_recorded_options(request, metadata, error) ||
        !settle_rate(request, metadata, error) || !settle_antennas(request, playback, error))
        return false;
    /* A live base times its search by its own bursts, so a replay rounds differently. The extra
     * iterations recover the blocks that only just passed. */
    if (config->role == HL_ROLE_BASE && *config->receive_path &&
        !hl_request_was_given(request, "iterations"))
        config->air.max_iterations = MOST_ITERATIONS;
    if (config->replay.station == 0)
        config->replay.station = hl_max(metadata->station, 1);
    if (!isnan(config->radio.frequency_hz))
        metadata->frequency_hz = config->radio.frequency_hz;
    /* The carrier frequency only bounds the CFO search. */
    config->radio.frequency_hz =
        metadata->frequency_hz > 0 ? metadata->frequency_hz : WIDEST_SEARCH_CARRIER_HZ;
    return true;
}
