#include "modem/frame/cleaner.h"

#include "modem/frame/timing.h"

/* The preamble has 2.25 times the power of data and no more noise, so this suits any SNR. */
#define PREAMBLE_EXCESS 1.5F
#define IMAGE_READING_SNR_DB 10.0 /* Below it, no real mixer's image matters. */
#define WORTHWHILE_SHARE 0.15     /* Of the noise. An error this strong costs 0.6 dB. */
#define NEGLIGIBLE_ERROR 1e-5
#define ROUGH_HEADER_NOISE_RATIO 0.1 /* Below it, a header needs no careful estimate. */
#define LIMITING_SHARE 0.5           /* Of all that is left as noise. */
#define LIMITING_HIT_SHARE 0.02
#define ICI_PER_STEP_VARIANCE 0.15 /* A sixth of the phase's variance over one FFT length. */
#define CORRECTED_IMAGE_SHARE 0.01

enum { MEAN_BURSTS = 64, PAIRED_MEMORY_BURSTS = 200 };

static float complex *samples_at(const hl_cleaner *cleaner, int antenna, int64_t time)
{
    return cleaner->history->samples[antenna] + (time - cleaner->history->start_time);
}

bool hl_cleaner_is_worth_removing(const hl_cleaner *cleaner, double error_ratio)
{
    return error_ratio > fmax(WORTHWHILE_SHARE * cleaner->mean.noise_ratio, NEGLIGIBLE_ERROR);
}

void hl_cleaner_blank_for_search(hl_cleaner *cleaner, int64_t from_time, int64_t to_time)
{
    int size = cleaner->numerology->fft_size;
    for (int antenna = 0; antenna < cleaner->history->antennas; antenna++)
        if (hl_blank_between_bursts(cleaner->history->kernels,
                                    samples_at(cleaner, antenna, from_time), size,
                                    (int)(to_time - from_time) / size) > 0)
            cleaner->blanked_until_time = to_time;
}

static void start_blanker(hl_cleaner *cleaner, const float *powers)
{
    cleaner->blanker = (hl_blanker){.kernels = cleaner->history->kernels,
                                    .numerology = cleaner->numerology,
                                    .antennas = cleaner->history->antennas,
                                    .expects_pairs = cleaner->paired_bursts_left > 0};
    for (int antenna = 0; antenna < cleaner->history->antennas; antenna++)
        cleaner->blanker.levels[antenna] = (hl_blanker_levels){powers[antenna], powers[antenna]};
}

void hl_cleaner_take_preamble(hl_cleaner *cleaner, int64_t start_time)
{
    int count = hl_burst_samples(cleaner->numerology, 0);
    float powers[HL_MAX_ANTENNAS] = {0};
    for (int antenna = 0; antenna < cleaner->history->antennas; antenna++) {
        float sum = 0, peak = 0;
        cleaner->history->kernels->power_and_peak(samples_at(cleaner, antenna, start_time), count,
                                                  &sum, &peak);
        powers[antenna] = sum / (float)count / PREAMBLE_EXCESS;
    }
    start_blanker(cleaner, powers);
}

void hl_cleaner_miss_preamble(hl_cleaner *cleaner)
{
    start_blanker(cleaner, cleaner->last_powers);
}

void hl_cleaner_blank_symbols(hl_cleaner *cleaner, int64_t start_time, int backoff_samples,
                              int from_symbol, int to_symbol)
{
    for (int symbol = from_symbol; symbol < to_symbol; symbol++) {
        int64_t time = start_time + hl_burst_length_samples(cleaner->numerology, symbol);
        cleaner->blanked_shares[symbol] =
            hl_blanker_take_symbol(&cleaner->blanker, cleaner->history->samples,
                                   (int)(time - cleaner->history->start_time), backoff_samples,
                                   time < cleaner->blanked_until_time);
    }
}

static hl_channel_report estimate(hl_cleaner *cleaner, int tx_antennas, int symbols)
{
    hl_channel_report report =
        hl_estimate_channel(cleaner->estimator, cleaner->grid, tx_antennas, symbols, cleaner->csi);
    hl_symbol_repair_weigh(&cleaner->repair, &report, cleaner->csi);
    return report;
}

hl_channel_report hl_cleaner_repair_and_estimate(hl_cleaner *cleaner, int tx_antennas, int symbols)
{
    hl_symbol_repair_grid(&cleaner->repair, cleaner->numerology, tx_antennas, symbols,
                          cleaner->blanked_shares, cleaner->grid);
    return estimate(cleaner, tx_antennas, symbols);
}

