#include "modem/frame/map.h"

#include "harq/codebook.h"
#include "modem/frame/bit_codec.h"

enum { SINR_BITS = 10, UNKNOWN_SINR = (1 << SINR_BITS) - 1, MAX_TILE_REPEATS = 8 };

#define SINR_STEP_DB 0.1F
#define LOWEST_SINR_DB (-30.0F)

int hl_map_verdict_count(const hl_map *map)
{
    int count = 0;
    for (int report = 0; report < map->report_count; report++)
        count += map->reports[report].verdict_count;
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

static void code_precoders(hl_bit_codec *codec, hl_precoders *precoders)
{
    precoders->count = (uint8_t)hl_code_number(codec, precoders->count, HL_MAX_SUBBANDS);
    for (int i = 0; i < precoders->count; i++)
        precoders->index[i] = code_byte(codec, precoders->index[i], 0, HL_MAX_PRECODERS - 1);
}

static void code_scheme(hl_bit_codec *codec, hl_scheme *scheme)
{
    scheme->space = code_byte(codec, scheme->space, 0, HL_SPACE_COUNT - 1);
    scheme->bits = code_byte(codec, scheme->bits, 0, HL_BITS_COUNT - 1);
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
    }
}

static void code_format(hl_bit_codec *codec, hl_format *format, int tx_antennas)
{
    if (codec->reading)
        *format = (hl_format){.tx_antennas = (uint8_t)tx_antennas};
    code_scheme(codec, &format->scheme);
    format->mcs.bits_per_symbol = 2 * code_byte(codec, format->mcs.bits_per_symbol / 2, 1, 3);
    format->mcs.rate = code_byte(codec, format->mcs.rate, HL_RATE_1_4, HL_RATE_COUNT - 1);
    format->block_size = code_byte(codec, format->block_size, 0, HL_BLOCK_SIZE_COUNT - 1);
    format->streams = code_byte(codec, format->streams, 1, HL_MAX_STREAMS);
    format->max_transmissions =
        code_byte(codec, format->max_transmissions, 1, HL_MAX_TRANSMISSIONS);
    format->always_retransmit = hl_code_flag(codec, format->always_retransmit);
    format->test_traffic = hl_code_flag(codec, format->test_traffic);
    if (hl_scheme_is_precoded(format->scheme))
        format->codebook_tag = code_byte(codec, format->codebook_tag, 0, UINT8_MAX);
    if (format->scheme.space == HL_SPACE_CUSTOM)
        code_patterns(codec, &format->custom, format->tx_antennas);
    if (!hl_format_check(format, NULL))
        codec->failed = true;
}

/* As a step from the one after `*last`: blocks sent together tend to fail and return together. */
static uint32_t code_sequence(hl_bit_codec *codec, uint32_t sequence, uint32_t *last)
{
    enum { HALF = 1 << (HL_SEQUENCE_BITS - 1) };
    int step = (int)((sequence - *last - 1 + HALF) & HL_SEQUENCE_MASK) - HALF;
    int folded = hl_code_number(codec, step > 0 ? 2 * step - 1 : -2 * step, 2 * HALF);
    step = folded % 2 ? (folded + 1) / 2 : -folded / 2;
    *last = (*last + 1 + (uint32_t)step) & HL_SEQUENCE_MASK;
    return *last;
}

static void code_transmission(hl_bit_codec *codec, hl_transmission *transmission,
                              const hl_format *format)
{
    transmission->number =
        (uint8_t)hl_code_number(codec, transmission->number, format->max_transmissions - 1);
    if (format->scheme.space == HL_SPACE_ADAPTIVE && transmission->number > 0)
        transmission->alternative =
            code_byte(codec, transmission->alternative, 0, HL_ALTERNATIVES - 1);
    if (format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO)
        transmission->pairs_asked = hl_code_flag(codec, transmission->pairs_asked);
    if (hl_scheme_is_precoded(format->scheme))
        code_precoders(codec, &transmission->precoders);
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

    for (int index = 0, end_row = 0; index < schedule->block_count && !codec->failed; index++) {
        hl_scheduled_block *block = &schedule->blocks[index];
        if (codec->reading)
            *block = (hl_scheduled_block){0};
        block->first_row =
            end_row + hl_code_number(codec, block->first_row - end_row, HL_MAX_BURST_ROWS);
        block->format = code_byte(codec, block->format, 0, schedule->format_count - 1);
        const hl_format *format = &schedule->formats[block->format];
        code_transmission(codec, &block->transmission, format);
        block->sequence =
            code_sequence(codec, block->sequence, &last_sequence[block->transmission.number]);
        end_row = block->first_row + hl_format_rows(format, &block->transmission);
        if (end_row > HL_MAX_BURST_ROWS)
            codec->failed = true;
    }
}

typedef enum { VERDICT_NACK, VERDICT_ACK, VERDICT_BY_TILES, VERDICT_IN_FULL } verdict_form;

static verdict_form form_of(const hl_verdict *verdict)
{
    if (verdict->by_tiles)
        return VERDICT_BY_TILES;
    if (verdict->outcome == HL_OUTCOME_SILENCE || verdict->alternative || verdict->precoders.count)
        return VERDICT_IN_FULL;
    return verdict->outcome == HL_OUTCOME_ACK ? VERDICT_ACK : VERDICT_NACK;
}

