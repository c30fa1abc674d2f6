#include "harq/receiver.h"

#include <stdlib.h>
#include <string.h>

#include "harq/decoder.h"
#include "harq/page_store.h"

enum {
    /* Larger tasks keep the turbo decoder's slots fuller, but an urgent job may wait for one. */
    MOST_TASK_BLOCKS = 64,
    MOST_TASK_BITS = 24 * HL_MAX_BLOCK_BITS,
    LEAST_TASK_BLOCKS = HL_MAX_RUNNING_JOBS,
    /*
     * Claims reserve pages before it is known which blocks will fail and keep them. So the store
     * can be overdrawn by one batch of claims, and is checked after each batch.
     */
    BATCH_BLOCKS = 32,
    BATCH_BYTES = 2 << 20, /* the largest block takes under half of it */
    OVERDRAFT_BYTES = BATCH_BYTES + BATCH_BLOCKS * HL_PAGE_BYTES,
    EXPIRY_CHECKS_PER_BURST = 32,
    MEASURED_BLOCKS_PER_BURST = 16, /* measuring takes as long as detecting, so a sample must do */
    OBSERVED_SETS = HL_OBSERVED_SYMBOLS / HL_ROW_LANES,
};

#define EXPIRY_S 20.0 /* longer than any round trip, also between radios that take turns */

typedef struct {
    hl_receive_process process;
    bool in_use, claimed;
    uint32_t session, sequence;
    double heard_s;
    hl_stored memory;
} table_entry;

/* A block between its claim and its commit. Only its own task touches it and its entry. */
typedef struct {
    table_entry *entry;
    int index;                             /* in the schedule */
    int block_size;                        /* index for hl_block_size_bits */
    size_t kept_bytes;                     /* of its memory, after the work */
    hl_estimates *observed[HL_MAX_BUNDLE]; /* where to copy each part's symbols, or NULL */
    /* The job's results. */
    bool passed, corrupt;
    int sample_count;
} claim;

typedef struct {
    _Alignas(64) uint8_t scratch[BATCH_BYTES];
    int16_t soft_bits[HL_MAX_CODEWORD_BITS];
    hl_harq_decoder *decoder;
    uint8_t test_payloads[HL_MAX_HARQ_JOBS][HL_MAX_BLOCK_BYTES];
} worker_state;

/* All that is needed only during hl_harq_receiver_take, and so can be lent. */
typedef struct {
    hl_estimates observed[HL_MAX_TRANSMISSIONS][OBSERVED_SETS + HL_MAX_SYMBOL_SETS];
    claim claims[HL_MAX_BURST_BLOCKS];
    hl_sinr_sample samples[HL_MAX_BURST_BLOCKS][HL_MAX_TRANSMISSIONS];
    uint8_t payloads[HL_MAX_BURST_BLOCKS][HL_MAX_BLOCK_BYTES];
    int task_starts[HL_MAX_BURST_BLOCKS + 1];
    int worker_count;
    worker_state workers[];
} workspace;

struct hl_harq_receiver {
    hl_harq_receiver_settings settings;
    workspace *work;
    hl_page_store store;
    uint32_t free_pages; /* of soft_memory_bytes, were all claimed blocks to give theirs up */
    hl_tally tally;
    hl_random sampling;
    table_entry entries[HL_PROCESSES];
    int next_expiry_check;
};

/* One call of hl_harq_receiver_take. */
typedef struct {
    hl_harq_receiver *receiver;
    const hl_heard_blocks *heard;
    hl_verdict *verdicts;
    int claim_count, batch_blocks;
    size_t batch_bytes, most_block_bytes;
    unsigned block_sizes; /* a mask of those claimed */
    uint32_t reserved_pages;
    int observed_sets[HL_MAX_TRANSMISSIONS];
} burst_state;

static void destroy_workspace(workspace *work)
{
    for (int index = 0; work && index < work->worker_count; index++)
        hl_harq_decoder_destroy(work->workers[index].decoder);
    free(work);
}

