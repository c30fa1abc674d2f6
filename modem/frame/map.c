#include "modem/frame/map.h"

#include <string.h>

#include "harq/codebook.h"
#include "modem/frame/verdict_codec.h"

enum { MAX_TILE_REPEATS = 8, MAX_VERSION = 15, CALL_SIGN_CHARACTER_BITS = 6 };
enum { LOCAL_SUBBANDS = 2 }; /* A block on no more than these counts as localized. */

/* A real number as `bits` bits of steps above a lowest value. All ones is NAN. */
typedef struct {
    float lowest, step;
    int bits;
} scale;

static const scale mean_sinr_scale = {-30, 0.1F, 10};
static const scale coarse_quality_scale = {-10, 0.25F, 7}; /* in version 1 */
static const scale quality_scale = {-10, 0.1F, 9};
static const scale spread_scale = {0, 0.75F, 3};
static const scale subband_scale = {-7.5F, 2, 3};
static const scale doppler_octave_scale = {0, 0.375F, 5};
static const scale correlation_scale = {0, 1 / 14.0F, 4};

int hl_section_verdict_count(const hl_section *section)
{
    int count = 0;
    for (int report = 0; report < section->report_count; report++)
        count += section->reports[report].verdict_count;
    return count;
}

int hl_map_end_row(const hl_map *map)
{
    int end_row = 0;
    for (int index = 0; index < map->section_count; index++) {
        const hl_schedule *schedule = &map->sections[index].schedule;
        if (schedule->block_count == 0)
            continue;
        const hl_scheduled_block *last = &schedule->blocks[schedule->block_count - 1];
        end_row = hl_max(end_row, last->first_row + hl_format_rows(&schedule->formats[last->format],
                                                                   &last->transmission));
    }
    return end_row;
}

bool hl_map_has_pairs(const hl_map *map)
{
    for (int section = 0; section < map->section_count; section++) {
        const hl_schedule *schedule = &map->sections[section].schedule;
        for (int index = 0; index < schedule->block_count; index++)
            if (hl_block_is_paired(schedule, &schedule->blocks[index]))
                return true;
    }
    return false;
}

int hl_map_tile_verdicts(hl_map *map, hl_verdict *verdicts[HL_MAX_TILE_VERDICTS])
{
    int count = 0;
    for (int index = 0; index < map->section_count; index++) {
        hl_section *section = &map->sections[index];
        hl_verdict *end = section->verdicts + hl_section_verdict_count(section);
        for (hl_verdict *verdict = section->verdicts; verdict < end; verdict++) {
            verdict->by_tiles = verdict->by_tiles && count < HL_MAX_TILE_VERDICTS;
            if (verdict->by_tiles)
                verdicts[count++] = verdict;
        }
    }
    return count;
}

int hl_tile_rows(int tile_verdicts, int repeats)
{
    return hl_divide_up(tile_verdicts, HL_CHANNELS_PER_ROW) * HL_TILES * repeats;
}

static uint8_t code_byte(hl_bit_codec *codec, int value, int least, int most)
{
    return (uint8_t)hl_code_range(codec, value, least, most);
}

static void code_scheme(hl_bit_codec *codec, hl_scheme *scheme)
{
    scheme->space = code_byte(codec, scheme->space, 0, HL_SPACE_COUNT - 1);
    scheme->bits = code_byte(codec, scheme->bits, 0,
                             codec->version >= 2 ? HL_BITS_PARITY_PRIORITY : HL_BITS_CORE);
    scheme->incremental = code_byte(codec, scheme->incremental, 0, 1);
    scheme->subcarriers = code_byte(codec, scheme->subcarriers, 0, HL_SUBCARRIERS_COUNT - 1);
}

static void code_patterns(hl_bit_codec *codec, hl_pattern_table *table, int antennas)
{
    table->count = code_byte(codec, table->count, 1, HL_MAX_TRANSMISSIONS);
    for (int index = 0; index < table->count; index++) {
        hl_pattern *pattern = &table->patterns[index];
        pattern->conjugate = hl_code_flag(codec, pattern->conjugate);
        for (int antenna = 0; antenna < antennas; antenna++)
            pattern->symbol[antenna] = (int8_t)hl_code_range(codec, pattern->symbol[antenna],
                                                             -HL_MAX_STREAMS, HL_MAX_STREAMS);
        if (codec->version >= 2 && hl_code_flag(codec, pattern->times_j != 0))
            pattern->times_j = (uint8_t)hl_code_bits(codec, pattern->times_j, antennas);
    }
}

