#include "modem/lab/sweep/trials.h"

#include <stdlib.h>
#include <string.h>

#include "harq/closed_loop.h"
#include "harq/decoder.h"
#include "harq/schedule.h"
#include "modem/lab/sweep/air.h"
#include "modem/lab/sweep/answers.h"

enum { BATCH_BLOCKS = 16, BATCH_ATTEMPTS = 64 }; /* enough to keep the decoder's slots full */

/* A block's random streams. The last two have one for each transmission. */
enum {
    DRAW_CHANNEL,
    DRAW_CONTENT,
    DRAW_SOUNDING,
    DRAW_NOISE,
    DRAW_FEEDBACK = DRAW_NOISE + HL_MAX_TRANSMISSIONS,
};

/* One block on one curve: its two HARQ processes, and what only a simulation knows of it. */
typedef struct {
    hl_send_process sender;
    hl_receive_process receiver;
    bool sending;
    bool pairs_wanted; /* the receiver's request, which goes back with its verdict */
    int bit_errors;    /* in the receiver's latest guess */
    hl_harq_job *job;  /* of the transmission in progress */
    hl_sinr_sample sample, first_sample;
} attempt;

typedef struct {
    uint64_t seed;
    int first_row;
    uint8_t payload[HL_MAX_BLOCK_BYTES], codeword[HL_MAX_CODEWORD_BITS / 8];
    attempt *attempts; /* for each curve */
} block;

struct hl_trials {
    const hl_scenario *scenario;
    hl_air *air;
    hl_modulator *modulator;
    hl_harq_decoder *decoder;
    hl_answers *answers;
    int batch_blocks;
    block blocks[BATCH_BLOCKS];
    attempt attempts[HL_MAX_CURVES];
    uint8_t *memory; /* for each attempt, its soft bits and then its HARQ memory */
    size_t attempt_bytes;
    hl_harq_job jobs[HL_MAX_CURVES];
    int job_count;
    hl_row rows[HL_MAX_BURST_ROWS];
    hl_layout layout;
    const hl_trial_request *request;
    hl_counts counts[]; /* for each curve */
};

_Static_assert((int)BATCH_ATTEMPTS <= (int)HL_MAX_CURVES, "a batch's attempts fit");

hl_trials *hl_trials_create(const hl_scenario *scenario)
{
    int curves = hl_max(scenario->curve_count, 1);
    hl_trials *trials = hl_allocate(1, sizeof *trials + (size_t)curves * sizeof(hl_counts));
    if (!trials)
        return NULL;
    trials->scenario = scenario;
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        hl_receive_process like = {.format = *hl_curve_format(scenario, curve),
                                   .kind = hl_curve_receiver(scenario, curve)};
        size_t bytes = hl_harq_soft_bits_bytes(&like.format) + hl_harq_memory_bytes(&like, 1);
        trials->attempt_bytes = bytes > trials->attempt_bytes ? bytes : trials->attempt_bytes;
        hl_counts_start(&trials->counts[curve], &like.format);
    }
    trials->batch_blocks = hl_clamp(BATCH_ATTEMPTS / curves, 1, BATCH_BLOCKS);
    for (int index = 0; index < trials->batch_blocks; index++)
        trials->blocks[index].attempts = &trials->attempts[index * curves];
    trials->memory =
        hl_allocate((size_t)trials->batch_blocks * (size_t)curves, trials->attempt_bytes);
    trials->air = hl_air_create(scenario);
    trials->modulator = hl_modulator_create(scenario->fading.isa);
    trials->decoder = hl_harq_decoder_create(scenario->fading.isa);
    trials->answers = hl_answers_create(scenario);
    if (trials->memory && trials->air && trials->modulator && trials->decoder && trials->answers)
        return trials;
    hl_trials_destroy(trials);
    return NULL;
}

void hl_trials_destroy(hl_trials *trials)
{
    if (!trials)
        return;
    free(trials->memory);
    hl_answers_destroy(trials->answers);
    hl_harq_decoder_destroy(trials->decoder);
    hl_modulator_destroy(trials->modulator);
    hl_air_destroy(trials->air);
    free(trials);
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
        first += hl_hop_rows(transmission->number, subframe_rows, count);
        /* The same columns in an earlier subframe will do. */
        while (first + count > scenario->burst_rows)
            first = hl_max(first - subframe_rows, 0);
    }
    hl_rows_locate(&link->numerology, link->order, first, count, rows);
    return count;
}

