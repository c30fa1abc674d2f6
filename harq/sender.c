#include "harq/sender.h"

#include <stdlib.h>

#include "harq/process.h"

#define FIRST_PATIENCE_S 0.25
#define MAX_PATIENCE_S 8.0

typedef struct {
    hl_send_process process;
    bool busy;
    uint32_t sequence, ticket;
    int home_row; /* of the first transmission */
    double sent_s;
    uint8_t payload[HL_MAX_BLOCK_BYTES];
} table_entry;

/* A queue of processes. Each is in one queue at most, so none can overflow. */
typedef struct {
    uint16_t items[HL_PROCESSES];
    int first, count;
} process_queue;

typedef struct {
    double sent_s;
    int block_count;
    bool waiting;
} sent_burst;

struct hl_harq_sender {
    hl_harq_sender_settings settings;
    hl_tally tally;
    table_entry entries[HL_PROCESSES];
    process_queue in_flight; /* burst after burst, each in the order of its schedule */
    process_queue to_repeat;
    sent_burst bursts[HL_BURST_NUMBERS];
    int oldest_burst, waiting_bursts;
    uint32_t next_sequence;
    int next_format;
    double report_delay_s, round_trip_s;
    double resumed_s, outage_from_s; /* when the last outage ended, and when the next would begin */
    int16_t block_at_row[HL_MAX_BURST_ROWS];
    hl_scheduled_block unsorted[HL_MAX_BURST_BLOCKS];
};

hl_harq_sender *hl_harq_sender_create(const hl_harq_sender_settings *settings)
{
    hl_harq_sender *sender = hl_allocate(1, sizeof *sender);
    if (!sender)
        return NULL;
    sender->settings = *settings;
    sender->report_delay_s = sender->round_trip_s = NAN;
    sender->resumed_s = -INFINITY;
    sender->outage_from_s = INFINITY;
    return sender;
}

void hl_harq_sender_destroy(hl_harq_sender *sender)
{
    free(sender);
}

const uint8_t *hl_harq_sender_payload(const hl_harq_sender *sender, uint32_t sequence)
{
    return sender->entries[sequence % HL_PROCESSES].payload;
}

double hl_harq_sender_patience_s(const hl_harq_sender *sender)
{
    return isnan(sender->report_delay_s) ? FIRST_PATIENCE_S
                                         : fmin(2 * sender->report_delay_s + 0.02, MAX_PATIENCE_S);
}

double hl_harq_sender_round_trip_s(const hl_harq_sender *sender)
{
    return sender->round_trip_s;
}

hl_tally *hl_harq_sender_tally(hl_harq_sender *sender)
{
    return &sender->tally;
}

static void push(process_queue *queue, uint32_t sequence)
{
    queue->items[(queue->first + queue->count++) % HL_PROCESSES] = sequence % HL_PROCESSES;
}

static table_entry *pop(hl_harq_sender *sender, process_queue *queue)
{
    table_entry *first = &sender->entries[queue->items[queue->first]];
    queue->first = (queue->first + 1) % HL_PROCESSES;
    queue->count--;
    return first;
}

static void release(hl_harq_sender *sender, table_entry *done)
{
    done->busy = false;
    if (!done->process.format.test_traffic)
        sender->settings.settle(sender->settings.context, done->ticket, done->process.acked);
}

static void apply_verdict(hl_harq_sender *sender, table_entry *block, const hl_verdict *verdict)
{
    const hl_format *format = &block->process.format;
    int number = block->process.transmission.number;
    hl_scheme_tally *tally = hl_tally_scheme(&sender->tally, format);
    hl_tally_outcome(&sender->tally, format, number, verdict->outcome);
    if (sender->settings.observe)
        sender->settings.observe(sender->settings.context, format, block->sequence, number,
                                 verdict->outcome);
    tally->blocks += number == 0;
    if (verdict->outcome == HL_OUTCOME_ACK && !block->process.acked) {
        tally->delivered++;
        sender->tally.delivered_bits += 8 * (uint64_t)hl_format_payload_bytes(format);
    }
    if (hl_send_process_take_verdict(&block->process, verdict))
        push(&sender->to_repeat, block->sequence);
    else
        release(sender, block);
}

static void close_oldest_burst(hl_harq_sender *sender, const hl_verdict *verdicts, int count)
{
    static const hl_verdict silence = {.outcome = HL_OUTCOME_SILENCE};
    sent_burst *burst = &sender->bursts[sender->oldest_burst];
    for (int index = 0; index < burst->block_count; index++)
        apply_verdict(sender, pop(sender, &sender->in_flight),
                      index < count ? &verdicts[index] : &silence);
    burst->waiting = false;
    sender->oldest_burst = (sender->oldest_burst + 1) % HL_BURST_NUMBERS;
    sender->waiting_bursts--;
}

static bool spans_outage(const hl_harq_sender *sender, double sent_s, double now_s)
{
    return sent_s < sender->resumed_s || now_s > sender->outage_from_s;
}

