#include "phy/estimation/delay_profile.h"

#include <liquid/liquid.h>
#include <string.h>

/* Below this share of the strongest path, the taper's own sidelobes would pass for paths. */
#define DYNAMIC_RANGE 1.5e-4F
/* In the shortest profile even the first sidelobes lie far off, and would open the whole window. */
#define SHORTEST_DYNAMIC_RANGE 1e-3F
#define EARLIEST_TURNS (-0.18) /* paths are taken to lie from -2.7 us to 12.5 us */

/* Where no path shows, assume 1 us early to 4 us late. One turn is 15.2 us. */
const hl_delay_window hl_usual_delay_window = {.centre_turns = 0.1, .width_turns = 0.33};

bool hl_delay_profile_init(hl_delay_profile *profile, int teeth)
{
    int half = teeth / 2;
    float energy = 0;
    for (int i = 0; i < half; i++) {
        profile->taper[i] = liquid_hann((unsigned)i + 1, (unsigned)half + 2);
        energy += profile->taper[i] * profile->taper[i];
    }
    for (int i = 0; i < half; i++)
        profile->taper[i] /= sqrtf(energy);
    profile->dynamic_range =
        teeth > HL_MIN_COLUMNS * HL_PILOT_PLACES ? DYNAMIC_RANGE : SHORTEST_DYNAMIC_RANGE;
    return hl_fft_init(&profile->fft, hl_max(half / 9 * 16, 32));
}

void hl_delay_profile_release(hl_delay_profile *profile)
{
    hl_fft_release(&profile->fft);
}

/* Each half of the band has its own FFT, since the empty DC subcarrier shifts the upper teeth. */
void hl_delay_profile_measure(hl_delay_profile *profile, const hl_comb *comb, int lines)
{
    int half = comb->teeth / 2;
    int bins = profile->fft.size;
    memset(profile->power, 0, sizeof profile->power);
    profile->looks = 2 * comb->values.antennas;
    for (int line = 0; line < lines; line++)
        for (int look = 0; look < profile->looks; look++) {
            int index = (2 * line + 1) * comb->count / (2 * lines);
            const float *re = hl_grid_line(&comb->values, look / 2, index) + look % 2 * half;
            for (int i = 0; i < half; i++)
                profile->fft.in[i] =
                    profile->taper[i] * hl_complex(re[i], re[comb->values.stride + i]);
            hl_fft_inverse(&profile->fft);
            for (int bin = 0; bin < bins; bin++)
                profile->power[bin] += hl_power_of(profile->fft.out[bin]);
        }
    float scale = 1 / (float)(lines * profile->looks);
    for (int bin = 0; bin < bins; bin++)
        profile->power[bin] *= scale;
}

float hl_delay_profile_floor(const hl_delay_profile *profile)
{
    enum { STRETCHES = 16, SPAN = 3 };
    int stretch_bins = profile->fft.size / STRETCHES;
    float sums[STRETCHES] = {0};
    for (int bin = 0; bin < profile->fft.size; bin++)
        sums[bin / stretch_bins] += profile->power[bin];
    float lowest = INFINITY;
    for (int first = 0; first < STRETCHES; first++) {
        float sum = 0;
        for (int i = 0; i < SPAN; i++)
            sum += sums[(first + i) % STRETCHES];
        lowest = fminf(lowest, sum);
    }
    return lowest / (float)(SPAN * stretch_bins);
}

hl_delay_window hl_delay_profile_window(const hl_delay_profile *profile, float noise)
{
    int bins = profile->fft.size;
    int strongest = 0;
    for (int bin = 0; bin < bins; bin++)
        strongest = profile->power[bin] > profile->power[strongest] ? bin : strongest;
    /* A level that noise alone passes in about one bin of ten thousand. */
    float looks = (float)profile->looks;
    float threshold = fmaxf(noise * (1 + 4 / sqrtf(looks) + 4 / looks),
                            profile->dynamic_range * profile->power[strongest]);
    if (!(profile->power[strongest] > threshold))
        return hl_usual_delay_window;

    /* Timing puts the first path near 0, so the delays wrap around well before that. */
    int first = (int)(bins * (1 + EARLIEST_TURNS));
    /* A coarse profile smears a path across that point; the wrap then moves to a quiet bin. */
    for (int earlier = 0; earlier <= bins / 8; earlier++)
        if (profile->power[(first - earlier) % bins] <= threshold) {
            first -= earlier;
            break;
        }
    int last = first + bins - 1;
    while (!(profile->power[first % bins] > threshold))
        first++;
    while (!(profile->power[last % bins] > threshold))
        last--;
    return (hl_delay_window){.centre_turns = (first + last) / (2.0 * bins) - 1,
                             .width_turns = fmin((last - first + 2.0) / bins, 0.9)};
}
