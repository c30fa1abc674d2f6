#include "modem/mac/adaptation.h"

#include "modem/mac/auto_scheme.h"
#include "modem/mac/thresholds.h"

/* In fading, a step up in MCS gains more than the retransmissions cost until about this rate. */
#define FADING_ERROR_RATE 0.25F
/* On a steady channel a step down ends all failures, and costs about this much. */
#define STEADY_ERROR_RATE 0.04F
#define DOUBT_FROM_DB (-0.5F)
#define DOUBT_SPAN_DB 1.5F
/* Pulses that hit more blocks than this count more and more as noise, which a lower MCS beats. */
#define MOST_EXCUSED_SHARE 0.45F
#define EXCUSE_MARGIN 0.2F /* The share that is hit differs from burst to burst. */
/* The step is for a whole subframe of failed blocks, so that all profiles react alike. */
#define NACK_STEP_DB 0.3F
#define MAX_NACK_STEP_DB 0.1F
/* The thresholds are exact on a steady channel, so an offset above 0 would only probe and fail. */
#define MAX_FADING_OFFSET_DB 0.25F
#define MIN_OFFSET_DB (-8.0F)
/* The offsets of unused stream counts shrink with each burst, so that those are tried again. */
#define OFFSET_DECAY 0.998F
#define POWER_LIMITED_SINR_DB 3.5F
#define REPEAT_CREDIT_DB 4.5F
#define STEADY_DOPPLER_HZ 3.0F
#define STEADY_HYSTERESIS_DB 0.1F
#define FADING_HYSTERESIS_DB 0.6F
#define SINR_DECORRELATION 10 /* SINR loses its correlation as this power of the channel's */

/* In fading a change of format leaves gaps, which cost this much. */
#define WORTHWHILE_GAIN 0.02F
#define ERROR_DECAY_DB 2.0F /* Failures grow e times rarer with this much SINR to spare. */
#define FULL_LOAD 0.6F      /* Below it, long blocks would mostly carry padding. */

enum { MEAN_REPORTS = 32, LOAD_BURSTS = 8 };

static const hl_mcs starting_mcs = {2, HL_RATE_1_2};

/* Takes the nearest scheme that works with the format's streams and modulation. */
static void settle_scheme(hl_format *format)
{
    if (format->mcs.bits_per_symbol == 2)
        format->scheme.bits = HL_BITS_PLAIN;
    if (!hl_format_check(format, NULL))
        format->scheme.space = HL_SPACE_CHASE;
}

hl_mcs hl_mcs_for_version_1(hl_mcs mcs)
{
    hl_mcs nearest = {(uint8_t)hl_min(mcs.bits_per_symbol, 6), HL_RATE_5_6};
    while (nearest.rate > HL_RATE_1_4 && nearest.bits_per_symbol * hl_mcs_code_rate(nearest) >
                                             mcs.bits_per_symbol * hl_mcs_code_rate(mcs))
        nearest.rate--;
    return nearest;
}

static void set_formats(hl_adaptation *adaptation, const hl_link_plan *plan, hl_automatic automatic,
                        const hl_format *chosen)
{
    adaptation->format_count = plan->format_count;
    for (int index = 0; index < plan->format_count; index++) {
        hl_format *format = &adaptation->formats[index];
        *format = plan->formats[index];
        format->mcs = chosen->mcs;
        format->block_size = chosen->block_size;
        if (automatic.streams)
            format->streams = chosen->streams;
        if (automatic.scheme)
            hl_auto_scheme_apply(adaptation, plan, format);
        settle_scheme(format);
    }
}

void hl_adaptation_reset(hl_adaptation *adaptation, const hl_link_plan *plan,
                         hl_automatic automatic)
{
    *adaptation = (hl_adaptation){.load = 1, .subframe_rows = hl_subframe_rows(&plan->numerology)};
    hl_format first = plan->formats[0];
    first.mcs = automatic.mcs ? starting_mcs : first.mcs;
    first.streams = 1;
    set_formats(adaptation, plan, automatic, &first);
}