static workspace *create_workspace(hl_isa isa, int workers)
{
    workspace *work = hl_allocate(1, sizeof *work + (size_t)workers * sizeof(worker_state));
    for (; work && work->worker_count < workers; work->worker_count++) {
        work->workers[work->worker_count].decoder = hl_harq_decoder_create(isa);
        if (!work->workers[work->worker_count].decoder) {
            destroy_workspace(work);
            return NULL;
        }
    }
    return work;
}

hl_harq_receiver *hl_harq_receiver_create(const hl_harq_receiver_settings *settings)
{
    hl_harq_receiver *receiver = hl_allocate(1, sizeof *receiver);
    if (!receiver)
        return NULL;
    receiver->settings = *settings;
    receiver->free_pages = (uint32_t)(settings->soft_memory_bytes / HL_PAGE_BYTES);
    receiver->work = settings->lender
                         ? settings->lender->work
                         : create_workspace(settings->isa, hl_executor_width(settings->executor));
    if (receiver->work &&
        hl_page_store_init(&receiver->store, settings->soft_memory_bytes + OVERDRAFT_BYTES))
        return receiver;
    hl_harq_receiver_destroy(receiver);
    return NULL;
}

void hl_harq_receiver_destroy(hl_harq_receiver *receiver)
{
    if (!receiver)
        return;
    if (!receiver->settings.lender)
        destroy_workspace(receiver->work);
    hl_page_store_release(&receiver->store);
    free(receiver);
}

hl_tally *hl_harq_receiver_tally(hl_harq_receiver *receiver)
{
    return &receiver->tally;
}

static void drop_memory(hl_harq_receiver *receiver, table_entry *entry)
{
    receiver->free_pages += hl_page_count(entry->memory.size);
    (void)hl_page_store_resize(&receiver->store, &entry->memory, 0);
}

void hl_harq_receiver_set_kind(hl_harq_receiver *receiver, hl_receiver_kind kind)
{
    if (kind == receiver->settings.kind)
        return;
    receiver->settings.kind = kind;
    for (int index = 0; index < HL_PROCESSES; index++)
        drop_memory(receiver, &receiver->entries[index]);
}

static void expire_some(hl_harq_receiver *receiver, double time_s)
{
    for (int check = 0; check < EXPIRY_CHECKS_PER_BURST; check++) {
        table_entry *old = &receiver->entries[receiver->next_expiry_check];
        if (old->in_use && time_s - old->heard_s > EXPIRY_S) {
            drop_memory(receiver, old);
            old->in_use = false;
        }
        receiver->next_expiry_check = (receiver->next_expiry_check + 1) % HL_PROCESSES;
    }
}

static hl_heard_transmission locate(const hl_heard_blocks *heard, const claim *block)
{
    const hl_scheduled_block *scheduled = &heard->schedule->blocks[block->index];
    const hl_format *format = &heard->schedule->formats[scheduled->format];
    return (hl_heard_transmission){heard->reception, scheduled->transmission,
                                   hl_codebook_for(heard->codebooks, format),
                                   heard->rows.rows + scheduled->first_row};
}

static void combine_bundle(const burst_state *burst, const claim *block, hl_harq_decoder *decoder,
                           hl_harq_job *job)
{
    const hl_format *format = &job->process->format;
    hl_heard_transmission heard = locate(burst->heard, block);
    hl_page_store_read(&burst->receiver->store, block->entry->memory, job->memory,
                       block->entry->memory.size);
    for (int part = 0; part < hl_format_bundle(format); part++, heard.transmission.number++) {
        const hl_estimates *estimates = hl_harq_decoder_combine(decoder, job, &heard);
        if (block->observed[part])
            memcpy(block->observed[part], estimates,
                   sizeof *estimates * (size_t)hl_format_symbol_sets(format));
    }
}

