/* hl_harq: the link's modulator and block decoder, with the caller's symbols laid on a grid. */
#include <stdlib.h>

#include "harq/decoder.h"
#include "harq/modulator.h"
#include "harq/schedule.h"
#include "modem/api/common.h"
#include "modem/frame/link_plan.h"
#include "phy/mimo/detector_kernels.h"

/* One sub-band holds all but the longest blocks, so that one precoder is chosen for all rows. */
enum { GRID_SYMBOLS = UINT8_MAX, SUBBAND_ROWS = HL_SUBBAND_COLUMNS * GRID_SYMBOLS };
_Static_assert(HL_MAX_BLOCK_ROWS <= HL_MIN_COLUMNS * GRID_SYMBOLS, "the grid holds any block");
_Static_assert(sizeof((hl_harq_result){0}.sinr_db) == sizeof(float[HL_MAX_STREAMS]), "public");

#define NARROWEST_PROFILE_MHZ 1.25
#define HIGHEST_SNR 1e8
#define LEAST_NOISE_POWER 1e-30

struct hl_harq {
    _Alignas(64) hl_symbols shrunk[HL_MAX_SYMBOL_SETS];
    _Alignas(64) int16_t soft_bits[HL_MAX_CODEWORD_BITS];
    float llr[HL_MAX_CODEWORD_BITS];
    hl_request request;
    hl_link_plan plan;
    hl_receive_process blank; /* of a block that has not been heard */
    hl_harq_shape shape;
    hl_modulator *modulator;
    hl_harq_decoder *decoder;
    hl_layout layout;
    hl_row rows[HL_MAX_BLOCK_ROWS];
    hl_grid sent, heard;
    hl_csi csi;
};

struct hl_harq_buffer {
    const hl_harq *owner;
    hl_receive_process process;
    _Alignas(64) uint8_t memory[];
};

static bool takes(const hl_option *option)
{
    return hl_api_is_among(option->name, "antennas streams mcs block-bits scheme receiver max-tx "
                                         "iterations patterns codebook isa");
}

static const hl_api_kind KIND = {
    {.name = "sweep", .tag = HL_FOR_SWEEP}, "one block's HARQ, with no OFDM or channel,", takes};

static int count_choices(const hl_link_plan *plan)
{
    hl_scheme scheme = plan->formats[0].scheme;
    if (hl_scheme_is_precoded(scheme))
        return plan->codebook.count;
    if (scheme.space == HL_SPACE_ADAPTIVE)
        return HL_ALTERNATIVES;
    return scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO ? 2 : 1;
}

static bool plan_block(hl_harq *harq, hl_error *error)
{
    hl_air_config air = harq->request.config.air;
    const hl_link_plan *plan = &harq->plan;
    air.profile_mhz = NARROWEST_PROFILE_MHZ;
    air.bundle = 0;
    if (air.schemes.count > 1 || air.receivers.count > 1)
        return hl_refuse(error, "a block has one --scheme and one --receiver; open one for each");
    if (!hl_link_plan_init(&harq->plan, &air, HL_DOWNLINK, error))
        return false;
    const hl_format *format = &plan->formats[0];
    if (format->scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO &&
        hl_scheme_is_closed_loop(format->scheme))
        return hl_refuse(error, "a block takes one choice from feedback; use ici for ici-auto");
    harq->blank = (hl_receive_process){.format = *format, .check = hl_data_check(0, 0)};
    hl_receive_process_restart(&harq->blank, air.receivers.kinds[0], true);
    harq->shape = (hl_harq_shape){.tx_antennas = plan->tx_antennas,
                                  .rx_antennas = plan->rx_antennas,
                                  .streams = format->streams,
                                  .payload_bytes = hl_format_payload_bytes(format),
                                  .codeword_bits = 3 * hl_format_block_bits(format),
                                  .max_transmissions = format->max_transmissions,
                                  .choices = count_choices(plan)};
    return true;
}

static bool create_parts(hl_harq *harq)
{
    const hl_link_plan *plan = &harq->plan;
    int most_rows =
        hl_format_rows(&plan->formats[0], &(hl_transmission){.number = 1, .pairs_asked = true});
    int columns = most_rows <= SUBBAND_ROWS ? HL_SUBBAND_COLUMNS : HL_MIN_COLUMNS;
    int symbols = hl_max(hl_divide_up(most_rows, columns), 2);
    for (int row = 0; row < most_rows; row++)
        harq->rows[row] =
            (hl_row){.symbol = (uint8_t)(row / columns), .column = (uint8_t)(row % columns)};
    harq->modulator = hl_modulator_create(harq->request.config.isa);
    harq->decoder = hl_harq_decoder_create(harq->request.config.isa);
    if (!harq->modulator || !harq->decoder ||
        !hl_grid_init(&harq->sent, &plan->numerology, plan->tx_antennas, symbols) ||
        !hl_grid_init(&harq->heard, &plan->numerology, plan->rx_antennas, symbols) ||
        !hl_csi_init(&harq->csi, &plan->numerology, plan->rx_antennas, symbols))
        return false;
    hl_csi_shape(&harq->csi, plan->tx_antennas, symbols, symbols);
    return true;
}

