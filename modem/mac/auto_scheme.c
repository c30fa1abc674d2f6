#include "modem/mac/auto_scheme.h"

#include "harq/ici_canceller.h"
#include "harq/schedule.h"
#include "modem/frame/budget.h"
#include "modem/mac/thresholds.h"

#define HELD_CORRELATION 0.55
#define ALIGNED_ANTENNAS 0.45
/* Thresholds move this far in favour of the present choice. */
#define FINDING_SLACK 0.1
#define FINDING_SLACK_DB 0.5F

/* The gains of precoders, over the SINR without them. */
#define WEAK_BEAM_DB 0.3F
#define LEAST_BEAM_GAIN_DB 0.75F /* With an automatic MCS, it pays for their place in the map. */
#define STRONG_BEAM_DB 1.5F

/* Shares of the goodput. */
#define PRECODER_COST 0.02F
#define LIKELY_GAIN 0.01F  /* settles a tie for the way that theory favours */
#define CHANGE_COST 0.015F /* A change of way leaves gaps between the blocks. */

/* Shares of the first transmissions. */
#define FEW_PASS 0.1F
#define NEARLY_ALL_PASS 0.95F /* Above it, no precoder could repay its cost. */
#define LOCALIZING_GAIN 0.08F /* The worst sub-bands take about this much back. */

/* Shares of the noise. Only the second is worth CPU time that blocks could have had. */
#define HARMFUL_ICI_SHARE 0.06
#define SEVERE_ICI_SHARE 1.0

/* A way is kept until new blocks that would fill this many bursts have been answered. */
enum { TRIAL_BURSTS = 3 };

static const char *const finding_reasons[] = {
    [HL_FOUND_NOTHING] = "no report on the channel yet",
    [HL_FOUND_ONE_STREAM] = "one stream has no interference to cancel: new bits each time",
    [HL_FOUND_ALIGNED] = "the antennas are correlated: only patterns part the streams",
    [HL_FOUND_MANY_STREAMS] = "four streams: patterns gain more than new bits",
    [HL_FOUND_STILL] = "the channel holds until the repeat: patterns cancel interference",
    [HL_FOUND_MOVING] = "the channel changes before the repeat: new bits gain more",
};

static const char *const way_reasons[] = {
    [HL_WAY_PATTERNS] = "patterns are on trial, or have needed fewer repeats than new bits",
    [HL_WAY_NEW_BITS] = "new bits are on trial, or have needed fewer repeats than patterns",
    [HL_WAY_BUNDLED] = "nearly every block needs a repeat: it goes at once, on the same channel",
    [HL_WAY_PRECODED] = "the reported precoders still gain when they are used",
};

/* Patterns are the choice in doubt: they lose little where they fail, and gain much elsewhere. */
static hl_way likeliest_way(hl_channel_finding finding)
{
    return finding == HL_FOUND_ONE_STREAM || finding == HL_FOUND_MOVING ? HL_WAY_NEW_BITS
                                                                        : HL_WAY_PATTERNS;
}

const char *hl_auto_scheme_reason(const hl_adaptation *adaptation)
{
    return adaptation->way == likeliest_way(adaptation->finding)
               ? finding_reasons[adaptation->finding]
               : way_reasons[adaptation->way];
}

static void set_way(hl_format *format, hl_way way)
{
    format->scheme = (hl_scheme){.bits = HL_BITS_CORE, .incremental = 1};
    if (way == HL_WAY_PRECODED)
        format->scheme.space = HL_SPACE_PRECODE_FIXED;
    else if (way != HL_WAY_NEW_BITS && format->streams > 1)
        format->scheme.space = format->streams == 2 ? HL_SPACE_STC : HL_SPACE_SICC;
    if (way == HL_WAY_BUNDLED)
        format->bundle_log2 = 1;
}

void hl_auto_scheme_apply(const hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_format *format)
{
    set_way(format, adaptation->way);
    if (adaptation->way == HL_WAY_PRECODED)
        format->codebook_tag = plan->codebook.tag;
}

static bool is_aligned(const hl_adaptation *adaptation)
{
    return adaptation->quality.correlation >
           ALIGNED_ANTENNAS - (adaptation->finding == HL_FOUND_ALIGNED ? FINDING_SLACK : 0);
}

