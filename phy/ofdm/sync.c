#include "phy/ofdm/sync.h"

#include <stdlib.h>
#include <string.h>

#include "phy/ofdm/fft.h"
#include "phy/ofdm/sample_kernels.h"

enum {
    /* The matched filter's FFT spans this many symbols, and overlap-save keeps three of them. */
    BLOCK_FFTS = 4,
    CELLS_PER_FFT = 8,
    OUTPUT_CELLS = (BLOCK_FFTS - 1) * CELLS_PER_FFT,
    EDGE_CELLS = CELLS_PER_FFT / 2, /* on each side of a peak, to tell the level around it */
    LAST_JUDGED_CELL = OUTPUT_CELLS - CELLS_PER_FFT - 2, /* a whole symbol follows it */
};

#define PLAIN_PEAK_RATIO 100.0F /* over the level around it, on one antenna */
#define MIN_COHERENCE 0.6       /* between the channels that the two chirps show */
#define PREFIX_MATCH_RATIO 4    /* a chirp matches 16 or 64 times as strongly as its prefix */
#define TINY_POWER 1e-30F

struct hl_sync {
    hl_numerology numerology;
    const hl_sample_kernel_table *kernels;
    int antennas;
    int first_slope;
    int lone_chirp_sample;
    double max_cfo_subcarriers;
    float threshold; /* a peak's power over the mean around it */
    hl_echo_finder *echo_finder;
    hl_echoes echoes;
    hl_fft block_fft, symbol_fft;
    float complex block_filter[HL_PREAMBLE_SYMBOLS][BLOCK_FFTS * HL_MAX_FFT_SIZE];
    float complex dechirp[HL_PREAMBLE_SYMBOLS][HL_MAX_FFT_SIZE];
    float matched[HL_PREAMBLE_SYMBOLS][BLOCK_FFTS * HL_MAX_FFT_SIZE];
    float complex mixer[HL_MAX_FFT_SIZE];
    float complex first_response[HL_MAX_FFT_SIZE];
    float delay_power[HL_PREAMBLE_SYMBOLS][HL_MAX_FFT_SIZE];
    float complex delay_product[HL_MAX_FFT_SIZE];
};

/* What both chirps say under one guess of the CFO. */
typedef struct {
    double coherence; /* 0 unless both stand out from the noise */
    double cfo_subcarriers;
    int first_path_sample, last_path_sample; /* where the first chirp's body starts */
} preamble_fit;

static void prepare_filters(hl_sync *sync, hl_direction direction, int symbol)
{
    const hl_numerology *numerology = &sync->numerology;
    int size = numerology->fft_size;
    for (int index = 0; index < numerology->subcarriers; index++) {
        int offset = hl_subcarrier_offset(numerology, index);
        float complex chirp = hl_chirp_value(numerology, hl_chirp_slope(direction, symbol), offset);
        sync->symbol_fft.in[(offset + size) % size] = chirp / (float)size;
        sync->dechirp[symbol][(offset + size) % size] = conjf(chirp) / (float)size;
    }
    hl_fft_inverse(&sync->symbol_fft);
    memcpy(sync->block_fft.in, sync->symbol_fft.out, sizeof(float complex) * (size_t)size);
    hl_fft_forward(&sync->block_fft);
    for (int bin = 0; bin < sync->block_fft.size; bin++)
        sync->block_filter[symbol][bin] = conjf(sync->block_fft.out[bin]) / (float)size;
}

hl_sync *hl_sync_create(const hl_numerology *numerology, hl_direction direction, int antennas,
                        double max_cfo_subcarriers, hl_isa isa)
{
    hl_sync *sync = hl_allocate(1, sizeof *sync);
    if (!sync)
        return NULL;
    sync->numerology = *numerology;
    sync->kernels = HL_SELECT_KERNELS(hl_sample_kernels, isa);
    sync->antennas = antennas;
    sync->first_slope = hl_chirp_slope(direction, 0);
    sync->max_cfo_subcarriers = fmin(max_cfo_subcarriers, HL_MAX_CFO_SUBCARRIERS);
    /* Noise passes about once in exp(threshold) samples; wider profiles have gain to spare. */
    sync->threshold = 11 + 1.5F * log2f((float)numerology->columns / HL_MIN_COLUMNS);
    sync->echo_finder = hl_echo_finder_create(numerology, direction, antennas, isa);
    if (!sync->echo_finder || !hl_fft_init(&sync->block_fft, BLOCK_FFTS * numerology->fft_size) ||
        !hl_fft_init(&sync->symbol_fft, numerology->fft_size)) {
        hl_sync_destroy(sync);
        return NULL;
    }
    for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++)
        prepare_filters(sync, direction, symbol);
    return sync;
}

