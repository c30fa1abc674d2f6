#include "harq/decoder.h"

#include <stdlib.h>
#include <string.h>

#include "harq/closed_loop.h"
#include "harq/modulator.h"
#include "phy/mimo/detector_kernels.h"

enum { PAYLOAD_BYTES = (HL_MAX_BLOCK_BYTES + 63) / 64 * 64 };

/* Combined symbols, kept until the symbols that were sent are known and they can be measured. */
typedef struct {
    _Alignas(64) int number;
    float predicted_sinr[HL_MAX_STREAMS];
    _Alignas(64) hl_symbols symbols[];
} sinr_probe;

struct hl_harq_decoder {
    hl_isa isa;
    const hl_detector_kernel_table *detector;
    hl_combiner *combiner;
    hl_modulator *modulator;
    hl_layout layout;
    hl_pic_queue *pic_queue;
};

/* A block's memory holds its payload, its soft buffer and then its probes. */
size_t hl_harq_memory_bytes(const hl_receive_process *process, int probes)
{
    const hl_format *format = &process->format;
    size_t symbol_bytes = sizeof(hl_symbols) * (size_t)hl_format_symbol_sets(format);
    return PAYLOAD_BYTES + hl_soft_buffer_bytes(process->kind, format) +
           (size_t)probes * (sizeof(sinr_probe) + symbol_bytes);
}

size_t hl_harq_soft_bits_bytes(const hl_format *format)
{
    return (size_t)hl_divide_up(3 * hl_format_block_bits(format), 32) * 64;
}

static hl_soft_buffer *soft_buffer_of(const hl_harq_job *job)
{
    return (hl_soft_buffer *)(job->memory + PAYLOAD_BYTES);
}

static sinr_probe *probe_of(const hl_harq_job *job, int index)
{
    return (sinr_probe *)(job->memory + hl_harq_memory_bytes(job->process, index));
}