static bool holds(const hl_adaptation *adaptation, double round_trip_s)
{
    return hl_held_correlation(adaptation->quality.doppler_hz, round_trip_s) >
           HELD_CORRELATION - (adaptation->finding == HL_FOUND_MOVING ? 0 : FINDING_SLACK);
}

static hl_outlook outlook_of(const hl_adaptation *adaptation, const hl_format *format)
{
    const hl_cqi *quality = &adaptation->quality;
    return (hl_outlook){.margin_db = hl_expected_sinr_db(quality, format) -
                                     hl_format_threshold_db(format, quality->spread_db),
                        .spread_db = adaptation->may_localize ? quality->spread_db : 0};
}

static float first_pass_chance(const hl_adaptation *adaptation, hl_way way, hl_format format)
{
    set_way(&format, way);
    return hl_first_pass_chance(&adaptation->odds, outlook_of(adaptation, &format));
}

uint8_t hl_wanted_ranks(const hl_adaptation *adaptation, const hl_link_plan *plan,
                        hl_automatic automatic, double round_trip_s)
{
    /* With a stream on every antenna a precoder forms no beam, and a lower rank does better. */
    int below_full = (1 << hl_min(plan->rx_antennas, plan->tx_antennas - 1)) - 1;
    if (!automatic.precoding)
        return automatic.streams && hl_scheme_is_precoded(plan->formats[0].scheme)
                   ? (uint8_t)below_full
                   : 0;
    if (adaptation->way != HL_WAY_PRECODED && !holds(adaptation, round_trip_s) &&
        !is_aligned(adaptation))
        return 0;
    if (automatic.streams)
        return (uint8_t)below_full;
    hl_format format = adaptation->formats[0];
    bool may_gain =
        automatic.mcs || first_pass_chance(adaptation, HL_WAY_NEW_BITS, format) < NEARLY_ALL_PASS;
    return may_gain ? (uint8_t)(1 << (format.streams - 1)) : 0;
}

static float beam_gain_db(const hl_adaptation *adaptation, int streams)
{
    int rank = streams - 1;
    return adaptation->quality.has_precoded[rank]
               ? adaptation->precoded_means[rank].sinr_db - adaptation->means[rank].sinr_db
               : 0;
}

bool hl_beam_gains(const hl_adaptation *adaptation, int streams)
{
    return beam_gain_db(adaptation, streams) >
           LEAST_BEAM_GAIN_DB - (adaptation->way == HL_WAY_PRECODED ? FINDING_SLACK_DB : 0);
}

void hl_auto_scheme_take_outcome(hl_adaptation *adaptation, const hl_format *format, int number,
                                 bool acked)
{
    if (adaptation->quality.ranks == 0)
        return;
    hl_pass_odds_take(&adaptation->odds, format, number, acked, outlook_of(adaptation, format));
    if (number == 0 && hl_way_of(format) == adaptation->way)
        adaptation->trial_rows =
            hl_min(adaptation->trial_rows + hl_format_rows(format, &(hl_transmission){0}),
                   TRIAL_BURSTS * HL_MAX_BURST_ROWS);
}

/* Where every block needs a repeat, patterns part the streams better than a weak precoder. */
static bool beam_may_win(const hl_adaptation *adaptation, hl_format format)
{
    float gain_db = beam_gain_db(adaptation, format.streams);
    return gain_db > STRONG_BEAM_DB ||
           (gain_db > WEAK_BEAM_DB &&
            first_pass_chance(adaptation, HL_WAY_PRECODED, format) > FEW_PASS);
}

static bool is_open(const hl_adaptation *adaptation, hl_way way, const hl_format *format,
                    hl_automatic automatic, const hl_burst_room *room)
{
    switch (way) {
    case HL_WAY_PRECODED:
        return automatic.precoding && beam_may_win(adaptation, *format);
    case HL_WAY_BUNDLED:
        return automatic.bundle && room->version >= 2 &&
               2 * hl_format_vectors(format) <= room->max_block_rows;
    case HL_WAY_NEW_BITS:
        return adaptation->finding != HL_FOUND_ALIGNED;
    default:
        return format->streams > 1;
    }
}

