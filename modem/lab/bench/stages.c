/* Times each kernel, by taking frames of first transmissions through one after another. */
#include <stdlib.h>
#include <string.h>

#include "harq/layout.h"
#include "harq/schedule.h"
#include "modem/lab/bench/air.h"
#include "phy/estimation/estimator.h"
#include "phy/mimo/demapper_kernels.h"
#include "phy/mimo/detector_kernels.h"
#include "phy/mimo/mapper_kernels.h"
#include "phy/ofdm/sync.h"

enum {
    SUBFRAMES = 7,
    SYMBOLS = SUBFRAMES * HL_SUBFRAME_SYMBOLS,
    ITERATIONS = 8,
    /* A batch is long enough to hide the clock's own cost, and short enough to stay in cache. */
    BATCH_BLOCKS = 32,
    MAX_BLOCK_BITS = 960,
    MAX_BLOCK_SETS = 20,
};

#define FRAME_S 0.005

typedef struct {
    hl_sum_line sums[MAX_BLOCK_SETS * (HL_MAX_STREAMS + 2)];
    hl_estimates estimates[MAX_BLOCK_SETS];
    int16_t soft_subpacket[2 * MAX_BLOCK_BITS], soft_codeword[3 * MAX_BLOCK_BITS];
    uint8_t subpacket[2 * MAX_BLOCK_BITS / 8], payload[MAX_BLOCK_BITS / 8];
} block_work;

typedef struct {
    block_work blocks[BATCH_BLOCKS];
    hl_numerology numerology;
    hl_bench_air air;
    hl_format format;
    hl_layout layout; /* of the first block */
    int block_count;
    uint32_t session;
    hl_row rows[SYMBOLS * HL_MAX_COLUMNS];
    hl_grid grid;
    hl_csi csi;
    hl_ofdm *ofdm;
    hl_sync *sync;
    hl_estimator *estimator;
    hl_block_encoder *encoder;
    hl_turbo_decoder *decoder;
    hl_trial *trial;
    double mark_s;
} stage_bench;

static void charge(stage_bench *bench, int stage)
{
    hl_trial_charge(bench->trial, stage, &bench->mark_s);
}

static hl_placement placement_of(const stage_bench *bench, int block)
{
    hl_placement placement = bench->layout.placement;
    placement.rows = bench->rows + block * placement.vectors;
    return placement;
}

static void send_batch(stage_bench *bench, int first, int count)
{
    const hl_mapper_kernel_table *mapper =
        HL_SELECT_KERNELS(hl_mapper_kernels, bench->air.input.isa);
    const hl_labelling *labelling = &bench->layout.labelling;
    for (int i = 0; i < count; i++)
        hl_test_payload(bench->session, (uint32_t)(first + i), bench->blocks[i].payload,
                        hl_format_payload_bytes(&bench->format));
    bench->mark_s = hl_thread_seconds();
    for (int i = 0; i < count; i++) {
        uint8_t codeword[3 * MAX_BLOCK_BITS / 8];
        hl_block_encode(bench->encoder, labelling->block_bits,
                        hl_data_check(bench->session, (uint32_t)(first + i)),
                        bench->blocks[i].payload, codeword);
        hl_subpacket_select(codeword, labelling->block_bits, 0, hl_labelling_bits(labelling),
                            bench->blocks[i].subpacket);
    }
    charge(bench, HL_STAGE_ENCODE);
    for (int i = 0; i < count; i++) {
        hl_symbols symbols[MAX_BLOCK_SETS];
        hl_placement placement = placement_of(bench, first + i);
        mapper->modulate(bench->blocks[i].subpacket, &labelling->bit_map, labelling->symbol_sets,
                         symbols);
        mapper->place(symbols, &placement, &bench->grid);
    }
    charge(bench, HL_STAGE_MAP);
}

