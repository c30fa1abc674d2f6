#include "harq/receiver.h"

#include <stdlib.h>
#include <string.h>

#include "harq/advice.h"
#include "harq/page_store.h"
#include "harq/sinr_probe.h"

enum {
    BATCH_BLOCKS = 32, /* more would keep the decoder's slots fuller, but spill out of the cache */
    BATCH_BYTES = 2 << 20, /* the largest block takes under half of it */
    EXPIRY_CHECKS_PER_BURST = 32,
    MEASURED_BLOCKS_PER_BURST = 16, /* measuring takes as long as detecting, so a sample must do */
};

#define EXPIRY_S 20.0 /* longer than any round trip, also between radios that take turns */

typedef struct {
    bool in_use, decoded, in_batch;
    uint32_t session, sequence;
    double heard_s;
    hl_format format;
    hl_stored memory;
} process;

/* A block's memory: this head, its soft buffer, then the probes that wait to be measured. */
typedef struct {
    _Alignas(64) bool measured;
    int probe_count;
    int last_number;
    float last_sinr_db;
    uint8_t payload[HL_MAX_BLOCK_BYTES];
} block_memory;

typedef struct {
    const hl_scheduled_block *block;
    process *process;
    block_memory *memory;
    const hl_decode_job *job; /* NULL for a block that is decoded already */
    hl_verdict *verdict;
} batch_item;

struct hl_harq_receiver {
    _Alignas(64) uint8_t batch_memory[BATCH_BYTES];
    hl_harq_receiver_settings settings;
    hl_combiner *combiner;
    hl_modulator *modulator;
    hl_page_store store;
    hl_tally tally;
    hl_random sampling;
    hl_layout layout;
    process processes[HL_PROCESSES];
    int next_expiry_check;
    batch_item items[BATCH_BLOCKS];
    hl_decode_job jobs[BATCH_BLOCKS];
    int item_count, job_count;
    size_t batch_bytes;
};

hl_harq_receiver *hl_harq_receiver_create(const hl_harq_receiver_settings *settings)
{
    hl_harq_receiver *receiver = hl_allocate(1, sizeof *receiver);
    if (!receiver)
        return NULL;
    receiver->settings = *settings;
    receiver->combiner = hl_combiner_create(settings->isa);
    receiver->modulator = hl_modulator_create(settings->isa);
    if (!receiver->combiner || !receiver->modulator ||
        !hl_page_store_init(&receiver->store, settings->soft_memory_bytes)) {
        hl_harq_receiver_destroy(receiver);
        return NULL;
    }
    return receiver;
}

void hl_harq_receiver_destroy(hl_harq_receiver *receiver)
{
    if (!receiver)
        return;
    hl_combiner_destroy(receiver->combiner);
    hl_modulator_destroy(receiver->modulator);
    hl_page_store_release(&receiver->store);
    free(receiver);
}

hl_tally *hl_harq_receiver_tally(hl_harq_receiver *receiver)
{
    return &receiver->tally;
}

static void forget(hl_harq_receiver *receiver, process *old)
{
    hl_page_store_take(&receiver->store, &old->memory, NULL);
    old->in_use = false;
}

void hl_harq_receiver_set_kind(hl_harq_receiver *receiver, hl_receiver_kind kind)
{
    if (kind == receiver->settings.kind)
        return;
    receiver->settings.kind = kind;
    for (int index = 0; index < HL_PROCESSES; index++)
        hl_page_store_take(&receiver->store, &receiver->processes[index].memory, NULL);
}

static void expire_some(hl_harq_receiver *receiver, double time_s)
{
    for (int check = 0; check < EXPIRY_CHECKS_PER_BURST; check++) {
        process *old = &receiver->processes[receiver->next_expiry_check];
        if (old->in_use && time_s - old->heard_s > EXPIRY_S)
            forget(receiver, old);
        receiver->next_expiry_check = (receiver->next_expiry_check + 1) % HL_PROCESSES;
    }
}

static hl_soft_buffer *soft_buffer_of(block_memory *memory)
{
    return (hl_soft_buffer *)(memory + 1);
}

static size_t memory_bytes(const hl_harq_receiver *receiver, const hl_format *format, int probes)
{
    return sizeof(block_memory) + hl_soft_buffer_bytes(receiver->settings.kind, format) +
           (size_t)probes * hl_sinr_probe_bytes(format);
}

static hl_sinr_probe *probe_of(const hl_harq_receiver *receiver, const hl_format *format,
                               block_memory *memory, int index)
{
    return (hl_sinr_probe *)((uint8_t *)memory + memory_bytes(receiver, format, index));
}

static void lay_out(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                    const hl_scheduled_block *block, int number)
{
    hl_transmission transmission = block->transmission;
    transmission.number = (uint8_t)number;
    hl_layout_update(&receiver->layout, &heard->schedule->formats[block->format], &transmission,
                     heard->codebook, heard->rows.rows + block->first_row);
}

