#include "harq/combiner.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "phy/mimo/canceller_kernels.h"
#include "phy/mimo/demapper_kernels.h"
#include "phy/mimo/detector_kernels.h"

static const struct {
    const char *name;
    hl_equalizer equalizer;
    bool joint; /* over all receptions at once; otherwise each is equalized alone */
    const char *description;
} receivers[HL_RECEIVER_COUNT] = {
    {"mf", HL_EQUALIZE_MATCHED, true, "matched filter: the papers' linear combining"},
    {"zf", HL_EQUALIZE_ZERO_FORCING, true, "zero forcing over all receptions"},
    {"mmse", HL_EQUALIZE_MMSE, true, "MMSE over all receptions"},
    {"mmse-slc", HL_EQUALIZE_MMSE, false, "MMSE on each reception, symbols added by SINR"},
    {"llr", HL_EQUALIZE_MMSE, false, "MMSE on each reception, soft bits added"},
    {"ml", HL_EQUALIZE_MMSE, true, "max-log search over all receptions"},
    {"mmse-pic", HL_EQUALIZE_MMSE, true, "MMSE, then soft cancellation for blocks that fail"},
};

const char *hl_receiver_name(hl_receiver_kind kind)
{
    return receivers[kind].name;
}

const char *hl_receiver_description(hl_receiver_kind kind)
{
    return receivers[kind].description;
}

bool hl_receiver_parse(const char *name, hl_receiver_kind *kind, hl_error *error)
{
    for (int index = 0; index < HL_RECEIVER_COUNT; index++)
        if (!strcasecmp(name, receivers[index].name)) {
            *kind = (hl_receiver_kind)index;
            return true;
        }
    return hl_refuse(
        error, "there is no receiver '%.40s'; use mf, zf, mmse, mmse-slc, llr, ml or mmse-pic",
        name);
}

/* mmse-pic keeps the sums of earlier bit versions up to these limits, and the rest as soft bits. */
enum { MOST_EARLIER_VERSIONS = 3, MOST_EARLIER_BYTES = 128 << 10 };

/* After this head come the sums, the estimates and the soft bits, each only where it is needed. */
struct hl_soft_buffer {
    _Alignas(64) hl_receiver_kind kind;
    int bit_version; /* of the sums and estimates; -1 before the first reception */
    int earlier_count, earlier_versions[MOST_EARLIER_VERSIONS]; /* their sums follow the newest */
};

typedef struct {
    size_t sums, estimates, soft_bits;
    int earlier_room; /* in versions, which `sums` includes */
} part_bytes;

static part_bytes measure_parts(hl_receiver_kind kind, const hl_format *format)
{
    size_t vectors = (size_t)hl_format_vectors(format);
    bool choice_needs_sums = format->scheme.space == HL_SPACE_ADAPTIVE ||
                             format->scheme.space == HL_SPACE_PRECODE_PROGRESSIVE;
    part_bytes parts = {0};
    if (receivers[kind].joint || choice_needs_sums)
        parts.sums = vectors * (size_t)hl_sum_lines(format->streams) * sizeof(hl_sum_line);
    if (kind == HL_RECEIVER_MMSE_PIC && format->streams > 1 &&
        hl_scheme_changes_bits(format->scheme)) {
        parts.earlier_room = hl_clamp(format->max_transmissions - 1, 0, MOST_EARLIER_VERSIONS);
        while (parts.sums * (size_t)parts.earlier_room > MOST_EARLIER_BYTES)
            parts.earlier_room--;
        parts.sums *= (size_t)parts.earlier_room + 1;
    }
    if (!receivers[kind].joint)
        parts.estimates = vectors * format->streams * sizeof(hl_estimates);
    if (kind == HL_RECEIVER_LLR || hl_scheme_changes_bits(format->scheme))
        parts.soft_bits = sizeof(int16_t[3]) * (size_t)hl_format_block_bits(format);
    return parts;
}

size_t hl_receiver_memory_bytes(hl_receiver_kind kind, const hl_format *format)
{
    if (format->scheme.space == HL_SPACE_ARQ)
        return 0;
    part_bytes parts = measure_parts(kind, format);
    /* llr keeps estimates only so that its SINR can be measured. */
    return parts.sums + (kind == HL_RECEIVER_LLR ? 0 : parts.estimates) + parts.soft_bits;
}

