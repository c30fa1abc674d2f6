/*
 * The map and its feedback. A real sender schedules and writes each burst, the input alters its
 * map, and what is still accepted drives a receiver and comes back to the sender as feedback.
 */
#include "modem/config/table.h"
#include "harq/receiver.h"
#include "modem/frame/link_plan.h"
#include "modem/frame/rows.h"
#include "modem/frame/writer.h"
#include "tests/fuzz/reception.h"

enum { MOST_BURSTS = 4, SUBFRAMES = 4, MOST_NEW_BLOCKS = 2, MAP_BYTES = 256 };

typedef struct {
    fuzz_input input;
    int version, symbols, profile, rx_antennas;
    hl_direction direction;
    hl_link_plan plan;
    hl_harq_sender *sender;
    hl_harq_receiver *receiver;
    hl_requests requests;
    int verdict_count;
} session;

static hl_map written, heard;
static hl_verdict verdicts[HL_MAX_BURST_BLOCKS];

static hl_payload_kind fetch(void *context, uint8_t *payload, int size, uint32_t *ticket)
{
    (void)context;
    memset(payload, 0, (size_t)size);
    *ticket = 0;
    return HL_PAYLOAD_DATA;
}

static void settle(void *context, uint32_t ticket, bool acked)
{
    (void)context, (void)ticket, (void)acked;
}

static void deliver(void *context, const uint8_t *payload, int size)
{
    (void)context, (void)payload;
    require(size > 0 && size <= HL_MAX_BLOCK_BYTES);
}

static bool choose_plan(session *link)
{
    static const char *const rates[] = {"qpsk-1/2", "16qam-3/4", "64qam-5/6", "qpsk-2/5",
                                        "256qam-9/10"};
    fuzz_input *input = &link->input;
    hl_config config;
    hl_config_defaults(&config);
    hl_air_config *air = &config.air;
    link->profile = fuzz_below(input, FUZZ_PROFILES - 1); /* the widest takes too long to write */
    int kind = fuzz_below(input, 2 * HL_AIR_VERSION);
    link->direction = kind % 2 ? HL_UPLINK : HL_DOWNLINK;
    link->version = 1 + kind / 2;
    link->rx_antennas = 1 + fuzz_below(input, HL_MAX_ANTENNAS);
    air->profile_mhz = fuzz_profiles_mhz[link->profile];
    air->base_antennas = 1 + fuzz_below(input, HL_MAX_ANTENNAS);
    air->station_antennas = 1 + fuzz_below(input, HL_MAX_ANTENNAS);
    /* Four subframes, less a half where the version and the antennas allow. */
    link->symbols = SUBFRAMES * HL_SUBFRAME_SYMBOLS -
                    hl_burst_step_symbols(link->version, air->base_antennas) % HL_SUBFRAME_SYMBOLS;
    air->block_bits = hl_block_size_bits(3 + fuzz_below(input, 9));
    air->bundle = 1 << fuzz_below(input, 3);
    const hl_scheme_preset *preset = hl_scheme_preset_at(fuzz_below(input, 32));
    require(hl_air_set(air, "scheme", preset ? preset->name : "chase", NULL));
    int rate = fuzz_below(input, link->version == 1 ? 3 : HL_COUNT(rates));
    require(hl_air_set(air, "mcs", rates[rate], NULL));
    require(hl_air_set(air, "patterns", "1 2, -2* 1*", NULL));
    return hl_link_plan_init(&link->plan, air, HL_DOWNLINK, NULL);
}

static void send_burst(session *link, int number)
{
    static hl_burst_writer *writers[FUZZ_PROFILES][HL_MAX_ANTENNAS];
    static float complex samples[HL_MAX_ANTENNAS][1 << 15];
    static hl_row_allocator allocator;
    const hl_link_plan *plan = &link->plan;
    hl_burst_writer **writer = &writers[link->profile][plan->tx_antennas - 1];
    if (!*writer)
        *writer = hl_burst_writer_create(
            &plan->numerology, (hl_sender_id){.tx_antennas = plan->tx_antennas}, hl_isa_best());

    written.version = link->version;
    written.newest_version = HL_AIR_VERSION;
    written.burst_number = number;
    written.frame.ticks = 5 * HL_FRAME_TICKS_PER_MS;
    written.order = plan->order;
    written.control_rows = hl_subframe_rows(&plan->numerology);
    written.tile_repeats = written.section_count = 1;
    hl_section *section = written.sections;
    section->requests.strength = HL_MIN_STRENGTH;
    section->report_count = number > 0;
    section->reports[0] = (hl_burst_report){number - 1, link->verdict_count};
    memcpy(section->verdicts, verdicts, sizeof *verdicts * (size_t)link->verdict_count);
    hl_burst_offer offer = {.rows = hl_burst_writer_rows(*writer, link->symbols, &written),
                            .formats = plan->formats,
                            .format_count = plan->format_count,
                            .allocator = &allocator,
                            .schedule = &section->schedule,
                            .band_precoders = link->requests.band_precoders,
                            .pairs_asked = link->requests.pairs_asked,
                            .burst_number = number,
                            .version_1_only = link->version == 1,
                            .time_s = 0.005 * number};
    hl_rows_reset(&allocator, offer.rows.count);
    hl_harq_sender_begin(link->sender, &offer);
    for (int count = 0; count < MOST_NEW_BLOCKS && hl_harq_sender_add(link->sender, &offer);)
        count++;
    hl_harq_sender_finish(link->sender, &offer);
    static hl_codebook_set codebooks;
    hl_codebook_set_init(&codebooks, plan->codebook.tag, plan->tx_antennas);
    (void)hl_burst_write(*writer,
                         &(hl_burst_plan){.map = &written,
                                          .max_symbols = link->symbols,
                                          .strength = HL_MIN_STRENGTH,
                                          .payloads = {link->sender},
                                          .codebooks = &codebooks},
                         (float complex *[]){samples[0], samples[1], samples[2], samples[3]});
}