void hl_harq_sender_report(hl_harq_sender *sender, int burst_number, const hl_verdict *verdicts,
                           int count, double time_s)
{
    const sent_burst *burst = &sender->bursts[burst_number % HL_BURST_NUMBERS];
    if (count > burst->block_count)
        return;
    /* A report that came too late still shows how long to wait for the next. */
    double delay_s = fmax(time_s - burst->sent_s, 0);
    if (!spans_outage(sender, burst->sent_s, time_s))
        sender->report_delay_s = fmax(delay_s, 0.998 * sender->report_delay_s);
    if (!burst->waiting)
        return;
    while (burst != &sender->bursts[sender->oldest_burst])
        close_oldest_burst(sender, NULL, 0);
    close_oldest_burst(sender, verdicts, count);
}

void hl_harq_sender_stop_waiting(hl_harq_sender *sender)
{
    while (sender->waiting_bursts > 0)
        close_oldest_burst(sender, NULL, 0);
}

static int find_format(hl_schedule *schedule, const hl_format *format)
{
    for (int index = 0; index < schedule->format_count; index++)
        if (hl_format_equal(&schedule->formats[index], format))
            return index;
    schedule->formats[schedule->format_count] = *format;
    return schedule->format_count++;
}

static bool has_room(const hl_schedule *schedule)
{
    return schedule->block_count < HL_MAX_BURST_BLOCKS &&
           schedule->format_count < HL_MAX_BURST_FORMATS;
}

static void add_block(hl_harq_sender *sender, const hl_burst_offer *offer, table_entry *block,
                      int first_row)
{
    hl_schedule *schedule = offer->schedule;
    hl_rows_take(offer->allocator, first_row,
                 hl_format_rows(&block->process.format, &block->process.transmission));
    sender->block_at_row[first_row] = (int16_t)schedule->block_count;
    sender->unsorted[schedule->block_count++] = (hl_scheduled_block){
        .sequence = block->sequence,
        .first_row = first_row,
        .format = (uint8_t)find_format(schedule, &block->process.format),
        .transmission = block->process.transmission,
    };
    block->sent_s = offer->time_s;
}

/* Rows with the same symbols must be neighbours in time, and aligned runs of 2 or 4 rows are. */
static int row_alignment(const hl_format *format)
{
    return format->scheme.space == HL_SPACE_STTD ? 2 : hl_format_bundle(format);
}

static void settle_at(table_entry *block, const hl_burst_offer *offer, int first_row)
{
    block->home_row = first_row;
    if (hl_scheme_is_precoded(block->process.format.scheme))
        block->process.transmission.precoders = hl_precoders_for_rows(
            &offer->band_precoders.by_rank[block->process.format.streams - 1],
            offer->rows.rows + first_row,
            hl_format_rows(&block->process.format, &block->process.transmission));
}

/* The same columns in another subframe will do, and only then the nearest free rows. */
static int place_hop(const hl_burst_offer *offer, const table_entry *block, int count)
{
    const hl_data_rows *rows = &offer->rows;
    int wanted = block->home_row +
                 hl_hop_rows(block->process.transmission.number, rows->subframe_rows, count);
    for (int first = wanted % rows->subframe_rows; first < rows->count;
         first += rows->subframe_rows)
        if (hl_rows_are_free(offer->allocator, first, count))
            return first;
    return hl_rows_find(offer->allocator, wanted % rows->subframe_rows, count,
                        row_alignment(&block->process.format));
}

/* Returns the first row, or -1 if the block must wait for a later burst. */
static int place_repeat(const hl_burst_offer *offer, table_entry *block)
{
    const hl_row_allocator *allocator = offer->allocator;
    int count = hl_format_rows(&block->process.format, &block->process.transmission);
    int subcarriers = block->process.format.scheme.subcarriers;
    if (subcarriers == HL_SUBCARRIERS_HOP) {
        int first = place_hop(offer, block, count);
        return first >= 0
                   ? first
                   : hl_rows_find(allocator, 0, count, row_alignment(&block->process.format));
    }
    bool in_slot =
        offer->slot_rows == 0 || (count == offer->slot_rows && block->home_row % count == 0);
    if (in_slot && hl_rows_are_free(allocator, block->home_row, count))
        return block->home_row;
    /* Patterns cancel interference only on the same channel, so a block waits for its own rows. */
    bool same_size = subcarriers == HL_SUBCARRIERS_SAME || subcarriers == HL_SUBCARRIERS_ICI;
    if (in_slot && same_size && block->home_row + count <= allocator->count)
        return -1;
    int first = hl_rows_find_last(allocator, count, row_alignment(&block->process.format));
    if (first >= 0)
        settle_at(block, offer, first);
    return first;
}

static bool asks_pairs(const hl_burst_offer *offer, const table_entry *block)
{
    return offer->pairs_asked &&
           block->process.format.scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO;
}

