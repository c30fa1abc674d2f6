#include "phy/estimation/path_prior.h"

#include <stdlib.h>
#include <string.h>

#include "phy/estimation/wiener.h"
#include "phy/ofdm/fft.h"

enum {
    BINS = HL_ECHO_BINS,
    MAX_TEETH = 36, /* In a wider band the preamble is sharp enough. */
    SHARPEN_ROUNDS = 5,
};

#define FADE_ALLOWANCE 0.7F /* Powers get this exponent, as a faded path may soon recover. */
/* What looks like a copy may be a path that has faded on one antenna. */
#define COPY_WEIGHT 0.03F
#define LEAST_NOISE_RATIO 1e-4 /* The transforms are in single precision. */
#define LARGEST_STEP 20.0F

struct hl_path_prior {
    hl_numerology numerology;
    hl_fft fft;
    float shown[BINS], power[BINS];
    float pair_gain[BINS];  /* of the mean of two subcarriers, which is a lone antenna's tooth */
    int offsets[MAX_TEETH]; /* of the teeth, in subcarriers */
    double complex lower[MAX_TEETH * MAX_TEETH], inverse[MAX_TEETH][MAX_TEETH];
};

hl_path_prior *hl_path_prior_create(const hl_numerology *numerology)
{
    hl_path_prior *prior = hl_allocate(1, sizeof *prior);
    if (!prior || !hl_fft_init(&prior->fft, BINS)) {
        hl_path_prior_destroy(prior);
        return NULL;
    }
    prior->numerology = *numerology;
    for (int bin = 0; bin < BINS; bin++)
        prior->pair_gain[bin] = (1 + crealf(hl_phasor((double)bin / BINS))) / 2;
    for (int tooth = 0; tooth < MAX_TEETH; tooth++)
        prior->offsets[tooth] = hl_subcarrier_offset(numerology, tooth * HL_PILOT_SPACING);
    return prior;
}

void hl_path_prior_destroy(hl_path_prior *prior)
{
    if (!prior)
        return;
    hl_fft_release(&prior->fft);
    free(prior);
}

/* Each path is widened to cover the error in its delay, about half of what the band resolves. */
static void widen(hl_path_prior *prior, const hl_echoes *echoes)
{
    int reach = hl_max(BINS / 2 / prior->numerology.subcarriers, 1);
    memset(prior->shown, 0, sizeof prior->shown);
    for (int bin = 0; bin < BINS; bin++) {
        if (!(echoes->power[bin] > 0))
            continue;
        float power = powf(echoes->power[bin], FADE_ALLOWANCE);
        for (int away = -reach; away <= reach; away++)
            prior->shown[(bin + away) & (BINS - 1)] += power * (float)(reach + 1 - abs(away));
    }
}

/* A true path shows at its own delay and again at that of each later antenna. */
static void drop_copies(hl_path_prior *prior, int tx_antennas, int antenna_delay_bins)
{
    float total = 0;
    for (int bin = 0; bin < BINS; bin++) {
        float least = INFINITY, sum = 0;
        for (int tx = 0; tx < tx_antennas; tx++) {
            float shown = prior->shown[(bin + tx * antenna_delay_bins) & (BINS - 1)];
            least = shown < least ? shown : least;
            sum += shown;
        }
        prior->power[bin] = least + COPY_WEIGHT * sum / (float)tx_antennas;
        total += prior->power[bin];
    }
    for (int bin = 0; bin < BINS; bin++)
        prior->power[bin] /= total;
}

