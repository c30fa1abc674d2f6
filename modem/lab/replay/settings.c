#include "modem/lab/replay/settings.h"

#include "modem/link/recording/recorder.h"

#include <string.h>

#define MAX_OVERSAMPLING 100.0
#define WIDEST_SEARCH_CARRIER_HZ 6e9
enum { THOROUGH_ITERATIONS = 1024 };
enum { GUARD_SUBCARRIERS = 9 }; /* that every profile leaves empty at each edge */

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

static double own_rate_hz(double profile_mhz)
{
    hl_numerology numerology;
    return hl_numerology_init(&numerology, profile_mhz, 8, NULL) ? numerology.sample_rate_hz : NAN;
}

static bool is_stated(const hl_request *request, const hl_metadata *metadata, const char *name)
{
    return hl_request_was_given(request, name) || recorded_value(metadata, name);
}

/* A capture of unknown rate is taken to be at its profile's own. */
static void list_shapes(double profile_mhz, double rate_hz, hl_survey_scope *scope)
{
    static const double PROFILES_MHZ[HL_PROFILES] = {1.25, 2.5, 5, 10, 20};
    for (int index = 0; index < HL_PROFILES; index++) {
        double own_hz = own_rate_hz(PROFILES_MHZ[index]);
        hl_capture_shape shape = {PROFILES_MHZ[index], isnan(rate_hz) ? own_hz : rate_hz};
        if ((isnan(profile_mhz) || profile_mhz == shape.profile_mhz) &&
            shape.capture_rate_hz >= HL_OCCUPIED_SHARE * own_hz &&
            shape.capture_rate_hz <= MAX_OVERSAMPLING * own_hz)
            scope->shapes[scope->shape_count++] = shape;
    }
}

/* The profile whose own rate this is, or else the one that was set, or else the narrowest. */
static hl_capture_shape likeliest_shape(const hl_survey_scope *scope, double profile_mhz,
                                        double rate_hz)
{
    hl_capture_shape likeliest = scope->shapes[0];
    for (int index = 0; index < scope->shape_count; index++) {
        if (own_rate_hz(scope->shapes[index].profile_mhz) == rate_hz)
            return scope->shapes[index];
        if (scope->shapes[index].profile_mhz == profile_mhz)
            likeliest = scope->shapes[index];
    }
    return likeliest;
}

static bool settle_shape(hl_request *request, hl_metadata *metadata, hl_survey_scope *scope,
                         hl_error *error)
{
    hl_air_config *air = &request->config.air;
    double given_hz = request->config.replay.sample_rate_hz;
    double rate_hz = given_hz > 0 ? given_hz : metadata->sample_rate_hz;
    bool knows_profile = is_stated(request, metadata, "profile");
    hl_numerology numerology;
    if (!hl_numerology_init(&numerology, air->profile_mhz, air->prefix_divisor, error))
        return false;
    *scope = (hl_survey_scope){.any_prefix = !is_stated(request, metadata, "prefix")};
    list_shapes(knows_profile ? air->profile_mhz : NAN, rate_hz, scope);
    if (scope->shape_count == 0) {
        double named_mhz = knows_profile                         ? air->profile_mhz
                           : rate_hz < numerology.sample_rate_hz ? 1.25
                                                                 : 20;
        return hl_refuse(error,
                         "the %g MHz profile needs samples at %.4g to %.4g MS/s, and these are at "
                         "%g; give the recording's --profile or --sample-rate",
                         named_mhz, HL_OCCUPIED_SHARE * own_rate_hz(named_mhz) / 1e6,
                         MAX_OVERSAMPLING * own_rate_hz(named_mhz) / 1e6, rate_hz / 1e6);
    }
    hl_capture_shape shape = likeliest_shape(scope, air->profile_mhz, rate_hz);
    air->profile_mhz = shape.profile_mhz;
    metadata->sample_rate_hz = shape.capture_rate_hz;
    /* A node's own recording is received exactly as it was live. */
    if (recorded_value(metadata, "profile") && rate_hz == own_rate_hz(shape.profile_mhz))
        scope->shape_count = 0;
    return true;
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

bool hl_replay_settle(hl_request *request, hl_playback *playback, hl_survey_scope *scope,
                      hl_error *error)
{
    hl_config *config = &request->config;
    hl_metadata *metadata = &playback->metadata;
    if (hl_sigmf_has_file(request->operand, config->receive_path) ||
        hl_sigmf_has_file(playback->path, config->receive_path))
        return hl_refuse(error, "that would overwrite the recording; give --receive another name");
    if (!take_recorded_options(request, metadata, error) ||
        !settle_shape(request, metadata, scope, error) ||
        !settle_antennas(request, playback, error))
        return false;
    /* Another release or processor rounds differently, and a replay cannot ask for a block again.
     * Many more tries recover the blocks that only just passed live. */
    if (*config->receive_path && !hl_request_was_given(request, "iterations"))
        config->air.max_iterations = THOROUGH_ITERATIONS;
    if (config->replay.is_second_try)
        config->air.receivers.kinds[0] = HL_RECEIVER_MMSE_PIC;
    if (config->replay.station == 0)
        config->replay.station = hl_max(metadata->station, 1);
    /* A carrier within a capture of known centre chooses among the links in it. */
    double wanted_hz = config->radio.frequency_hz - metadata->frequency_hz;
    if (scope->shape_count > 0 && fabs(wanted_hz) < metadata->sample_rate_hz / 2)
        scope->wanted_hz = wanted_hz;
    else if (!isnan(config->radio.frequency_hz))
        metadata->frequency_hz = config->radio.frequency_hz;
    /* The carrier frequency only bounds the CFO search. */
    config->radio.frequency_hz = scope->shape_count == 0 && metadata->frequency_hz > 0
                                     ? metadata->frequency_hz
                                     : WIDEST_SEARCH_CARRIER_HZ;
    return true;
}

double hl_replay_adopt(hl_config *config, hl_playback *playback, const hl_survey *survey)
{
    playback->coding.gain = survey->gain;
    if (survey->finding != HL_SURVEY_SIGNAL)
        return 0;
    config->air.profile_mhz = survey->shape.profile_mhz;
    config->air.prefix_divisor = survey->prefix_divisor;
    config->air.one_way = survey->is_one_way;
    playback->metadata.sample_rate_hz = survey->shape.capture_rate_hz;
    bool is_resampled = survey->shape.capture_rate_hz != own_rate_hz(survey->shape.profile_mhz);
    double harmless_hz = HL_SUBCARRIER_SPACING_HZ *
                         (is_resampled || survey->has_close_neighbour ? 1 : GUARD_SUBCARRIERS);
    return fabs(survey->offset_hz) > harmless_hz ? survey->offset_hz : 0;
}