static void measure_probes(hl_harq_receiver *receiver, const process *owner, block_memory *memory,
                           const uint8_t *payload)
{
    const hl_format *format = &owner->format;
    hl_scheme_tally *tally = hl_tally_scheme(&receiver->tally, format);
    hl_modulator_load(receiver->modulator, hl_format_block_bits(format),
                      hl_data_check(owner->session, owner->sequence), payload);
    for (int index = 0; index < memory->probe_count; index++) {
        const hl_sinr_probe *probe = probe_of(receiver, format, memory, index);
        if (probe->number != memory->last_number + 1)
            memory->last_sinr_db = NAN;
        memory->last_number = probe->number;
        hl_sinr_sample sample = hl_sinr_probe_measure(probe, receiver->settings.isa, format,
                                                      receiver->modulator, &memory->last_sinr_db);
        hl_tally_add_sinr(&tally->transmissions[probe->number], format->streams, &sample);
    }
    memory->probe_count = 0;
}

/* Delivers a block that has just passed, and measures its symbols if they are known by now. */
static void use_payload(hl_harq_receiver *receiver, const batch_item *item)
{
    process *owner = item->process;
    int size = hl_format_payload_bytes(&owner->format);
    bool passed = item->job && item->job->passed;
    const uint8_t *known = owner->decoded || passed ? item->memory->payload : NULL;
    uint8_t expected[HL_MAX_BLOCK_BYTES];
    if (owner->format.test_traffic) {
        hl_test_payload(owner->session, owner->sequence, expected, size);
        known = expected;
    }
    if (passed) {
        owner->decoded = true;
        hl_tally_scheme(&receiver->tally, &owner->format)->delivered++;
        receiver->tally.delivered_bits += 8 * (uint64_t)size;
        if (owner->format.test_traffic)
            receiver->tally.corrupt_blocks +=
                memcmp(expected, item->memory->payload, (size_t)size) != 0;
        else
            receiver->settings.deliver(receiver->settings.context, item->memory->payload, size);
    }
    if (known && item->memory->probe_count)
        measure_probes(receiver, owner, item->memory, known);
}

static void advise(hl_harq_receiver *receiver, const hl_heard_blocks *heard, const batch_item *item)
{
    const hl_format *format = &item->process->format;
    int space = format->scheme.space;
    if (space != HL_SPACE_ADAPTIVE && space != HL_SPACE_PRECODE_RESELECT &&
        space != HL_SPACE_PRECODE_PROGRESSIVE)
        return;
    hl_transmission next;
    lay_out(receiver, heard, item->block, item->block->transmission.number);
    hl_advise_retransmission(receiver->settings.isa, heard->reception, format,
                             &item->block->transmission, &receiver->layout, heard->codebook,
                             soft_buffer_of(item->memory), &next);
    /* The tiles have no word for an ACK with an alternative, which always_retransmit needs. */
    item->verdict->by_tiles = item->verdict->by_tiles && !item->process->decoded;
    item->verdict->alternative = next.alternative;
    item->verdict->precoders = next.precoders;
}

static void judge(hl_harq_receiver *receiver, const process *owner, const hl_scheduled_block *block,
                  hl_verdict *verdict)
{
    verdict->outcome = owner->decoded ? HL_OUTCOME_ACK : HL_OUTCOME_NACK;
    hl_tally_outcome(&receiver->tally, &owner->format, block->transmission.number,
                     verdict->outcome);
}

static void finish_batch(hl_harq_receiver *receiver, const hl_heard_blocks *heard)
{
    hl_combiner_decode(receiver->combiner, receiver->jobs, receiver->job_count,
                       heard->max_iterations);
    for (int index = 0; index < receiver->item_count; index++) {
        const batch_item *item = &receiver->items[index];
        process *owner = item->process;
        const hl_format *format = &owner->format;
        owner->in_batch = false;
        use_payload(receiver, item);
        judge(receiver, owner, item->block, item->verdict);
        if (item->block->transmission.number + hl_format_bundle(format) >=
                format->max_transmissions ||
            (owner->decoded && !format->always_retransmit))
            continue;
        advise(receiver, heard, item);
        owner->memory =
            hl_page_store_put(&receiver->store, item->memory,
                              memory_bytes(receiver, format, item->memory->probe_count));
    }
    receiver->item_count = receiver->job_count = 0;
    receiver->batch_bytes = 0;
}