hl_harq *hl_harq_open(const char *const *options, char *error, size_t error_size)
{
    hl_error cause = {.text = "out of memory"};
    hl_harq *harq = hl_allocate(1, sizeof *harq);
    if (harq && hl_api_parse(&harq->request, &KIND, options, &cause) && plan_block(harq, &cause) &&
        (create_parts(harq) || hl_fail(&cause, "out of memory")))
        return harq;
    hl_harq_close(harq);
    hl_api_report(&cause, error, error_size);
    return NULL;
}

void hl_harq_close(hl_harq *harq)
{
    if (!harq)
        return;
    hl_modulator_destroy(harq->modulator);
    hl_harq_decoder_destroy(harq->decoder);
    hl_grid_release(&harq->sent);
    hl_grid_release(&harq->heard);
    hl_csi_release(&harq->csi);
    free(harq);
}

const hl_harq_shape *hl_harq_get_shape(const hl_harq *harq)
{
    return &harq->shape;
}

static hl_transmission transmission_of(const hl_harq *harq, int n, int choice)
{
    hl_scheme scheme = harq->blank.format.scheme;
    hl_transmission transmission = {
        .number = (uint8_t)(n - 1),
        .alternative = scheme.space == HL_SPACE_ADAPTIVE ? (uint8_t)choice : 0,
        .pairs_asked = scheme.subcarriers == HL_SUBCARRIERS_ICI_AUTO && choice};
    if (hl_scheme_is_precoded(scheme))
        transmission.precoders = (hl_precoders){1, {(uint8_t)choice, (uint8_t)choice}};
    return transmission;
}

int hl_harq_count(const hl_harq *harq, int n, int choice, char *error, size_t error_size)
{
    const hl_harq_shape *shape = &harq->shape;
    hl_error cause;
    if (n < 1 || n > shape->max_transmissions) {
        hl_refuse(&cause, "there is no transmission %d; n runs from 1 to --max-tx, which is %d", n,
                  shape->max_transmissions);
    } else if (choice < 0 || choice >= shape->choices) {
        hl_refuse(&cause, "there is no choice %d; this scheme's run from 0 to %d", choice,
                  shape->choices - 1);
    } else {
        hl_transmission transmission = transmission_of(harq, n, choice);
        return HL_ROW_LANES * hl_format_rows(&harq->blank.format, &transmission);
    }
    hl_api_report(&cause, error, error_size);
    return 0;
}

/* Where a symbol lies on the grid. The caller sees it without its row's scrambling sign. */
typedef struct {
    int symbol, subcarrier;
    float sign;
} grid_place;

static grid_place place_of(const hl_harq *harq, int index)
{
    hl_row row = harq->rows[index / HL_ROW_LANES];
    int lane = index % HL_ROW_LANES;
    int pilots = lane < hl_pilot_place(row.symbol) ? 0 : HL_RB_SUBCARRIERS - HL_ROW_LANES;
    return (grid_place){row.symbol, row.column * HL_RB_SUBCARRIERS + lane + pilots,
                        hl_row_sign(row.symbol, row.column, 0)};
}

bool hl_harq_transmit(hl_harq *harq, const void *payload, int n, int choice, float *x, char *error,
                      size_t error_size)
{
    int count = hl_harq_count(harq, n, choice, error, error_size);
    if (count == 0)
        return false;
    const hl_format *format = &harq->blank.format;
    hl_transmission transmission = transmission_of(harq, n, choice);
    hl_layout_init(&harq->layout, format, &transmission, &harq->plan.codebook, harq->rows);
    hl_modulator_load(harq->modulator, hl_format_block_bits(format), harq->blank.check, payload);
    hl_modulator_put(harq->modulator, &harq->layout, &harq->sent);
    for (int index = 0; index < count; index++) {
        grid_place at = place_of(harq, index);
        for (int tx = 0; tx < harq->shape.tx_antennas; tx++)
            ((float complex *)x)[tx * count + index] =
                at.sign * hl_grid_get(&harq->sent, tx, at.symbol, at.subcarrier);
    }
    return true;
}

hl_harq_buffer *hl_harq_buffer_open(const hl_harq *harq)
{
    hl_harq_buffer *buffer = hl_allocate(1, sizeof *buffer + hl_harq_memory_bytes(&harq->blank, 1));
    if (buffer) {
        buffer->owner = harq;
        buffer->process = harq->blank;
    }
    return buffer;
}

void hl_harq_buffer_close(hl_harq_buffer *buffer)
{
    free(buffer);
}

