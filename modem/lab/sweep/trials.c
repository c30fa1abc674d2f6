#include "modem/lab/sweep/trials.h"

#include <stdlib.h>
#include <string.h>

#include "harq/advice.h"
#include "harq/schedule.h"
#include "harq/sinr_probe.h"
#include "modem/lab/sweep/air.h"

enum { BATCH_BLOCKS = 16, BATCH_ATTEMPTS = 64 }; /* enough to keep the decoder's slots full */

/* A block's random streams. The last two have one for each transmission. */
enum {
    DRAW_CHANNEL,
    DRAW_CONTENT,
    DRAW_SOUNDING,
    DRAW_NOISE,
    DRAW_FEEDBACK = DRAW_NOISE + HL_MAX_TRANSMISSIONS,
};

/* One block on one curve: what its sender and its receiver hold. */
typedef struct {
    bool sending, acked; /* at the sender */
    bool passed;         /* at the receiver, rightly or not */
    bool correct;
    int bit_errors;
    hl_transmission transmission, advised;
    const hl_decode_job *job; /* of this transmission, if it is being decoded */
    uint8_t payload[HL_MAX_BLOCK_BYTES];
} attempt;

typedef struct {
    uint64_t seed;
    hl_block_check check;
    int first_row;
    uint8_t payload[HL_MAX_BLOCK_BYTES];
    attempt *attempts;
    uint8_t *memory; /* for each curve, a soft buffer and then soft bits */
} block;

struct hl_trials {
    const hl_scenario *scenario;
    hl_isa isa;
    hl_air *air;
    hl_modulator *modulator;
    hl_combiner *combiner;
    hl_sinr_probe *probe;
    size_t buffer_bytes, curve_bytes;
    int batch_blocks;
    block blocks[BATCH_BLOCKS];
    hl_decode_job jobs[HL_MAX_CURVES];
    int job_count;
    hl_row rows[HL_MAX_BURST_ROWS];
    hl_layout layout;

    const hl_trial_request *request;
    hl_counts *counts;
};

_Static_assert((int)BATCH_ATTEMPTS <= (int)HL_MAX_CURVES, "a batch's jobs fit");

static bool allocate_memory(hl_trials *trials)
{
    const hl_scenario *scenario = trials->scenario;
    size_t probe_bytes = sizeof *trials->probe;
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        size_t bytes = hl_soft_buffer_bytes(hl_curve_receiver(scenario, curve), format);
        trials->buffer_bytes = bytes > trials->buffer_bytes ? bytes : trials->buffer_bytes;
        bytes = hl_sinr_probe_bytes(format);
        probe_bytes = bytes > probe_bytes ? bytes : probe_bytes;
    }
    int soft_bits = 3 * hl_format_block_bits(&scenario->link.formats[0]);
    trials->curve_bytes = trials->buffer_bytes + (size_t)hl_divide_up(soft_bits, 32) * 64;
    trials->batch_blocks =
        hl_clamp(BATCH_ATTEMPTS / hl_max(scenario->curve_count, 1), 1, BATCH_BLOCKS);
    trials->probe = hl_allocate(1, probe_bytes);
    for (int index = 0; index < trials->batch_blocks; index++) {
        block *slot = &trials->blocks[index];
        slot->attempts = hl_allocate((size_t)scenario->curve_count, sizeof *slot->attempts);
        slot->memory = hl_allocate((size_t)scenario->curve_count, trials->curve_bytes);
        if (!slot->attempts || !slot->memory)
            return false;
    }
    return trials->probe != NULL;
}

hl_trials *hl_trials_create(const hl_scenario *scenario)
{
    hl_trials *trials = hl_allocate(1, sizeof *trials);
    if (!trials)
        return NULL;
    trials->scenario = scenario;
    trials->isa = scenario->fading.isa;
    trials->air = hl_air_create(scenario);
    trials->modulator = hl_modulator_create(trials->isa);
    trials->combiner = hl_combiner_create(trials->isa);
    if (trials->air && trials->modulator && trials->combiner && allocate_memory(trials))
        return trials;
    hl_trials_destroy(trials);
    return NULL;
}

