/* LimeSuite's digital mixers, which let two chains on one synthesiser differ in frequency. */
#include "phy/ofdm/sample_kernels.h"
#include "radio/virtual/state.h"

static const double same_frequency_hz = 0.1;
static const double max_spacing_rates = 31;
static const double max_span_hz = 160e6;

double hl_sim_share_tuning(hl_sim_controls *controls, int chain, double frequency_hz)
{
    double other_hz = controls->chain[!chain].wanted_hz;
    double spacing_hz = fabs(frequency_hz - other_hz);
    controls->chain[chain].wanted_hz = frequency_hz;
    if (other_hz > 0 && spacing_hz > same_frequency_hz &&
        spacing_hz <=
            fmin(max_spacing_rates * controls->rate_hz, max_span_hz - controls->rate_hz)) {
        double middle_hz = (frequency_hz + other_hz) / 2;
        for (int each = 0; each < 2; each++)
            controls->chain[each].mixer_hz = controls->chain[each].believed_mixer_hz =
                controls->chain[each].wanted_hz - middle_hz;
        return middle_hz;
    }
    /* The driver forgets both mixers, but turns off only this chain's. */
    if (controls->chain[chain].believed_mixer_hz != 0)
        controls->chain[chain].mixer_hz = 0;
    controls->chain[0].believed_mixer_hz = controls->chain[1].believed_mixer_hz = 0;
    return frequency_hz;
}

double hl_sim_chain_offset_hz(const hl_sim_device *device, int direction, int index)
{
    const hl_sim_controls *controls = &device->controls[direction];
    const int *chains = device->streams[direction].chains;
    return controls->chain[chains[index]].mixer_hz - controls->chain[chains[0]].mixer_hz;
}

void hl_sim_mix_packet(const hl_sim_device *device, const hl_sim_packet *packet,
                       float complex *const *samples)
{
    for (int index = 1; index < device->streams[HL_SIM_TX].chain_count; index++) {
        double turns_per_sample =
            hl_sim_chain_offset_hz(device, HL_SIM_TX, index) / device->controls[HL_SIM_TX].rate_hz;
        if (turns_per_sample == 0)
            continue;
        hl_sample_kernels_c.mix(samples[index], packet->count,
                                hl_phasor(turns_per_sample * (double)packet->first),
                                turns_per_sample);
    }
}