size_t hl_soft_buffer_bytes(hl_receiver_kind kind, const hl_format *format)
{
    part_bytes parts = measure_parts(kind, format);
    return sizeof(hl_soft_buffer) + parts.sums + parts.estimates + (parts.soft_bits + 63) / 64 * 64;
}

void hl_soft_buffer_reset(hl_soft_buffer *buffer, hl_receiver_kind kind)
{
    *buffer = (hl_soft_buffer){.kind = kind, .bit_version = -1};
}

const hl_sum_line *hl_soft_buffer_sums(const hl_soft_buffer *buffer, const hl_format *format)
{
    return measure_parts(buffer->kind, format).sums ? (const hl_sum_line *)(buffer + 1) : NULL;
}

struct hl_combiner {
    hl_sum_line sums[HL_MAX_SYMBOL_SETS * (HL_MAX_STREAMS + 2)];
    hl_estimates estimates[HL_MAX_SYMBOL_SETS];
    hl_expected_symbols expected[HL_MAX_SYMBOL_SETS];
    int16_t soft_subpacket[HL_MAX_SUBPACKET_BITS];
    const hl_canceller_kernel_table *canceller;
    const hl_detector_kernel_table *detector;
    const hl_demapper_kernel_table *demapper;
    hl_turbo_decoder *decoder;
};

hl_combiner *hl_combiner_create(hl_isa isa)
{
    hl_combiner *combiner = hl_allocate(1, sizeof *combiner);
    if (!combiner)
        return NULL;
    combiner->detector = HL_SELECT_KERNELS(hl_detector_kernels, isa);
    combiner->canceller = HL_SELECT_KERNELS(hl_canceller_kernels, isa);
    combiner->demapper = HL_SELECT_KERNELS(hl_demapper_kernels, isa);
    combiner->decoder = hl_turbo_decoder_create(isa);
    if (!combiner->decoder) {
        free(combiner);
        return NULL;
    }
    return combiner;
}

void hl_combiner_destroy(hl_combiner *combiner)
{
    if (!combiner)
        return;
    hl_turbo_decoder_destroy(combiner->decoder);
    free(combiner);
}

static void clear_soft_bits(int16_t *soft_codeword, int block_bits)
{
    memset(soft_codeword, 0, sizeof(int16_t[3]) * (size_t)block_bits);
}

/* A soft codeword, and whether it holds anything yet. */
typedef struct {
    int16_t *bits;
    bool blank;
} soft_target;

/* Returns where to demap: straight into the codeword, if it is blank and no bit repeats. */
static int16_t *open_target(hl_combiner *combiner, const hl_labelling *labelling,
                            soft_target target)
{
    int start = labelling->start_bit;
    int end = start + hl_labelling_bits(labelling);
    int codeword_bits = 3 * labelling->block_bits;
    if (target.blank && end <= codeword_bits) {
        memset(target.bits, 0, sizeof(int16_t) * (size_t)start);
        memset(target.bits + end, 0, sizeof(int16_t) * (size_t)(codeword_bits - end));
        return target.bits + start;
    }
    if (target.blank)
        clear_soft_bits(target.bits, labelling->block_bits);
    return combiner->soft_subpacket;
}

static void close_target(hl_combiner *combiner, const hl_labelling *labelling,
                         const int16_t *opened, soft_target target)
{
    if (opened == combiner->soft_subpacket)
        hl_subpacket_accumulate(combiner->decoder, opened, hl_labelling_bits(labelling),
                                labelling->start_bit, labelling->block_bits, target.bits);
}

static void add_soft_bits(hl_combiner *combiner, const hl_estimates *estimates,
                          const hl_labelling *labelling, soft_target target)
{
    int16_t *soft = open_target(combiner, labelling, target);
    combiner->demapper->demap(estimates, &labelling->bit_map, labelling->symbol_sets, soft);
    close_target(combiner, labelling, soft, target);
}