/* The worker's scratch memory is cut into equal areas, one for each block under way. */
typedef struct {
    const burst_state *burst;
    workspace *work;
    worker_state *own;
    size_t area_bytes;
    unsigned free_areas; /* a mask */
    hl_harq_job jobs[HL_MAX_HARQ_JOBS];
    int claims[HL_MAX_HARQ_JOBS];
} task_state;

/* Most blocks pass, and never get pages. */
static void keep_block(const burst_state *burst, claim *block, hl_harq_decoder *decoder,
                       hl_harq_job *job)
{
    hl_heard_transmission heard = locate(burst->heard, block);
    hl_harq_decoder_choose_next(decoder, job, &heard);
    block->kept_bytes = hl_harq_memory_bytes(job->process, job->process->probe_count);
    hl_page_store *store = &burst->receiver->store;
    if (block->kept_bytes > block->entry->memory.size) /* within the overdraft */
        (void)hl_page_store_resize(store, &block->entry->memory, block->kept_bytes);
    hl_page_store_write(store, block->entry->memory, job->memory, block->kept_bytes);
}

static void finish_block(task_state *task, hl_harq_job *job)
{
    const burst_state *burst = task->burst;
    ptrdiff_t area = job - task->jobs;
    int index = task->claims[area];
    claim *block = &task->work->claims[index];
    task->free_areas |= 1U << area;
    if (job->passed && !job->known_payload)
        memcpy(task->work->payloads[index], job->memory,
               (size_t)hl_format_payload_bytes(&job->process->format));
    if (hl_receive_process_expects_more(job->process))
        keep_block(burst, block, task->own->decoder, job);
    block->passed = job->passed;
    block->corrupt = job->corrupt;
    block->sample_count = job->sample_count;
    burst->verdicts[block->index] = job->verdict;
}

/* A block is detected only once the decoder has room for it, so that its soft bits stay in cache.
 */
static void start_block(task_state *task, int index)
{
    worker_state *own = task->own;
    const claim *block = &task->work->claims[index];
    table_entry *entry = block->entry;
    while (!task->free_areas || !hl_harq_decoder_has_room(own->decoder, &entry->process))
        finish_block(task, hl_harq_decoder_finish_one(own->decoder));
    int area = __builtin_ctz(task->free_areas);
    task->free_areas &= task->free_areas - 1;

    const hl_format *format = &entry->process.format;
    uint8_t *expected = format->test_traffic ? own->test_payloads[area] : NULL;
    if (expected)
        hl_test_payload(entry->session, entry->sequence, expected, hl_format_payload_bytes(format));
    hl_harq_job *job = &task->jobs[area];
    task->claims[area] = index;
    *job = (hl_harq_job){.process = &entry->process,
                         .memory = own->scratch + (size_t)area * task->area_bytes,
                         .soft_bits = own->soft_bits,
                         .known_payload = expected,
                         .samples = task->work->samples[index],
                         .skip_cancelling = task->burst->heard->skip_cancelling};
    combine_bundle(task->burst, block, own->decoder, job);
    if (index + 4 < task->burst->claim_count) {
        hl_prefetch(block + 4, sizeof *block);
        hl_prefetch(block[2].entry, sizeof *entry);
    }
    if (!hl_harq_decoder_start(own->decoder, job, task->burst->heard->max_iterations))
        finish_block(task, job);
}

static void run_task(void *context, int number, int worker)
{
    const burst_state *burst = context;
    workspace *work = burst->receiver->work;
    task_state task = {burst, work, &work->workers[worker], .area_bytes = burst->most_block_bytes};
    for (size_t area = 0; area < HL_MAX_HARQ_JOBS; area++)
        task.free_areas |= (unsigned)((area + 1) * task.area_bytes <= BATCH_BYTES) << area;
    /* Only blocks of one size are decoded side by side. */
    for (unsigned sizes = burst->block_sizes; sizes; sizes &= sizes - 1)
        for (int index = work->task_starts[number]; index < work->task_starts[number + 1]; index++)
            if (work->claims[index].block_size == __builtin_ctz(sizes))
                start_block(&task, index);
    for (hl_harq_job *job = NULL; (job = hl_harq_decoder_finish_one(task.own->decoder));)
        finish_block(&task, job);
}

