#include "modem/mac/adaptation.h"

/* In fading, a step up in MCS gains more than the retransmissions cost until about this rate. */
#define TARGET_ERROR_RATE 0.25F
/* Pulses that hit more blocks than this count more and more as noise, which a lower MCS beats. */
#define MOST_EXCUSED_SHARE 0.45F
/* The step is for a whole subframe of failed blocks, so that all profiles react alike. */
#define NACK_STEP_DB 0.3F
#define MAX_NACK_STEP_DB 0.1F
/* The thresholds are exact on a steady channel, so a higher offset would only probe and fail. */
#define MAX_OFFSET_DB 0.25F
#define MIN_OFFSET_DB (-8.0F)
/* The offsets of unused stream counts shrink with each burst, so that those are tried again. */
#define OFFSET_DECAY 0.998F
#define POWER_LIMITED_SINR_DB 3.5F
#define REPEAT_CREDIT_DB 4.5F
#define STEADY_DOPPLER_HZ 3.0F
#define STEADY_HYSTERESIS_DB 0.1F
#define FADING_HYSTERESIS_DB 0.6F
#define SINR_DECORRELATION 10 /* SINR loses its correlation as this power of the channel's */
#define HELD_CORRELATION 0.55
#define ALIGNED_ANTENNAS 0.45
#define FINDING_SLACK 0.1 /* Both thresholds move this far in favour of the present finding. */

/* Weak subcarriers cost high code rates most. This scales the dB lost for each dB of spread. */
#define SPREAD_COST 1.5F

/* The SNR for 10% errors with 960-bit blocks on AWGN, by `sweep --csi ideal`. NAN bars an MCS. */
static const float threshold_db[3][HL_RATE_COUNT] = {
    {NAN, -2.3F, -1.2F, 1.0F, 3.2F, 4.3F, 5.5F},
    {NAN, NAN, 3.7F, 6.3F, 9.0F, 10.3F, 11.8F},
    {NAN, NAN, NAN, 10.8F, 14.0F, 15.6F, 17.3F},
};

enum { MEAN_REPORTS = 32 };

static const hl_mcs starting_mcs = {2, HL_RATE_1_2};

/* The nearest to the wanted scheme that works with the format's streams and modulation. */
static void settle_scheme(hl_format *format, hl_scheme wanted)
{
    format->scheme = wanted;
    if (format->mcs.bits_per_symbol == 2)
        format->scheme.bits = HL_BITS_PLAIN;
    if (!hl_format_check(format, NULL))
        format->scheme.space = HL_SPACE_CHASE;
}

static const char *const reasons[] = {
    [HL_FOUND_NOTHING] = "no report on the channel yet",
    [HL_FOUND_ONE_STREAM] = "one stream has no interference to cancel: new bits each time",
    [HL_FOUND_ALIGNED] = "the antennas are correlated: only patterns part the streams",
    [HL_FOUND_STILL] = "the channel holds until the repeat: patterns cancel interference",
    [HL_FOUND_MOVING] = "the channel changes before the repeat: new bits gain more",
};

const char *hl_adaptation_reason(const hl_adaptation *adaptation)
{
    return reasons[adaptation->finding];
}

/* Patterns are the choice in doubt: they lose little where they fail, and gain much elsewhere. */
static hl_scheme automatic_scheme(hl_channel_finding finding, int streams)
{
    hl_scheme scheme = {.space = streams == 2 ? HL_SPACE_STC : HL_SPACE_SICC,
                        .bits = HL_BITS_CORE,
                        .incremental = 1};
    if (finding == HL_FOUND_ALIGNED)
        return (hl_scheme){.space = scheme.space};
    if (finding == HL_FOUND_MOVING)
        scheme.space = HL_SPACE_CHASE;
    return scheme;
}

static void set_formats(hl_adaptation *adaptation, const hl_link_plan *plan, hl_automatic automatic,
                        hl_mcs mcs, int streams)
{
    adaptation->format_count = plan->format_count;
    for (int index = 0; index < plan->format_count; index++) {
        hl_format *format = &adaptation->formats[index];
        *format = plan->formats[index];
        format->mcs = mcs;
        if (automatic.streams)
            format->streams = (uint8_t)streams;
        settle_scheme(format, automatic.scheme
                                  ? automatic_scheme(adaptation->finding, format->streams)
                                  : format->scheme);
    }
}