void hl_trials_destroy(hl_trials *trials)
{
    if (!trials)
        return;
    for (int index = 0; index < BATCH_BLOCKS; index++) {
        free(trials->blocks[index].attempts);
        free(trials->blocks[index].memory);
    }
    free(trials->probe);
    hl_combiner_destroy(trials->combiner);
    hl_modulator_destroy(trials->modulator);
    hl_air_destroy(trials->air);
    free(trials);
}

static uint8_t *memory_of(const hl_trials *trials, const block *owner, int curve)
{
    return owner->memory + (size_t)curve * trials->curve_bytes;
}

static uint64_t draw_seed(const block *owner, int stream)
{
    return hl_seed_derive(owner->seed, (uint64_t)stream);
}

/* A block's bursts count from 0, and each has one bundle. Burst -1 is the sounding. */
static void begin_burst(hl_trials *trials, const block *owner, int burst)
{
    hl_burst_draw draw = {
        .channel_seed = draw_seed(owner, DRAW_CHANNEL),
        .noise_seed = draw_seed(owner, burst < 0 ? DRAW_SOUNDING : DRAW_NOISE + burst),
        .time_s = (burst + 1) * trials->scenario->gap_s,
        .snr_db = trials->request->snr_db,
    };
    hl_air_begin(trials->air, &draw);
}

/* Lists the rows of a transmission's bundle, and returns how many there are. */
static int locate(const hl_scenario *scenario, const block *owner, const hl_format *format,
                  const hl_transmission *transmission, hl_row *rows)
{
    const hl_link_plan *link = &scenario->link;
    int count = hl_format_rows(format, transmission);
    int first = owner->first_row;
    if (format->scheme.subcarriers == HL_SUBCARRIERS_HOP) {
        int subframe_rows = hl_subframe_rows(&link->numerology);
        first += (int)lround(hl_hop_share(transmission->number) * subframe_rows / count) * count;
        /* The same columns in an earlier subframe will do. */
        while (first + count > scenario->burst_rows)
            first = hl_max(first - subframe_rows, 0);
    }
    hl_rows_locate(&link->numerology, link->order, first, count, rows);
    return count;
}

/* Gives the closed-loop schemes what the receiver made of the burst before their first. */
static void sound(hl_trials *trials, block *owner)
{
    const hl_scenario *scenario = trials->scenario;
    const hl_link_plan *link = &scenario->link;
    hl_row *rows = trials->rows;
    hl_hearing hearing = {0};
    hl_precoders band = {0};
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        hl_transmission *first = &owner->attempts[curve].transmission;
        bool precoded = hl_scheme_is_precoded(format->scheme);
        bool may_pair = format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO;
        if (!owner->attempts[curve].sending || !(precoded || may_pair))
            continue;
        int count = locate(scenario, owner, format, first, rows);
        if (!hearing.reception.csi) {
            begin_burst(trials, owner, -1);
            hearing = hl_air_sound(trials->air, trials->modulator, rows[0].symbol);
        }
        if (precoded && band.count == 0)
            band = hl_advise_band(trials->isa, hearing.reception, &link->codebook,
                                  link->numerology.columns, rows[0].symbol);
        if (precoded)
            first->precoders = hl_precoders_for_rows(&band, rows, count);
        first->pairs_asked = may_pair && hl_advise_pairs(hearing.doppler_hz, false);
    }
}