/* Returns the number of tasks. They shrink towards the end, so that the workers finish together. */
static int plan_tasks(workspace *work, int claim_count, hl_receiver_kind kind)
{
    if (work->worker_count == 1) {
        work->task_starts[1] = claim_count;
        return claim_count > 0;
    }
    int tasks = 0;
    int size = kind == HL_RECEIVER_ML ? LEAST_TASK_BLOCKS : MOST_TASK_BLOCKS;
    for (int next = 0; next < claim_count; tasks++) {
        while (size > LEAST_TASK_BLOCKS && 2 * size * (work->worker_count - 1) > claim_count - next)
            size /= 2;
        int end = hl_min(next + size, claim_count);
        for (int bits = 0; next < end && bits < MOST_TASK_BITS; next++)
            bits += hl_block_size_bits(work->claims[next].block_size);
        work->task_starts[tasks + 1] = next;
    }
    return tasks;
}

static void commit(const burst_state *burst, const claim *block, const hl_sinr_sample *samples,
                   const uint8_t *payload)
{
    hl_harq_receiver *receiver = burst->receiver;
    const hl_harq_receiver_settings *settings = &receiver->settings;
    const hl_format *format = &block->entry->process.format;
    hl_scheme_tally *tally = hl_tally_scheme(&receiver->tally, format);
    int number = burst->heard->schedule->blocks[block->index].transmission.number;
    for (int part = 0; part < HL_MAX_BUNDLE; part++)
        if (block->observed[part])
            settings->observe(settings->context, format, number + part, block->observed[part]);
    if (block->passed) {
        int size = hl_format_payload_bytes(format);
        tally->delivered++;
        receiver->tally.delivered_bits += 8 * (uint64_t)size;
        receiver->tally.corrupt_blocks += block->corrupt;
        if (!format->test_traffic)
            settings->deliver(settings->context, payload, size);
    }
    for (int index = 0; index < block->sample_count; index++)
        hl_tally_add_sinr(&tally->transmissions[samples[index].number], format->streams,
                          &samples[index]);
    hl_tally_outcome(&receiver->tally, format, number, burst->verdicts[block->index].outcome);

    size_t kept = hl_page_count(block->kept_bytes) <= receiver->free_pages ? block->kept_bytes : 0;
    receiver->free_pages -= hl_page_count(kept);
    (void)hl_page_store_resize(&receiver->store, &block->entry->memory, kept);
    block->entry->claimed = false;
}

static void finish_claims(burst_state *burst)
{
    workspace *work = burst->receiver->work;
    hl_execute(burst->receiver->settings.executor, run_task, burst,
               plan_tasks(work, burst->claim_count, burst->receiver->settings.kind));
    for (int index = 0; index < burst->claim_count; index++)
        commit(burst, &work->claims[index], work->samples[index], work->payloads[index]);
    burst->claim_count = burst->batch_blocks = 0;
    burst->batch_bytes = burst->reserved_pages = 0;
}

static table_entry *find_entry(burst_state *burst, const hl_scheduled_block *block)
{
    const hl_heard_blocks *heard = burst->heard;
    const hl_format *format = &heard->schedule->formats[block->format];
    table_entry *found = &burst->receiver->entries[block->sequence % HL_PROCESSES];
    if (found->claimed)
        finish_claims(burst);
    if (!found->in_use || found->sequence != block->sequence || found->session != heard->session ||
        block->transmission.number == 0 || !hl_format_equal(&found->process.format, format)) {
        drop_memory(burst->receiver, found);
        *found = (table_entry){
            .process = {.format = *format, .check = hl_data_check(heard->session, block->sequence)},
            .in_use = true,
            .session = heard->session,
            .sequence = block->sequence};
        hl_tally_scheme(&burst->receiver->tally, format)->blocks++;
    }
    found->heard_s = heard->time_s;
    return found;
}