static process *find_process(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                             const hl_scheduled_block *block)
{
    const hl_format *format = &heard->schedule->formats[block->format];
    process *found = &receiver->processes[block->sequence % HL_PROCESSES];
    if (found->in_batch)
        finish_batch(receiver, heard);
    if (!found->in_use || found->sequence != block->sequence || found->session != heard->session ||
        block->transmission.number == 0 || !hl_format_equal(&found->format, format)) {
        forget(receiver, found);
        *found = (process){.in_use = true,
                           .session = heard->session,
                           .sequence = block->sequence,
                           .format = *format};
        hl_tally_scheme(&receiver->tally, format)->blocks++;
    }
    found->heard_s = heard->time_s;
    return found;
}

static void open_memory(hl_harq_receiver *receiver, const hl_heard_blocks *heard, process *owner,
                        block_memory *memory)
{
    if (owner->memory.size) {
        hl_page_store_take(&receiver->store, &owner->memory, memory);
        return;
    }
    /* A decoded block whose memory found no room has lost the payload to measure against. */
    memory->measured =
        !owner->decoded && (owner->format.always_retransmit ||
                            hl_random_below(&receiver->sampling, heard->schedule->block_count) <
                                MEASURED_BLOCKS_PER_BURST);
    memory->probe_count = 0;
    memory->last_number = -1;
    memory->last_sinr_db = NAN;
    hl_soft_buffer_reset(soft_buffer_of(memory), receiver->settings.kind);
}

static void combine(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                    const batch_item *item, int number, int16_t *soft_codeword)
{
    const hl_format *format = &item->process->format;
    block_memory *memory = item->memory;
    lay_out(receiver, heard, item->block, number);
    const hl_estimates *estimates =
        hl_combiner_add(receiver->combiner, heard->reception, format, number, &receiver->layout,
                        soft_buffer_of(memory), soft_codeword);
    if (memory->measured && memory->probe_count < HL_MAX_TRANSMISSIONS)
        hl_sinr_probe_take(probe_of(receiver, format, memory, memory->probe_count++),
                           receiver->settings.isa, format, number, estimates);
    if (receiver->settings.observe)
        receiver->settings.observe(receiver->settings.context, format, number, estimates);
}

static void add_to_batch(hl_harq_receiver *receiver, const hl_heard_blocks *heard, batch_item item)
{
    process *owner = item.process;
    const hl_format *format = &owner->format;
    int block_bits = hl_format_block_bits(format);
    size_t soft_bytes = (size_t)hl_divide_up(3 * block_bits, 32) * 64;
    size_t most_bytes = soft_bytes + memory_bytes(receiver, format, HL_MAX_TRANSMISSIONS);
    if (receiver->item_count == BATCH_BLOCKS || receiver->batch_bytes + most_bytes > BATCH_BYTES)
        finish_batch(receiver, heard);
    int16_t *soft_codeword = (int16_t *)(receiver->batch_memory + receiver->batch_bytes);
    item.memory = (block_memory *)(receiver->batch_memory + receiver->batch_bytes + soft_bytes);
    open_memory(receiver, heard, owner, item.memory);

    for (int part = 0; part < hl_format_bundle(format); part++)
        combine(receiver, heard, &item, item.block->transmission.number + part, soft_codeword);
    receiver->batch_bytes += soft_bytes + memory_bytes(receiver, format, item.memory->probe_count);

    if (!owner->decoded) {
        receiver->jobs[receiver->job_count] =
            (hl_decode_job){.block_bits = block_bits,
                            .check = hl_data_check(owner->session, owner->sequence),
                            .soft_codeword = soft_codeword,
                            .payload = item.memory->payload};
        item.job = &receiver->jobs[receiver->job_count++];
    }
    owner->in_batch = true;
    receiver->items[receiver->item_count++] = item;
}

static bool can_take(const hl_heard_blocks *heard, const hl_format *format)
{
    return !(format->test_traffic && heard->refuse_test_traffic) &&
           (!hl_scheme_is_precoded(format->scheme) ||
            (heard->codebook && hl_codebook_serves(heard->codebook, format)));
}

void hl_harq_receiver_take(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                           hl_verdict *verdicts)
{
    expire_some(receiver, heard->time_s);
    for (int index = 0; index < heard->schedule->block_count; index++) {
        const hl_scheduled_block *block = &heard->schedule->blocks[index];
        const hl_format *format = &heard->schedule->formats[block->format];
        verdicts[index] = (hl_verdict){.outcome = HL_OUTCOME_SILENCE,
                                       .by_tiles = format->scheme.space == HL_SPACE_ADAPTIVE};
        if (index >= heard->max_blocks || !can_take(heard, format))
            continue;
        process *owner = find_process(receiver, heard, block);
        if (owner->decoded && !format->always_retransmit)
            judge(receiver, owner, block, &verdicts[index]);
        else
            add_to_batch(
                receiver, heard,
                (batch_item){.block = block, .process = owner, .verdict = &verdicts[index]});
    }
    finish_batch(receiver, heard);
}