static void code_mcs(hl_bit_codec *codec, hl_mcs *mcs)
{
    bool wide = codec->version >= 2;
    mcs->bits_per_symbol = 2 * code_byte(codec, mcs->bits_per_symbol / 2, 1, wide ? 4 : 3);
    mcs->rate = code_byte(codec, mcs->rate, HL_RATE_1_4, wide ? HL_RATE_9_10 : HL_RATE_5_6);
}

static void code_format(hl_bit_codec *codec, hl_format *format, int tx_antennas)
{
    if (codec->reading)
        *format = (hl_format){.tx_antennas = (uint8_t)tx_antennas};
    code_scheme(codec, &format->scheme);
    code_mcs(codec, &format->mcs);
    format->block_size = code_byte(codec, format->block_size, 0, HL_BLOCK_SIZE_COUNT - 1);
    format->streams = code_byte(codec, format->streams, 1, HL_MAX_STREAMS);
    format->max_transmissions =
        code_byte(codec, format->max_transmissions, 1, HL_MAX_TRANSMISSIONS);
    format->bundle_log2 = (uint8_t)hl_code_number(codec, format->bundle_log2, 2);
    format->always_retransmit = hl_code_flag(codec, format->always_retransmit);
    format->test_traffic = hl_code_flag(codec, format->test_traffic);
    if (hl_format_has_two_labellings(format))
        format->old_labelling = codec->version == 1 || hl_code_flag(codec, format->old_labelling);
    if (hl_scheme_is_precoded(format->scheme))
        format->codebook_tag = code_byte(codec, format->codebook_tag, 0, UINT8_MAX);
    if (format->scheme.space == HL_SPACE_CUSTOM)
        code_patterns(codec, &format->custom, format->tx_antennas);
    if (!hl_format_check(format, NULL))
        codec->failed = true;
}

/* It is coded relative to `*last`, since blocks sent together tend to be resent together. */
static uint32_t code_sequence(hl_bit_codec *codec, uint32_t sequence, uint32_t *last)
{
    enum { HALF = 1 << (HL_SEQUENCE_BITS - 1) };
    int step = (int)((sequence - *last - 1 + HALF) & HL_SEQUENCE_MASK) - HALF;
    step = hl_code_signed(codec, step, HALF);
    *last = (*last + 1 + (uint32_t)step) & HL_SEQUENCE_MASK;
    return *last;
}

/*
 * A localized block shares precoders with its neighbour. A distributed one shares them with the
 * blocks that were first sent with it.
 */
typedef struct {
    hl_precoders last, by_number[HL_MAX_TRANSMISSIONS];
} listed_precoders;

static void code_block_precoders(hl_bit_codec *codec, hl_transmission *transmission,
                                 listed_precoders *listed)
{
    hl_precoders *like = &listed->by_number[transmission->number];
    if (like->count <= LOCAL_SUBBANDS)
        *like = listed->last;
    hl_code_precoders(codec, &transmission->precoders, like);
    listed->last = *like;
}

static void code_transmission(hl_bit_codec *codec, hl_transmission *transmission,
                              const hl_format *format, listed_precoders *listed)
{
    int bundle = hl_format_bundle(format);
    transmission->number =
        (uint8_t)(bundle * hl_code_number(codec, transmission->number / bundle,
                                          format->max_transmissions / bundle - 1));
    if (format->scheme.space == HL_SPACE_ADAPTIVE && transmission->number > 0)
        transmission->alternative = hl_code_alternative(codec, transmission->alternative);
    if (format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO)
        transmission->pairs_asked = hl_code_flag(codec, transmission->pairs_asked);
    if (hl_scheme_is_precoded(format->scheme))
        code_block_precoders(codec, transmission, listed);
}

static uint32_t first_new_sequence(const hl_schedule *schedule)
{
    for (int index = 0; index < schedule->block_count; index++)
        if (schedule->blocks[index].transmission.number == 0)
            return schedule->blocks[index].sequence;
    return schedule->blocks[0].sequence;
}