void hl_adaptation_reset(hl_adaptation *adaptation, const hl_link_plan *plan,
                         hl_automatic automatic)
{
    *adaptation = (hl_adaptation){.subframe_rows = hl_subframe_rows(&plan->numerology)};
    set_formats(adaptation, plan, automatic, automatic.mcs ? starting_mcs : plan->formats[0].mcs,
                1);
}

/* How alike the channel is at a transmission and at its repetition, under the Jakes spectrum. */
static double held_correlation(double doppler_hz, double round_trip_s)
{
    return j0(fmin(HL_TWO_PI * doppler_hz * round_trip_s, 2.4));
}

void hl_adaptation_take_report(hl_adaptation *adaptation, const hl_cqi *quality,
                               double round_trip_s)
{
    if (quality->ranks == 0)
        return;
    /* A report is a round trip old when it is used, so it counts only as the channel holds. */
    float trust =
        (float)pow(held_correlation(quality->doppler_hz, round_trip_s), SINR_DECORRELATION);
    float share = 1 / (float)(adaptation->reports = hl_min(adaptation->reports + 1, MEAN_REPORTS));
    adaptation->quality = *quality;
    for (int rank = 0; rank < quality->ranks; rank++) {
        float *mean_db = &adaptation->mean_sinr_db[rank];
        *mean_db += fmaxf(share, trust * trust / 4) * (quality->sinr_db[rank] - *mean_db);
        adaptation->quality.sinr_db[rank] = *mean_db + trust * (quality->sinr_db[rank] - *mean_db);
    }
}

/* By how much the reported SINR is above what a first transmission needs. */
static float margin_db(const hl_adaptation *adaptation, const hl_format *format)
{
    const hl_cqi *quality = &adaptation->quality;
    /* Whole rows lower the code rate a little, which lowers the threshold about as Shannon says. */
    float bits = (float)hl_format_block_bits(format) /
                 (float)(hl_format_vectors(format) * format->streams * HL_ROW_LANES);
    float nominal_bits = (float)(format->mcs.bits_per_symbol * hl_mcs_code_rate(format->mcs));
    float needed_db = threshold_db[format->mcs.bits_per_symbol / 2 - 1][format->mcs.rate] +
                      hl_capacity_to_db(bits) - hl_capacity_to_db(nominal_bits) +
                      SPREAD_COST * quality->spread_db *
                          fmaxf(bits / (float)format->mcs.bits_per_symbol - 0.55F, 0);
    return quality->sinr_db[hl_clamp(format->streams, 1, quality->ranks) - 1] +
           adaptation->offset_db[format->streams - 1] +
           (float)hl_power_to_db(hl_format_bundle(format)) - needed_db;
}

/* A block that a pulse hits fails at any MCS near this one, so those failures are allowed for. */
static float target_error_rate(const hl_adaptation *adaptation, const hl_format *format)
{
    float symbols =
        (float)(hl_format_vectors(format) * HL_SUBFRAME_SYMBOLS) / (float)adaptation->subframe_rows;
    float hit = 1 - powf(1 - adaptation->hit_share, 1 + symbols);
    float excused = fmaxf(fminf(hit, 2 * MOST_EXCUSED_SHARE - hit), 0);
    return fmaxf(TARGET_ERROR_RATE, excused + TARGET_ERROR_RATE / 5);
}

void hl_adaptation_take_outcome(hl_adaptation *adaptation, const hl_format *format, bool acked)
{
    /* A failure that the newest report explains says nothing about the offset. */
    if (adaptation->quality.ranks == 0 || (!acked && margin_db(adaptation, format) < -1))
        return;
    float step_db =
        fminf(NACK_STEP_DB * (float)hl_format_vectors(format) / (float)adaptation->subframe_rows,
              MAX_NACK_STEP_DB);
    float *offset_db = &adaptation->offset_db[format->streams - 1];
    float target = target_error_rate(adaptation, format);
    *offset_db += acked ? step_db * target / (1 - target) : -step_db;
    *offset_db = fminf(fmaxf(*offset_db, MIN_OFFSET_DB), MAX_OFFSET_DB);
}