static bool is_steady(const hl_adaptation *adaptation)
{
    return adaptation->quality.doppler_hz <= STEADY_DOPPLER_HZ;
}

/* How far one report can be off on a narrow band. The channel estimate adds to it as SINR falls. */
static float report_error_db(float sinr_db)
{
    return fminf(0.4F + 1.2F / (float)hl_db_to_power(sinr_db), 2);
}

/* Adds a report to its running mean, and returns the SINR to expect. */
static float predict_db(hl_sinr_mean *mean, float reported_db, float trust, bool steady)
{
    mean->reports = hl_min(mean->reports + 1, MEAN_REPORTS);
    mean->sinr_db +=
        fmaxf(1 / (float)mean->reports, trust * trust / 4) * (reported_db - mean->sinr_db);
    float change_db = reported_db - mean->sinr_db;
    bool is_noise = steady && fabsf(change_db) < report_error_db(mean->sinr_db);
    return mean->sinr_db + (is_noise ? 0 : trust * change_db);
}

void hl_adaptation_take_report(hl_adaptation *adaptation, const hl_cqi *quality,
                               double round_trip_s)
{
    if (quality->ranks == 0)
        return;
    /* A report is a round trip old when it is used, so it counts only as the channel holds. */
    float trust =
        (float)pow(hl_held_correlation(quality->doppler_hz, round_trip_s), SINR_DECORRELATION);
    hl_cqi *expected = &adaptation->quality;
    *expected = *quality;
    bool steady = is_steady(adaptation);
    for (int rank = 0; rank < quality->ranks; rank++) {
        expected->sinr_db[rank] =
            predict_db(&adaptation->means[rank], quality->sinr_db[rank], trust, steady);
        if (quality->has_precoded[rank])
            expected->precoded_db[rank] = predict_db(&adaptation->precoded_means[rank],
                                                     quality->precoded_db[rank], trust, steady);
        else
            adaptation->precoded_means[rank].reports = 0;
    }
}

void hl_adaptation_finish_burst(hl_adaptation *adaptation, float share)
{
    for (int streams = 1; streams <= HL_MAX_STREAMS; streams++)
        if (streams != adaptation->formats[0].streams)
            adaptation->offset_db[streams - 1] *= OFFSET_DECAY;
    adaptation->load += (fminf(share, 1) - adaptation->load) / LOAD_BURSTS;
}

/* By how much the reported SINR is above what a first transmission needs. */
static float margin_db(const hl_adaptation *adaptation, const hl_format *format)
{
    const hl_cqi *quality = &adaptation->quality;
    return hl_expected_sinr_db(quality, format) + adaptation->offset_db[format->streams - 1] +
           (float)hl_power_to_db(hl_format_bundle(format)) -
           hl_format_threshold_db(format, quality->spread_db);
}

/* The share of blocks of this many rows that a pulse hits. */
static float hit_share(const hl_adaptation *adaptation, int rows)
{
    float symbols = (float)(rows * HL_SUBFRAME_SYMBOLS) / (float)adaptation->subframe_rows;
    return adaptation->hit_share > 0 ? 1 - powf(1 - adaptation->hit_share, 1 + symbols) : 0;
}

static float target_error_rate(const hl_adaptation *adaptation, const hl_format *format)
{
    /* Failures that outlast a lower offset have another cause, and chasing them costs more. */
    float doubt = (DOUBT_FROM_DB - adaptation->offset_db[format->streams - 1]) / DOUBT_SPAN_DB;
    doubt = is_steady(adaptation) ? fminf(fmaxf(doubt, 0), 1) : 1;
    float usual = STEADY_ERROR_RATE + doubt * (FADING_ERROR_RATE - STEADY_ERROR_RATE);
    /* A block that a pulse hits fails at any MCS near this one, which is allowed for. */
    float hit = hit_share(adaptation, hl_format_vectors(format));
    float excused = fmaxf(fminf(hit, 2 * MOST_EXCUSED_SHARE - hit), 0);
    return fmaxf(usual, (1 + EXCUSE_MARGIN) * excused + STEADY_ERROR_RATE);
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
    *offset_db =
        fminf(fmaxf(*offset_db, MIN_OFFSET_DB), is_steady(adaptation) ? 0 : MAX_FADING_OFFSET_DB);
}

