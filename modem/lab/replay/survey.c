/* Preambles vote for a shape and an offset, and the receiver itself tries the strongest votes. */
#include "modem/lab/replay/survey.h"

#include "modem/lab/replay/chirp_scan.h"
#include "modem/lab/replay/downconverter.h"
#include "modem/link/recording/finder.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#define SAME_PLACE_HZ (4 * HL_SUBCARRIER_SPACING_HZ)
#define LEAST_WEIGHT 20.0 /* two faint preambles, or one clear one */
#define SURE_WEIGHT 100.0 /* which noise does not reach */
#define WORTHWHILE_DB 0.5
#define PEAK_SHARE 0.005 /* of the values lie above the level; an idle link fills more */
enum { MAX_CANDIDATES = 64, TRIES_PER_STEP = 12 };
/* Levels are powers of two, so that a gain changes no result. */
enum { LOUDEST_EXPONENT = 4, FAINTEST_EXPONENT = -16, EXPONENTS = 256, EXPONENT_BIAS = 126 };

typedef struct {
    int shape, prefix_divisor;
    double offset_hz, weight;
} candidate;

/* The window holds two halves, and moves on by one. Any burst lies whole in some window. */
typedef struct {
    hl_playback *playback;
    const hl_survey_scope *scope;
    const hl_config *config;
    int half_samples, filled;
    float complex *window[HL_MAX_ANTENNAS];
    double retuned_hz; /* of the window */
    int next_count;    /* read already, at another centre; they follow the filled samples */
    bool at_end;
    int exponent; /* of the window's level */

    hl_fft whitener;
    hl_chirp_scan *scans[HL_PROFILES];
    int shape; /* being scanned for */
    int candidate_count;
    candidate candidates[MAX_CANDIDATES];

    hl_burst_finder finder;
    int maps_read;
    bool is_one_way;
    double offset_sum_hz, snr_sum_db;
    float complex piece[HL_MAX_ANTENNAS][HL_PLAYBACK_SAMPLES];
} surveyor;

static hl_numerology numerology_of(hl_capture_shape shape, int prefix_divisor)
{
    hl_numerology numerology;
    (void)hl_numerology_init(&numerology, shape.profile_mhz, prefix_divisor, NULL);
    return numerology;
}

static bool set_up(surveyor *s)
{
    s->half_samples = HL_PLAYBACK_SAMPLES;
    for (int index = 0; index < s->scope->shape_count; index++) {
        hl_capture_shape shape = s->scope->shapes[index];
        hl_numerology numerology = numerology_of(shape, 4);
        int samples = hl_burst_samples(&numerology, numerology.max_subframes + 1);
        while (s->half_samples < samples * shape.capture_rate_hz / numerology.sample_rate_hz)
            s->half_samples *= 2;
        s->scans[index] = hl_chirp_scan_create(&numerology, shape.capture_rate_hz, s->config->isa);
        if (!s->scans[index])
            return false;
    }
    for (int channel = 0; channel < s->playback->metadata.channels; channel++) {
        s->window[channel] =
            hl_allocate(2 * (size_t)s->half_samples + HL_PLAYBACK_SAMPLES, sizeof(float complex));
        if (!s->window[channel])
            return false;
    }
    return hl_fft_init(&s->whitener, s->half_samples);
}

static void destroy(surveyor *s)
{
    if (!s)
        return;
    for (int index = 0; index < HL_PROFILES; index++)
        hl_chirp_scan_destroy(s->scans[index]);
    for (int channel = 0; channel < HL_MAX_ANTENNAS; channel++)
        free(s->window[channel]);
    hl_fft_release(&s->whitener);
    free(s);
}

/* Stops early where the capture was retuned. A failure is left for the replay to meet again. */
static void fill_window(surveyor *s)
{
    hl_playback *playback = s->playback;
    while (s->filled < 2 * s->half_samples && !s->next_count && !s->at_end) {
        float complex *samples[HL_MAX_ANTENNAS] = {0};
        for (int channel = 0; channel < playback->metadata.channels; channel++)
            samples[channel] = s->window[channel] + s->filled;
        int count = hl_playback_can_return(playback, HL_PLAYBACK_SAMPLES)
                        ? hl_playback_read(playback, samples, &(int64_t){0}, NULL)
                        : 0;
        s->at_end = count <= 0;
        if (!s->at_end)
            *(playback->retuned_hz == s->retuned_hz ? &s->filled : &s->next_count) += count;
    }
}

static void move_window(surveyor *s)
{
    int step = hl_min(s->half_samples, s->filled);
    s->filled -= step;
    for (int channel = 0; channel < s->playback->metadata.channels; channel++)
        memmove(s->window[channel], s->window[channel] + step,
                (size_t)(s->filled + s->next_count) * sizeof(float complex));
    if (s->filled > 0)
        return;
    s->filled = s->next_count;
    s->next_count = 0;
    s->retuned_hz = s->playback->retuned_hz;
}