const hl_estimates *hl_combiner_take_once(hl_combiner *combiner, hl_reception reception,
                                          const hl_layout *layout, int16_t *soft_codeword)
{
    const hl_placement *placement = &layout->placement;
    combiner->detector->combine(reception.grid, reception.csi, placement, true, combiner->sums);
    combiner->detector->equalize(HL_EQUALIZE_MMSE, placement->streams, placement->vectors,
                                 combiner->sums, combiner->estimates);
    if (soft_codeword)
        add_soft_bits(combiner, combiner->estimates, &layout->labelling,
                      (soft_target){soft_codeword, true});
    return combiner->estimates;
}

typedef struct {
    hl_receiver_kind kind;
    int streams, earlier_room;
    int version_lines; /* of the sums of one bit version */
    hl_sum_line *sums;
    hl_estimates *estimates;
    int16_t *soft_bits; /* of earlier bit versions; for llr, of all receptions */
} buffer_parts;

static buffer_parts open_buffer(hl_soft_buffer *buffer, const hl_format *format)
{
    part_bytes bytes = measure_parts(buffer->kind, format);
    char *start = (char *)(buffer + 1);
    return (buffer_parts){
        .kind = buffer->kind,
        .streams = format->streams,
        .earlier_room = bytes.earlier_room,
        .version_lines = hl_format_vectors(format) * hl_sum_lines(format->streams),
        .sums = bytes.sums ? (hl_sum_line *)start : NULL,
        .estimates = (hl_estimates *)(start + bytes.sums),
        .soft_bits = bytes.soft_bits ? (int16_t *)(start + bytes.sums + bytes.estimates) : NULL,
    };
}

/* Adds the soft bits of the buffer's symbols to the target, and returns those symbols. */
static const hl_estimates *detect(hl_combiner *combiner, const buffer_parts *parts,
                                  const hl_labelling *labelling, soft_target target)
{
    const hl_estimates *estimates = parts->estimates;
    int vectors = labelling->symbol_sets / parts->streams;
    if (receivers[parts->kind].joint) {
        combiner->detector->equalize(receivers[parts->kind].equalizer, parts->streams, vectors,
                                     parts->sums, combiner->estimates);
        estimates = combiner->estimates;
    }
    if (parts->kind == HL_RECEIVER_ML && parts->streams > 1) {
        int16_t *soft = open_target(combiner, labelling, target);
        combiner->demapper->search(parts->sums, parts->streams, vectors, &labelling->bit_map, soft);
        close_target(combiner, labelling, soft, target);
    } else if (parts->kind != HL_RECEIVER_LLR) {
        add_soft_bits(combiner, estimates, labelling, target);
    }
    return estimates;
}

static void add_alone(hl_combiner *combiner, hl_reception reception, const hl_layout *layout,
                      bool fresh, const buffer_parts *parts)
{
    const hl_labelling *labelling = &layout->labelling;
    const hl_estimates *alone = hl_combiner_take_once(combiner, reception, layout, NULL);
    if (fresh)
        memcpy(parts->estimates, alone, sizeof *alone * (size_t)labelling->symbol_sets);
    else
        combiner->detector->merge(parts->estimates, alone, labelling->symbol_sets);
    if (parts->kind == HL_RECEIVER_LLR)
        add_soft_bits(combiner, alone, labelling, (soft_target){parts->soft_bits, false});
}

static void cancel_and_detect(hl_combiner *combiner, const buffer_parts *parts,
                              const hl_labelling *labelling, const int16_t *posterior,
                              soft_target target)
{
    int codeword_bits = 3 * labelling->block_bits;
    int bits = hl_labelling_bits(labelling);
    for (int done = 0, from = labelling->start_bit % codeword_bits; done < bits; from = 0) {
        int run = hl_min(bits - done, codeword_bits - from);
        memcpy(combiner->soft_subpacket + done, posterior + from, sizeof(int16_t) * (size_t)run);
        done += run;
    }
    int sets = labelling->symbol_sets;
    int vectors = sets / parts->streams;
    const hl_canceller_kernel_table *canceller = combiner->canceller;
    canceller->expect(combiner->soft_subpacket, &labelling->bit_map, sets, combiner->expected);
    canceller->cancel(parts->sums, combiner->expected, parts->streams, vectors, combiner->sums);
    combiner->detector->equalize(HL_EQUALIZE_MMSE, parts->streams, vectors, combiner->sums,
                                 combiner->estimates);
    canceller->restore(combiner->expected, sets, combiner->estimates);
    add_soft_bits(combiner, combiner->estimates, labelling, target);
}

