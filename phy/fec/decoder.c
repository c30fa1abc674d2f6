/* Feeds jobs through the kernels' slots, and decides when each is done. */
#include <stdlib.h>
#include <string.h>

#include "phy/fec/turbo_kernels.h"

struct hl_turbo_decoder {
    const hl_turbo_kernels *kernels;
    void *workspace;
    hl_envelope envelope;
    hl_turbo_plan plans[HL_BLOCK_SIZE_COUNT];
};

/* The jobs of one call that share a size and a CRC length, and so can share the workspace. */
typedef struct {
    int block_bits, check_bits, max_iterations;
    const hl_turbo_plan *plan;
    const hl_crc_weights *weights;
    hl_decode_job *next, *end;
    hl_decode_job *running[HL_TURBO_MAX_SLOTS];
    int margin_sums[HL_TURBO_MAX_SLOTS]; /* of the iteration before */
    hl_turbo_iteration iteration;
} job_group;

hl_turbo_decoder *hl_turbo_decoder_create(hl_isa isa)
{
    hl_turbo_decoder *decoder = hl_allocate(1, sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->kernels = HL_SELECT_KERNELS(hl_turbo, isa);
    decoder->workspace = hl_allocate(1, decoder->kernels->workspace_bytes);
    if (!decoder->workspace) {
        free(decoder);
        return NULL;
    }
    hl_envelope_init(&decoder->envelope);
    for (int index = 0; index < HL_BLOCK_SIZE_COUNT; index++)
        hl_turbo_plan_init(&decoder->plans[index], index, &decoder->envelope);
    return decoder;
}

void hl_turbo_decoder_destroy(hl_turbo_decoder *decoder)
{
    if (decoder)
        free(decoder->workspace);
    free(decoder);
}

void hl_subpacket_accumulate(const hl_turbo_decoder *decoder, const int16_t *soft_subpacket,
                             int subpacket_bits, int start_bit, int block_bits,
                             int16_t *soft_codeword)
{
    int codeword_bits = 3 * block_bits;
    int to = start_bit % codeword_bits;
    for (int left = subpacket_bits; left > 0; to = 0) {
        int run = hl_min(left, codeword_bits - to);
        decoder->kernels->accumulate(soft_subpacket, run, soft_codeword + to);
        soft_subpacket += run;
        left -= run;
    }
}

static hl_decode_job *take_job(job_group *group)
{
    while (group->next < group->end) {
        hl_decode_job *job = group->next++;
        if (job->block_bits == group->block_bits && job->check.bits == group->check_bits)
            return job;
    }
    return NULL;
}

/* False once no slot has a job. */
static bool fill_slots(hl_turbo_decoder *decoder, job_group *group)
{
    const int16_t *fresh[HL_TURBO_MAX_SLOTS] = {0};
    bool busy = false;
    for (int slot = 0; slot < decoder->kernels->slots; slot++) {
        if (!group->running[slot]) {
            group->running[slot] = take_job(group);
            fresh[slot] = group->running[slot] ? group->running[slot]->soft_codeword : NULL;
        }
        busy = busy || group->running[slot];
    }
    decoder->kernels->load(decoder->workspace, group->plan, fresh);
    return busy;
}

/* Max-log-MAP overestimates its extrinsic information, most of all in the early iterations. */
static int16_t extrinsic_scale(int half_iterations_done)
{
    static const int percent[] = {66, 66, 68, 70, 72, 74, 76, 78, 80, 82, 84, 86, 88};
    return (int16_t)(32768 * percent[hl_min(half_iterations_done, HL_COUNT(percent) - 1)] / 100);
}

static void set_scales(job_group *group, int slot)
{
    for (int half = 0; half < HL_TURBO_HALVES; half++) {
        int16_t scale = extrinsic_scale(2 * group->running[slot]->iterations + half);
        for (int lane = 0; lane < HL_TURBO_LANES; lane++)
            group->iteration.extrinsic_scale[half][slot][lane] = scale;
    }
}

/* Whether no bit has an LLR of 0, and 16 bits of the CRC agree. */
static bool looks_decoded(const job_group *group, int slot)
{
    uint16_t mask = group->weights->of_zeros;
    for (int window = 0; window < group->plan->windows; window++) {
        if (group->iteration.least_margin[slot][window] == 0)
            return false;
        mask ^= group->iteration.crc_sum[slot][window];
    }
    return mask == (uint16_t)group->running[slot]->check.mask;
}

/*
 * Whether the mean margin is low and has stopped growing. Short blocks wander too much to tell.
 * With these figures under 1% of the failures at 960 bits are blocks that would have passed.
 */
static bool looks_hopeless(job_group *group, int slot)
{
    enum { MIN_BLOCK_BITS = 960, MIN_GROWTH_PERCENT = 105 };
    static const int hopeful_margins[] = {0, 40, 46, 52, 58, 64, 70}; /* by iteration */
    int sum = 0;
    for (int window = 0; window < group->plan->windows; window++)
        sum += group->iteration.margin_sum[slot][window];
    bool stalled = 100 * sum <= MIN_GROWTH_PERCENT * group->margin_sums[slot];
    group->margin_sums[slot] = sum;
    int iteration = hl_min(group->running[slot]->iterations, HL_COUNT(hopeful_margins)) - 1;
    return group->block_bits >= MIN_BLOCK_BITS && stalled &&
           sum < hopeful_margins[iteration] * group->plan->couples;
}

/* Completes the slot's job if it has passed or has had its last iteration. */
static void review_slot(const hl_turbo_decoder *decoder, job_group *group, int slot)
{
    hl_decode_job *job = group->running[slot];
    job->iterations++;
    bool last = job->iterations >= group->max_iterations ||
                (group->check_bits > 0 && looks_hopeless(group, slot));
    bool promising = group->check_bits > 0 && looks_decoded(group, slot);
    if (!last && !promising)
        return;
    uint8_t block[HL_MAX_BLOCK_BYTES];
    decoder->kernels->read(decoder->workspace, group->plan, slot, block);
    uint32_t mask = hl_envelope_open(&decoder->envelope, job->block_bits, job->check.bits, block);
    job->passed = promising && (job->check.bits == 16 || mask == job->check.mask);
    if (!last && !job->passed)
        return;
    memcpy(job->payload, block, (size_t)(job->block_bits - job->check.bits) / 8);
    group->running[slot] = NULL;
}

static void decode_group(hl_turbo_decoder *decoder, hl_decode_job *first, hl_decode_job *end,
                         int max_iterations)
{
    int size_index = hl_block_size_index(first->block_bits);
    if (size_index < 0)
        return;
    const hl_turbo_plan *plan = &decoder->plans[size_index];
    job_group group = {.block_bits = first->block_bits,
                       .check_bits = first->check.bits,
                       .max_iterations = max_iterations,
                       .plan = plan,
                       .weights = first->check.bits == 16 ? &plan->crc16 : &plan->crc32,
                       .next = first,
                       .end = end};
    while (fill_slots(decoder, &group)) {
        for (int slot = 0; slot < HL_TURBO_MAX_SLOTS; slot++)
            if (group.running[slot])
                set_scales(&group, slot);
        decoder->kernels->iterate(decoder->workspace, plan, group.weights, &group.iteration);
        for (int slot = 0; slot < HL_TURBO_MAX_SLOTS; slot++)
            if (group.running[slot])
                review_slot(decoder, &group, slot);
    }
}

void hl_block_decode(hl_turbo_decoder *decoder, hl_decode_job *jobs, int job_count,
                     int max_iterations)
{
    for (int i = 0; i < job_count; i++) {
        jobs[i].passed = false;
        jobs[i].iterations = 0;
    }
    for (int i = 0; i < job_count; i++)
        if (jobs[i].iterations == 0)
            decode_group(decoder, jobs + i, jobs + job_count, max_iterations);
}