/* The receiver chooses the first precoders, or asks for pairs, from a sounding burst. */
static void sound(hl_trials *trials, block *owner)
{
    const hl_scenario *scenario = trials->scenario;
    const hl_link_plan *link = &scenario->link;
    hl_row *rows = trials->rows;
    hl_hearing hearing = {0};
    hl_precoders band = {0};
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        hl_transmission *first = &owner->attempts[curve].sender.transmission;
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
            band =
                hl_choose_band_precoders(scenario->fading.isa, hearing.reception, &link->codebook,
                                         link->numerology.columns, rows[0].symbol);
        if (precoded)
            first->precoders = hl_precoders_for_rows(&band, rows, count);
        first->pairs_asked = may_pair && hl_should_ask_for_pairs(hearing.doppler_hz, false);
    }
}

static void start_block(hl_trials *trials, block *fresh, int index)
{
    const hl_scenario *scenario = trials->scenario;
    const hl_format *common = &scenario->link.formats[0]; /* for what all schemes share */
    fresh->seed = hl_seed_derive(scenario->fading.seed, (uint64_t)index);
    hl_random random = {draw_seed(fresh, DRAW_CONTENT)};
    /* The rows of an sttd vector, and those of a bundle, must be neighbours in time. */
    int alignment = hl_max(2, hl_format_bundle(common));
    int places = (scenario->burst_rows - scenario->longest_block_rows) / alignment + 1;
    fresh->first_row = alignment * hl_random_below(&random, places);
    hl_block_check check = hl_data_check(0, (uint32_t)index);
    int block_bits = hl_format_block_bits(common);
    hl_random_fill(&random, fresh->payload, (size_t)hl_format_payload_bytes(common));
    hl_modulator_load(trials->modulator, block_bits, check, fresh->payload);
    memcpy(fresh->codeword, hl_modulator_codeword(trials->modulator), (size_t)(3 * block_bits / 8));
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        attempt *own = &fresh->attempts[curve];
        *own = (attempt){.sender = {.format = *format},
                         .receiver = {.format = *format, .check = check},
                         .sending = trials->request->wanted[curve]};
        hl_receive_process_restart(&own->receiver, hl_curve_receiver(scenario, curve), true);
        trials->counts[curve].blocks += own->sending;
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

static void receive(hl_trials *trials, const block *owner, attempt *own,
                    const hl_heard_transmission *heard)
{
    const hl_format *format = &own->receiver.format;
    uint8_t *memory = trials->memory + (size_t)(own - trials->attempts) * trials->attempt_bytes;
    hl_harq_job *job = own->job = &trials->jobs[trials->job_count++];
    *job = (hl_harq_job){.process = &own->receiver,
                         .memory = memory + hl_harq_soft_bits_bytes(format),
                         .soft_bits = (int16_t *)memory,
                         .known_payload = owner->payload,
                         .known_codeword = owner->codeword,
                         .samples = &own->sample,
                         .measure_only = format->mcs.rate == HL_RATE_UNCODED};
    (void)hl_harq_decoder_combine(trials->decoder, job, heard);
    /* The reception will be gone by the time that the batch is decoded. */
    if (own->receiver.next_number < format->max_transmissions)
        hl_harq_decoder_choose_next(trials->decoder, job, heard);
    if (job->measure_only) {
        /* Deciding anew after a pass keeps the bit error rate that of theory, if all are resent. */
        own->bit_errors =
            count_wrong_decisions(job->soft_bits, owner->codeword, hl_format_block_bits(format));
        own->receiver.decoded = own->receiver.decoded || own->bit_errors == 0;
    }
}

static void transmit(hl_trials *trials, const block *owner, int number)
{
    const hl_scenario *scenario = trials->scenario;
    const hl_format *sent_format = NULL;
    hl_heard_transmission heard = {.codebook = &scenario->link.codebook, .rows = trials->rows};
    hl_hearing hearing = {0};
    int row_count = 0;
    for (int curve = 0; curve < scenario->curve_count; curve++) {
        const hl_format *format = hl_curve_format(scenario, curve);
        attempt *own = &owner->attempts[curve];
        if (!own->sending)
            continue;
        if (!sent_format) {
            begin_burst(trials, owner, number / hl_format_bundle(format));
            hl_modulator_load_codeword(trials->modulator, hl_format_block_bits(format),
                                       owner->codeword);
        }
        hl_transmission next = own->sender.transmission;
        next.number = (uint8_t)number;
        /* A scheme's receivers share a reception, unless their feedback has parted them. */
        if (format != sent_format || memcmp(&heard.transmission, &next, sizeof next) != 0) {
            sent_format = format;
            row_count = locate(scenario, owner, format, &next, trials->rows);
            hl_layout_init(&trials->layout, format, &next, heard.codebook, trials->rows);
            hearing = hl_air_send(trials->air, trials->modulator, &trials->layout);
            heard.reception = hearing.reception;
            heard.transmission = next;
        }
        if (!own->sender.acked)
            trials->counts[curve].transmissions[number].rows +=
                row_count / hl_format_bundle(format);
        own->pairs_wanted = format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO &&
                            hl_should_ask_for_pairs(hearing.doppler_hz, next.pairs_asked);
        receive(trials, owner, own, &heard);
    }
}

static void give_feedback(const hl_scenario *scenario, hl_random random, attempt *own)
{
    hl_verdict *verdict = &own->job->verdict;
    hl_verdict_impair(verdict, scenario->feedback_loss, scenario->feedback_error, &random);
    own->sending = hl_send_process_take_verdict(&own->sender, verdict);
    if (verdict->outcome != HL_OUTCOME_SILENCE)
        own->sender.transmission.pairs_asked = own->pairs_wanted;
}

/* A block that is no longer sent still counts, as it was left. */
static void settle(hl_trials *trials, const block *owner, int curve, int number)
{
    hl_transmission_counts *counts = &trials->counts[curve].transmissions[number];
    attempt *own = &owner->attempts[curve];
    const hl_format *format = &own->sender.format;
    bool coded = format->mcs.rate != HL_RATE_UNCODED;
    if (own->sending) {
        if (number == 0)
            own->first_sample = own->sample;
        hl_counts_add_sinr(&trials->counts[curve], &own->sample, &own->first_sample);
        counts->undetected += own->job->corrupt;
        if (coded)
            own->bit_errors =
                count_wrong_bits(own->job->memory, owner->payload, hl_format_payload_bytes(format));
        if ((number + 1) % hl_format_bundle(format) == 0)
            give_feedback(trials->scenario, (hl_random){draw_seed(owner, DRAW_FEEDBACK + number)},
                          own);
    }
    counts->block_errors += !own->receiver.decoded || (coded && own->bit_errors > 0);
    counts->bit_errors += own->bit_errors;
    counts->squared_bit_errors += own->bit_errors * own->bit_errors;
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
        hl_harq_decoder_decode(trials->decoder, trials->jobs, trials->job_count,
                               scenario->max_iterations);
        for (int index = 0; index < count; index++)
            for (int curve = 0; curve < scenario->curve_count; curve++)
                if (trials->request->wanted[curve])
                    settle(trials, &trials->blocks[index], curve, number);
    }
}

static void run_answer(hl_trials *trials, int index)
{
    block *owner = &trials->blocks[0];
    owner->seed = hl_seed_derive(trials->scenario->fading.seed, (uint64_t)index);
    begin_burst(trials, owner, 0);
    hl_counts_add_answer(&trials->counts[0],
                         hl_answer_is_misread(trials->answers, trials->air, trials->modulator,
                                              draw_seed(owner, DRAW_CONTENT)));
}

void hl_trials_run(hl_trials *trials, const hl_trial_request *request, int first_block,
                   int block_count)
{
    trials->request = request;
    if (trials->scenario->answers != HL_ANSWERS_NONE) {
        for (int done = 0; done < block_count; done++)
            run_answer(trials, first_block + done);
        return;
    }
    for (int done = 0; done < block_count; done += trials->batch_blocks)
        run_batch(trials, first_block + done, hl_min(trials->batch_blocks, block_count - done));
}

void hl_trials_collect(hl_trials *trials, hl_counts *totals)
{
    for (int curve = 0; curve < trials->scenario->curve_count; curve++) {
        hl_counts_add(&totals[curve], &trials->counts[curve]);
        hl_counts_start(&trials->counts[curve], hl_curve_format(trials->scenario, curve));
    }
}