static void send_frame(stage_bench *bench)
{
    const hl_numerology *numerology = &bench->numerology;
    hl_preamble_put(&bench->grid, numerology, HL_DOWNLINK);
    hl_ofdm_modulate(bench->ofdm, &bench->grid, HL_PREAMBLE_SYMBOLS, bench->air.sent, 0);
    hl_grid_clear(&bench->grid, SYMBOLS);
    for (int first = 0; first < bench->block_count; first += BATCH_BLOCKS)
        send_batch(bench, first, hl_min(BATCH_BLOCKS, bench->block_count - first));
    hl_grid_put_pilots(&bench->grid, numerology, SYMBOLS);
    charge(bench, HL_STAGE_MAP);
    hl_ofdm_modulate(bench->ofdm, &bench->grid, SYMBOLS, bench->air.sent,
                     hl_burst_samples(numerology, 0));
    charge(bench, HL_STAGE_INVERSE_FFT);
}

static void detect_batch(stage_bench *bench, int first, int count)
{
    hl_isa isa = bench->air.input.isa;
    const hl_detector_kernel_table *detector = HL_SELECT_KERNELS(hl_detector_kernels, isa);
    const hl_labelling *labelling = &bench->layout.labelling;
    block_work *blocks = bench->blocks;
    bench->mark_s = hl_thread_seconds();
    for (int i = 0; i < count; i++) {
        hl_placement placement = placement_of(bench, first + i);
        detector->combine(&bench->grid, &bench->csi, &placement, true, blocks[i].sums);
    }
    charge(bench, HL_STAGE_COMBINE);
    for (int i = 0; i < count; i++)
        detector->equalize(HL_EQUALIZE_MMSE, bench->format.streams, bench->layout.placement.vectors,
                           blocks[i].sums, blocks[i].estimates);
    charge(bench, HL_STAGE_MMSE);
    for (int i = 0; i < count; i++)
        HL_SELECT_KERNELS(hl_demapper_kernels, isa)
            ->demap(blocks[i].estimates, &labelling->bit_map, labelling->symbol_sets,
                    blocks[i].soft_subpacket);
    charge(bench, HL_STAGE_DEMAP);
    for (int i = 0; i < count; i++) {
        memset(blocks[i].soft_codeword, 0, sizeof blocks[i].soft_codeword);
        hl_subpacket_accumulate(bench->decoder, blocks[i].soft_subpacket,
                                hl_labelling_bits(labelling), 0, labelling->block_bits,
                                blocks[i].soft_codeword);
    }
    charge(bench, HL_STAGE_RATE_MATCH);
}

static bool decode_batch(stage_bench *bench, int first, int count, hl_error *error)
{
    hl_decode_job jobs[BATCH_BLOCKS];
    for (int i = 0; i < count; i++)
        jobs[i] = (hl_decode_job){.block_bits = bench->layout.labelling.block_bits,
                                  .check = hl_data_check(bench->session, (uint32_t)(first + i)),
                                  .soft_codeword = bench->blocks[i].soft_codeword,
                                  .payload = bench->blocks[i].payload};
    hl_block_decode(bench->decoder, jobs, count, ITERATIONS);
    charge(bench, HL_STAGE_DECODE);

    int size = hl_format_payload_bytes(&bench->format);
    for (int i = 0; i < count; i++) {
        uint8_t sent[MAX_BLOCK_BITS / 8];
        hl_test_payload(bench->session, (uint32_t)(first + i), sent, size);
        if (jobs[i].passed && memcmp(sent, jobs[i].payload, (size_t)size) != 0)
            return hl_fail(error, "a block passed with wrong contents");
        bench->trial->delivered_bits += jobs[i].passed ? 8 * size : 0;
    }
    return true;
}

static bool receive_frame(stage_bench *bench, hl_error *error)
{
    const float complex *const *heard = (const float complex *const *)bench->air.heard;
    hl_symbol_timing timing = {0};
    int position = hl_sync_samples_before(&bench->numerology);
    bench->mark_s = hl_thread_seconds();
    if (!hl_sync_search(bench->sync, heard, &position, 0, &timing))
        return hl_fail(error, "the preamble was not found");
    charge(bench, HL_STAGE_SYNC);
    hl_ofdm_demodulate(bench->ofdm, heard, &timing, 0, SYMBOLS, &bench->grid);
    charge(bench, HL_STAGE_FFT);
    (void)hl_estimate_channel(bench->estimator, &bench->grid, bench->format.tx_antennas, SYMBOLS,
                              &bench->csi);
    charge(bench, HL_STAGE_ESTIMATE);
    for (int first = 0; first < bench->block_count; first += BATCH_BLOCKS) {
        int count = hl_min(BATCH_BLOCKS, bench->block_count - first);
        detect_batch(bench, first, count);
        if (!decode_batch(bench, first, count, error))
            return false;
    }
    return true;
}

