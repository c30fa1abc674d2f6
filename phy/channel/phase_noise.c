#include "phy/channel/phase_noise.h"

#include "phy/base/random.h"

/* A sixteenth of an OFDM symbol, so that the leak between subcarriers is all but whole. */
#define WANTED_STEP_S 5.7e-6

/* The random part of a knot, given the variance in steps. */
static double draw_turns(const hl_phase_noise *noise, uint64_t knot, double steps)
{
    hl_random random = {hl_seed_derive(noise->seed, knot)};
    return noise->step_turns * sqrt(2 * steps) * crealf(hl_random_gaussian(&random));
}

/* Levy's construction: the middle of a span is the mean of its ends, plus a draw of its own. */
static void descend(hl_phase_noise *noise, uint64_t step, int level)
{
    for (; level > 0; level--) {
        uint64_t half = UINT64_C(1) << (level - 1);
        double from = noise->from_turns[level], to = noise->to_turns[level];
        double middle =
            (from + to) / 2 + draw_turns(noise, (step >> level << level) + half, (double)half / 2);
        noise->from_turns[level - 1] = step & half ? middle : from;
        noise->to_turns[level - 1] = step & half ? to : middle;
    }
    noise->step = step;
}

void hl_phase_noise_init(hl_phase_noise *noise, uint64_t seed, double linewidth_hz,
                         double sample_rate_hz, hl_isa isa)
{
    int samples = HL_PLANE_STEP;
    while (samples < HL_PHASE_NOISE_LONGEST_STEP && samples < WANTED_STEP_S * sample_rate_hz)
        samples *= 2;
    *noise = (hl_phase_noise){
        .step_samples = samples,
        .seed = seed,
        .step_turns = sqrt(linewidth_hz * samples / sample_rate_hz / HL_TWO_PI),
        .isa = isa,
    };
    uint64_t last = UINT64_C(1) << HL_PHASE_NOISE_LEVELS;
    noise->to_turns[HL_PHASE_NOISE_LEVELS] = draw_turns(noise, last, (double)last);
    descend(noise, 0, HL_PHASE_NOISE_LEVELS);
}

hl_mixer hl_phase_noise_at(hl_phase_noise *noise, uint64_t step)
{
    step %= UINT64_C(1) << HL_PHASE_NOISE_LEVELS;
    if (step != noise->step)
        descend(noise, step, 64 - __builtin_clzll(step ^ noise->step));
    return (hl_mixer){noise->from_turns[0],
                      (noise->to_turns[0] - noise->from_turns[0]) / noise->step_samples,
                      noise->isa};
}

void hl_phase_noise_apply(hl_phase_noise *noise, uint64_t first, const hl_planes *samples,
                          int count)
{
    hl_planes part = *samples;
    for (int done = 0; done < count; done += noise->step_samples) {
        for (int antenna = 0; antenna < part.antennas; antenna++) {
            part.re[antenna] = samples->re[antenna] + done;
            part.im[antenna] = samples->im[antenna] + done;
        }
        hl_mixer mixer =
            hl_phase_noise_at(noise, (first + (uint64_t)done) / (uint64_t)noise->step_samples);
        hl_mix(&mixer, &part, noise->step_samples);
    }
}