void hl_sync_destroy(hl_sync *sync)
{
    if (!sync)
        return;
    hl_echo_finder_destroy(sync->echo_finder);
    hl_fft_release(&sync->block_fft);
    hl_fft_release(&sync->symbol_fft);
    free(sync);
}

int hl_sync_samples_before(const hl_numerology *numerology)
{
    return 2 * numerology->fft_size;
}

int hl_sync_samples_after(const hl_numerology *numerology)
{
    return (BLOCK_FFTS + 3) * numerology->fft_size;
}

/*
 * matched[symbol][i] becomes the match with a chirp whose body starts at sample first + i, over the
 * antennas up to `end`. It already holds that of the antennas before `from`.
 */
static void run_matched_filter(hl_sync *sync, const float complex *const *samples, int first,
                               int symbol, int from, int end)
{
    hl_fft *fft = &sync->block_fft;
    int outputs = (BLOCK_FFTS - 1) * sync->numerology.fft_size;
    if (from == 0)
        memset(sync->matched[symbol], 0, sizeof(float) * (size_t)outputs);
    for (int antenna = from; antenna < end; antenna++) {
        memcpy(fft->in, samples[antenna] + first, sizeof(float complex) * (size_t)fft->size);
        hl_fft_forward(fft);
        sync->kernels->multiply(fft->in, fft->out, sync->block_filter[symbol], fft->size);
        hl_fft_inverse(fft);
        sync->kernels->add_power(sync->matched[symbol], fft->out, outputs);
    }
}

static int index_of_largest(const float *values, int from, int to)
{
    int largest = from;
    for (int i = from; i < to; i++)
        largest = values[i] > values[largest] ? i : largest;
    return largest;
}

/*
 * The first peak that stands out from the level around it, or -1. The filter spreads a tone or DC
 * evenly, so they raise that level and never make a peak. A chirp's prefix does make one, an FFT
 * length early; it is recognised by the far larger peak that follows.
 */
static int find_peak(const hl_sync *sync, float threshold)
{
    int cell_samples = sync->numerology.fft_size / CELLS_PER_FFT;
    float sums[OUTPUT_CELLS];
    float peaks[OUTPUT_CELLS];
    for (int cell = 0; cell < OUTPUT_CELLS; cell++)
        sync->kernels->sum_and_peak(sync->matched[0] + cell * cell_samples, cell_samples,
                                    &sums[cell], &peaks[cell]);
    for (int cell = EDGE_CELLS; cell < OUTPUT_CELLS - EDGE_CELLS; cell++) {
        float around = 0;
        for (int other = cell - EDGE_CELLS; other <= cell + EDGE_CELLS; other++)
            around += sums[other];
        around /= (float)((2 * EDGE_CELLS + 1) * cell_samples);
        if (!(peaks[cell] > threshold * around + TINY_POWER) ||
            index_of_largest(peaks, cell - 2, cell + 3) != cell)
            continue;
        int later = cell + CELLS_PER_FFT;
        if (cell > LAST_JUDGED_CELL ||
            peaks[index_of_largest(peaks, later - 1, later + 2)] < PREFIX_MATCH_RATIO * peaks[cell])
            return index_of_largest(sync->matched[0], cell * cell_samples,
                                    (cell + 1) * cell_samples);
    }
    return -1;
}

/* How much earlier the first chirp appears for each subcarrier of CFO. */
static double samples_per_subcarrier(const hl_sync *sync)
{
    return (double)sync->first_slope * sync->numerology.fft_size / sync->numerology.subcarriers;
}