static bool can_carry(const hl_burst_offer *offer, const hl_send_process *process)
{
    return hl_format_rows(&process->format, &process->transmission) <= offer->rows.count &&
           (!offer->version_1_only || hl_format_in_version_1(&process->format));
}

static void add_repeats(hl_harq_sender *sender, const hl_burst_offer *offer)
{
    for (int left = sender->to_repeat.count; left > 0; left--) {
        table_entry *block = pop(sender, &sender->to_repeat);
        block->process.transmission.pairs_asked = asks_pairs(offer, block);
        if (!can_carry(offer, &block->process)) {
            release(sender, block);
            continue;
        }
        int first_row = has_room(offer->schedule) ? place_repeat(offer, block) : -1;
        if (first_row < 0) {
            push(&sender->to_repeat, block->sequence);
            continue;
        }
        double waited_s = offer->time_s - block->sent_s;
        if (!spans_outage(sender, block->sent_s, offer->time_s))
            sender->round_trip_s =
                isnan(sender->round_trip_s)
                    ? waited_s
                    : sender->round_trip_s + (waited_s - sender->round_trip_s) / 64;
        add_block(sender, offer, block, first_row);
    }
}

static bool fetch_payload(hl_harq_sender *sender, const hl_burst_offer *offer, table_entry *block)
{
    int size = hl_format_payload_bytes(&block->process.format);
    hl_payload_kind kind =
        sender->settings.fetch(sender->settings.context, block->payload, size, &block->ticket);
    if (kind == HL_PAYLOAD_TEST && offer->no_test_traffic)
        return false;
    block->process.format.test_traffic = kind == HL_PAYLOAD_TEST;
    if (kind == HL_PAYLOAD_TEST)
        hl_test_payload(sender->settings.session, block->sequence, block->payload, size);
    return kind != HL_PAYLOAD_NONE;
}

void hl_harq_sender_begin(hl_harq_sender *sender, const hl_burst_offer *offer)
{
    if (offer->time_s > sender->outage_from_s)
        sender->resumed_s = offer->time_s;
    sender->outage_from_s = offer->outage_s > 0 ? offer->time_s + offer->outage_s : INFINITY;
    double patience_s = offer->await_reports ? INFINITY : hl_harq_sender_patience_s(sender);
    while (sender->waiting_bursts > 0 &&
           (sender->waiting_bursts >= HL_BURST_NUMBERS / 2 ||
            offer->time_s - sender->bursts[sender->oldest_burst].sent_s > patience_s))
        close_oldest_burst(sender, NULL, 0);

    /* Each burst starts with another scheme, so that none keeps to the same rows. */
    sender->next_format =
        (int)(hl_seed_derive(sender->next_sequence, 0) % (uint64_t)offer->format_count);
    offer->schedule->format_count = offer->schedule->block_count = 0;
    for (int row = 0; row < offer->rows.count; row++)
        sender->block_at_row[row] = -1;
    add_repeats(sender, offer);
}

bool hl_harq_sender_add(hl_harq_sender *sender, const hl_burst_offer *offer)
{
    table_entry *block = &sender->entries[sender->next_sequence % HL_PROCESSES];
    if (block->busy || !has_room(offer->schedule))
        return false;
    block->sequence = sender->next_sequence;
    block->process = (hl_send_process){.format = offer->formats[sender->next_format]};
    if (offer->version_1_only)
        block->process.format = hl_format_for_version_1(block->process.format);
    block->process.transmission.pairs_asked = asks_pairs(offer, block);
    int first_row =
        hl_rows_find(offer->allocator, offer->allocator->first_free,
                     hl_format_rows(&block->process.format, &block->process.transmission),
                     hl_max(offer->slot_rows, row_alignment(&block->process.format)));
    if (first_row < 0 || first_row >= offer->rows.count - offer->shed_rows ||
        !fetch_payload(sender, offer, block))
        return false;
    block->busy = true;
    settle_at(block, offer, first_row);
    add_block(sender, offer, block, first_row);
    sender->next_sequence = (sender->next_sequence + 1) & HL_SEQUENCE_MASK;
    sender->next_format = (sender->next_format + 1) % offer->format_count;
    return true;
}

void hl_harq_sender_finish(hl_harq_sender *sender, const hl_burst_offer *offer)
{
    hl_schedule *schedule = offer->schedule;
    for (int row = 0, sorted = 0; sorted < schedule->block_count; row++)
        if (sender->block_at_row[row] >= 0) {
            schedule->blocks[sorted] = sender->unsorted[sender->block_at_row[row]];
            push(&sender->in_flight, schedule->blocks[sorted++].sequence);
        }
    if (sender->waiting_bursts++ == 0)
        sender->oldest_burst = offer->burst_number;
    sender->bursts[offer->burst_number] = (sent_burst){
        .sent_s = offer->time_s, .block_count = schedule->block_count, .waiting = true};
}
