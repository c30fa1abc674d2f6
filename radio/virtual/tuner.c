#include "radio/virtual/tuner.h"

#include <stdlib.h>

#include "phy/base/random.h"
#include "phy/channel/mixer.h"
#include "phy/channel/noise.h"
#include "phy/channel/phase_noise.h"
#include "phy/ofdm/numerology.h"
#include "radio/virtual/path.h"

enum { BLOCK = HL_FILTER_BLOCK, PHASE_NOISE_STREAM = HL_MAX_ANTENNAS, WIENER_STREAM, PULSE_STREAM };
_Static_assert(BLOCK % HL_PHASE_NOISE_LONGEST_STEP == 0, "blocks begin at knots");
static const double phase_noise_knots_hz = 4e3;
static const double agc_target_power = 0.04;
static const double agc_time_constant_s = 1e-3;
static const double agc_range_db = 30;

struct hl_sim_tuner {
    hl_sim_tuner_setup setup;
    const hl_sim_personality *personality;
    hl_isa isa;
    const hl_sim_converters *converters;
    hl_sim_path *paths[HL_SIM_MAX_NODES];
    int order[HL_SIM_MAX_NODES], heard; /* slots by identity, so that sums round alike each run */
    uint64_t seed;
    float noise_power;
    hl_phase_noise phase_noise;
    hl_pulses pulses;
    double agc_db[HL_MAX_ANTENNAS];
    hl_planes block, tone;
    int64_t block_first, block_settled;
};

hl_sim_tuner *hl_sim_tuner_create(void)
{
    hl_sim_tuner *tuner = hl_allocate(1, sizeof *tuner);
    if (!tuner)
        return NULL;
    tuner->isa = hl_isa_best();
    tuner->converters = HL_SELECT_KERNELS(hl_sim_converters, tuner->isa);
    tuner->block_first = -1;
    if (hl_planes_allocate(&tuner->block, HL_MAX_ANTENNAS, BLOCK) &&
        hl_planes_allocate(&tuner->tone, HL_MAX_ANTENNAS, BLOCK))
        return tuner;
    hl_sim_tuner_destroy(tuner);
    return NULL;
}

void hl_sim_tuner_destroy(hl_sim_tuner *tuner)
{
    if (!tuner)
        return;
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++)
        hl_sim_path_destroy(tuner->paths[slot]);
    hl_planes_free(&tuner->block);
    hl_planes_free(&tuner->tone);
    free(tuner);
}

static void adopt(hl_sim_tuner *tuner, const hl_sim_tuner_setup *setup)
{
    const hl_sim_options *options = &setup->options;
    double share = options->occupied_hz > 0 ? options->occupied_hz / setup->terminal.rate_hz
                                            : HL_OCCUPIED_SHARE;
    tuner->setup = *setup;
    tuner->personality = hl_sim_personality_at(options->personality);
    tuner->seed = hl_seed_derive(~options->seed, setup->terminal.identity);
    tuner->noise_power =
        (float)(HL_TRANSMIT_RMS * HL_TRANSMIT_RMS / share / hl_db_to_power(options->snr_db));
    hl_phase_noise_init(&tuner->phase_noise, hl_seed_derive(tuner->seed, WIENER_STREAM),
                        options->linewidth_hz, setup->terminal.rate_hz, tuner->isa);
    tuner->pulses =
        (hl_pulses){options->pulses, setup->terminal.rate_hz, HL_TRANSMIT_RMS * HL_TRANSMIT_RMS,
                    hl_seed_derive(tuner->seed, PULSE_STREAM), tuner->isa};
    tuner->block.antennas = tuner->tone.antennas = setup->terminal.chains;
    tuner->block_settled = 0;
    float amplitude = (float)sqrt(hl_db_to_power(options->tone_dbfs - options->level_db));
    for (int chain = 0; chain < setup->terminal.chains; chain++)
        for (int at = 0; at < BLOCK; at++)
            tuner->tone.re[chain][at] = amplitude;
}

static void list_heard(hl_sim_tuner *tuner, const hl_sim_emitter *emitters, int slot)
{
    int at = tuner->heard++;
    uint64_t identity = emitters[slot].terminal.identity;
    for (; at > 0 && emitters[tuner->order[at - 1]].terminal.identity > identity; at--)
        tuner->order[at] = tuner->order[at - 1];
    tuner->order[at] = slot;
}