static bool check_reception(const hl_harq *harq, const hl_harq_reception *reception, int count,
                            hl_error *error)
{
    size_t floats = 2 * (size_t)harq->shape.rx_antennas;
    size_t gains = (size_t)harq->shape.tx_antennas * (reception->h_per_symbol ? (size_t)count : 1);
    if (!(reception->noise_power >= 0 && isfinite(reception->noise_power)))
        return hl_refuse(error, "a noise power is 0 or more, not %g; it is not in dB",
                         reception->noise_power);
    return (hl_api_are_sane(reception->y, floats * (size_t)count) &&
            hl_api_are_sane(reception->h, floats * gains)) ||
           hl_refuse(error, "a value of y or h is not finite, or is over 1e6; scale them down");
}

static void lay_on_grid(hl_harq *harq, const hl_harq_reception *reception, int count)
{
    const float complex *y = (const float complex *)reception->y;
    const float complex *h = (const float complex *)reception->h;
    float strongest = 0;
    for (int index = 0; index < count; index++) {
        grid_place at = place_of(harq, index);
        for (int rx = 0; rx < harq->shape.rx_antennas; rx++) {
            float complex heard = y[rx * count + index];
            hl_grid_set(&harq->heard, rx, at.symbol, at.subcarrier, at.sign * heard);
            strongest = fmaxf(strongest, hl_power_of(heard));
        }
        for (int link = 0; link < harq->csi.knots.antennas; link++) {
            float complex gain = h[reception->h_per_symbol ? link * count + index : link];
            hl_grid_set(&harq->csi.knots, link, at.symbol, at.subcarrier, gain);
            strongest = fmaxf(strongest, hl_power_of(gain));
        }
    }
    double least_noise = fmax(strongest / HIGHEST_SNR, LEAST_NOISE_POWER);
    for (int rx = 0; rx < harq->shape.rx_antennas; rx++)
        for (int column = 0; column < HL_MIN_COLUMNS; column++)
            harq->csi.noise_weight[rx][column] =
                (float)(1 / fmax(reception->noise_power, least_noise));
}

static void describe_sinr(hl_harq *harq, const hl_estimates *estimates, hl_harq_result *result)
{
    float predicted[HL_MAX_STREAMS] = {0};
    HL_SELECT_KERNELS(hl_detector_kernels, harq->request.config.isa)
        ->shrink(estimates, harq->shape.streams, hl_format_vectors(&harq->blank.format),
                 harq->shrunk, predicted);
    for (int stream = 0; stream < HL_MAX_STREAMS; stream++) {
        result->sinr_db[stream] = NAN;
        result->predicted_sinr_db[stream] =
            stream < harq->shape.streams ? 10 * log10f(predicted[stream]) : NAN;
    }
}

static int choose_next(hl_harq *harq, hl_harq_job *job, const hl_heard_transmission *heard,
                       int choice)
{
    hl_scheme scheme = harq->blank.format.scheme;
    if (!hl_scheme_is_closed_loop(scheme))
        return choice;
    hl_harq_decoder_choose_next(harq->decoder, job, heard);
    return hl_scheme_is_precoded(scheme) ? job->verdict.precoders.index[0]
                                         : job->verdict.alternative;
}

bool hl_harq_combine(hl_harq *harq, hl_harq_buffer *buffer, const hl_harq_reception *reception,
                     hl_harq_result *result, char *error, size_t error_size)
{
    hl_error cause = {.text = "this soft buffer belongs to another hl_harq"};
    int count = hl_harq_count(harq, reception->n, reception->choice, error, error_size);
    if (count == 0)
        return false;
    if (buffer->owner != harq || !check_reception(harq, reception, count, &cause))
        return hl_api_report(&cause, error, error_size);
    lay_on_grid(harq, reception, count);

    hl_sinr_sample sample;
    hl_harq_job job = {.process = &buffer->process,
                       .memory = buffer->memory,
                       .soft_bits = harq->soft_bits,
                       .known_payload = reception->sent,
                       .samples = &sample};
    hl_heard_transmission heard = {{&harq->heard, &harq->csi},
                                   transmission_of(harq, reception->n, reception->choice),
                                   &harq->plan.codebook,
                                   harq->rows};
    buffer->process.probe_count = 0; /* Only the newest reception is measured. */
    describe_sinr(harq, hl_harq_decoder_combine(harq->decoder, &job, &heard), result);
    for (int bit = 0; bit < harq->shape.codeword_bits; bit++)
        harq->llr[bit] = (float)harq->soft_bits[bit] / HL_SOFT_SCALE;
    hl_harq_decoder_decode(harq->decoder, &job, 1, harq->request.config.air.max_iterations);
    for (int stream = 0; stream < harq->shape.streams && job.sample_count > 0; stream++)
        result->sinr_db[stream] = sample.measured_db[stream];
    result->payload = buffer->process.decoded ? buffer->memory : NULL;
    result->llr = harq->llr;
    result->next_choice = choose_next(harq, &job, &heard, reception->choice);
    return true;
}