/* The payload bits that a burst would carry in this format, if its SINR sufficed. */
static float burst_bits(const hl_adaptation *adaptation, const hl_burst_room *room,
                        const hl_format *format, int block_rows)
{
    int whole_blocks = room->rows / block_rows;
    float blocks = (float)room->rows / (float)block_rows;
    /* Where formats change or mix, the last gap is of any size, and half a block on average. */
    if (adaptation->load >= FULL_LOAD && room->version >= 2)
        blocks = is_steady(adaptation) && !room->is_shared && whole_blocks > 1 ? (float)whole_blocks
                                                                               : blocks - 0.5F;
    return blocks * 8 * (float)hl_format_payload_bytes(format) *
           (1 - hit_share(adaptation, block_rows));
}

typedef struct {
    const hl_adaptation *adaptation;
    const hl_burst_room *room;
    float credit_db, hysteresis_db;
    float current_bits;
    int least_block_size;
    hl_format best;
    float best_bits, best_spare_db;
} format_search;

/* The best carries the most of those that should pass. If none should, it is the most robust. */
static void consider(format_search *search, const hl_format *candidate)
{
    const hl_format *current = search->adaptation->formats;
    int rows = hl_format_rows(candidate, &(hl_transmission){0});
    if (rows > search->room->max_block_rows)
        return;
    bool is_current = rows == hl_format_rows(current, &(hl_transmission){0}) &&
                      candidate->block_size == current->block_size;
    float bits = burst_bits(search->adaptation, search->room, candidate, rows);
    float spare_db = margin_db(search->adaptation, candidate) + search->credit_db +
                     (is_current                    ? search->hysteresis_db
                      : bits > search->current_bits ? -search->hysteresis_db
                                                    : 0);
    bits *= is_current && !is_steady(search->adaptation) ? 1 + WORTHWHILE_GAIN : 1;
    bool better = spare_db >= 0 && search->best_spare_db >= 0
                      ? bits > search->best_bits ||
                            (bits == search->best_bits && spare_db > search->best_spare_db)
                      : spare_db > search->best_spare_db &&
                            (spare_db >= 0 || candidate->block_size == search->least_block_size);
    if (better) {
        search->best = *candidate;
        search->best_bits = bits;
        search->best_spare_db = spare_db;
    }
}

static void consider_each_mcs(format_search *search, hl_format candidate)
{
    for (int index = 0; index < HL_MCS_COUNT; index++) {
        candidate.mcs = hl_mcs_at(index);
        if (hl_mcs_has_threshold(candidate.mcs) &&
            (search->room->version >= 2 || hl_mcs_in_version_1(candidate.mcs)))
            consider(search, &candidate);
    }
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
    return combines && !is_steady(adaptation) && adaptation->quality.spread_db > 0 &&
                   adaptation->means[0].sinr_db < POWER_LIMITED_SINR_DB
               ? REPEAT_CREDIT_DB
               : 0;
}

/* The bits that are left of the best format's once its failures have been sent again. */
static float net_bits(const format_search *search)
{
    float error_rate = target_error_rate(search->adaptation, &search->best) *
                       expf(-search->best_spare_db / ERROR_DECAY_DB);
    return search->best_bits / (1 + error_rate);
}