static void start_block(hl_trials *trials, block *fresh, int index)
{
    const hl_scenario *scenario = trials->scenario;
    fresh->seed = hl_seed_derive(scenario->fading.seed, (uint64_t)index);
    hl_random random = {draw_seed(fresh, DRAW_CONTENT)};
    /* The rows of an sttd vector, and those of a bundle, must be neighbours in time. */
    int alignment = hl_max(2, hl_format_bundle(&scenario->link.formats[0]));
    int places = (scenario->burst_rows - scenario->longest_block_rows) / alignment + 1;
    fresh->first_row = alignment * hl_random_below(&random, places);
    fresh->check = hl_data_check(0, (uint32_t)index);
    hl_random_fill(&random, fresh->payload,
                   (size_t)hl_format_payload_bytes(&scenario->link.formats[0]));
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        fresh->attempts[curve] = (attempt){.sending = trials->request->wanted[curve]};
        trials->counts[curve].blocks += trials->request->wanted[curve];
        hl_soft_buffer_reset((hl_soft_buffer *)memory_of(trials, fresh, curve),
                             hl_curve_receiver(scenario, curve));
    }
    sound(trials, fresh);
}

static int count_wrong_decisions(const int16_t *soft_bits, const uint8_t *codeword, int bits)
{
    int errors = 0;
    for (int byte = 0; byte < bits / 8; byte++) {
        unsigned decided = 0;
        for (int bit = 0; bit < 8; bit++)
            decided = decided << 1 | (soft_bits[8 * byte + bit] < 0);
        errors += __builtin_popcount(decided ^ codeword[byte]);
    }
    return errors;
}

static int count_wrong_bits(const uint8_t *a, const uint8_t *b, int size)
{
    int errors = 0;
    for (int byte = 0; byte < size; byte++)
        errors += __builtin_popcount((unsigned)(a[byte] ^ b[byte]));
    return errors;
}

static void receive(hl_trials *trials, block *owner, int curve, hl_hearing hearing)
{
    const hl_format *format = hl_curve_format(trials->scenario, curve);
    attempt *own = &owner->attempts[curve];
    hl_soft_buffer *buffer = (hl_soft_buffer *)memory_of(trials, owner, curve);
    int16_t *soft_codeword = (int16_t *)(memory_of(trials, owner, curve) + trials->buffer_bytes);
    int number = own->transmission.number;
    int block_bits = hl_format_block_bits(format);

    hl_sinr_probe_take(trials->probe, trials->isa, format, number,
                       hl_combiner_add(trials->combiner, hearing.reception, format, number,
                                       &trials->layout, buffer, soft_codeword));
    float last_sinr_db = NAN;
    hl_sinr_sample sample =
        hl_sinr_probe_measure(trials->probe, trials->isa, format, trials->modulator, &last_sinr_db);
    hl_counts_add_sinr(&trials->counts[curve], number, &sample);

    if (number + 1 < format->max_transmissions) {
        hl_advise_retransmission(trials->isa, hearing.reception, format, &own->transmission,
                                 &trials->layout, &trials->scenario->link.codebook, buffer,
                                 &own->advised);
        own->advised.pairs_asked =
            format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO &&
            hl_advise_pairs(hearing.doppler_hz, own->transmission.pairs_asked);
    }
    if (format->mcs.rate == HL_RATE_UNCODED) {
        /* Deciding anew after a pass keeps the bit error rate that of theory, if all are resent. */
        own->bit_errors = count_wrong_decisions(
            soft_codeword, hl_modulator_codeword(trials->modulator), block_bits);
        own->passed = own->correct = own->correct || own->bit_errors == 0;
    } else if (!own->passed) {
        trials->jobs[trials->job_count] = (hl_decode_job){.block_bits = block_bits,
                                                          .check = owner->check,
                                                          .soft_codeword = soft_codeword,
                                                          .payload = own->payload};
        own->job = &trials->jobs[trials->job_count++];
    }
}