static void code_schedule(hl_bit_codec *codec, hl_schedule *schedule, int tx_antennas)
{
    schedule->block_count = hl_code_number(codec, schedule->block_count, HL_MAX_BURST_BLOCKS);
    if (schedule->block_count == 0) {
        schedule->format_count = 0;
        return;
    }
    schedule->format_count =
        1 + hl_code_number(codec, schedule->format_count - 1, HL_MAX_BURST_FORMATS - 1);
    for (int index = 0; index < schedule->format_count; index++)
        code_format(codec, &schedule->formats[index], tx_antennas);

    int base = codec->reading ? 0 : (int)first_new_sequence(schedule);
    base = hl_code_bits(codec, base, HL_SEQUENCE_BITS);
    uint32_t last_sequence[HL_MAX_TRANSMISSIONS];
    for (int number = 0; number < HL_MAX_TRANSMISSIONS; number++)
        last_sequence[number] = (uint32_t)base - 1;

    listed_precoders listed = {0};
    for (int index = 0, end_row = 0; index < schedule->block_count && !codec->failed; index++) {
        hl_scheduled_block *block = &schedule->blocks[index];
        if (codec->reading)
            *block = (hl_scheduled_block){0};
        block->first_row =
            end_row + hl_code_number(codec, block->first_row - end_row, HL_MAX_BURST_ROWS);
        block->format = code_byte(codec, block->format, 0, schedule->format_count - 1);
        const hl_format *format = &schedule->formats[block->format];
        code_transmission(codec, &block->transmission, format, &listed);
        block->sequence =
            code_sequence(codec, block->sequence, &last_sequence[block->transmission.number]);
        end_row = block->first_row + hl_format_rows(format, &block->transmission);
        if (end_row > HL_MAX_BURST_ROWS)
            codec->failed = true;
    }
}

static void code_reports(hl_bit_codec *codec, hl_section *section)
{
    section->report_count = hl_code_number(codec, section->report_count, HL_MAX_MAP_REPORTS);
    for (int index = 0, used = 0; index < section->report_count; index++) {
        hl_burst_report *report = &section->reports[index];
        report->burst_number = hl_code_bits(codec, report->burst_number, HL_BURST_NUMBER_BITS);
        report->verdict_count = hl_code_number(
            codec, report->verdict_count, hl_min(HL_MAX_BURST_BLOCKS, HL_MAX_MAP_VERDICTS - used));
        hl_code_verdicts(codec, section->verdicts + used, report->verdict_count);
        used += report->verdict_count;
    }
}

static float code_real(hl_bit_codec *codec, float value, scale range)
{
    int unknown = (1 << range.bits) - 1;
    float steps = fminf(fmaxf((value - range.lowest) / range.step, 0), (float)unknown - 1);
    int code = hl_code_bits(codec, isnan(value) ? unknown : (int)lroundf(steps), range.bits);
    return code == unknown ? NAN : range.lowest + (float)code * range.step;
}

static float code_known(hl_bit_codec *codec, float value, scale range)
{
    return fmaxf(code_real(codec, value, range), range.lowest);
}

static void code_sinr(hl_bit_codec *codec, hl_sinr_report *report)
{
    report->streams = hl_code_number(codec, report->streams, HL_MAX_STREAMS);
    if (report->streams == 0)
        return;
    code_scheme(codec, &report->scheme);
    report->number = hl_code_range(codec, report->number, 0, HL_MAX_TRANSMISSIONS - 1);
    hl_sinr_sample *mean = &report->mean;
    mean->gain_db = code_real(codec, mean->gain_db, mean_sinr_scale);
    for (int stream = 0; stream < report->streams; stream++) {
        mean->measured_db[stream] = code_real(codec, mean->measured_db[stream], mean_sinr_scale);
        mean->predicted_db[stream] = code_real(codec, mean->predicted_db[stream], mean_sinr_scale);
    }
    for (int stream = report->streams; stream < HL_MAX_STREAMS; stream++)
        mean->measured_db[stream] = mean->predicted_db[stream] = NAN;
}

static void code_quality(hl_bit_codec *codec, hl_cqi *quality)
{
    quality->ranks = hl_code_number(codec, quality->ranks, HL_MAX_STREAMS);
    if (quality->ranks == 0)
        return;
    for (int rank = 0; rank < quality->ranks; rank++)
        quality->sinr_db[rank] =
            code_known(codec, quality->sinr_db[rank],
                       codec->version >= 2 ? quality_scale : coarse_quality_scale);
    quality->spread_db = code_known(codec, quality->spread_db, spread_scale);
    quality->doppler_hz =
        exp2f(code_known(codec, log2f(quality->doppler_hz + 1), doppler_octave_scale)) - 1;
    quality->correlation = code_known(codec, quality->correlation, correlation_scale);
    quality->subbands = hl_code_number(codec, quality->subbands, HL_MAX_SUBBANDS);
    for (int subband = 0; subband < quality->subbands; subband++)
        quality->subband_db[subband] =
            code_known(codec, quality->subband_db[subband], subband_scale);
}

/* Version 1 has the precoders of one rank, and does not say which. */
static void code_one_rank(hl_bit_codec *codec, hl_band_precoders *band)
{
    hl_precoders only = {0};
    for (int rank = 0; rank < HL_MAX_STREAMS; rank++)
        only = band->by_rank[rank].count > 0 ? band->by_rank[rank] : only;
    hl_code_precoders(codec, &only, &(hl_precoders){0});
    for (int rank = 0; rank < HL_MAX_STREAMS && codec->reading; rank++)
        band->by_rank[rank] = only;
}