static float worth_of(const hl_adaptation *adaptation, hl_way way, hl_format format)
{
    set_way(&format, way);
    float worth = hl_blocks_per_row(&adaptation->odds, &format, outlook_of(adaptation, &format),
                                    hl_budget_entry_rows(&format));
    return worth * (way == HL_WAY_PRECODED ? 1 - PRECODER_COST : 1) *
           (way == likeliest_way(adaptation->finding) ? 1 + LIKELY_GAIN : 1) *
           (way == adaptation->way ? 1 + CHANGE_COST : 1);
}

static hl_way best_way(const hl_adaptation *adaptation, hl_format format, hl_automatic automatic,
                       const hl_burst_room *room)
{
    hl_way best = likeliest_way(adaptation->finding);
    /* An automatic MCS makes most first transmissions pass, so only their SINR matters. */
    if (automatic.mcs)
        return automatic.precoding && hl_beam_gains(adaptation, format.streams) ? HL_WAY_PRECODED
                                                                                : best;
    if (!automatic.bundle && hl_format_bundle(&format) > 1)
        return best;
    format.bundle_log2 = 0;
    if (adaptation->trial_rows < TRIAL_BURSTS * room->rows &&
        is_open(adaptation, adaptation->way, &format, automatic, room))
        return adaptation->way;
    for (hl_way way = 0; way < HL_WAY_COUNT; way++)
        if (is_open(adaptation, way, &format, automatic, room) &&
            worth_of(adaptation, way, format) > worth_of(adaptation, best, format))
            best = way;
    return best;
}

static hl_channel_finding judge_channel(const hl_adaptation *adaptation, const hl_format *format,
                                        hl_automatic automatic, double round_trip_s)
{
    if (format->streams == 1)
        return HL_FOUND_ONE_STREAM;
    if (is_aligned(adaptation))
        return HL_FOUND_ALIGNED;
    if (format->streams == HL_MAX_STREAMS)
        return HL_FOUND_MANY_STREAMS;
    bool is_bundled = !automatic.bundle && hl_format_bundle(format) > 1;
    return is_bundled || holds(adaptation, round_trip_s) ? HL_FOUND_STILL : HL_FOUND_MOVING;
}

/* Cancelling raises the reported SINR, which then keeps it on. */
static bool ici_harms(const hl_adaptation *adaptation, const hl_format *format,
                      const hl_burst_room *room)
{
    double least_share = room->is_overloaded ? SEVERE_ICI_SHARE : HARMFUL_ICI_SHARE;
    return room->version >= 2 && format->tx_antennas <= HL_ICI_MAX_TX_ANTENNAS &&
           hl_ici_share(adaptation->quality.doppler_hz) *
                   hl_db_to_power(adaptation->means[0].sinr_db) >
               least_share / (adaptation->cancels_ici ? 2 : 1);
}

static bool localizing_gains(const hl_adaptation *adaptation, hl_format format)
{
    if (!adaptation->may_localize || adaptation->way == HL_WAY_BUNDLED)
        return false;
    set_way(&format, adaptation->way);
    hl_outlook outlook = outlook_of(adaptation, &format);
    float gain = hl_first_pass_chance(&adaptation->odds, outlook) -
                 hl_first_pass_chance(&adaptation->odds, (hl_outlook){outlook.margin_db, 0});
    float margin_db = outlook.margin_db + adaptation->odds.bias_db;
    if (!adaptation->localizes)
        return gain > LOCALIZING_GAIN;
    return gain > LOCALIZING_GAIN / 2 || fabsf(margin_db) < FINDING_SLACK_DB;
}

void hl_auto_scheme_judge(hl_adaptation *adaptation, const hl_format *format,
                          hl_automatic automatic, const hl_burst_room *room)
{
    bool is_first = adaptation->finding == HL_FOUND_NOTHING;
    adaptation->finding = judge_channel(adaptation, format, automatic, room->round_trip_s);
    if (is_first)
        adaptation->way = likeliest_way(adaptation->finding);
    adaptation->cancels_ici = ici_harms(adaptation, format, room);
    adaptation->may_localize = automatic.allocation && !automatic.mcs && !room->is_shared;
    hl_way way = best_way(adaptation, *format, automatic, room);
    if (way != adaptation->way)
        adaptation->trial_rows = 0;
    adaptation->way = way;
    adaptation->localizes = localizing_gains(adaptation, *format);
}
