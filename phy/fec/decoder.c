/* Feeds jobs through the kernels' slots, and decides when each is done. */
#include <stdlib.h>
#include <string.h>

#include "phy/base/random.h"
#include "phy/fec/turbo_kernels.h"

enum { RETRY_ITERATIONS = 12 };

typedef struct {
    hl_decode_job *job;
    int max_iterations;
    bool has_w;
    int margin_sum; /* of the iteration before */
} slot_state;

struct hl_turbo_decoder {
    const hl_turbo_kernels *kernels;
    void *workspace;
    /* The jobs in the slots share these. */
    int block_bits, check_bits;
    const hl_turbo_plan *plan;
    const hl_crc_weights *weights;
    slot_state slots[HL_TURBO_MAX_SLOTS];
    unsigned taken_slots, done_slots; /* masks */
    hl_turbo_iteration iteration;
    hl_envelope envelope;
    hl_turbo_plan plans[HL_BLOCK_SIZE_COUNT];
    /* Only jobs that may take more than one round use these. */
    int16_t kept[HL_TURBO_MAX_SLOTS][HL_MAX_CODEWORD_BITS], rescaled[HL_MAX_CODEWORD_BITS];
};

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
    hl_envelope_init(&decoder->envelope, isa);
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

const hl_turbo_plan *hl_turbo_decoder_plan(const hl_turbo_decoder *decoder, int block_bits)
{
    return &decoder->plans[hl_block_size_index(block_bits)];
}