/* Each rank's precoders go with the SINR that they give. A link that needs none spends one bit. */
static void code_closed_loops(hl_bit_codec *codec, hl_requests *requests)
{
    hl_precoders *band = requests->band_precoders.by_rank;
    hl_cqi *quality = &requests->quality;
    int ranks = HL_MAX_STREAMS;
    while (ranks > 0 && band[ranks - 1].count == 0)
        ranks--;
    if (!hl_code_flag(codec, ranks > 0 || requests->ranks_wanted || requests->ici_cancel_wanted))
        return;
    requests->ici_cancel_wanted = hl_code_flag(codec, requests->ici_cancel_wanted);
    requests->ranks_wanted = (uint8_t)hl_code_bits(codec, requests->ranks_wanted, HL_MAX_STREAMS);
    if (requests->ranks_wanted)
        requests->codebook_tag =
            code_byte(codec, requests->codebook_tag, 0, HL_CODEBOOK_FIRST_HASH - 1);
    ranks = hl_code_range(codec, ranks, 0, HL_MAX_STREAMS);
    hl_precoders last = {0};
    for (int rank = 0; rank < ranks; rank++) {
        hl_code_precoders(codec, &band[rank], &last);
        quality->has_precoded[rank] =
            rank < quality->ranks && hl_code_flag(codec, quality->has_precoded[rank]);
        if (quality->has_precoded[rank])
            quality->precoded_db[rank] =
                code_known(codec, quality->precoded_db[rank], quality_scale);
    }
}

static void code_requests(hl_bit_codec *codec, hl_requests *requests)
{
    if (codec->reading)
        *requests = (hl_requests){0};
    requests->strength = hl_code_range(codec, requests->strength, HL_MIN_STRENGTH, HL_MAX_STRENGTH);
    requests->shed_steps = hl_code_number(codec, requests->shed_steps, HL_SHED_STEPS - 1);
    requests->pairs_asked = hl_code_flag(codec, requests->pairs_asked);
    if (codec->version == 1)
        code_one_rank(codec, &requests->band_precoders);
    requests->quality_wanted =
        (hl_cqi_detail)hl_code_number(codec, (int)requests->quality_wanted, HL_CQI_SUBBANDS);
    code_quality(codec, &requests->quality);
    if (codec->version >= 2)
        code_closed_loops(codec, requests);
}

static void code_section(hl_bit_codec *codec, hl_section *section, int subchannels,
                         hl_direction direction, int tx_antennas)
{
    if (direction == HL_DOWNLINK) {
        section->station = hl_code_range(codec, section->station, 0, subchannels - 1);
        section->subchannel = hl_code_range(codec, section->subchannel, 0, subchannels - 1);
        section->station_session =
            (uint32_t)hl_code_bits(codec, (int)section->station_session, HL_SESSION_BITS);
    }
    hl_corrections *corrections = &section->corrections;
    bool shared = subchannels > 1;
    int most = hl_max_advance_samples(codec->version);
    corrections->advance_samples =
        hl_code_signed(codec, hl_clamp(corrections->advance_samples, -most, most), most);
    corrections->trim_steps =
        shared ? hl_code_signed(codec, corrections->trim_steps, HL_MAX_TRIM_STEPS) : 0;
    corrections->backoff_db =
        shared ? hl_code_number(codec, corrections->backoff_db, HL_MAX_BACKOFF_DB) : 0;
    code_requests(codec, &section->requests);
    code_sinr(codec, &section->sinr);
    code_reports(codec, section);
    code_schedule(codec, &section->schedule, tx_antennas);
}

static void code_turn(hl_bit_codec *codec, hl_turn *turn)
{
    turn->active = hl_code_flag(codec, turn->active);
    if (!turn->active)
        return;
    turn->index = hl_code_range(codec, turn->index, 0, HL_MAX_TURN_BURSTS - 1);
    turn->remaining = hl_code_range(codec, turn->remaining, 0, HL_MAX_TURN_BURSTS - 1);
    turn->wait_ms = hl_code_range(codec, turn->wait_ms, 0, HL_MAX_WAIT_MS);
}

/* Version 1 counts in subframes, and later ones in halves. */
static int code_symbols(hl_bit_codec *codec, int symbols)
{
    int unit = codec->version >= 2 ? HL_HALF_SUBFRAME_SYMBOLS : HL_SUBFRAME_SYMBOLS;
    return unit * hl_code_number(codec, symbols / unit, HL_MAX_BURST_SYMBOLS / unit);
}