static const hl_codebook_set *find_codebooks(const hl_schedule *schedule)
{
    static hl_codebook_set codebooks;
    for (int index = 0; index < schedule->format_count; index++) {
        const hl_format *format = &schedule->formats[index];
        if (hl_scheme_is_precoded(format->scheme) &&
            format->codebook_tag < HL_CODEBOOK_FIRST_HASH) {
            hl_codebook_set_init(&codebooks, format->codebook_tag, format->tx_antennas);
            return &codebooks;
        }
    }
    return NULL;
}

static void take_section(session *link, const hl_section *section, hl_data_rows rows)
{
    const hl_verdict *reported = section->verdicts;
    for (int index = 0; index < section->report_count; index++) {
        hl_burst_report report = section->reports[index];
        hl_harq_sender_report(link->sender, report.burst_number, reported, report.verdict_count, 0);
        reported += report.verdict_count;
    }
    link->requests = section->requests;
    hl_harq_receiver_take(
        link->receiver,
        &(hl_heard_blocks){.reception = fuzz_reception(link->profile, link->plan.tx_antennas,
                                                       link->rx_antennas, link->symbols),
                           .schedule = &section->schedule,
                           .rows = rows,
                           .codebooks = find_codebooks(&section->schedule),
                           .max_iterations = 1,
                           .max_blocks = HL_MAX_BURST_BLOCKS},
        verdicts);
    link->verdict_count = section->schedule.block_count;
}

static void hear_burst(session *link)
{
    static hl_burst_rows rows[FUZZ_PROFILES];
    uint8_t bytes[MAP_BYTES] = {0};
    int bits = hl_map_write(&written, link->direction, bytes, MAP_BYTES);
    for (int count = fuzz_below(&link->input, 3); count > 0; count--)
        fuzz_alter(&link->input, bytes, MAP_BYTES);
    int size = fuzz_byte(&link->input) || bits < 0 ? MAP_BYTES : hl_divide_up(bits, 8);
    uint8_t *exact = memcpy(fuzz_allocate((size_t)size), bytes, (size_t)size);
    bool is_read =
        hl_map_read(&heard, written.version, link->direction, link->plan.tx_antennas, exact, size);
    free(exact);

    /* The two checks that hl_control_read_map adds. */
    const hl_numerology *numerology = &link->plan.numerology;
    if (!is_read || heard.control_rows > link->symbols * numerology->columns)
        return;
    if (!rows[link->profile].numerology.columns)
        hl_burst_rows_init(&rows[link->profile], numerology);
    hl_data_rows data =
        hl_burst_data_rows(&rows[link->profile], link->symbols, heard.control_rows, heard.order);
    for (int index = 0; index < heard.section_count && hl_map_end_row(&heard) <= data.count;
         index++)
        take_section(link, &heard.sections[index], data);
}

/* Making the two anew would take most of each run, so they are emptied instead. */
static void prepare_harq(session *link)
{
    static hl_harq_sender *sender;
    static hl_harq_receiver *receiver;
    if (!sender) {
        sender =
            hl_harq_sender_create(&(hl_harq_sender_settings){.fetch = fetch, .settle = settle});
        receiver = hl_harq_receiver_create(&(hl_harq_receiver_settings){
            .isa = hl_isa_best(), .soft_memory_bytes = 1 << 20, .deliver = deliver});
    }
    hl_harq_sender_stop_waiting(sender);
    /* A burst with no rows makes the sender give up every block. */
    hl_harq_sender_begin(
        sender, &(hl_burst_offer){.format_count = 1, .schedule = &written.sections[0].schedule});
    int kind = fuzz_below(&link->input, HL_RECEIVER_COUNT);
    hl_harq_receiver_set_kind(receiver, (hl_receiver_kind)((kind + 1) % HL_RECEIVER_COUNT));
    hl_harq_receiver_set_kind(receiver, (hl_receiver_kind)kind);
    *hl_harq_sender_tally(sender) = *hl_harq_receiver_tally(receiver) = (hl_tally){0};
    link->sender = sender;
    link->receiver = receiver;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static session link;
    link = (session){.input = {data, size}};
    if (!choose_plan(&link))
        return 0;
    prepare_harq(&link);
    /* One more burst follows the last change, to act on the feedback. */
    bool goes_on = true;
    for (int number = 0; number < MOST_BURSTS && goes_on; number++) {
        goes_on = link.input.size > 0;
        send_burst(&link, number);
        if (goes_on)
            hear_burst(&link);
    }
    return 0;
}