/* The power of two above nearly all values, which a few wild floats do not move. */
static int measure_exponent(const surveyor *s)
{
    int counts[EXPONENTS] = {0}, nonzero = 0;
    for (int channel = 0; channel < s->playback->metadata.channels; channel++)
        for (int index = 0; index < s->filled; index++) {
            uint32_t bits = 0;
            memcpy(&bits, &s->window[channel][index], sizeof bits);
            bits = bits >> (FLT_MANT_DIG - 1) & (EXPONENTS - 1);
            counts[bits]++;
            nonzero += bits > 0;
        }
    int level = EXPONENTS - 1;
    for (int above = counts[level]; level > 0 && above <= PEAK_SHARE * nonzero;)
        above += counts[--level];
    return level - EXPONENT_BIAS;
}

static float gain_for(int exponent)
{
    return ldexpf(1, -hl_clamp(exponent, -EXPONENT_BIAS, EXPONENT_BIAS));
}

static void copy_scaled(const surveyor *s, int channel, int first, int count, float complex *to)
{
    hl_sample_coding coding = {HL_SAMPLES_CF32, false, gain_for(s->exponent), HL_LARGEST_SAMPLE};
    hl_samples_decode(coding, (const uint8_t *)(s->window[channel] + first), 1, count, &to);
}

static void vote(void *context, int prefix_divisor, double offset_hz, double strength)
{
    surveyor *s = context;
    if (!s->scope->any_prefix && prefix_divisor != s->config->air.prefix_divisor)
        return;
    candidate *weakest = s->candidates;
    for (candidate *each = s->candidates; each < s->candidates + s->candidate_count; each++) {
        if (each->shape == s->shape && each->prefix_divisor == prefix_divisor &&
            fabs(each->offset_hz - offset_hz) < SAME_PLACE_HZ) {
            each->weight += strength;
            each->offset_hz += (offset_hz - each->offset_hz) * strength / each->weight;
            return;
        }
        weakest = each->weight < weakest->weight ? each : weakest;
    }
    if (s->candidate_count < MAX_CANDIDATES)
        weakest = &s->candidates[s->candidate_count++];
    *weakest = (candidate){s->shape, prefix_divisor, offset_hz, strength};
}

static int heavier_first(const void *a, const void *b)
{
    const candidate *first = a, *second = b;
    return (first->weight < second->weight) - (first->weight > second->weight);
}

static void scan_first_half(surveyor *s)
{
    int count = hl_min(s->filled, s->half_samples);
    int cell_bins = 1;
    while (cell_bins <
           s->half_samples * HL_SUBCARRIER_SPACING_HZ / s->scope->shapes[0].capture_rate_hz / 2)
        cell_bins *= 2;
    s->candidate_count = 0;
    for (int channel = 0; channel < s->playback->metadata.channels; channel++) {
        memset(s->whitener.in, 0, (size_t)s->half_samples * sizeof(float complex));
        copy_scaled(s, channel, 0, count, s->whitener.in);
        hl_whiten(&s->whitener, cell_bins);
        for (s->shape = 0; s->shape < s->scope->shape_count; s->shape++)
            hl_chirp_scan_execute(s->scans[s->shape], s->whitener.in, count, vote, s);
    }
    qsort(s->candidates, (size_t)s->candidate_count, sizeof *s->candidates, heavier_first);
}

static void count_map(void *context, const hl_heard_burst *burst, double centre_hz)
{
    (void)centre_hz;
    surveyor *s = context;
    s->maps_read++;
    s->is_one_way = burst->map->frame.one_way;
    s->snr_sum_db += burst->snr_db;
    s->offset_sum_hz +=
        burst->impairments.iq_swapped ? -burst->carrier_offset_hz : burst->carrier_offset_hz;
}

static void find_bursts(void *context, const float complex *const *samples, int count,
                        int64_t time_samples)
{
    surveyor *s = context;
    hl_burst_finder_execute(&s->finder, samples, count, time_samples, count_map, s);
}