static void code_verdicts(hl_bit_codec *codec, hl_verdict *verdicts, int count)
{
    bool plain = true;
    for (int index = 0; index < count && !codec->reading; index++)
        plain = plain && form_of(&verdicts[index]) <= VERDICT_ACK;
    plain = hl_code_flag(codec, plain);

    for (int index = 0; index < count; index++) {
        hl_verdict *verdict = &verdicts[index];
        int form = hl_code_bits(codec, (int)form_of(verdict), plain ? 1 : 2);
        if (codec->reading) {
            static const uint8_t outcomes[] = {HL_OUTCOME_NACK, HL_OUTCOME_ACK, HL_OUTCOME_SILENCE,
                                               HL_OUTCOME_SILENCE};
            *verdict =
                (hl_verdict){.outcome = outcomes[form], .by_tiles = form == VERDICT_BY_TILES};
        }
        if (form != VERDICT_IN_FULL)
            continue;
        verdict->outcome = (uint8_t)hl_code_number(codec, verdict->outcome, HL_OUTCOME_SILENCE);
        verdict->alternative =
            (uint8_t)hl_code_number(codec, verdict->alternative, HL_ALTERNATIVES - 1);
        code_precoders(codec, &verdict->precoders);
    }
}

static void code_reports(hl_bit_codec *codec, hl_map *map)
{
    map->report_count = hl_code_range(codec, map->report_count, 0, HL_MAX_MAP_REPORTS);
    for (int index = 0, used = 0; index < map->report_count; index++) {
        hl_burst_report *report = &map->reports[index];
        report->burst_number = hl_code_bits(codec, report->burst_number, HL_BURST_NUMBER_BITS);
        report->verdict_count = hl_code_number(
            codec, report->verdict_count, hl_min(HL_MAX_BURST_BLOCKS, HL_MAX_MAP_VERDICTS - used));
        code_verdicts(codec, map->verdicts + used, report->verdict_count);
        used += report->verdict_count;
    }
}

static float code_decibels(hl_bit_codec *codec, float db)
{
    float steps = fminf(fmaxf((db - LOWEST_SINR_DB) / SINR_STEP_DB, 0), UNKNOWN_SINR - 1);
    int code = hl_code_bits(codec, isnan(db) ? UNKNOWN_SINR : (int)lroundf(steps), SINR_BITS);
    return code == UNKNOWN_SINR ? NAN : LOWEST_SINR_DB + (float)code * SINR_STEP_DB;
}

static void code_sinr(hl_bit_codec *codec, hl_sinr_report *report)
{
    report->streams = hl_code_number(codec, report->streams, HL_MAX_STREAMS);
    if (report->streams == 0)
        return;
    code_scheme(codec, &report->scheme);
    report->number = hl_code_range(codec, report->number, 0, HL_MAX_TRANSMISSIONS - 1);
    hl_sinr_sample *mean = &report->mean;
    mean->gain_db = code_decibels(codec, mean->gain_db);
    for (int stream = 0; stream < HL_MAX_STREAMS; stream++) {
        bool sent = stream < report->streams;
        mean->measured_db[stream] = sent ? code_decibels(codec, mean->measured_db[stream]) : NAN;
        mean->predicted_db[stream] = sent ? code_decibels(codec, mean->predicted_db[stream]) : NAN;
    }
}

static void code_map(hl_bit_codec *codec, hl_map *map, hl_direction direction, int tx_antennas)
{
    map->session = (uint32_t)hl_code_bits(codec, (int)map->session, HL_SESSION_BITS);
    map->burst_number = hl_code_bits(codec, map->burst_number, HL_BURST_NUMBER_BITS);
    hl_frame_timing *frame = &map->frame;
    frame->ticks = hl_code_range(codec, frame->ticks, 1, HL_MAX_FRAME_TICKS);
    if (direction == HL_DOWNLINK) {
        frame->downlink_subframes =
            hl_code_range(codec, frame->downlink_subframes, 1, HL_MAX_SUBFRAMES);
        frame->uplink_subframes =
            hl_code_range(codec, frame->uplink_subframes, 0, HL_MAX_SUBFRAMES);
    }
    map->order = (hl_row_order)hl_code_range(codec, (int)map->order, 0, HL_ORDER_COUNT - 1);
    map->control_rows = 2 * hl_code_range(codec, map->control_rows / 2, 1, HL_MAX_BURST_ROWS / 2);
    map->tile_repeats = hl_code_range(codec, map->tile_repeats, 1, MAX_TILE_REPEATS);

    hl_requests *requests = &map->requests;
    requests->strength = hl_code_range(codec, requests->strength, HL_MIN_STRENGTH, HL_MAX_STRENGTH);
    requests->pairs_asked = hl_code_flag(codec, requests->pairs_asked);
    code_precoders(codec, &requests->band_precoders);
    code_sinr(codec, &map->sinr);
    code_reports(codec, map);
    code_schedule(codec, &map->schedule, tx_antennas);
}

int hl_map_write(hl_map *map, hl_direction direction, uint8_t *bytes, int size)
{
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 8 * size};
    code_map(&codec, map, direction, 0);
    return codec.failed ? -1 : codec.position;
}

bool hl_map_read(hl_map *map, hl_direction direction, int tx_antennas, uint8_t *bytes, int size)
{
    hl_bit_codec codec = {.bytes = bytes, .capacity_bits = 8 * size, .reading = true};
    map->requests = (hl_requests){0};
    code_map(&codec, map, direction, tx_antennas);
    return !codec.failed;
}