/*
 * A flag in the map's tail, which is left out if nothing follows. A node that knows only version 1
 * never reads this far, and leaves zeros or nothing here.
 */
static bool code_tail_flag(hl_bit_codec *codec, bool value, bool more_follows)
{
    return (codec->reading ? codec->position < codec->capacity_bits : value || more_follows) &&
           hl_code_flag(codec, value);
}

/* Names a newer version if the sender speaks one. */
static void code_offer(hl_bit_codec *codec, hl_map *map)
{
    bool offers = code_tail_flag(codec, map->newest_version > codec->version, *map->call_sign);
    int next = codec->version + 1;
    map->newest_version =
        offers ? next + hl_code_number(codec, map->newest_version - next, MAX_VERSION - next)
               : codec->version;
}

static void code_call_sign(hl_bit_codec *codec, char sign[HL_CALL_SIGN_SIZE])
{
    int length = (int)strnlen(sign, HL_CALL_SIGN_SIZE - 1);
    length = code_tail_flag(codec, length > 0, false)
                 ? hl_code_range(codec, length, 0, HL_CALL_SIGN_SIZE - 1)
                 : 0;
    for (int index = 0; index < length; index++) {
        int character = ' ' + hl_code_bits(codec, sign[index] - ' ', CALL_SIGN_CHARACTER_BITS);
        sign[index] = (char)(hl_is_call_sign_character(character) ? character : '?');
    }
    memset(sign + length, 0, (size_t)(HL_CALL_SIGN_SIZE - length));
}

static void code_map(hl_bit_codec *codec, hl_map *map, hl_direction direction, int tx_antennas)
{
    map->session = (uint32_t)hl_code_bits(codec, (int)map->session, HL_SESSION_BITS);
    map->burst_number = hl_code_bits(codec, map->burst_number, HL_BURST_NUMBER_BITS);
    hl_frame_timing *frame = &map->frame;
    bool is_usual =
        codec->version >= 2 && hl_code_flag(codec, frame->ticks == HL_USUAL_FRAME_TICKS);
    frame->ticks =
        is_usual ? HL_USUAL_FRAME_TICKS : hl_code_range(codec, frame->ticks, 1, HL_MAX_FRAME_TICKS);
    frame->uplink_symbols = code_symbols(codec, frame->uplink_symbols);
    /* One flag serves both, since a frame with an uplink is never one-way. */
    bool is_lopsided =
        codec->version >= 2 && hl_code_flag(codec, frame->feedback_only || frame->one_way);
    frame->feedback_only = is_lopsided && hl_frame_has_uplink(frame);
    frame->one_way = is_lopsided && !hl_frame_has_uplink(frame);
    map->least_uplink_symbols = codec->version >= 2 && direction == HL_UPLINK
                                    ? code_symbols(codec, map->least_uplink_symbols)
                                    : 0;
    frame->subchannels_log2 =
        hl_code_number(codec, frame->subchannels_log2, HL_MAX_SUBCHANNELS_LOG2);
    code_turn(codec, &map->turn);
    map->demand_subframes = hl_code_number(codec, map->demand_subframes, HL_MAX_SUBFRAMES);
    map->order = (hl_row_order)hl_code_range(codec, (int)map->order, 0, HL_ORDER_COUNT - 1);
    map->control_rows = 2 * hl_code_range(codec, map->control_rows / 2, 1, HL_MAX_BURST_ROWS / 2);
    map->tile_repeats = hl_code_range(codec, map->tile_repeats, 1, MAX_TILE_REPEATS);

    int subchannels = 1 << frame->subchannels_log2;
    map->section_count =
        direction == HL_DOWNLINK ? hl_code_range(codec, map->section_count, 0, subchannels) : 1;
    for (int index = 0; index < map->section_count; index++)
        code_section(codec, &map->sections[index], subchannels, direction, tx_antennas);
    code_offer(codec, map);
    code_call_sign(codec, map->call_sign);
}

int hl_map_write(hl_map *map, hl_direction direction, uint8_t *bytes, int size)
{
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 8 * size, .version = map->version};
    code_map(&codec, map, direction, 0);
    return codec.failed ? -1 : codec.position;
}

bool hl_map_read(hl_map *map, int version, hl_direction direction, int tx_antennas, uint8_t *bytes,
                 int size)
{
    hl_bit_codec codec = {
        .bytes = bytes, .capacity_bits = 8 * size, .version = version, .reading = true};
    map->version = version;
    code_map(&codec, map, direction, tx_antennas);
    return !codec.failed;
}