bool hl_sim_tuner_prepare(hl_sim_tuner *tuner, const hl_sim_tuner_setup *setup)
{
    if (setup->revision != tuner->setup.revision)
        adopt(tuner, setup);
    tuner->heard = 0;
    for (int slot = 0; slot < HL_SIM_MAX_NODES; slot++) {
        const hl_sim_emitter *emitter = &setup->emitters[slot];
        hl_sim_path **path = &tuner->paths[slot];
        if (*path && !hl_sim_path_joins(*path, emitter, &setup->terminal, setup->own_carrier_hz)) {
            hl_sim_path_destroy(*path);
            *path = NULL;
        }
        if (emitter->terminal.chains == 0)
            continue;
        if (!*path)
            *path = hl_sim_path_create(emitter, &setup->terminal, setup->own_carrier_hz,
                                       &setup->options);
        if (!*path)
            return false;
        hl_sim_path_set_speed(*path, setup->options.channel.speed_kmh);
        list_heard(tuner, setup->emitters, slot);
    }
    return true;
}

/* Straight lines between Gaussian knots, whose mean square is two thirds of the knots'. */
static double phase_noise_turns(const hl_sim_tuner *tuner, double air_s)
{
    double knot = floor(air_s * phase_noise_knots_hz);
    double part = air_s * phase_noise_knots_hz - knot;
    uint64_t seed = hl_seed_derive(tuner->seed, PHASE_NOISE_STREAM);
    hl_random before = {hl_seed_derive(seed, (uint64_t)knot)};
    hl_random after = {hl_seed_derive(seed, (uint64_t)knot + 1)};
    double value = (1 - part) * crealf(hl_random_gaussian(&before)) +
                   part * crealf(hl_random_gaussian(&after));
    return value * sqrt(3) * tuner->personality->phase_noise_degrees / 360;
}

/* The phase does not jump. The block that holds the step has the mean of both frequencies. */
static void step_carrier(hl_sim_tuner *tuner, double from_s, double to_s)
{
    const hl_sim_carrier_step *step = &tuner->setup.options.carrier_step;
    double from_turns = step->offset_hz * fmax(from_s - step->from_s, 0);
    double to_turns = step->offset_hz * fmax(to_s - step->from_s, 0);
    hl_mix(&(hl_mixer){from_turns, (to_turns - from_turns) / BLOCK, tuner->isa}, &tuner->block,
           BLOCK);
}

static void gather(hl_sim_tuner *tuner, int64_t first)
{
    const hl_sim_terminal *self = &tuner->setup.terminal;
    const hl_sim_options *options = &tuner->setup.options;
    double from_s = hl_sim_time_of(&self->crystal, self->rate_hz, first);
    double to_s = hl_sim_time_of(&self->crystal, self->rate_hz, first + BLOCK);
    double into_outage_s = from_s - options->outage.from_s;
    hl_planes_clear(&tuner->block, BLOCK);
    if (into_outage_s < 0 || into_outage_s >= options->outage.length_s)
        for (int at = 0; at < tuner->heard; at++)
            hl_sim_path_add_block(tuner->paths[tuner->order[at]], from_s, to_s, &tuner->block);
    double tone_step = options->tone_offset_hz / self->rate_hz;
    if (isfinite(options->tone_dbfs) && fabs(tone_step) < 0.5)
        hl_mix_into(&(hl_mixer){(double)first * tone_step, tone_step, tuner->isa}, &tuner->tone,
                    &tuner->block, BLOCK);
    if (tuner->personality->phase_noise_degrees > 0) {
        double turns = phase_noise_turns(tuner, from_s);
        hl_mix(&(hl_mixer){turns, (phase_noise_turns(tuner, to_s) - turns) / BLOCK, tuner->isa},
               &tuner->block, BLOCK);
    }
    if (options->linewidth_hz > 0)
        hl_phase_noise_apply(&tuner->phase_noise, (uint64_t)first, &tuner->block, BLOCK);
    step_carrier(tuner, from_s, to_s);
    hl_pulses_add(&tuner->pulses, first, &tuner->block, BLOCK);
}