bool hl_cleaner_estimate_roughly(hl_cleaner *cleaner, int tx_antennas)
{
    if (cleaner->mean.bursts == 0 || !(cleaner->mean.noise_ratio < ROUGH_HEADER_NOISE_RATIO))
        return false;
    hl_estimate_roughly(cleaner->estimator, cleaner->grid, tx_antennas, cleaner->csi);
    return true;
}

hl_channel_report hl_cleaner_estimate_again(hl_cleaner *cleaner, int symbols)
{
    return estimate(cleaner, cleaner->csi->tx_antennas, symbols);
}

static void remove_image(hl_cleaner *cleaner, int symbols, hl_channel_report *report)
{
    if (!(report->snr_db > IMAGE_READING_SNR_DB))
        return;
    bool pays =
        hl_image_power(&cleaner->image) > WORTHWHILE_SHARE * hl_db_to_power(-report->snr_db) &&
        cleaner->image.tx_antennas == cleaner->csi->tx_antennas;
    if (pays) {
        hl_image_subtract(&cleaner->image, cleaner->csi, cleaner->numerology, symbols,
                          cleaner->grid);
        *report = hl_cleaner_estimate_again(cleaner, symbols);
    }
    hl_image_learn(&cleaner->image, cleaner->grid, cleaner->csi, cleaner->numerology, symbols,
                   pays);
}

static void update_means(hl_cleaner *cleaner, int symbols, double snr_db)
{
    const hl_symbol_repair *repair = &cleaner->repair;
    double share = 1.0 / (cleaner->mean.bursts = hl_min(cleaner->mean.bursts + 1, MEAN_BURSTS));
    cleaner->mean.noise_ratio += share * (hl_db_to_power(-snr_db) - cleaner->mean.noise_ratio);
    /* Once interference has shown itself, its weaker edges count too. */
    int hit = repair->spoiled.hit_count > 0 ? repair->spoiled.count : 0;
    cleaner->mean.hit_share += share * ((double)hit / symbols - cleaner->mean.hit_share);
    cleaner->mean.interference_share +=
        share * (repair->spoiled.share_of_time - cleaner->mean.interference_share);
    if (!isfinite(repair->phase_step_variance) || repair->spoiled.hit_count > 0)
        return;
    cleaner->mean.phase_bursts = hl_min(cleaner->mean.phase_bursts + 1, MEAN_BURSTS);
    cleaner->mean.phase_step_variance +=
        (repair->phase_step_variance - cleaner->mean.phase_step_variance) /
        cleaner->mean.phase_bursts;
}

static hl_sinr_limit find_limit(const hl_cleaner *cleaner)
{
    double limiting = LIMITING_SHARE * cleaner->mean.noise_ratio;
    /* With fewer receive antennas than transmit ones, the mirror's symbols are partly unknown. */
    double image_left = fmax(1 - (double)cleaner->csi->rx_antennas / cleaner->csi->tx_antennas,
                             CORRECTED_IMAGE_SHARE);
    if (cleaner->mean.hit_share > LIMITING_HIT_SHARE)
        return HL_LIMIT_INTERFERENCE;
    if (ICI_PER_STEP_VARIANCE * cleaner->mean.phase_step_variance > limiting)
        return HL_LIMIT_PHASE_NOISE;
    return image_left * hl_image_power(&cleaner->image) > limiting ? HL_LIMIT_IMAGE
                                                                   : HL_LIMIT_NOISE;
}

hl_impairments hl_cleaner_finish_burst(hl_cleaner *cleaner, int symbols, bool has_pairs,
                                       hl_channel_report *report)
{
    cleaner->paired_bursts_left =
        has_pairs ? PAIRED_MEMORY_BURSTS : hl_max(cleaner->paired_bursts_left - 1, 0);
    for (int antenna = 0; antenna < cleaner->history->antennas; antenna++)
        cleaner->last_powers[antenna] = cleaner->blanker.levels[antenna].expected_power;
    remove_image(cleaner, symbols, report);
    update_means(cleaner, symbols, report->snr_db);
    double image =
        fmax(hl_image_power(&cleaner->image), hl_image_least_visible_power(&cleaner->image));
    return (hl_impairments){
        .evm_percent = 100 * sqrt(cleaner->mean.noise_ratio),
        .image_rejection_db = isfinite(image) ? -hl_power_to_db(image) : NAN,
        .phase_noise_deg = cleaner->mean.phase_bursts
                               ? 360 / HL_TWO_PI * sqrt(fmax(cleaner->mean.phase_step_variance, 0))
                               : NAN,
        .interference_share = cleaner->mean.interference_share,
        .limit = find_limit(cleaner)};
}