static bool lay_out(stage_bench *bench, const hl_trial_input *input, hl_error *error)
{
    bench->format = (hl_format){.block_size = (uint8_t)hl_block_size_index(input->block_bits),
                                .tx_antennas = (uint8_t)input->antennas,
                                .streams = (uint8_t)input->antennas,
                                .max_transmissions = 1};
    if (!hl_numerology_init(&bench->numerology, input->profile_mhz, 8, error) ||
        !hl_mcs_parse(input->mcs, &bench->format.mcs, error))
        return false;
    int row_count = SYMBOLS * bench->numerology.columns;
    hl_rows_locate(&bench->numerology, HL_ORDER_DISTRIBUTED, 0, row_count, bench->rows);
    /* As in a burst, data runs backwards in time. */
    for (int row = 0; row < row_count; row++)
        bench->rows[row].symbol = (uint8_t)(SYMBOLS - 1 - bench->rows[row].symbol);
    hl_layout_init(&bench->layout, &bench->format, &(hl_transmission){0}, NULL, bench->rows);
    bench->block_count = row_count / bench->layout.placement.vectors;
    return (input->block_bits <= MAX_BLOCK_BITS &&
            bench->layout.labelling.symbol_sets <= MAX_BLOCK_SETS) ||
           hl_fail(error, "the blocks are too large for this trial");
}

static bool open_bench(stage_bench *bench, const hl_trial_input *input, hl_error *error)
{
    const hl_numerology *numerology = &bench->numerology;
    if (!lay_out(bench, input, error) ||
        !hl_bench_air_init(&bench->air, input, numerology,
                           (int)(FRAME_S * numerology->sample_rate_hz), error))
        return false;
    bench->ofdm = hl_ofdm_create(numerology, input->isa);
    bench->sync = hl_sync_create(numerology, HL_DOWNLINK, input->antennas, 1, input->isa);
    bench->estimator = hl_estimator_create(numerology, input->antennas, SYMBOLS, input->isa);
    bench->encoder = hl_block_encoder_create(input->isa);
    bench->decoder = hl_turbo_decoder_create(input->isa);
    return (bench->ofdm && bench->sync && bench->estimator && bench->encoder && bench->decoder &&
            hl_grid_init(&bench->grid, numerology, input->antennas, SYMBOLS) &&
            hl_csi_init(&bench->csi, numerology, input->antennas, SYMBOLS)) ||
           hl_fail(error, "out of memory");
}

static void close_bench(stage_bench *bench)
{
    hl_bench_air_release(&bench->air);
    hl_ofdm_destroy(bench->ofdm);
    hl_sync_destroy(bench->sync);
    hl_estimator_destroy(bench->estimator);
    hl_block_encoder_destroy(bench->encoder);
    hl_turbo_decoder_destroy(bench->decoder);
    hl_grid_release(&bench->grid);
    hl_csi_release(&bench->csi);
    free(bench);
}

bool hl_trial_stages(const hl_trial_input *input, hl_trial *trial, hl_error *error)
{
    stage_bench *bench = hl_allocate(1, sizeof *bench);
    if (!bench)
        return hl_fail(error, "out of memory");
    bool good = open_bench(bench, input, error);
    hl_trial warm_up = {0};
    for (int frame = 0; frame <= input->count && good; frame++) {
        bench->trial = frame == 0 ? &warm_up : trial;
        bench->session = (uint32_t)input->seed + (uint32_t)frame;
        send_frame(bench);
        hl_bench_air_carry(&bench->air, hl_burst_samples(&bench->numerology, SUBFRAMES),
                           input->snr_db);
        good = receive_frame(bench, error);
    }
    double sent_bits =
        8.0 * hl_format_payload_bytes(&bench->format) * bench->block_count * input->count;
    trial->air_s = FRAME_S * input->count;
    trial->snr_db = input->snr_db;
    trial->first_failure_share = 1 - trial->delivered_bits / sent_bits;
    close_bench(bench);
    return good;
}