static void transmit(hl_trials *trials, block *owner, int number)
{
    const hl_scenario *scenario = trials->scenario;
    const hl_format *sent_format = NULL;
    const hl_transmission *sent = NULL;
    hl_hearing hearing = {0};
    int row_count = 0;
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        const attempt *own = &owner->attempts[curve];
        if (!own->sending)
            continue;
        if (!sent) {
            begin_burst(trials, owner, number / hl_format_bundle(format));
            hl_modulator_load(trials->modulator, hl_format_block_bits(format), owner->check,
                              owner->payload);
        }
        /* A scheme's receivers share a reception, unless their feedback has parted them. */
        if (!sent || format != sent_format || memcmp(sent, &own->transmission, sizeof *sent) != 0) {
            sent_format = format;
            sent = &own->transmission;
            row_count = locate(scenario, owner, format, sent, trials->rows);
            hl_layout_init(&trials->layout, format, sent, &scenario->link.codebook, trials->rows);
            hearing = hl_air_send(trials->air, trials->modulator, &trials->layout);
        }
        if (!own->acked)
            trials->counts[curve].transmissions[number].rows +=
                row_count / hl_format_bundle(format);
        receive(trials, owner, curve, hearing);
    }
}

static void give_feedback(const hl_scenario *scenario, const hl_format *format, hl_random random,
                          attempt *own)
{
    bool adaptive = format->scheme.space == HL_SPACE_ADAPTIVE;
    hl_verdict verdict = {.outcome = own->passed ? HL_OUTCOME_ACK : HL_OUTCOME_NACK,
                          .by_tiles = adaptive && !(own->passed && format->always_retransmit),
                          .alternative = own->advised.alternative,
                          .precoders = own->advised.precoders};
    hl_verdict_impair(&verdict, scenario->feedback_loss, scenario->feedback_error, &random);
    own->acked = own->acked || verdict.outcome == HL_OUTCOME_ACK;
    own->sending = !own->acked || format->always_retransmit;
    own->transmission.alternative = adaptive ? verdict.alternative : 0;
    if (verdict.precoders.count)
        own->transmission.precoders = verdict.precoders;
    if (verdict.outcome != HL_OUTCOME_SILENCE)
        own->transmission.pairs_asked = own->advised.pairs_asked;
}

static void settle(hl_trials *trials, block *owner, int curve, int number)
{
    const hl_format *format = hl_curve_format(trials->scenario, curve);
    hl_transmission_counts *counts = &trials->counts[curve].transmissions[number];
    attempt *own = &owner->attempts[curve];
    if (own->job) {
        own->bit_errors =
            count_wrong_bits(own->payload, owner->payload, hl_format_payload_bytes(format));
        own->passed = own->job->passed;
        own->correct = own->passed && own->bit_errors == 0;
        counts->undetected += own->passed && !own->correct;
        own->job = NULL;
    }
    counts->block_errors += !own->correct;
    counts->bit_errors += own->bit_errors;
    counts->squared_bit_errors += own->bit_errors * own->bit_errors;
    own->transmission.number++;
    if (own->sending && own->transmission.number % hl_format_bundle(format) == 0)
        give_feedback(trials->scenario, format,
                      (hl_random){draw_seed(owner, DRAW_FEEDBACK + number)}, own);
}

static void run_batch(hl_trials *trials, int first_block, int count)
{
    const hl_scenario *scenario = trials->scenario;
    for (int index = 0; index < count; index++)
        start_block(trials, &trials->blocks[index], first_block + index);
    for (int number = 0; number < scenario->link.formats[0].max_transmissions; number++) {
        trials->job_count = 0;
        for (int index = 0; index < count; index++)
            transmit(trials, &trials->blocks[index], number);
        hl_combiner_decode(trials->combiner, trials->jobs, trials->job_count,
                           scenario->max_iterations);
        for (int index = 0; index < count; index++)
            for (int curve = 0; curve < scenario->curve_count; curve++)
                if (trials->request->wanted[curve])
                    settle(trials, &trials->blocks[index], curve, number);
    }
}

void hl_trials_run(hl_trials *trials, const hl_trial_request *request, int first_block,
                   int block_count, hl_counts *counts)
{
    trials->request = request;
    trials->counts = counts;
    for (int done = 0; done < block_count; done += trials->batch_blocks)
        run_batch(trials, first_block + done, hl_min(trials->batch_blocks, block_count - done));
}