/* One stream at the highest MCS may never fail, and then beats two that carry a little more. */
static bool is_better_rank(const format_search *search, const format_search *best)
{
    return search->best_spare_db >= 0 && best->best_spare_db >= 0
               ? net_bits(search) > net_bits(best)
               : search->best_spare_db > best->best_spare_db;
}

static hl_format choose_format(const hl_adaptation *adaptation, const hl_link_plan *plan,
                               hl_automatic automatic, const hl_burst_room *room)
{
    hl_format candidate = adaptation->formats[0];
    int current_rows = hl_format_rows(&candidate, &(hl_transmission){0});
    const format_search start = {
        .adaptation = adaptation,
        .room = room,
        .credit_db = repeat_credit_db(adaptation),
        /* Each change leaves gaps for a round trip, and a fading channel may soon change back. */
        .hysteresis_db = is_steady(adaptation) ? STEADY_HYSTERESIS_DB : FADING_HYSTERESIS_DB,
        .current_bits = burst_bits(adaptation, room, &candidate, current_rows),
        .least_block_size = plan->formats[0].block_size,
        .best = candidate,
        .best_spare_db = -INFINITY};
    int least_streams = automatic.streams ? 1 : candidate.streams;
    int most_streams = automatic.streams ? hl_min(adaptation->quality.ranks, candidate.tx_antennas)
                                         : candidate.streams;
    int largest_size = automatic.block_size && room->version >= 2 && adaptation->load >= FULL_LOAD
                           ? HL_BLOCK_SIZE_COUNT - 1
                           : start.least_block_size;
    format_search best = start;
    for (int streams = least_streams; streams <= most_streams; streams++) {
        format_search search = start;
        candidate.streams = (uint8_t)streams;
        if (automatic.precoding)
            candidate.scheme.space =
                hl_beam_gains(adaptation, streams) ? HL_SPACE_PRECODE_FIXED : HL_SPACE_CHASE;
        for (int size = start.least_block_size; size <= largest_size; size++) {
            candidate.block_size = (uint8_t)size;
            consider_each_mcs(&search, candidate);
        }
        best = is_better_rank(&search, &best) ? search : best;
    }
    return best.best;
}

static hl_row_order choose_order(const hl_adaptation *adaptation, const hl_link_plan *plan,
                                 hl_automatic automatic, const hl_burst_room *room)
{
    const hl_format *format = adaptation->formats;
    if (adaptation->localizes)
        return HL_ORDER_LOCALIZED;
    /* One MCS can suit all blocks only if all meet the same SINR. */
    bool evens_out = automatic.allocation && automatic.mcs && room->version >= 2 &&
                     !room->is_shared && plan->format_count == 1 &&
                     hl_scheme_is_precoded(format->scheme);
    hl_row_order order = evens_out ? HL_ORDER_DISTRIBUTED : plan->order;
    return order == HL_ORDER_DISTRIBUTED && hl_format_bundle(format) > 1
               ? HL_ORDER_DISTRIBUTED_PAIRS
               : order;
}

void hl_adaptation_choose(hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_automatic automatic, const hl_burst_room *room)
{
    /* Version 1 reports the precoders of one rank, and reads a burst with one codebook. */
    if (room->version == 1 && hl_scheme_is_precoded(plan->formats[0].scheme)) {
        automatic.streams = false;
        adaptation->formats[0].streams = plan->formats[0].streams;
    }
    bool has_report = adaptation->quality.ranks > 0;
    hl_format chosen = adaptation->formats[0];
    if (!automatic.mcs)
        chosen.mcs = plan->formats[0].mcs;
    else if (has_report)
        chosen = choose_format(adaptation, plan, automatic, room);
    if (room->version == 1)
        chosen.mcs = hl_mcs_for_version_1(chosen.mcs);
    if (automatic.scheme && has_report)
        hl_auto_scheme_judge(adaptation, &chosen, automatic, room);
    set_formats(adaptation, plan, automatic, &chosen);
    adaptation->order = choose_order(adaptation, plan, automatic, room);
}