/* A decoded block whose memory found no room has lost the payload to measure against. */
static bool choose_to_measure(const burst_state *burst, const hl_receive_process *process)
{
    return !process->decoded &&
           (process->format.always_retransmit ||
            hl_random_below(&burst->receiver->sampling, burst->heard->schedule->block_count) <
                MEASURED_BLOCKS_PER_BURST);
}

static void reserve_observation(burst_state *burst, claim *block)
{
    const hl_format *format = &block->entry->process.format;
    int number = burst->heard->schedule->blocks[block->index].transmission.number;
    for (int part = 0; part < hl_format_bundle(format); part++) {
        int *taken = &burst->observed_sets[number + part];
        if (*taken < OBSERVED_SETS) {
            block->observed[part] = &burst->receiver->work->observed[number + part][*taken];
            *taken += hl_format_symbol_sets(format);
        }
    }
}

static void claim_block(burst_state *burst, table_entry *entry, int index)
{
    hl_harq_receiver *receiver = burst->receiver;
    hl_receive_process *process = &entry->process;
    if (!entry->memory.size)
        hl_receive_process_restart(process, receiver->settings.kind,
                                   choose_to_measure(burst, process));
    size_t most_bytes = hl_harq_memory_bytes(process, HL_MAX_TRANSMISSIONS);
    if (burst->batch_blocks == BATCH_BLOCKS || burst->batch_bytes + most_bytes > BATCH_BYTES) {
        if (burst->reserved_pages > receiver->free_pages)
            finish_claims(burst);
        burst->batch_blocks = 0;
        burst->batch_bytes = 0;
    }
    int probes = process->measured ? process->probe_count + hl_format_bundle(&process->format) : 0;
    size_t bytes = hl_harq_memory_bytes(process, hl_min(probes, HL_MAX_TRANSMISSIONS));
    claim *block = &receiver->work->claims[burst->claim_count++];
    *block = (claim){.entry = entry, .index = index, .block_size = process->format.block_size};
    burst->block_sizes |= 1U << block->block_size;
    burst->most_block_bytes = bytes > burst->most_block_bytes ? bytes : burst->most_block_bytes;
    entry->claimed = true;
    burst->batch_blocks++;
    burst->batch_bytes += bytes;
    burst->reserved_pages += hl_page_count(bytes);
    receiver->free_pages += hl_page_count(entry->memory.size);
    if (receiver->settings.observe)
        reserve_observation(burst, block);
}

static bool can_take(const hl_heard_blocks *heard, const hl_format *format)
{
    return !(format->test_traffic && heard->refuse_test_traffic) &&
           (!hl_scheme_is_precoded(format->scheme) ||
            (heard->codebooks &&
             hl_codebook_serves(hl_codebook_for(heard->codebooks, format), format)));
}

void hl_harq_receiver_take(hl_harq_receiver *receiver, const hl_heard_blocks *heard,
                           hl_verdict *verdicts)
{
    burst_state burst = {.receiver = receiver, .heard = heard, .verdicts = verdicts};
    expire_some(receiver, heard->time_s);
    for (int index = 0; index < heard->schedule->block_count; index++) {
        const hl_scheduled_block *block = &heard->schedule->blocks[index];
        const hl_format *format = &heard->schedule->formats[block->format];
        verdicts[index] = (hl_verdict){.outcome = HL_OUTCOME_SILENCE,
                                       .by_tiles = format->scheme.space == HL_SPACE_ADAPTIVE};
        if (index >= heard->max_blocks || !can_take(heard, format))
            continue;
        table_entry *entry = find_entry(&burst, block);
        if (entry->process.decoded && !format->always_retransmit) {
            verdicts[index].outcome = HL_OUTCOME_ACK;
            hl_tally_outcome(&receiver->tally, format, block->transmission.number, HL_OUTCOME_ACK);
        } else {
            claim_block(&burst, entry, index);
        }
    }
    finish_claims(&burst);
}