/* Fills delay_power and delay_product from two symbol windows, the first at `window`. */
static void measure_responses(hl_sync *sync, const float complex *const *samples, int window,
                              double cfo_subcarriers)
{
    hl_fft *fft = &sync->symbol_fft;
    size_t size = (size_t)fft->size;
    sync->kernels->ramp(sync->mixer, fft->size, 1, -cfo_subcarriers / fft->size);
    memset(sync->delay_product, 0, sizeof(float complex) * size);
    for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++)
        memset(sync->delay_power[symbol], 0, sizeof(float) * size);

    for (int antenna = 0; antenna < sync->antennas; antenna++) {
        for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++) {
            int first = window + symbol * sync->numerology.symbol_samples;
            sync->kernels->multiply(fft->in, samples[antenna] + first, sync->mixer, fft->size);
            hl_fft_forward(fft);
            sync->kernels->multiply(fft->in, fft->out, sync->dechirp[symbol], fft->size);
            hl_fft_inverse(fft);
            sync->kernels->add_power(sync->delay_power[symbol], fft->out, fft->size);
            if (symbol == 0)
                memcpy(sync->first_response, fft->out, sizeof(float complex) * size);
        }
        for (int i = -sync->numerology.prefix_samples; i < 2 * sync->numerology.prefix_samples;
             i++) {
            int delay = i & (fft->size - 1);
            sync->delay_product[delay] += fft->out[delay] * conjf(sync->first_response[delay]);
        }
    }
}

static preamble_fit fit_preamble(hl_sync *sync, const float complex *const *samples,
                                 int peak_sample, double cfo_subcarriers)
{
    int size = sync->numerology.fft_size;
    int prefix = sync->numerology.prefix_samples;
    int window =
        peak_sample + (int)lround(cfo_subcarriers * samples_per_subcarrier(sync)) - prefix / 2;
    measure_responses(sync, samples, window, cfo_subcarriers);

    /* No path lies in the quarter of the delays that is opposite the peak. */
    float noise = 0;
    float peak = 0;
    for (int symbol = 0; symbol < HL_PREAMBLE_SYMBOLS; symbol++) {
        float sum = 0;
        float largest = 0;
        sync->kernels->sum_and_peak(sync->delay_power[symbol] + size / 2, size / 4, &sum, &largest);
        float symbol_noise = sum / (float)size * 4 + TINY_POWER;
        sync->kernels->sum_and_peak(sync->delay_power[symbol], prefix, &sum, &largest);
        if (largest < 0.7F * sync->threshold * symbol_noise)
            return (preamble_fit){0};
        noise += symbol_noise;
        peak += largest;
    }

    /* Paths 15 dB down are ignored: the sidelobes of a strong one reach that high. */
    float gate = fminf(fmaxf(6 * noise, peak / 30), peak / 2);
    preamble_fit fit = {.first_path_sample = window + prefix, .last_path_sample = window};
    float complex product = 0;
    float power = TINY_POWER;
    for (int i = -prefix / 2; i < prefix + prefix / 2; i++) {
        int delay = i & (size - 1);
        float both = sync->delay_power[0][delay] + sync->delay_power[1][delay];
        if (both < gate)
            continue;
        product += sync->delay_product[delay];
        power += both / 2;
        fit.first_path_sample = hl_min(fit.first_path_sample, window + i);
        fit.last_path_sample = hl_max(fit.last_path_sample, window + i);
    }
    double symbol_lengths = (double)sync->numerology.symbol_samples / size;
    double turns = cargf(product * hl_phasor(-cfo_subcarriers * symbol_lengths)) / HL_TWO_PI;
    fit.cfo_subcarriers = cfo_subcarriers + turns / symbol_lengths;
    fit.coherence = cabsf(product) / power;
    return fit;
}

/* The CFO, to half a subcarrier, from the distance between the two chirps' patterns of paths. */
static double coarse_cfo(hl_sync *sync, const float complex *const *samples, int peak_sample,
                         int peak_index)
{
    int size = sync->numerology.fft_size;
    int centre = size + size / 2;
    run_matched_filter(sync, samples, peak_sample + sync->numerology.symbol_samples - centre, 1, 0,
                       sync->antennas);

    const float *first = sync->matched[0] + peak_index;
    /* A far echo counts only if it is so strong that it could be taken for the peak. */
    int near = sync->numerology.prefix_samples / 2;
    int reach = size / 4;
    int widest = (int)(2 * sync->max_cfo_subcarriers * fabs(samples_per_subcarrier(sync))) + 2;
    int best_shift = 0;
    float best_score = 0;
    for (int shift = -widest; shift <= widest; shift++) {
        const float *second = sync->matched[1] + centre + shift;
        float score = 0;
        for (int delay = -reach; delay <= reach; delay++)
            if (first[delay] > first[0] / (abs(delay) <= near ? 4.0F : 2.0F))
                score += first[delay] / first[0] * second[delay];
        if (score > best_score) {
            best_score = score;
            best_shift = shift;
        }
    }
    return best_shift / (2 * samples_per_subcarrier(sync));
}