/* Fills `inverse` with the inverse of the teeth's covariance, for the present powers. */
static void invert_covariance(hl_path_prior *prior, const hl_comb *knots, double noise_ratio)
{
    int teeth = knots->teeth;
    for (int bin = 0; bin < BINS; bin++)
        prior->fft.in[bin] =
            prior->power[bin] * (knots->tx_antennas == 1 ? prior->pair_gain[bin] : 1);
    hl_fft_forward(&prior->fft);
    double complex *lower = prior->lower;
    for (int row = 0; row < teeth; row++)
        for (int column = 0; column <= row; column++)
            lower[row * teeth + column] =
                prior->fft.out[prior->offsets[row] - prior->offsets[column]];
    hl_wiener_factor_complex(lower, teeth, noise_ratio);

    /* L^H times the inverse is L^-1, whose upper part is known, so it fills from the last row. */
    for (int row = teeth - 1; row >= 0; row--)
        for (int column = teeth - 1; column >= row; column--) {
            double diagonal = creal(lower[row * teeth + row]);
            double complex rest = column == row ? diagonal : 0;
            for (int k = row + 1; k < teeth; k++)
                rest -= conj(lower[k * teeth + row]) * prior->inverse[k][column];
            prior->inverse[row][column] = column == row ? creal(rest) * diagonal : rest * diagonal;
            prior->inverse[column][row] = conj(prior->inverse[row][column]);
        }
}

/* One round of sparse Bayesian learning: each delay's power is scaled by what the whitened teeth
 * hold at that delay, over what the present powers say they should. */
static void sharpen(hl_path_prior *prior, const hl_comb *knots, float signal)
{
    int teeth = knots->teeth, links = knots->values.antennas;
    int looks = links * (links > 2 ? 1 : 2);
    double complex whitened[HL_MAX_ANTENNAS * HL_MAX_ANTENNAS][MAX_TEETH] = {{0}};
    for (int look = 0; look < looks; look++) {
        int knot = (2 * (look / links) + 1) * knots->count / (2 * looks / links);
        const float *re = hl_grid_line(&knots->values, look % links, knot);
        for (int column = 0; column < teeth; column++) {
            double complex tooth = hl_complex(re[column], re[knots->values.stride + column]);
            for (int row = 0; row < teeth; row++)
                whitened[look][row] += prior->inverse[row][column] * tooth;
        }
    }
    /* Both spectra are real, so one transform gives them as its two parts. */
    double scale = 1 / ((double)looks * signal);
    memset(prior->fft.in, 0, sizeof(float complex[BINS]));
    for (int row = 0; row < teeth; row++)
        for (int column = 0; column <= row; column++) {
            double complex held = 0, expected = prior->inverse[row][column];
            for (int look = 0; look < looks; look++)
                held += whitened[look][row] * conj(whitened[look][column]);
            int lag = prior->offsets[row] - prior->offsets[column];
            prior->fft.in[lag] += (float complex)(scale * held + I * expected);
            if (lag > 0)
                prior->fft.in[BINS - lag] +=
                    (float complex)(scale * conj(held) + I * conj(expected));
        }
    hl_fft_inverse(&prior->fft);
    for (int bin = 0; bin < BINS; bin++) {
        if (!(prior->power[bin] > 0))
            continue;
        float step = crealf(prior->fft.out[bin]) / cimagf(prior->fft.out[bin]);
        prior->power[bin] *= fminf(fmaxf(step, 1 / LARGEST_STEP), LARGEST_STEP);
    }
}

const float complex *hl_path_prior_correlate(hl_path_prior *prior, const hl_echoes *echoes,
                                             const hl_comb *knots, float noise, float signal)
{
    widen(prior, echoes);
    drop_copies(prior, knots->tx_antennas, echoes->antenna_delay_bins);
    for (int round = 0; round < SHARPEN_ROUNDS && knots->teeth <= MAX_TEETH; round++) {
        invert_covariance(prior, knots, fmax(noise / signal, LEAST_NOISE_RATIO));
        sharpen(prior, knots, signal);
    }
    float total = 0;
    for (int bin = 0; bin < BINS; bin++)
        total += prior->power[bin];
    for (int bin = 0; bin < BINS; bin++)
        prior->fft.in[bin] = prior->power[bin] / total;
    hl_fft_forward(&prior->fft);
    return prior->fft.out;
}