/* Counts the maps that pass at a candidate's place. False if memory ran out. */
static bool try_candidate(surveyor *s, const candidate *tried, bool is_selective)
{
    hl_capture_shape shape = s->scope->shapes[tried->shape];
    int channels = s->playback->metadata.channels;
    hl_node_shape node = {numerology_of(shape, tried->prefix_divisor), .rx_antennas = channels};
    hl_downconverter *converter = hl_downconverter_create(
        &(hl_downconverter_settings){node.numerology, shape.capture_rate_hz, tried->offset_hz,
                                     is_selective, channels, s->config->isa, find_bursts, s});
    /* Where stations share the uplink, only the base's own preamble marks the band's centre. */
    hl_role role = s->config->air.stations > 1 ? HL_ROLE_STATION : s->config->role;
    bool good = converter && hl_burst_finder_init(&s->finder, s->config, role, &node);
    float complex *const piece[] = {s->piece[0], s->piece[1], s->piece[2], s->piece[3]};
    s->maps_read = 0;
    s->offset_sum_hz = s->snr_sum_db = 0;
    for (int first = 0; good && first < s->filled; first += HL_PLAYBACK_SAMPLES) {
        int count = hl_min(s->filled - first, HL_PLAYBACK_SAMPLES);
        for (int channel = 0; channel < channels; channel++)
            copy_scaled(s, channel, first, count, piece[channel]);
        hl_downconverter_execute(converter, piece, count, first);
    }
    hl_burst_finder_release(&s->finder);
    hl_downconverter_destroy(converter);
    return good;
}

static void note(const surveyor *s, const candidate *found, hl_survey_finding finding,
                 hl_survey *survey)
{
    survey->finding = finding;
    survey->shape = s->scope->shapes[found->shape];
    survey->prefix_divisor = found->prefix_divisor;
    survey->offset_hz = s->retuned_hz + found->offset_hz;
}

/* Two links of one network may be in view. The one nearer to the place wanted is taken. */
static bool take_signal(surveyor *s, const candidate *found, hl_survey *survey)
{
    double wanted_hz = s->scope->wanted_hz;
    double offset_hz = s->retuned_hz + found->offset_hz;
    if (survey->finding == HL_SURVEY_SIGNAL) {
        if (fabs(offset_hz - survey->offset_hz) < SAME_PLACE_HZ)
            return true;
        bool is_nearer = fabs(offset_hz - wanted_hz) < fabs(survey->offset_hz - wanted_hz);
        survey->other_offset_hz = is_nearer ? survey->offset_hz : offset_hz;
        if (!is_nearer)
            return true;
    }
    note(s, found, HL_SURVEY_SIGNAL, survey);
    survey->is_one_way = s->is_one_way;
    int selective_maps = s->maps_read;
    double selective_snr_db = s->snr_sum_db / s->maps_read;
    if (!try_candidate(s, found, false))
        return false;
    survey->has_close_neighbour = 2 * s->maps_read < selective_maps ||
                                  s->snr_sum_db / s->maps_read < selective_snr_db - WORTHWHILE_DB;
    return true;
}

static bool search_window(surveyor *s, hl_survey *survey)
{
    scan_first_half(s);
    const candidate *end = s->candidates + hl_min(s->candidate_count, TRIES_PER_STEP);
    for (candidate *each = s->candidates; each < end && each->weight >= LEAST_WEIGHT; each++) {
        if (!try_candidate(s, each, true))
            return false;
        each->offset_hz += s->offset_sum_hz / hl_max(s->maps_read, 1);
        if (s->maps_read && !take_signal(s, each, survey))
            return false;
        if (survey->finding == HL_SURVEY_NOTHING && each->weight >= SURE_WEIGHT)
            note(s, each, HL_SURVEY_PREAMBLES, survey);
    }
    return true;
}

static bool search(surveyor *s, hl_survey *survey)
{
    int exponent = -EXPONENT_BIAS;
    bool searches = s->scope->shape_count > 0;
    do {
        fill_window(s);
        s->exponent = measure_exponent(s);
        if (searches && s->filled > 0 && !search_window(s, survey))
            return false;
        exponent =
            survey->finding == HL_SURVEY_SIGNAL ? s->exponent : hl_max(exponent, s->exponent);
        move_window(s);
    } while (searches && survey->finding != HL_SURVEY_SIGNAL && (s->filled > 0 || !s->at_end));
    /* A faint start says nothing of the rest, so only a signal's level can raise the gain. */
    if (exponent > LOUDEST_EXPONENT ||
        (exponent < FAINTEST_EXPONENT && survey->finding == HL_SURVEY_SIGNAL))
        survey->gain = gain_for(exponent);
    survey->gave_up = survey->finding != HL_SURVEY_SIGNAL &&
                      !hl_playback_can_return(s->playback, HL_PLAYBACK_SAMPLES);
    return true;
}

bool hl_survey_capture(hl_survey *survey, hl_playback *playback, const hl_survey_scope *scope,
                       const hl_config *config, hl_error *error)
{
    *survey = (hl_survey){.other_offset_hz = NAN, .gain = 1};
    hl_sample_coding coding = playback->coding;
    playback->coding.largest = FLT_MAX;
    surveyor *s = hl_allocate(1, sizeof *s);
    if (s) {
        s->playback = playback;
        s->scope = scope;
        s->config = config;
    }
    bool good = (s && set_up(s) && search(s, survey)) ||
                hl_fail(error, "out of memory for the search through the capture");
    destroy(s);
    playback->coding = coding;
    return good && hl_playback_rewind(playback, error);
}