hl_harq_decoder *hl_harq_decoder_create(hl_isa isa)
{
    hl_harq_decoder *decoder = hl_allocate(1, sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->isa = isa;
    decoder->detector = HL_SELECT_KERNELS(hl_detector_kernels, isa);
    decoder->combiner = hl_combiner_create(isa);
    decoder->modulator = hl_modulator_create(isa);
    if (decoder->combiner)
        decoder->pic_queue = hl_pic_queue_create(decoder->combiner, isa);
    if (decoder->pic_queue && decoder->modulator)
        return decoder;
    hl_harq_decoder_destroy(decoder);
    return NULL;
}

void hl_harq_decoder_destroy(hl_harq_decoder *decoder)
{
    if (!decoder)
        return;
    hl_pic_queue_destroy(decoder->pic_queue);
    hl_combiner_destroy(decoder->combiner);
    hl_modulator_destroy(decoder->modulator);
    free(decoder);
}

const hl_estimates *hl_harq_decoder_combine(hl_harq_decoder *decoder, hl_harq_job *job,
                                            const hl_heard_transmission *heard)
{
    hl_receive_process *process = job->process;
    const hl_format *format = &process->format;
    int number = heard->transmission.number;
    if (process->next_number == 0)
        hl_soft_buffer_reset(soft_buffer_of(job), process->kind);
    process->next_number = number + 1;
    hl_layout_update(&decoder->layout, format, &heard->transmission, heard->codebook, heard->rows);
    const hl_estimates *estimates =
        hl_combiner_add(decoder->combiner, heard->reception, format, number, &decoder->layout,
                        soft_buffer_of(job), job->soft_bits);
    if (process->measured && process->probe_count < HL_MAX_TRANSMISSIONS) {
        sinr_probe *probe = probe_of(job, process->probe_count++);
        probe->number = number;
        decoder->detector->shrink(estimates, format->streams, decoder->layout.placement.vectors,
                                  probe->symbols, probe->predicted_sinr);
    }
    return estimates;
}

/* The modulator holds the block. */
static hl_sinr_sample measure_probe(hl_harq_decoder *decoder, hl_receive_process *process,
                                    const sinr_probe *probe)
{
    const hl_format *format = &process->format;
    hl_labelling labelling =
        hl_format_labelling(format, hl_format_bit_version(format, probe->number));
    float sinr[HL_MAX_STREAMS];
    decoder->detector->measure(probe->symbols, hl_modulator_symbols(decoder->modulator, &labelling),
                               format->streams, hl_format_vectors(format), sinr);
    hl_sinr_sample sample = {.number = probe->number};
    float mean_db = 0;
    for (int stream = 0; stream < format->streams; stream++) {
        sample.measured_db[stream] = 10 * log10f(sinr[stream]);
        sample.predicted_db[stream] = 10 * log10f(probe->predicted_sinr[stream]);
        mean_db += sample.measured_db[stream] / (float)format->streams;
    }
    sample.gain_db =
        probe->number == process->last_measured + 1 ? mean_db - process->last_sinr_db : NAN;
    process->last_measured = probe->number;
    process->last_sinr_db = mean_db;
    return sample;
}

static void conclude(hl_harq_decoder *decoder, hl_harq_job *job)
{
    hl_receive_process *process = job->process;
    const hl_format *format = &process->format;
    const uint8_t *known = job->known_payload;
    process->decoded = process->decoded || job->passed;
    job->corrupt = job->passed && known &&
                   memcmp(known, job->memory, (size_t)hl_format_payload_bytes(format)) != 0;
    if (process->probe_count > 0 && (known || process->decoded)) {
        int block_bits = hl_format_block_bits(format);
        if (job->known_codeword)
            hl_modulator_load_codeword(decoder->modulator, block_bits, job->known_codeword);
        else
            hl_modulator_load(decoder->modulator, block_bits, process->check,
                              known ? known : job->memory);
        for (; job->sample_count < process->probe_count; job->sample_count++)
            job->samples[job->sample_count] =
                measure_probe(decoder, process, probe_of(job, job->sample_count));
        process->probe_count = 0;
    }
    job->verdict.outcome = process->decoded ? HL_OUTCOME_ACK : HL_OUTCOME_NACK;
    /* The tiles have no word for an ACK with an alternative, which always_retransmit needs. */
    job->verdict.by_tiles = format->scheme.space == HL_SPACE_ADAPTIVE &&
                            !(process->decoded && hl_receive_process_expects_more(process));
}

bool hl_harq_decoder_has_room(const hl_harq_decoder *decoder, const hl_receive_process *process)
{
    return hl_block_decoder_has_room(hl_combiner_turbo_decoder(decoder->combiner),
                                     hl_format_block_bits(&process->format), process->check.bits);
}

bool hl_harq_decoder_start(hl_harq_decoder *decoder, hl_harq_job *job, int max_iterations)
{
    if (job->process->decoded || job->measure_only) {
        conclude(decoder, job);
        return false;
    }
    job->turbo = (hl_decode_job){.block_bits = hl_format_block_bits(&job->process->format),
                                 .check = job->process->check,
                                 .soft_codeword = job->soft_bits,
                                 .payload = job->memory};
    hl_block_decoder_start(hl_combiner_turbo_decoder(decoder->combiner), &job->turbo,
                           max_iterations);
    return true;
}

static bool may_cancel(const hl_harq_job *job)
{
    return job->process->kind == HL_RECEIVER_MMSE_PIC && job->process->format.streams > 1 &&
           !job->skip_cancelling;
}

static hl_harq_job *next_decoded(hl_harq_decoder *decoder)
{
    for (;;) {
        hl_harq_job *job = (hl_harq_job *)hl_pic_queue_take(decoder->pic_queue, false);
        if (job)
            return job;
        job = (hl_harq_job *)hl_block_decoder_finish_one(
            hl_combiner_turbo_decoder(decoder->combiner));
        if (!job)
            return (hl_harq_job *)hl_pic_queue_take(decoder->pic_queue, true);
        if (job->turbo.passed || !may_cancel(job))
            return job;
        hl_pic_queue_add(decoder->pic_queue,
                         (hl_pic_block){&job->turbo, &job->process->format, soft_buffer_of(job)});
    }
}

hl_harq_job *hl_harq_decoder_finish_one(hl_harq_decoder *decoder)
{
    hl_harq_job *job = next_decoded(decoder);
    if (job) {
        job->passed = job->turbo.passed;
        conclude(decoder, job);
    }
    return job;
}

void hl_harq_decoder_decode(hl_harq_decoder *decoder, hl_harq_job *jobs, int count,
                            int max_iterations)
{
    int under_way = 0;
    for (int index = 0; index < count; index++) {
        for (; !hl_harq_decoder_has_room(decoder, jobs[index].process); under_way--)
            (void)hl_harq_decoder_finish_one(decoder);
        under_way += hl_harq_decoder_start(decoder, &jobs[index], max_iterations);
    }
    for (; under_way > 0; under_way--)
        (void)hl_harq_decoder_finish_one(decoder);
}

void hl_harq_decoder_choose_next(hl_harq_decoder *decoder, hl_harq_job *job,
                                 const hl_heard_transmission *heard)
{
    const hl_format *format = &job->process->format;
    if (!hl_scheme_is_closed_loop(format->scheme))
        return;
    hl_layout_update(&decoder->layout, format, &heard->transmission, heard->codebook, heard->rows);
    hl_choose_retransmission(decoder->isa, heard->reception, &decoder->layout, heard->codebook,
                             soft_buffer_of(job), &job->verdict);
}
