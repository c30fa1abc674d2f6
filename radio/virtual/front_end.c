/* What the controls do to the signal: carrier, passband, antenna loss, gain and its flaws. */
#include <string.h>

#include "phy/base/random.h"
#include "phy/ofdm/numerology.h"
#include "radio/virtual/state.h"

static const double wrong_band_loss_db = 30;
static const double unconnected_loss_db = 60;
static const double miscalibrated_image_db = -25;
static const double miscalibrated_leak_db = -15;
static const float least_drive = 0.01F; /* below it, even full scale is distorted by under -90 dB */

hl_sim_terminal hl_sim_terminal_of(const hl_sim_device *device, int direction)
{
    const hl_sim_controls *controls = &device->controls[direction];
    bool filter_bites = controls->filter_hz < HL_OCCUPIED_SHARE * controls->rate_hz;
    return (hl_sim_terminal){
        .identity = hl_sim_air_identity(device->air),
        .side = device->options.side,
        .chains = device->streams[direction].chain_count,
        .rate_hz = controls->rate_hz,
        .frequency_hz =
            controls->carrier_hz + controls->chain[device->streams[direction].chains[0]].mixer_hz,
        .passband_hz = filter_bites ? controls->filter_hz : controls->rate_hz,
        .crystal = device->crystal,
    };
}

void hl_sim_apply_controls(hl_sim_device *device)
{
    hl_sim_terminal terminal = hl_sim_terminal_of(device, HL_SIM_TX);
    if (device->streams[HL_SIM_TX].open)
        hl_sim_air_retune(device->air, terminal.frequency_hz, terminal.passband_hz);
    device->revision++;
}

static float amplitude_of(double db)
{
    return (float)sqrt(hl_db_to_power(db));
}

float hl_sim_antenna_gain(const hl_sim_device *device, int direction, int index)
{
    const hl_sim_controls *controls = &device->controls[direction];
    int chain = device->streams[direction].chains[index];
    const hl_sim_port *port =
        &hl_sim_traits_of(device, direction)->ports[controls->chain[chain].port];
    const char *wired = direction == HL_SIM_RX ? device->options.port : "";
    bool unconfigured = !controls->rate_set || !controls->frequency_set;
    bool out_of_band =
        fabs(hl_sim_chain_offset_hz(device, direction, index)) >= controls->rate_hz / 2;
    if (chain == device->options.dead_chain[direction] || out_of_band ||
        (hl_sim_has(device, HL_SIM_HALF_DUPLEX) && unconfigured))
        return 0;
    if (port->band_hz.high == 0 || (*wired && strcmp(wired, port->name) != 0))
        return amplitude_of(-unconnected_loss_db);
    return hl_sim_port_suits(port, controls->carrier_hz) ? 1 : amplitude_of(-wrong_band_loss_db);
}

/* The exchange, which makes j conj(x) of x, lies on the host's side of the stage. */
static hl_sim_stage exchange_i_and_q(hl_sim_stage stage, int direction)
{
    float complex j = hl_complex(0, 1);
    if (direction == HL_SIM_TX)
        return (hl_sim_stage){-j * stage.image, j * stage.gain, stage.offset};
    return (hl_sim_stage){j * conjf(stage.image), j * conjf(stage.gain), j * conjf(stage.offset)};
}

hl_sim_stage hl_sim_stage_of(const hl_sim_device *device, int direction, int index)
{
    const hl_sim_personality *personality = device->personality;
    const hl_sim_controls *controls = &device->controls[direction];
    int chain = device->streams[direction].chains[index];
    double gain_db = direction == HL_SIM_RX ? device->options.level_db : 0;
    for (int stage = 0; stage < HL_SIM_MAX_GAINS && !controls->chain[chain].agc; stage++)
        gain_db += controls->chain[chain].gain_db[stage] -
                   hl_sim_traits_of(device, direction)->gains[stage].initial_db;
    int stream = direction * HL_MAX_ANTENNAS + chain;
    hl_random random = {hl_seed_derive(device->seed, (uint64_t)stream)};
    hl_sim_stage stage = {.gain = amplitude_of(gain_db)};
    bool miscalibrated = controls->chain[chain].miscalibrated;
    double image_dbc = device->options.image_dbc[direction];
    if (miscalibrated && hl_sim_has(device, HL_SIM_CALIBRATES_AT_START))
        image_dbc = fmax(image_dbc, miscalibrated_image_db);
    if (personality->bits)
        stage.gain *= hl_phasor(hl_random_uniform(&random));
    float complex stray = stage.gain * hl_phasor(hl_random_uniform(&random));
    stage.image = stray * amplitude_of(image_dbc);
    /* The receiver's DC arises after the gain; the transmitter's carrier leaks before it. */
    if (direction == HL_SIM_RX)
        stage.offset =
            amplitude_of(device->options.dc_dbfs) * hl_phasor(hl_random_uniform(&random));
    else
        stage.offset = (miscalibrated ? stage.gain * amplitude_of(miscalibrated_leak_db)
                                      : stray * amplitude_of(personality->image_db)) *
                       (float)HL_TRANSMIT_RMS;
    bool swapped =
        device->options.swap_iq & (direction == HL_SIM_RX ? HL_SIM_SWAP_RX : HL_SIM_SWAP_TX);
    return swapped ? exchange_i_and_q(stage, direction) : stage;
}

/* Rapp's model of a solid-state amplifier, with a smoothness of 2. */
void hl_sim_compress(const hl_sim_device *device, const hl_sim_stage *stage, float complex *samples,
                     int count)
{
    if (!isfinite(device->options.saturation_dbfs))
        return;
    float drive = fmaxf(hl_power_of(stage->gain), hl_power_of(stage->image)) /
                  (float)hl_db_to_power(device->options.saturation_dbfs);
    for (int at = 0; drive > least_drive && at < count; at++) {
        float load = drive * hl_power_of(samples[at]);
        samples[at] *= 1 / sqrtf(sqrtf(1 + load * load));
    }
}