static hl_channel_finding judge_channel(const hl_adaptation *adaptation, int streams,
                                        double round_trip_s)
{
    const hl_cqi *quality = &adaptation->quality;
    hl_channel_finding before = adaptation->finding;
    if (streams == 1)
        return HL_FOUND_ONE_STREAM;
    if (quality->correlation > ALIGNED_ANTENNAS - (before == HL_FOUND_ALIGNED ? FINDING_SLACK : 0))
        return HL_FOUND_ALIGNED;
    bool holds = hl_format_bundle(&adaptation->formats[0]) > 1 ||
                 held_correlation(quality->doppler_hz, round_trip_s) >
                     HELD_CORRELATION - (before == HL_FOUND_MOVING ? 0 : FINDING_SLACK);
    return holds ? HL_FOUND_STILL : HL_FOUND_MOVING;
}

/* The format with the fewest rows whose first transmission should pass, else the most robust. */
static hl_format choose_mcs(const hl_adaptation *adaptation, hl_automatic automatic, int max_rows,
                            float credit_db)
{
    const hl_cqi *quality = &adaptation->quality;
    const hl_format *current = &adaptation->formats[0];
    const hl_transmission first = {0};
    int current_rows = hl_format_rows(current, &first);
    /* Each change leaves gaps for a round trip, and a fading channel may soon change back. */
    float hysteresis_db =
        quality->doppler_hz > STEADY_DOPPLER_HZ ? FADING_HYSTERESIS_DB : STEADY_HYSTERESIS_DB;
    hl_format candidate = *current;
    hl_format best = *current;
    int best_rows = INT32_MAX;
    float best_spare_db = -INFINITY;
    for (int streams = automatic.streams ? 1 : current->streams;
         streams <=
         (automatic.streams ? hl_min(quality->ranks, current->tx_antennas) : current->streams);
         streams++)
        for (int index = 0; index < HL_MCS_COUNT; index++) {
            candidate.mcs = hl_mcs_at(index);
            if (!hl_mcs_in_version_1(candidate.mcs))
                continue;
            candidate.streams = (uint8_t)streams;
            int rows = hl_format_rows(&candidate, &first);
            float spare_db = margin_db(adaptation, &candidate) + credit_db +
                             (rows < current_rows    ? -hysteresis_db
                              : rows == current_rows ? hysteresis_db
                                                     : 0);
            bool better = spare_db >= 0 && best_spare_db >= 0
                              ? rows < best_rows || (rows == best_rows && spare_db > best_spare_db)
                              : spare_db > best_spare_db;
            if (better && rows <= max_rows) {
                best = candidate;
                best_rows = rows;
                best_spare_db = spare_db;
            }
        }
    return best;
}

/*
 * Where power is short, copies add up with no loss, and in fading they add diversity too. Short
 * blocks that are sent two or three times then carry more than long ones sent once.
 */
static float repeat_credit_db(const hl_adaptation *adaptation)
{
    const hl_format *format = &adaptation->formats[0];
    bool combines = format->scheme.space != HL_SPACE_ARQ &&
                    format->max_transmissions >= 4 * hl_format_bundle(format);
    return combines && adaptation->quality.doppler_hz > STEADY_DOPPLER_HZ &&
                   adaptation->quality.spread_db > 0 &&
                   adaptation->mean_sinr_db[0] < POWER_LIMITED_SINR_DB
               ? REPEAT_CREDIT_DB
               : 0;
}

void hl_adaptation_choose(hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_automatic automatic, double round_trip_s, int max_rows)
{
    if (adaptation->quality.ranks == 0 || !(automatic.mcs || automatic.scheme))
        return;
    hl_format chosen =
        automatic.mcs ? choose_mcs(adaptation, automatic, max_rows, repeat_credit_db(adaptation))
                      : adaptation->formats[0];
    for (int streams = 1; streams <= HL_MAX_STREAMS; streams++)
        if (streams != chosen.streams)
            adaptation->offset_db[streams - 1] *= OFFSET_DECAY;
    if (automatic.scheme)
        adaptation->finding = judge_channel(adaptation, chosen.streams, round_trip_s);
    set_formats(adaptation, plan, automatic, chosen.mcs, chosen.streams);
}