const hl_envelope *hl_turbo_decoder_envelope(const hl_turbo_decoder *decoder)
{
    return &decoder->envelope;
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

/* Max-log-MAP overestimates its extrinsic information, most of all in the early iterations. */
static int extrinsic_percent(int half_iterations_done)
{
    static const int percent[] = {66, 66, 68, 70, 72, 74, 76, 78, 80, 82, 84, 86, 88};
    return percent[hl_min(half_iterations_done, HL_COUNT(percent) - 1)];
}

/*
 * A block that only just fails often passes when its soft bits are rounded another way. Most tries
 * stay close to the first, as another receiver would, and a few stray further.
 */
static void restart_slot(hl_turbo_decoder *decoder, int slot)
{
    static const int widest_dithers[] = {1, 2, 4, 1, 2, 8};
    int attempt = decoder->slots[slot].job->iterations / RETRY_ITERATIONS;
    int widest = widest_dithers[attempt % HL_COUNT(widest_dithers)];
    int percent = 100 + 37 * attempt % 80;
    hl_random random = {(uint64_t)attempt};
    for (int bit = 0; bit < 3 * decoder->block_bits; bit++) {
        int soft = decoder->kept[slot][bit];
        if (soft != 0)
            soft +=
                (int)((hl_random_bits(&random) >> 48) * (uint64_t)(2 * widest + 1) >> 16) - widest;
        decoder->rescaled[bit] =
            (int16_t)hl_clamp(soft * percent / 100, -HL_SOFT_LIMIT, HL_SOFT_LIMIT);
    }
    decoder->slots[slot].has_w =
        decoder->kernels->load(decoder->workspace, decoder->plan, slot, decoder->rescaled);
}

static void prepare_slot(hl_turbo_decoder *decoder, int slot)
{
    int iterations = decoder->slots[slot].job->iterations;
    if (iterations >= HL_ROUND_ITERATIONS) {
        iterations = (iterations - HL_ROUND_ITERATIONS) % RETRY_ITERATIONS;
        if (iterations == 0)
            restart_slot(decoder, slot);
    }
    decoder->iteration.has_w |= decoder->slots[slot].has_w;
    for (int half = 0; half < HL_TURBO_HALVES; half++) {
        int16_t scale = (int16_t)(32768 * extrinsic_percent(2 * iterations + half) / 100);
        for (int pair = 0; pair < HL_TURBO_LANE_PAIRS; pair++)
            decoder->iteration.extrinsic_scale[half][slot][pair] = scale;
    }
}

/* Whether 8 bits of the CRC agree, and no bit has an LLR of 0. */
static bool looks_decoded(const hl_turbo_decoder *decoder, int slot)
{
    uint8_t mask = decoder->weights->of_zeros;
    for (int lane = 0; lane < HL_TURBO_LANES; lane++)
        mask ^= decoder->iteration.crc_sum[slot][lane];
    return mask == (uint8_t)decoder->slots[slot].job->check.mask &&
           !memchr(decoder->iteration.least_margin[slot], 0, (size_t)decoder->plan->windows);
}

/*
 * Whether the mean margin is low and has stopped growing. Short blocks wander too much to tell.
 * With these figures under 1% of the failures at 960 bits are blocks that would have passed.
 */
static bool looks_hopeless(hl_turbo_decoder *decoder, int slot)
{
    enum { MIN_BLOCK_BITS = 960, MIN_GROWTH_PERCENT = 105, LEAST_RETRIED_MARGIN = 20 };
    static const int hopeful_margins[] = {0,  40, 46, 52,
                                          58, 64, 70}; /* as soft bits, by iteration */
    slot_state *state = &decoder->slots[slot];
    int sum = 0;
    for (int pair = 0; pair < HL_TURBO_LANE_PAIRS; pair++)
        sum += decoder->iteration.margin_sum[slot][pair] * (HL_SOFT_SCALE / HL_TURBO_COST_SCALE);
    bool stalled = 100 * sum <= MIN_GROWTH_PERCENT * state->margin_sum;
    state->margin_sum = sum;
    if (state->max_iterations > HL_ROUND_ITERATIONS)
        return state->job->iterations == HL_ROUND_ITERATIONS &&
               sum < LEAST_RETRIED_MARGIN * decoder->plan->couples;
    int iteration = hl_min(state->job->iterations, HL_COUNT(hopeful_margins)) - 1;
    return decoder->block_bits >= MIN_BLOCK_BITS && stalled &&
           sum < hopeful_margins[iteration] * decoder->plan->couples;
}

/* Completes the slot's job if it has passed or has had its last iteration. */
static void review_slot(hl_turbo_decoder *decoder, int slot)
{
    hl_decode_job *job = decoder->slots[slot].job;
    job->iterations++;
    bool last = job->iterations >= decoder->slots[slot].max_iterations ||
                (job->check.bits > 0 && looks_hopeless(decoder, slot));
    bool promising = job->check.bits > 0 && looks_decoded(decoder, slot);
    if (!last && !promising)
        return;
    uint8_t block[HL_MAX_BLOCK_BYTES];
    decoder->kernels->read(decoder->workspace, decoder->plan, slot, block);
    uint32_t mask = hl_envelope_open(&decoder->envelope, job->block_bits, job->check.bits, block);
    job->passed = promising && mask == (job->check.mask & UINT32_MAX >> (32 - job->check.bits));
    if (!last && !job->passed)
        return;
    memcpy(job->payload, block, (size_t)(job->block_bits - job->check.bits) / 8);
    decoder->done_slots |= 1U << slot;
}

bool hl_block_decoder_has_room(const hl_turbo_decoder *decoder, int block_bits, int check_bits)
{
    return !decoder->taken_slots ||
           (decoder->taken_slots != (1U << decoder->kernels->slots) - 1 &&
            block_bits == decoder->block_bits && check_bits == decoder->check_bits);
}

void hl_block_decoder_start(hl_turbo_decoder *decoder, hl_decode_job *job, int max_iterations)
{
    if (!decoder->taken_slots) {
        decoder->block_bits = job->block_bits;
        decoder->check_bits = job->check.bits;
        decoder->plan = &decoder->plans[hl_block_size_index(job->block_bits)];
        decoder->weights = job->check.bits == 16 ? &decoder->plan->crc16 : &decoder->plan->crc32;
    }
    int slot = __builtin_ctz(~decoder->taken_slots);
    job->passed = false;
    job->iterations = 0;
    decoder->slots[slot] = (slot_state){.job = job, .max_iterations = max_iterations};
    decoder->taken_slots |= 1U << slot;
    if (max_iterations > HL_ROUND_ITERATIONS)
        memcpy(decoder->kept[slot], job->soft_codeword,
               sizeof(int16_t) * 3 * (size_t)job->block_bits);
    decoder->slots[slot].has_w =
        decoder->kernels->load(decoder->workspace, decoder->plan, slot, job->soft_codeword);
}

hl_decode_job *hl_block_decoder_finish_one(hl_turbo_decoder *decoder)
{
    if (!decoder->taken_slots)
        return NULL;
    while (!decoder->done_slots) {
        decoder->iteration.has_w = false;
        for (unsigned left = decoder->taken_slots; left; left &= left - 1)
            prepare_slot(decoder, __builtin_ctz(left));
        decoder->kernels->iterate(decoder->workspace, decoder->plan, decoder->weights,
                                  &decoder->iteration);
        for (unsigned left = decoder->taken_slots; left; left &= left - 1)
            review_slot(decoder, __builtin_ctz(left));
    }
    int slot = __builtin_ctz(decoder->done_slots);
    decoder->done_slots &= ~(1U << slot);
    decoder->taken_slots &= ~(1U << slot);
    return decoder->slots[slot].job;
}

/* Decodes the jobs that can share the slots with the first. */
static void decode_group(hl_turbo_decoder *decoder, hl_decode_job *first, const hl_decode_job *end,
                         int max_iterations)
{
    for (hl_decode_job *job = first; job < end; job++) {
        if (job->block_bits != first->block_bits || job->check.bits != first->check.bits)
            continue;
        if (!hl_block_decoder_has_room(decoder, job->block_bits, job->check.bits))
            (void)hl_block_decoder_finish_one(decoder);
        hl_block_decoder_start(decoder, job, max_iterations);
    }
    while (decoder->taken_slots)
        (void)hl_block_decoder_finish_one(decoder);
}

void hl_block_decode(hl_turbo_decoder *decoder, hl_decode_job *jobs, int job_count,
                     int max_iterations)
{
    for (int i = 0; i < job_count; i++) {
        jobs[i].passed = false;
        jobs[i].iterations = 0;
    }
    for (int i = 0; i < job_count; i++)
        if (jobs[i].iterations == 0 && hl_block_size_index(jobs[i].block_bits) >= 0)
            decode_group(decoder, jobs + i, jobs + job_count, max_iterations);
}