/* The AGC loop: it measures the finished block and sets the gain for the next. */
static void follow_level(hl_sim_tuner *tuner, int chain)
{
    float energy = 1e-9F;
    for (int at = 0; at < BLOCK; at++)
        energy += hl_power_of(hl_complex(tuner->block.re[chain][at], tuner->block.im[chain][at]));
    double share = fmin(1, BLOCK / tuner->setup.terminal.rate_hz / agc_time_constant_s);
    double gain_db =
        tuner->agc_db[chain] - share * hl_power_to_db(energy / BLOCK / agc_target_power);
    tuner->agc_db[chain] = fmax(-agc_range_db, fmin(gain_db, agc_range_db));
}

static void run_chain(hl_sim_tuner *tuner, int chain, int64_t first)
{
    hl_plane_target samples = hl_target_at(&tuner->block, chain, 0);
    double step = -tuner->setup.chain[chain].offset_hz / tuner->setup.terminal.rate_hz;
    if (step != 0)
        hl_mix(&(hl_mixer){(double)first * step, step, tuner->isa},
               &(hl_planes){1, {samples.re}, {samples.im}}, BLOCK);
    float antenna_gain = tuner->setup.chain[chain].antenna_gain;
    if (antenna_gain != 1)
        tuner->converters->amplify(&(hl_sim_stage){.gain = antenna_gain}, samples, BLOCK);
    hl_noise noise = {hl_seed_derive(tuner->seed, (uint64_t)chain), tuner->noise_power, tuner->isa};
    hl_noise_add_planar(&noise, (uint64_t)first, samples.re, samples.im, BLOCK);
    hl_sim_stage stage = tuner->setup.chain[chain].stage;
    if (tuner->setup.chain[chain].agc) {
        float gain = (float)sqrt(hl_db_to_power(tuner->agc_db[chain]));
        stage.gain *= gain;
        stage.image *= gain;
    }
    tuner->converters->amplify(&stage, samples, BLOCK);
    tuner->converters->digitise(tuner->personality->bits, samples, BLOCK);
}

static void make_block(hl_sim_tuner *tuner, int64_t first, int64_t settled)
{
    bool follows_whole_block = first == tuner->block_first + BLOCK && tuner->block_settled >= first;
    for (int chain = 0; chain < tuner->block.antennas; chain++)
        if (tuner->setup.chain[chain].agc && follows_whole_block)
            follow_level(tuner, chain);
    gather(tuner, first);
    for (int chain = 0; chain < tuner->block.antennas; chain++)
        run_chain(tuner, chain, first);
    tuner->block_first = first;
    tuner->block_settled = settled;
}

static int to_integer(float value, float full_scale)
{
    return hl_min((int)lrintf(value * full_scale), (int)full_scale - 1);
}

static void deliver(const hl_sim_tuner *tuner, hl_plane_source from, void *to, int count)
{
    float full_scale = tuner->setup.full_scale;
    if (tuner->setup.format == HL_SIM_CF32) {
        HL_SELECT_KERNELS(hl_channel_kernels, tuner->isa)->join(from, to, count);
        return;
    }
    for (int at = 0; at < 2 * count; at++) {
        int value = to_integer((at & 1 ? from.im : from.re)[at / 2], full_scale);
        if (tuner->setup.format == HL_SIM_CS16)
            ((int16_t *)to)[at] = (int16_t)value;
        else
            ((int8_t *)to)[at] = (int8_t)value;
    }
}

void hl_sim_tuner_render(hl_sim_tuner *tuner, hl_sim_stretch stretch, void *const *buffers,
                         int offset)
{
    size_t sample_bytes = hl_sim_sample_bytes(tuner->setup.format);
    for (int done = 0; done < stretch.count;) {
        int64_t next = stretch.first + done;
        int within = (int)(next % BLOCK);
        int run = hl_min(stretch.count - done, BLOCK - within);
        if (next - within != tuner->block_first || next + run > tuner->block_settled)
            make_block(tuner, next - within, stretch.settled);
        for (int chain = 0; chain < tuner->block.antennas; chain++)
            deliver(tuner, hl_source_at(&tuner->block, chain, within),
                    (char *)buffers[chain] + (size_t)(offset + done) * sample_bytes, run);
        done += run;
    }
}