/* The phase between the chirps gives a fine CFO, which is ambiguous by whole turns a symbol. */
static preamble_fit search_cfo(hl_sync *sync, const float complex *const *samples, int peak_sample,
                               int peak_index)
{
    preamble_fit coarse = fit_preamble(sync, samples, peak_sample,
                                       coarse_cfo(sync, samples, peak_sample, peak_index));
    preamble_fit best = {0};
    double turn = (double)sync->numerology.fft_size / sync->numerology.symbol_samples;
    for (int turns = -1; turns <= 1 && coarse.coherence > 0; turns++) {
        preamble_fit fit =
            fit_preamble(sync, samples, peak_sample, coarse.cfo_subcarriers + turns * turn);
        if (fit.coherence > best.coherence)
            best = fit;
    }
    return best;
}

int hl_sync_lone_chirp_sample(const hl_sync *sync)
{
    return sync->lone_chirp_sample;
}

/* Whether the fit confirms a preamble at the CFO that was expected. */
static bool is_as_expected(preamble_fit fit, double expected_cfo_subcarriers)
{
    return fit.coherence >= MIN_COHERENCE &&
           fabs(fit.cfo_subcarriers - expected_cfo_subcarriers) <= 0.2;
}

/* Filters the first antenna, and returns a peak that is plain enough to spare the others, or -1. */
static int find_plain_peak(hl_sync *sync, const float complex *const *samples, int first,
                           double expected_cfo_subcarriers, preamble_fit *fit)
{
    run_matched_filter(sync, samples, first, 0, 0, 1);
    if (sync->antennas == 1 || !(fabs(expected_cfo_subcarriers) <= HL_MAX_CFO_SUBCARRIERS))
        return -1;
    int peak_index = find_peak(sync, PLAIN_PEAK_RATIO);
    if (peak_index < 0 ||
        peak_index / (sync->numerology.fft_size / CELLS_PER_FFT) > LAST_JUDGED_CELL)
        return -1;
    *fit = fit_preamble(sync, samples, first + peak_index, expected_cfo_subcarriers);
    return is_as_expected(*fit, expected_cfo_subcarriers) ? peak_index : -1;
}

bool hl_sync_search(hl_sync *sync, const float complex *const *samples, int *position,
                    double expected_cfo_subcarriers, hl_symbol_timing *timing)
{
    const hl_numerology *numerology = &sync->numerology;
    int cell_samples = numerology->fft_size / CELLS_PER_FFT;
    int first = *position - EDGE_CELLS * cell_samples;
    sync->lone_chirp_sample = -1;
    preamble_fit fit = {0};
    int peak_index = find_plain_peak(sync, samples, first, expected_cfo_subcarriers, &fit);
    bool is_plain = peak_index >= 0;
    if (!is_plain) {
        run_matched_filter(sync, samples, first, 0, 1, sync->antennas);
        peak_index = find_peak(sync, sync->threshold);
    }
    if (peak_index < 0) {
        *position += (OUTPUT_CELLS - 2 * EDGE_CELLS) * cell_samples;
        return false;
    }
    int peak_sample = first + peak_index;
    if (peak_index / cell_samples > LAST_JUDGED_CELL) {
        *position = peak_sample - cell_samples;
        return false;
    }
    *position = peak_sample + cell_samples;

    if (!is_plain && fabs(expected_cfo_subcarriers) <= HL_MAX_CFO_SUBCARRIERS)
        fit = fit_preamble(sync, samples, peak_sample, expected_cfo_subcarriers);
    if (!is_as_expected(fit, expected_cfo_subcarriers))
        fit = search_cfo(sync, samples, peak_sample, peak_index);
    if (fit.coherence < MIN_COHERENCE) {
        sync->lone_chirp_sample = peak_sample;
        return false;
    }

    /* What the paths leave of the prefix is shared between their precursors and their tails. */
    int prefix = numerology->prefix_samples;
    int spare = prefix - (fit.last_path_sample - fit.first_path_sample);
    timing->first_sample =
        fit.first_path_sample - prefix + HL_PREAMBLE_SYMBOLS * numerology->symbol_samples;
    timing->backoff_samples = hl_clamp(spare * 3 / 8, prefix / 16, prefix / 2);
    timing->cfo_subcarriers = fit.cfo_subcarriers;
    hl_echo_finder_execute(sync->echo_finder, samples, timing, &sync->echoes);
    return true;
}

const hl_echoes *hl_sync_echoes(const hl_sync *sync)
{
    return &sync->echoes;
}