static hl_sum_line *earlier_sums(const buffer_parts *parts, int index)
{
    return parts->sums + (ptrdiff_t)(index + 1) * parts->version_lines;
}

/* Starts the codeword with what the earlier bit versions said. `posterior` may be NULL. */
static soft_target recall_earlier(hl_combiner *combiner, const hl_format *format,
                                  const hl_soft_buffer *buffer, const buffer_parts *parts,
                                  const int16_t *posterior, int16_t *soft_codeword)
{
    soft_target target = {soft_codeword, !parts->soft_bits};
    if (parts->soft_bits)
        memcpy(soft_codeword, parts->soft_bits,
               sizeof(int16_t[3]) * (size_t)hl_format_block_bits(format));
    for (int index = 0; index < buffer->earlier_count; index++) {
        hl_labelling labelling = hl_format_labelling(format, buffer->earlier_versions[index]);
        buffer_parts earlier = *parts;
        earlier.sums = earlier_sums(parts, index);
        if (posterior)
            cancel_and_detect(combiner, &earlier, &labelling, posterior, target);
        else
            (void)detect(combiner, &earlier, &labelling, target);
    }
    return target;
}

void hl_combiner_detect_again(hl_combiner *combiner, const hl_format *format,
                              hl_soft_buffer *buffer, const int16_t *posterior,
                              int16_t *soft_codeword)
{
    buffer_parts parts = open_buffer(buffer, format);
    hl_labelling labelling = hl_format_labelling(format, buffer->bit_version);
    soft_target target = recall_earlier(combiner, format, buffer, &parts, posterior, soft_codeword);
    if (posterior)
        cancel_and_detect(combiner, &parts, &labelling, posterior, target);
    else
        (void)detect(combiner, &parts, &labelling, target);
}

const hl_estimates *hl_combiner_add(hl_combiner *combiner, hl_reception reception,
                                    const hl_format *format, int number, const hl_layout *layout,
                                    hl_soft_buffer *buffer, int16_t *soft_codeword)
{
    buffer_parts parts = open_buffer(buffer, format);
    int block_bits = layout->labelling.block_bits;
    int version = hl_format_bit_version(format, number);
    bool empty = buffer->bit_version < 0 || format->scheme.space == HL_SPACE_ARQ;
    bool fresh = empty || version != buffer->bit_version;
    if (parts.soft_bits && empty) {
        clear_soft_bits(parts.soft_bits, block_bits);
    } else if (fresh && buffer->earlier_count < parts.earlier_room) {
        memcpy(earlier_sums(&parts, buffer->earlier_count), parts.sums,
               sizeof *parts.sums * (size_t)parts.version_lines);
        buffer->earlier_versions[buffer->earlier_count++] = buffer->bit_version;
    } else if (parts.soft_bits && fresh) {
        /* The symbols are about to change, so what the old ones said is kept as soft bits. */
        hl_labelling old = hl_format_labelling(format, buffer->bit_version);
        (void)detect(combiner, &parts, &old, (soft_target){parts.soft_bits, false});
    }
    buffer->bit_version = version;

    if (parts.sums)
        combiner->detector->combine(reception.grid, reception.csi, &layout->placement, fresh,
                                    parts.sums);
    if (!receivers[parts.kind].joint)
        add_alone(combiner, reception, layout, fresh, &parts);

    return detect(combiner, &parts, &layout->labelling,
                  recall_earlier(combiner, format, buffer, &parts, NULL, soft_codeword));
}

hl_turbo_decoder *hl_combiner_turbo_decoder(const hl_combiner *combiner)
{
    return combiner->decoder;
}

void hl_combiner_decode(hl_combiner *combiner, hl_decode_job *jobs, int job_count,
                        int max_iterations)
{
    hl_block_decode(combiner->decoder, jobs, job_count, max_iterations);
}
